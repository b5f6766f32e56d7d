"""A fishery's tables in whatever form they were given: files, DataFrames or columns by name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, check_choice
from jaxfish.fishery._inputs import ALL_TABLES
from jaxfish.io.fishery._tidy import Tidy, read_tidy
from jaxfish.io.sheets._sheet import Row, Sheet, frame_sheet, rows_sheet

_REQUIRED_TABLES = ("fleets", "metiers", "stocks")
_FIRST_DATA_ROW = 2  # of a CSV file, below its header


def _escaped(cell: Any) -> Any:
    """A leading # would make the row a comment."""
    return f"'{cell}" if str(cell).startswith("#") else cell


def sheet_of_rows(rows: list[dict[str, Any]], label: str) -> Sheet:
    """Rows are numbered as they will be in the CSV file."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = ([_escaped(row.get(column)) for column in columns] for row in rows)
    numbered = [Row(row.number + _FIRST_DATA_ROW, row.cells) for row in rows_sheet(columns, cells, "").rows]
    return Sheet(label, numbered)


def _sheet_of_columns(name: str, columns: Mapping[str, Any]) -> Sheet:
    are_lists = all(
        isinstance(column, list | tuple) or getattr(column, "ndim", 0) == 1 for column in columns.values()
    )
    if not are_lists or len({len(column) for column in columns.values()}) != 1:
        raise InputError(f"The {name} table must map its columns to lists of one length.")
    return rows_sheet(columns, zip(*columns.values(), strict=True), f"{name} table")


def as_sheet(name: str, given: Any) -> Sheet:
    if isinstance(given, Mapping):
        given = _sheet_of_columns(name, given)
    elif hasattr(given, "itertuples"):
        given = frame_sheet(given, f"{name} table")
    if not isinstance(given, Sheet):
        raise InputError(f"The {name} table must be a DataFrame; got {type(given).__name__}.")
    return given


def _as_table(name: str, given: Any, decimal: str | None) -> Tidy:
    check_choice("A table", name, ALL_TABLES)
    if isinstance(given, Tidy):
        return given
    return read_tidy(name, as_sheet(name, given), decimal)


def checked_tables(given: Mapping[str, Any], folder: Path | None, decimal: str | None) -> dict[str, Tidy]:
    """A table that is None is left out. `folder` is where they were read from, if anywhere."""
    tables = {name: _as_table(name, table, decimal) for name, table in given.items() if table is not None}
    for name in _REQUIRED_TABLES:
        if name not in tables:
            missing = f"The {name} table" if folder is None else folder / f"{name}.csv"
            raise InputError(f"{missing} is missing. Every fishery needs it.")
    return tables
