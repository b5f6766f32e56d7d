"""A table of spawning biomass and recruits by year."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_YEARS
from jaxfish.io.ages._age_tables import column_warnings
from jaxfish.io.sheets._headers import words
from jaxfish.io.sheets._sheet import Sheet, frame_sheet, read_sheet
from jaxfish.io.sheets._stated_units import stated_kg, stated_multiple, without_unit
from jaxfish.io.sheets._table import Table, find_table

_NAMES = {
    "ssb": {"ssb", "spawners", "spawning", "geniteurs", "s"},
    "recruits": {"recruits", "recruitment", "rec", "recrues", "recrutement", "r"},
}
# After a name, these make it something else: "ssb_cv", "R/SSB".
_DERIVED = {
    "cv",
    "se",
    "sd",
    "lower",
    "upper",
    "low",
    "high",
    "lo",
    "hi",
    "log",
    "ln",
    "per",
    "ssb",
    "s",
    "dev",
}


class Recruits(NamedTuple):
    years: np.ndarray
    ssb: np.ndarray  # tonnes
    recruits: np.ndarray  # fish
    age: float | None  # of the recruits, where the source tells
    warnings: list[str]


def sheet_of(source: Any) -> Sheet:
    if isinstance(source, str | os.PathLike):
        return read_sheet(Path(source))
    if not hasattr(source, "itertuples"):
        raise InputError(f"Expected a file or a DataFrame; got {type(source).__name__}.")
    return frame_sheet(source)


def distinct_years(table: Table) -> np.ndarray:
    years = np.floor(table.years()).astype(int)
    first = np.unique(years, return_index=True)[1]
    for row in sorted(set(range(len(years))) - set(first)):
        raise table.fault(
            table.rows[row], table.year_column, f"the year {years[row]} is repeated. Keep one row"
        )
    if np.ptp(years) >= MAX_YEARS:
        raise InputError(f"{table.sheet.label}: the years span more than the limit of {MAX_YEARS}.")
    return years


def positive_column(table: Table, column: int) -> np.ndarray:
    values = np.array(table.numbers(column))
    for row in np.flatnonzero(values <= 0):
        raise table.fault(
            table.rows[row], column, f"must be above 0; got {values[row]:g}. Leave it empty if it is unknown"
        )
    return values


def _column_of(table: Table, name: str) -> int:
    """A header that is the name alone wins over those that only start with it, such as ssb_upper."""
    spelled = [without_unit(words(header)) for header in table.headers]
    starting = [column for column, found in enumerate(spelled) if _NAMES[name] & set(found[:1])]
    exact = [column for column in starting if len(spelled[column]) == 1]
    plain = [column for column in starting if not _DERIVED & set(spelled[column][1:])]
    columns = exact or plain
    if len(columns) != 1:
        raise InputError(
            f"{table.sheet.label}: needs one column called {name}; its columns are {', '.join(table.headers)}."
        )
    return columns[0]


def _one_value(table: Table, column: int | None) -> float | None:
    if column is None:
        return None
    values = table.numbers(column)
    for row, value in zip(table.rows, values, strict=True):
        if not value == values[0] >= 0:
            raise table.fault(row, column, "needs the same number, of at least 0, in every row")
    return values[0]


def _amounts(table: Table, column: int) -> np.ndarray:
    values = np.array(table.numbers(column))
    for row in np.flatnonzero(values < 0):
        raise table.fault(table.rows[row], column, "is negative. Leave it empty if it is unknown")
    return values


def read_recruits(source: Any) -> Recruits:
    """A unit in a header is converted. The columns lag and numbers_unit are as `vpa` writes them."""
    table = find_table(sheet_of(source))
    ssb = _column_of(table, "ssb")
    recruits = _column_of(table, "recruits")
    headers = [header.lower() for header in table.headers]
    lag, unit = (headers.index(name) if name in headers else None for name in ("lag", "numbers_unit"))
    tonnes = (stated_multiple(headers[ssb]) or 1) * (stated_kg(headers[ssb]) or 1000) / 1000
    fish = _one_value(table, unit) or stated_multiple(headers[recruits]) or 1
    of_vpa = [headers.index(name) for name in ("fbar", "biomass") if name in headers and unit is not None]
    return Recruits(
        years=distinct_years(table),
        ssb=tonnes * _amounts(table, ssb),
        recruits=fish * _amounts(table, recruits),
        age=_one_value(table, lag),
        warnings=table.warnings + column_warnings(table, [ssb, recruits, lag, unit, *of_vpa]),
    )
