"""What the readers of tables by year share: opening one, and checking its years and amounts."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_YEARS
from jaxfish.io.sheets._sheet import Sheet, frame_sheet, read_sheet
from jaxfish.io.sheets._table import Table

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "str | os.PathLike | pd.DataFrame"


def sheet_of(source: TableSource, encoding: str | None = None) -> Sheet:
    if isinstance(source, str | os.PathLike):
        return read_sheet(Path(source), encoding)
    if not hasattr(source, "itertuples"):
        raise InputError(f"Expected a file or a DataFrame; got {type(source).__name__}.")
    return frame_sheet(source)


def distinct_years(table: Table) -> np.ndarray:
    years = np.floor(table.years()).astype(int)
    seen = set()
    for row, year in zip(table.rows, years, strict=True):
        if year in seen:
            raise table.fault(row, table.year_column, f"the year {year} is repeated. Keep one row")
        seen.add(year)
    if np.ptp(years) >= MAX_YEARS:
        raise InputError(f"{table.sheet.label}: the years span more than the limit of {MAX_YEARS}.")
    return years


def positive_column(table: Table, column: int) -> np.ndarray:
    """NaN where a cell is empty."""
    values = table.numbers(column)
    for row, value in zip(table.rows, values, strict=True):
        if value <= 0:
            raise table.fault(row, column, f"must be above 0; got {value:g}. Leave it empty if it is unknown")
    return np.array(values)


def not_negative_column(table: Table, column: int) -> np.ndarray:
    """NaN where a cell is empty."""
    values = table.numbers(column)
    for row, value in zip(table.rows, values, strict=True):
        if value < 0:
            raise table.fault(row, column, "is negative. Leave it empty if it is unknown")
    return np.array(values)
