"""Catch at age and what goes with it, from a Lowestoft file set or from a table."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._data import MAX_YEARS
from jaxfish._errors import InputError
from jaxfish._text import decode, read_bytes
from jaxfish.fishery._select import parse_age
from jaxfish.io._headers import role_of, words
from jaxfish.io._numbers import CellError, is_blank, parse_number, parse_year
from jaxfish.io._recruits import distinct_years, positive_column, sheet_of
from jaxfish.io._sheet import Sheet
from jaxfish.io._table import Table
from jaxfish.io.fishery._structure import MAX_AGES
from jaxfish.io.fishery._tidy import as_label

_LOWESTOFT = (
    "landings",
    "catch",
    "catch_weight",
    "stock_weight",
    "m",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
)
_COLUMNS = {
    "catch": ("catch", "catch_numbers", "captures", "cn", "caa"),
    "m": ("m", "natural_mortality"),
    "catch_weight": ("catch_weight", "cw"),
    "stock_weight": ("stock_weight", "weight", "sw"),
    "maturity": ("maturity", "mat"),
    "index": ("index", "survey", "cpue"),
}


@dataclass
class AtAge:
    """`values` are by year and age, NaN where unknown."""

    name: str
    years: np.ndarray
    ages: np.ndarray
    values: dict[str, np.ndarray]
    is_lowestoft: bool = False
    warnings: list[str] = field(default_factory=list)

    def on(self, name: str, years: np.ndarray, ages: np.ndarray) -> np.ndarray:
        found = np.full((len(years), len(ages)), np.nan)
        found[np.ix_(np.isin(years, self.years), np.isin(ages, self.ages))] = self.values[name][
            np.ix_(np.isin(self.years, years), np.isin(self.ages, ages))
        ]
        return found


def _lines(path: Path) -> list[tuple[int, str]]:
    """Numbered, after the title, without the empty ones."""
    lines = decode(read_bytes(path), str(path))[0].split("\n")
    return [
        (number, line.strip()) for number, line in enumerate(lines, 1) if number > 1 and line.strip(" \t,;")
    ]


def _numbers(path: Path, line: tuple[int, str], count: int) -> list[float]:
    text = line[1]
    if (
        re.search(r"\d,\d", text)
        and "." not in text
        and re.search(r"[\s;]|^\d+,\d+$" if count == 1 else r"[\s;]", text)
    ):
        text = text.replace(",", ".")
    cells = re.split(r"[\s,;]+", text)[:count]
    try:
        values = [parse_number(cell, ".") for cell in cells]
    except CellError as error:
        raise InputError(f"{path}, row {line[0]}: {error}.") from None
    if len(values) < count or not min(values) >= 0 or np.isnan(values).any():
        raise InputError(f"{path}, row {line[0]}: needs {count} numbers of at least 0. Correct it.")
    return values


def _lowestoft_file(path: Path, name: str) -> AtAge:
    lines = _lines(path)
    if len(lines) < 5:
        raise InputError(
            f"{path}: is too short for a Lowestoft file: a title, codes, years, ages, a layout code and values."
        )
    (first, last), (youngest, oldest), (layout,) = (
        map(int, _numbers(path, line, count)) for line, count in zip(lines[1:4], (2, 2, 1), strict=True)
    )
    if not (0 <= last - first < MAX_YEARS and 0 <= oldest - youngest < MAX_AGES and layout in (1, 2, 3, 5)):
        raise InputError(
            f"{path}, rows {lines[1][0]}-{lines[3][0]}: needs up to {MAX_YEARS} years, up to {MAX_AGES} "
            f"ages, and the layout code 1, 2, 3 or 5."
        )
    years, ages = np.arange(first, last + 1), np.arange(youngest, oldest + 1)
    rows, columns = (len(years) if layout in (1, 5) else 1), (len(ages) if layout in (1, 2) else 1)
    if len(lines) - 4 < rows:
        raise InputError(
            f"{path}: has {len(lines) - 4} rows of values for the {rows} years {first}-{last}. Add the rest."
        )
    values = [_numbers(path, line, columns) for line in lines[4 : 4 + rows]]
    return AtAge(name, years, ages, {name: np.broadcast_to(values, (len(years), len(ages)))})


def _lowestoft(index: Path) -> AtAge:
    """Files are looked for beside the index, whatever their case and the folders named."""
    beside, found, absent = {path.name.lower(): path for path in index.parent.iterdir()}, {}, []
    for name, (row, line) in zip(_LOWESTOFT, _lines(index)[1:], strict=False):
        file = re.split(r"[\\/]", line.strip("'\",;"))[-1]
        path = index.parent / file if (index.parent / file).is_file() else beside.get(file.lower())
        if path is None and name == "catch":
            raise InputError(f"{index}, row {row}: {file}, the catch numbers, is not beside it.")
        if path is None:
            absent.append(file)
        elif name != "landings":
            found[name] = _lowestoft_file(path, name)
    if "catch" not in found:
        raise InputError(f"{index}: names no file of catch numbers. It is the second, after the landings.")
    years, ages = found["catch"].years, found["catch"].ages
    notes = [f"{index}: {', '.join(absent)} not found; what needs them is left out."] * bool(absent)
    return AtAge(
        index.stem, years, ages, {name: one.on(name, years, ages) for name, one in found.items()}, True, notes
    )


def _is_index_file(path: Path) -> bool:
    if path.suffix.lower() in (".xlsx", ".csv", ".tsv"):
        return False
    lines = _lines(path)
    return len(lines) > 2 and lines[0][1].strip(",;").isdecimal() and bool(re.search("[A-Za-z]", lines[1][1]))


def headed_table(sheet: Sheet) -> Table:
    """Unlike other tables, its header may be mostly numbers: the ages."""
    for position, row in enumerate(sheet.rows[:50]):
        headers = [as_label(cell) for cell in row.cells]
        years = [i for i, header in enumerate(headers) if len(header) < 20 and role_of(header) == "year"]
        body = [one for one in sheet.rows[position + 1 :] if not all(map(is_blank, one.cells))]
        if years and len(headers) > 1 and body and parse_year(body[0].at(years[0])) is not None:
            for one in (one for one in body if len(one.cells) > len(headers)):
                raise InputError(
                    f"{sheet.where(one)}: has more cells than the header. Check for a decimal comma."
                )
            return Table(sheet, headers, body, years[0], len(headers))
    raise InputError(f"{sheet.label}: is neither a Lowestoft index file nor a table with a year column.")


def _ages_of(labels: list[str]) -> list[int | None]:
    labels = [re.sub(r"(?i)^(age|âge|a|x)[ _.]?", "", label) for label in labels]
    last = max((age for label in labels if (age := parse_age(label)) is not None), default=None)
    return [parse_age(label, last) for label in labels]


def table_at_age(table: Table, name: str) -> AtAge:
    """Long, with an age column and named values, or wide, with a column of `name` for each age."""
    years, spelled = (
        [int(year) for year in table.years()],
        ["_".join(words(header)) for header in table.headers],
    )
    cells: list[tuple[str, int, int, Any]] = []  # value, row, column, age
    if "age" in spelled:
        ages = _ages_of([as_label(row.at(spelled.index("age"))) for row in table.rows])
        for row in (row for row, age in enumerate(ages) if age is None):
            raise table.fault(
                table.rows[row], spelled.index("age"), "is not an age. Write whole years, as in 3 or 10+"
            )
        columns = {
            key: i for key, names in _COLUMNS.items() for i, header in enumerate(spelled) if header in names
        }
        cells = [(key, row, column, age) for key, column in columns.items() for row, age in enumerate(ages)]
    else:
        cells = [
            (name, row, column, age)
            for column, age in enumerate(_ages_of(table.headers))
            if age is not None
            for row in range(len(years))
        ]
    if name not in {cell[0] for cell in cells}:
        raise InputError(f"{table.sheet.label}: needs a column for each age, or columns age and {name}.")
    used = {table.year_column, *(cell[2] for cell in cells)}
    ignored = [header for i, header in enumerate(table.headers) if i not in used and spelled[i] != "age"]
    for header in (x for x in ignored if "age" not in spelled and re.search(r"\d", x)):
        raise InputError(
            f"{table.sheet.label}: the header {header!r} is not an age. Write it as in 3 or 10+."
        )
    notes = (
        [f"{table.sheet.label}: ignored the column(s) {', '.join(map(repr, ignored))}."] if ignored else []
    )
    youngest, oldest = min(cell[3] for cell in cells), max(cell[3] for cell in cells)
    if max(years) - min(years) >= MAX_YEARS or oldest - youngest >= MAX_AGES:
        raise InputError(f"{table.sheet.label}: past the limit of {MAX_YEARS} years or {MAX_AGES} ages.")
    found = AtAge(
        Path(table.sheet.label).stem,
        np.arange(min(years), max(years) + 1),
        np.arange(youngest, oldest + 1),
        {},
        warnings=[*table.sheet.warnings, *notes],
    )
    numbers, seen = {column: table.numbers(column) for column in {cell[2] for cell in cells}}, set()
    for key, row, column, age in cells:
        if (key, years[row], age) in seen or numbers[column][row] < 0:
            cause = (
                "is negative. Correct it"
                if numbers[column][row] < 0
                else f"repeats age {age} of {years[row]}. Keep one"
            )
            raise table.fault(table.rows[row], column, cause)
        seen.add((key, years[row], age))
        if key not in found.values:
            found.values[key] = np.full((len(found.years), len(found.ages)), np.nan)
        found.values[key][years[row] - found.years[0], age - youngest] = numbers[column][row]
    return found


def read_catch_at_age(source: Any) -> AtAge:
    if isinstance(source, str | os.PathLike) and _is_index_file(Path(source)):
        return _lowestoft(Path(source))
    return table_at_age(headed_table(sheet_of(source)), "catch")


def read_tuning(source: Any, years: np.ndarray, ages: np.ndarray) -> tuple[str, np.ndarray]:
    """Its kind, "effort", "index" or "index-at-age", and its values by year and age."""
    table = headed_table(sheet_of(source))
    roles = {
        role: i for i, header in enumerate(table.headers) if (role := role_of(header)) in ("effort", "index")
    }
    if "age" in ("_".join(words(header)) for header in table.headers) or not roles:
        return "index-at-age", table_at_age(table, "index").on("index", years, ages)
    if len(table.headers) > 2 and sum(role_of(header) in roles for header in table.headers) > 1:
        raise InputError(f"{table.sheet.label}: give one series, of effort or of an index.")
    ((kind, column),) = roles.items()
    given = dict(zip(distinct_years(table), positive_column(table, column), strict=True))
    return str(kind), np.array([[given.get(year, np.nan)] for year in years])
