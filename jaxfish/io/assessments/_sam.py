"""A run of SAM: its input files, which go by their names, with N and F exported as tables."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.fishery._select import parse_age
from jaxfish.io.ages._at_age import AtAge
from jaxfish.io.ages._lowestoft import laid_on_the_catch
from jaxfish.io.assessments._assessment import Assessment
from jaxfish.io.fishery._tidy import as_label
from jaxfish.io.sheets._numbers import CellError, decimal_marks, is_blank, parse_number, parse_year
from jaxfish.io.sheets._sheet import TABLE_SUFFIXES, Row, Sheet, read_sheet

_INPUTS = {
    "cn": "catch",
    "cw": "catch_weight",
    "lw": "landings_weight",
    "dw": "discard_weight",
    "sw": "stock_weight",
    "lf": "landed_share",
    "mo": "maturity",
    "nm": "m",
    "pf": "f_before_spawning",
    "pm": "m_before_spawning",
}
_RESULTS = {"ntable": "numbers", "faytable": "f"}


def _files(folder: Path) -> dict[str, Path]:
    """By what each holds. The inputs may lie in a folder `data`, as in a run that was downloaded."""
    places = [folder, *(path for path in folder.iterdir() if path.name.lower() == "data" and path.is_dir())]
    found: dict[str, Path] = {}
    for path in (path for place in places for path in sorted(place.iterdir())):
        suffix = path.suffix.lower()
        known = _INPUTS if suffix == ".dat" else {}
        known = known | (_RESULTS if suffix in (*TABLE_SUFFIXES, ".dat") else {})
        content = known.get(path.stem.lower())
        if content is not None and found.setdefault(content, path) != path:
            raise InputError(f"{found[content]} and {path} hold the same thing. Keep one.")
    return found


def _header(sheet: Sheet) -> tuple[int, list[int]]:
    """Its position, and the ages that it names."""
    for position, row in enumerate(sheet.rows):
        labels = [as_label(cell).removeprefix("X") for cell in row.cells]
        ages = [parse_age(label) for label in labels[parse_age(labels[0]) is None :]] if labels else []
        if len(ages) > 1 and ages[0] is not None and ages == list(range(ages[0], ages[0] + len(ages))):
            return position, list(range(ages[0], ages[0] + len(ages)))
    raise InputError(
        f"{sheet.label}: has no header of ages. Write it with write.csv(ntable(fit)) or faytable."
    )


def _values(sheet: Sheet, row: Row, count: int, decimal: str | None) -> list[float]:
    try:
        values = [parse_number(row.at(column + 1), decimal, sheet.separator) for column in range(count)]
    except CellError as error:
        raise InputError(f"{sheet.where(row)}: {error}.") from None
    if any(value < 0 for value in values):
        raise InputError(
            f"{sheet.where(row)}: has a negative value. Export N and F, and not their logarithms."
        )
    return values


def _result(path: Path, name: str, decimal: str | None, encoding: str | None) -> AtAge:
    """A row for each year and a column for each age."""
    sheet = read_sheet(path, encoding)
    position, ages = _header(sheet)
    body = [row for row in sheet.rows[position + 1 :] if not all(map(is_blank, row.cells))]
    decimal = decimal or next(iter(decimal_marks(cell for row in body for cell in row.cells[1:])), None)
    by_year: dict[int, list[float]] = {}
    for row in body:
        year = parse_year(row.at(0))
        if year is None or int(year) in by_year:
            raise InputError(f"{sheet.where(row)}: must start with a year that no other row has.")
        by_year[int(year)] = _values(sheet, row, len(ages), decimal)
    years = sorted(by_year)
    values = np.reshape([by_year[year] for year in years], (-1, len(ages)))
    return AtAge(name, np.array(years, int), np.array(ages), {name: values}, list(sheet.warnings))


def read_sam(folder: Path, decimal: str | None, encoding: str | None) -> Assessment:
    files = _files(folder)
    for name, content in {"cn.dat": "catch", "ntable.csv": "numbers", "faytable.csv": "f"}.items():
        if content not in files:
            raise InputError(
                f"{folder}: has no {name}. SAM's folder needs its .dat files, ntable and faytable."
            )
    inputs = {content: path for content, path in files.items() if content in _INPUTS.values()}
    at_age = laid_on_the_catch(folder.resolve().name, inputs, decimal)
    values = dict(at_age.values)
    if "landed_share" in values:
        values["landings"] = values["catch"] * values.pop("landed_share")
    notes = list(at_age.warnings)
    for content in _RESULTS.values():
        result = _result(files[content], content, decimal, encoding)
        if not np.array_equal(result.ages, at_age.ages):
            raise InputError(
                f"{files[content]}: has the ages {result.ages[0]}-{result.ages[-1]}, and {files['catch'].name} has "
                f"{at_age.ages[0]}-{at_age.ages[-1]}. Give both the same."
            )
        values[content] = result.on(content, at_age.years, at_age.ages)
        notes += result.warnings
        if (later := result.years[result.years > at_age.years[-1]]).size:
            notes.append(
                f"{files[content]}: did not use {year_ranges(later)}, which is after the last catch."
            )
    return Assessment(replace(at_age, values=values, warnings=notes), draws={})
