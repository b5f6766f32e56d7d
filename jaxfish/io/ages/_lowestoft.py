"""Lowestoft files: an index, the files of values by year and age that it names, and the tuning file."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._text import decode, read_bytes
from jaxfish._results._data import MAX_YEARS
from jaxfish.io.ages._at_age import MAX_SURVEYS, AtAge, Survey, with_whole_catch
from jaxfish.io.fishery._structure import MAX_AGES
from jaxfish.io.sheets._headers import words
from jaxfish.io.sheets._numbers import CellError, decimal_marks, is_blank, is_number, parse_number
from jaxfish.io.sheets._sheet import TABLE_SUFFIXES

# What a file holds, by the second number of its second line. An index lists the first eight in this order.
_CONTENTS = {
    1: "landings_total",
    2: "landings",
    3: "landings_weight",
    4: "stock_weight",
    5: "m",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    21: "discards_total",
    22: "discards",
    23: "discard_weight",
    24: "catch_total",
    25: "catch",
    26: "catch_weight",
}
# An assessment's results. FLCore writes the first two codes, and reads the others.
_RESULTS = {12: "f", 13: "numbers", 27: "f", 28: "numbers"}
_ORDERED = 8
_NUMBERS_UNIT = 1000.0
_NOT_TEXT = set(TABLE_SUFFIXES) - {".csv", ".tsv", ".txt", ".dat"}
_MAX_LINES = 2 * MAX_SURVEYS * MAX_YEARS
_MAX_FILES = 50
_CATCH_PLACE = 2  # in the index
_VALUES_HEADER = 4  # lines: codes, years, ages, layout
_SURVEY_HEADER = 4  # lines: name, years, codes and season, ages
_LAYOUTS = (1, 2, 3, 5)  # 3 is one value for all years and ages
_VARIES_BY_YEAR = (1, 5)
_VARIES_BY_AGE = (1, 2)
_SERIES_OFFSET = 100  # a tuning file counts its series from here
_BIOMASS_AGE = -1  # marks a series that is of all ages
_LONGEST_NAME = 100


class _Line(NamedTuple):
    number: int
    text: str

    def cells(self, count: int) -> list[str]:
        """The first `count`. A comma separates them only if blanks and semicolons do not."""
        spaced = [cell.strip(',"') for cell in re.split(r"[\s;]+", self.text, maxsplit=count)[:count]]
        if len(spaced) == count and all(is_number(cell) or is_blank(cell) for cell in spaced):
            return spaced
        return [cell.strip('"') for cell in re.split(r"[\s,;]+", self.text, maxsplit=count)[:count]]

    def is_numeric(self, count: int) -> bool:
        cells = self.cells(count)
        return len(cells) == count and all(map(is_number, cells))


@dataclass(frozen=True)
class _File:
    path: Path
    decimal: str | None = None

    @cached_property
    def lines(self) -> list[_Line]:
        """After the title, without the empty ones and the comments at the end."""
        content = read_bytes(self.path)
        try:
            text = decode(content, str(self.path))[0]
        except InputError:  # only titles and names can depend on the encoding
            text = decode(content, str(self.path), "latin-1")[0]
        rows = text.split("\n", _MAX_LINES)[:_MAX_LINES]
        lines = [_Line(number, row.strip(" \t,;\xa0")) for number, row in enumerate(rows, 1)]
        lines = [line for line in lines[1:] if line.text]
        while lines and lines[-1].text.startswith("#"):
            lines.pop()
        return lines

    def fault(self, line: _Line, cause: str) -> InputError:
        return InputError(f"{self.path}, row {line.number}: {cause}.")

    def numbers(self, lines: list[_Line], count: int) -> np.ndarray:
        """The first `count` numbers of each line, NaN for a word such as NA."""
        rows = [line.cells(count) for line in lines]
        marks = decimal_marks(cell for row in rows for cell in row)
        decimal = self.decimal or next(iter(marks), None)
        values = []
        for line, row in zip(lines, rows, strict=True):
            try:
                values.append([parse_number(cell, decimal) for cell in row])
            except CellError as error:
                raise self.fault(line, str(error)) from None
            if len(row) < count:
                raise self.fault(line, f"needs {count} numbers, and has {len(row)}. Correct it")
        return np.array(values)

    def span(self, line: _Line, what: str, most: int, least: int = 0) -> np.ndarray:
        """The years or ages from the line's first number to its second."""
        first, last = self.numbers([line], 2)[0]
        if not (least <= first <= last < min(first + most, 10_000)) or first % 1 or last % 1:
            raise self.fault(line, f"needs the first and the last of up to {most} {what}s. Correct it")
        return np.arange(int(first), int(last) + 1)

    @property
    def code(self) -> int | None:
        """Of what it holds."""
        if not self.lines or not self.lines[0].is_numeric(2):
            return None
        return int(self.numbers(self.lines[:1], 2)[0, 1])

    @property
    def is_index(self) -> bool:
        if len(self.lines) < 3 or not self.lines[0].text.isdecimal() or self.is_tuning:
            return False
        return bool(re.search("[A-Za-z]", self.lines[1].text))

    @property
    def is_tuning(self) -> bool:
        if len(self.lines) <= _SURVEY_HEADER or not re.match(r"[1-9]\d\d\b", self.lines[0].text):
            return False
        return not self.lines[1].is_numeric(2) and self.lines[2].is_numeric(2)


def is_index_file(path: Path) -> bool:
    return path.suffix.lower() not in (*_NOT_TEXT, ".csv", ".tsv") and _File(path).is_index


def is_tuning_file(path: Path) -> bool:
    return path.suffix.lower() not in _NOT_TEXT and _File(path).is_tuning


def _values_at_age(file: _File, name: str) -> AtAge:
    if len(file.lines) <= _VALUES_HEADER:
        raise InputError(
            f"{file.path}: is too short for a Lowestoft file: a title, codes, years, ages, a layout code "
            f"and values."
        )
    _, year_line, age_line, layout_line, *body = file.lines
    years = file.span(year_line, "year", MAX_YEARS)
    ages = file.span(age_line, "age", MAX_AGES)
    layout = file.numbers([layout_line], 1).item()
    if layout not in _LAYOUTS:
        raise file.fault(layout_line, "needs the layout code 1, 2, 3 or 5")
    rows = len(years) if layout in _VARIES_BY_YEAR else 1
    columns = len(ages) if layout in _VARIES_BY_AGE else 1
    if len(body) < rows:
        raise InputError(
            f"{file.path}: has {len(body)} rows of values for the {rows} years {years[0]}-{years[-1]}. "
            f"Add the rest."
        )
    values = file.numbers(body[:rows], columns)
    for line, row in zip(body[:rows], values, strict=True):
        if (row < 0).any():
            raise file.fault(line, f"needs {columns} numbers of at least 0. Correct it")
    notes = []
    if len(body) > rows and body[rows].is_numeric(columns):
        notes.append(
            f"{file.path}, row {body[rows].number}: this row and those after it were not used, since the "
            f"years and the layout code call for {rows}. Check them."
        )
    by_year_and_age = np.broadcast_to(values, (len(years), len(ages)))
    return AtAge(name, years, ages, {name: by_year_and_age}, notes)


def _named_files(index: _File) -> tuple[dict[int, _File], dict[int, str]]:
    """By their place in the index, from 1: the files that lie beside it, and the names of the others."""
    folder = index.path.parent
    in_any_case = {path.name.lower(): path for path in folder.iterdir()}
    if len(index.lines) > _MAX_FILES + 1:
        raise InputError(f"{index.path}: names more than the limit of {_MAX_FILES} files.")
    files = {}
    absent = {}
    for place, line in enumerate(index.lines[1:], 1):
        name = re.split(r"[\\/]", line.text.strip("'\""))[-1]
        path = in_any_case.get(name.lower())
        if path is not None and (folder / name).is_file():
            path = folder / name
        if path is None:
            absent[place] = name
        else:
            files[place] = _File(path, index.decimal)
    return files, absent


def _by_content(files: dict[int, _File], known: dict[int, str]) -> tuple[dict[str, _File], list[str]]:
    """Files go by their codes. Where those repeat, as in files made for SAM, the first eight go by place."""
    codes = [file.code for place, file in files.items() if place <= _ORDERED]
    trusts_codes = len(set(codes)) == len(codes)
    found: dict[str, _File] = {}
    notes = []
    for place, file in files.items():
        code = file.code
        if place <= _ORDERED and not (trusts_codes and code in known):
            code = place
        if code not in known or known[code] in found:
            continue
        found[known[code]] = file
        if code != place and max(code, place) <= _ORDERED:
            notes.append(
                f"{file.path}: was read as {_CONTENTS[code]}, as its code {code} says, though the index "
                f"lists it in the place of {_CONTENTS[place]}. Check that."
            )
    return found, notes


def laid_on_the_catch(name: str, paths: dict[str, Path], decimal: str | None) -> AtAge:
    """For files that have no index. `paths` are by what each holds."""
    return _laid_on_the_catch(name, {content: _File(path, decimal) for content, path in paths.items()})


def _laid_on_the_catch(name: str, contents: dict[str, _File]) -> AtAge:
    """The values of all the files, on the years and ages of the catch numbers."""
    parts = {content: _values_at_age(file, content) for content, file in contents.items()}
    caught = parts.get("catch") or parts["landings"]
    last_age = caught.ages[-1]
    values = {}
    totals = {}
    notes = []
    for content, part in parts.items():
        notes += part.warnings
        if content.endswith("_total"):
            totals[content.removesuffix("_total")] = part.on(content, caught.years, part.ages)[:, 0]
            continue
        values[content] = part.on(content, caught.years, caught.ages)
        older = part.values[content][:, part.ages >= last_age]
        if part.ages[-1] > last_age and (older != older[:, :1]).any():
            notes.append(
                f"{contents[content].path}: its ages above {last_age}, the last of the catch, were not "
                f"used. If that is a plus group, give it the mean of its ages."
            )
    return AtAge(name, caught.years, caught.ages, values, notes, numbers_unit=_NUMBERS_UNIT, totals=totals)


def read_lowestoft_set(path: Path, decimal: str | None = None, *, with_results: bool = False) -> AtAge:
    """Files are looked for beside the index, whatever their case and the folders named. The results are F and N."""
    index = _File(path, decimal)
    files, absent = _named_files(index)
    tuning = next((file for file in files.values() if file.is_tuning), None)
    known = _CONTENTS | _RESULTS if with_results else _CONTENTS
    contents, notes = _by_content({place: file for place, file in files.items() if not file.is_tuning}, known)
    if "catch" not in contents and "landings" not in contents:
        if _CATCH_PLACE in absent:
            cause = f"{absent[_CATCH_PLACE]}, the catch numbers, is not beside it"
            raise index.fault(index.lines[_CATCH_PLACE], cause)
        raise InputError(f"{path}: names no file of catch numbers. It is the second, after the landings.")
    if absent:
        notes.append(f"{path}: {', '.join(absent.values())} not found; what needs them is left out.")
    unused = [file.path.name for file in files.values() if file not in (tuning, *contents.values())]
    if unused and with_results:
        notes.append(f"{path}: did not use {', '.join(unused)}.")
    elif unused:
        notes.append(
            f"{path}: did not use {', '.join(unused)}. Files of F or of stock numbers are not read; to "
            f"start from their F, give it as terminal_f and oldest_f."
        )
    found = with_whole_catch(_laid_on_the_catch(path.stem, contents), str(path))
    tuning_file = None if tuning is None else tuning.path
    return replace(found, warnings=notes + found.warnings, tuning_file=tuning_file)


def _middle_of_season(file: _File, line: _Line) -> float:
    start, end = file.numbers([line], 4)[0, 2:]
    if not 0 <= start <= end <= 1:
        raise file.fault(
            line, "needs two codes, then the season's start and end as shares of the year, 0 to 1"
        )
    return (start + end) / 2


def _survey_ages(file: _File, line: _Line) -> tuple[np.ndarray, bool]:
    """Its ages, and whether the last is marked as a plus group."""
    unmarked, plus_signs = re.subn(r"(?<=\d)\+", "", line.text)
    ages = file.span(line._replace(text=unmarked), "age", MAX_AGES, least=_BIOMASS_AGE)
    if ages[0] == _BIOMASS_AGE and len(ages) > 1:
        raise file.fault(line, "needs the first and the last age, or -1 -1 for an index of biomass")
    return ages, plus_signs > 0


def _catch_per_effort(file: _File, lines: list[_Line], years: np.ndarray, columns: int) -> np.ndarray:
    """Each line is a year's effort, then its catch at each age. A negative value is missing."""
    rows = file.numbers(lines, 1 + columns)
    effort = rows[:, :1]
    catch = rows[:, 1:]
    if np.array_equal(effort[:, 0], years):
        raise file.fault(lines[0], "starts with the year. Start each row with the effort, or with 1")
    return np.where(catch < 0, np.nan, catch) / np.where(effort > 0, effort, np.nan)


def _survey(file: _File, lines: list[_Line]) -> Survey:
    """The one that `lines` start with."""
    if lines[0].is_numeric(2):
        raise file.fault(
            lines[0], "has numbers in place of a series' name. Check the years of the series above it"
        )
    if len(lines) <= _SURVEY_HEADER:
        raise file.fault(lines[0], "a series needs a name, years, two codes with its season, ages and values")
    name_line, year_line, season_line, age_line, *rest = lines
    name = " ".join(name_line.text.strip("'\"").split())[:_LONGEST_NAME]
    years = file.span(year_line, "year", MAX_YEARS)
    time_of_year = np.full(len(years), _middle_of_season(file, season_line))
    ages, has_plus_group = _survey_ages(file, age_line)

    body = rest[: len(years)]
    if len(body) < len(years):
        raise file.fault(
            year_line, f"{name} has {len(body)} rows of values for these {len(years)} years. Add the rest"
        )
    for line in body:
        if not line.is_numeric(1) and not is_blank(line.cells(1)[0]):
            raise file.fault(
                line, f"is not a row of values, and {name} needs one for each of {years[0]}-{years[-1]}"
            )
    index = _catch_per_effort(file, body, years, len(ages))
    if ages[0] == _BIOMASS_AGE:
        measures = "ssb" if "ssb" in words(name) else "biomass"
        return Survey(name, measures, years, index, time_of_year)
    return Survey(
        name, "numbers", years, index, time_of_year, ages=tuple(ages.tolist()), has_plus_group=has_plus_group
    )


def read_tuning_file(path: Path, decimal: str | None = None) -> tuple[list[Survey], list[str]]:
    """Its series, and warnings. The second line is 100 plus their number."""
    file = _File(path, decimal)
    count_line, *lines = file.lines
    count = int(count_line.text[:3]) - _SERIES_OFFSET
    if not count:
        raise file.fault(count_line, "needs 100 plus the number of series, as in 102 for two")
    surveys: list[Survey] = []
    while lines and len(surveys) < count:
        surveys.append(_survey(file, lines))
        lines = lines[_SURVEY_HEADER + len(surveys[-1].years) :]
    place = f"{path}, row {count_line.number}: counts {count} series"
    if lines:
        return surveys, [f"{place}, so row {lines[0].number} and those after it were not used."]
    if len(surveys) < count:
        return surveys, [f"{place}, but the file has {len(surveys)}. Check that it is whole."]
    return surveys, []
