"""A table of spawning biomass and recruits by year."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._data import MAX_YEARS
from jaxfish._errors import InputError
from jaxfish.io._headers import words
from jaxfish.io._sheet import Sheet, frame_sheet, read_sheet
from jaxfish.io._table import Table, find_table

_NAMES = {
    "ssb": {"ssb", "spawners", "spawning", "geniteurs", "s"},
    "recruits": {"recruits", "recruitment", "rec", "recrues", "recrutement", "r"},
}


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


def read_recruits(source: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str]]:
    """Years, SSB, recruits and warnings."""
    table, found = find_table(sheet_of(source)), []
    for name, spellings in _NAMES.items():
        columns = [i for i, header in enumerate(table.headers) if spellings & set(words(header)[:1])]
        if len(columns) != 1:
            raise InputError(
                f"{table.sheet.label}: needs one column called {name}; its columns are {', '.join(table.headers)}."
            )
        found.append(positive_column(table, columns[0]))
    return distinct_years(table), found[0], found[1], table.warnings
