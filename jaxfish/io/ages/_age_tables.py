"""Tables by year and age: long, with an age column, or wide, with a column for each age."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_YEARS
from jaxfish.fishery._select import parse_age
from jaxfish.io.ages._at_age import AtAge
from jaxfish.io.fishery._structure import MAX_AGES
from jaxfish.io.fishery._tidy import as_label
from jaxfish.io.sheets._headers import role_of, words
from jaxfish.io.sheets._numbers import is_blank, parse_year
from jaxfish.io.sheets._sheet import Sheet
from jaxfish.io.sheets._stated_units import without_unit
from jaxfish.io.sheets._table import Table

Spellings = Mapping[str, tuple[str, ...]]
_AGE = {"age": ("age", "ages", "edad", "idade")}
_ROWS_SEARCHED = 50  # for the header
_LONGEST_YEAR_HEADER = 19  # characters; a longer cell is a title


class _Cell(NamedTuple):
    name: str  # of the value that it holds
    row: int
    column: int
    age: int


def _year_column(headers: list[str]) -> int | None:
    for column, header in enumerate(headers):
        if len(header) <= _LONGEST_YEAR_HEADER and role_of(header) == "year":
            return column
    return None


def headed_table(sheet: Sheet, decimal: str | None = None) -> Table:
    """Unlike other tables, its header may be mostly numbers: the ages."""
    for position, header_row in enumerate(sheet.rows[:_ROWS_SEARCHED]):
        headers = [as_label(cell) for cell in header_row.cells]
        year_column = _year_column(headers)
        if year_column is None or len(headers) < 2:
            continue
        body = [row for row in sheet.rows[position + 1 :] if not all(map(is_blank, row.cells))]
        if not body or parse_year(body[0].at(year_column)) is None:
            continue
        for row in body:
            if len(row.cells) > len(headers):
                raise InputError(
                    f"{sheet.where(row)}: has more cells than the header. Check for a decimal comma."
                )
        return Table(sheet, headers, body, year_column, len(headers), decimal=decimal)
    raise InputError(
        f"{sheet.label}: is neither a Lowestoft index or tuning file nor a table with a year column."
    )


def named_columns(table: Table, spellings: Spellings) -> dict[str, int]:
    """Of two spellings in a table the first listed wins, so that the order of columns does not matter."""
    spelled = ["_".join(without_unit(words(header))) for header in table.headers]
    columns = {}
    for name, choices in spellings.items():
        chosen = next((choice for choice in choices if choice in spelled), None)
        if chosen is None:
            continue
        if spelled.count(chosen) > 1:
            raise InputError(f"{table.sheet.label}: two columns are called {chosen!r}. Keep one.")
        columns[name] = spelled.index(chosen)
    return columns


def age_column(table: Table) -> int | None:
    return named_columns(table, _AGE).get("age")


def _is_row_numbers(table: Table, column: int) -> bool:
    """As R and pandas write them, first and without a header."""
    is_unnamed = not table.headers[column] or table.headers[column].startswith("Unnamed")
    return column == 0 and is_unnamed


def column_warnings(table: Table, used: Collection[int | None]) -> list[str]:
    """What is odd in the `used` columns, and the names of the others."""
    notes = []
    unused = []
    for column, header in enumerate(table.headers):
        if column in (table.year_column, *used):
            notes += table.remarks(column)
        elif not table.is_empty(column) and not _is_row_numbers(table, column):
            unused.append(repr(header) if header else f"{column + 1}, which has no header")
    if unused:
        notes.append(f"{table.sheet.label}: ignored the column(s) {', '.join(unused)}.")
    return notes


def ages_of(labels: list[str]) -> list[int | None]:
    """None for a label that is no age. A plus group without a number follows the oldest age that has one."""
    labels = [re.sub(r"(?i)^(age|âge|a|x)[ _.]?", "", label) for label in labels]
    numbered = [age for age in map(parse_age, labels) if age is not None]
    oldest = max(numbered, default=None)
    return [parse_age(label, oldest) for label in labels]


def _marks_plus_group(table: Table, labels: list[str], ages: list[int]) -> bool:
    marked = {age for label, age in zip(labels, ages, strict=True) if re.search(r"(?i)\+|plus", label)}
    if marked - {max(ages)}:
        raise InputError(
            f"{table.sheet.label}: age {min(marked)} is written as a plus group, but there are older ages. "
            f"Give every year the same plus group."
        )
    return bool(marked)


def _gridded(table: Table, cells: list[_Cell]) -> AtAge:
    """The cells laid on every year and age from the first to the last."""
    row_years = [int(year) for year in table.years()]
    cell_ages = [cell.age for cell in cells]
    if max(row_years) - min(row_years) >= MAX_YEARS or max(cell_ages) - min(cell_ages) >= MAX_AGES:
        raise InputError(f"{table.sheet.label}: past the limit of {MAX_YEARS} years or {MAX_AGES} ages.")
    years = np.arange(min(row_years), max(row_years) + 1)
    ages = np.arange(min(cell_ages), max(cell_ages) + 1)
    numbers = {column: table.numbers(column) for column in {cell.column for cell in cells}}
    names = dict.fromkeys(cell.name for cell in cells)
    values = {name: np.full((len(years), len(ages)), np.nan) for name in names}
    seen = set()
    for name, row, column, age in cells:
        year = row_years[row]
        number = numbers[column][row]
        if number < 0:
            raise table.fault(table.rows[row], column, "is negative. Correct it")
        if (name, year, age) in seen:
            raise table.fault(table.rows[row], column, f"repeats age {age} of {year}. Keep one")
        seen.add((name, year, age))
        values[name][year - years[0], age - ages[0]] = number
    return AtAge(Path(table.sheet.label).stem, years, ages, values)


def long_at_age(table: Table, columns: Mapping[str, int]) -> AtAge:
    """The named `columns` of a table that has an age column."""
    column_of_ages = age_column(table)
    assert column_of_ages is not None
    labels = [as_label(row.at(column_of_ages)) for row in table.rows]
    ages = []
    for row, age in zip(table.rows, ages_of(labels), strict=True):
        if age is None:
            raise table.fault(row, column_of_ages, "is not an age. Write whole years, as in 3 or 10+")
        ages.append(age)
    cells = []
    for name, column in columns.items():
        cells += [_Cell(name, position, column, age) for position, age in enumerate(ages)]
    found = _gridded(table, cells)
    return replace(found, marks_plus_group=_marks_plus_group(table, labels, ages))


def columns_of_ages(table: Table) -> dict[int, int]:
    """The age of each column that is headed by one."""
    return {column: age for column, age in enumerate(ages_of(table.headers)) if age is not None}


def wide_at_age(table: Table, name: str) -> AtAge:
    """The columns that are headed by ages, as the value `name`."""
    ages = columns_of_ages(table)
    for column, header in enumerate(table.headers):
        is_numbered = any(word.isdecimal() for word in words(header))
        if is_numbered and column not in (table.year_column, *ages) and not header.startswith("Unnamed"):
            raise InputError(
                f"{table.sheet.label}: the header {header!r} is not an age. Write it as in 3 or 10+."
            )
    if not ages:
        raise InputError(f"{table.sheet.label}: needs a column for each age, or columns age and {name}.")
    cells = []
    for column, age in ages.items():
        cells += [_Cell(name, row, column, age) for row in range(len(table.rows))]
    found = _gridded(table, cells)
    labels = [table.headers[column] for column in ages]
    return replace(found, marks_plus_group=_marks_plus_group(table, labels, list(ages.values())))
