"""What an empirical rule advises from: series by year, and catch numbers at length."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_YEARS
from jaxfish.fishery._inputs import UNKNOWN, Input
from jaxfish.io.ages._year_tables import sheet_of
from jaxfish.io.fishery._history import years_of
from jaxfish.io.fishery._tidy import Form, Tidy, read_form
from jaxfish.io.sheets._sheet import TABLE_SUFFIXES

SERIES = (
    "index",
    "catch",
    "landings",
    "discards",
    "advice",
    "advice_landings",
    "advice_discards",
    "mean_length",
)
_OF_A_FOLDER = ("catch", "index")
_MOST_CLASSES = 5000


def _form(columns: tuple[str, ...], words: tuple[str, ...] = (), **aliases: str) -> Form:
    declared = {name: Input("advice", name, (), "amount", UNKNOWN, "") for name in columns}
    return Form("advice", ("year",), declared, words, aliases, is_foreign=True)


_BY_YEAR = _form(SERIES, biomass_index="index", survey="index", cpue="index", catches="catch")
_BY_LENGTH = _form(("length", "numbers"), ("catch_category",), number="numbers", count="numbers")


class AtLength(NamedTuple):
    classes: np.ndarray
    numbers: np.ndarray  # by year and class


class Records(NamedTuple):
    years: np.ndarray
    series: dict[str, np.ndarray]  # each of `SERIES`, NaN where there is no value
    at_length: AtLength | None
    warnings: list[str]


def _sources(data: Any, lengths: Any) -> tuple[list[Any], Any]:
    """The tables by year, and the one by length or None."""
    if not isinstance(data, str | os.PathLike) or not Path(data).is_dir():
        return [data], lengths
    tables: dict[str, Path] = {}
    for path in sorted(Path(data).iterdir()):
        name = path.stem.lower()
        is_wanted = name in (*_OF_A_FOLDER, "lengths") and path.suffix.lower() in TABLE_SUFFIXES
        if is_wanted and tables.setdefault(name, path) != path:
            raise InputError(f"{tables[name]} and {path.name} are both the {name} table. Keep one.")
    by_year = [tables[name] for name in _OF_A_FOLDER if name in tables]
    if not by_year:
        raise InputError(f"{data}: has neither catch.csv nor index.csv.")
    return by_year, tables.get("lengths") if lengths is None else lengths


def _add_series(table: Tidy, years: np.ndarray, series: dict[str, np.ndarray]) -> None:
    places = years_of(table) - years[0]
    _, first_of_each = np.unique(places, return_index=True)
    for row in np.delete(np.arange(len(places)), first_of_each)[:1].tolist():
        raise table.fault(row, "year", f"{years[places[row]]} is repeated. Keep one row.")
    for name, values in table.numbers.items():
        if not np.isnan(series[name]).all():
            raise InputError(f"{table.sheet.label}: gives {name} again. Keep it in one table.")
        for row in np.flatnonzero((values == 0) & (name in ("index", "mean_length")))[:1].tolist():
            raise table.fault(row, name, "must be above 0. Leave the cell empty if it is unknown.")
        series[name][places] = values


def _at_length(table: Tidy, years: np.ndarray) -> AtLength:
    """Rows of one year and length, such as landings and discards, are added up."""
    for name in _BY_LENGTH.numbers:
        if name not in table.numbers:
            raise InputError(f"{table.sheet.label}: has no column {name!r}. Add it.")
    for row in np.flatnonzero(np.isnan(table.numbers["length"]))[:1].tolist():
        raise table.fault(row, "length", "is missing. Give it, or leave the row out.")
    classes, of_row = np.unique(table.numbers["length"], return_inverse=True)
    if len(classes) > _MOST_CLASSES:
        raise InputError(f"{table.sheet.label}: has over {_MOST_CLASSES:,} lengths. Group them in classes.")
    numbers = np.zeros((len(years), len(classes)))
    np.add.at(numbers, (years_of(table) - years[0], of_row), np.nan_to_num(table.numbers["numbers"]))
    return AtLength(classes, numbers)


def read_advice_records(data: Any, lengths: Any, decimal: str | None, encoding: str | None) -> Records:
    """`data` is a table by year, or a folder with the tables catch, index and lengths."""
    by_year, by_length = _sources(data, lengths)
    tables = [read_form(_BY_YEAR, sheet_of(source, encoding), decimal) for source in by_year]
    of_lengths = [] if by_length is None else [read_form(_BY_LENGTH, sheet_of(by_length, encoding), decimal)]
    notes = []
    for table in (*tables, *of_lengths):
        if not table.rows:
            raise InputError(f"{table.sheet.label}: has no rows.")
        notes += table.warnings
        if table.unused:
            notes.append(f"{table.sheet.label}: did not use {', '.join(table.unused)}.")
    every = np.concatenate([years_of(table) for table in (*tables, *of_lengths)])
    if np.ptp(every) >= MAX_YEARS:
        raise InputError(f"{tables[0].sheet.label}: the years span more than the limit of {MAX_YEARS}.")
    years = np.arange(every.min(), every.max() + 2)  # the previous advice is for the year after the data
    series = {name: np.full(len(years), np.nan) for name in SERIES}
    for table in tables:
        _add_series(table, years, series)
    if np.isnan(series["index"]).all():
        others = f" Its other columns are {', '.join(tables[-1].unused)}." * bool(tables[-1].unused)
        raise InputError(
            f"{tables[-1].sheet.label}: has no index, which every rule needs. Call its column index.{others}"
        )
    return Records(years, series, _at_length(of_lengths[0], years) if of_lengths else None, notes)
