"""Gathering the files of one stock, or of a long table of many, and joining them by year."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jaxfish._data import StockData
from jaxfish._errors import InputError
from jaxfish._text import decode, read_bytes
from jaxfish.io._aspic import aspic_series, is_aspic
from jaxfish.io._columns import ColumnChoices, table_series
from jaxfish.io._headers import role_of, words
from jaxfish.io._series import Series, assemble
from jaxfish.io._sheet import (
    Row,
    Sheet,
    frame_sheet,
    is_workbook,
    text_sheet,
    workbook_sheets,
)
from jaxfish.io._table import Table, find_table

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".inp", ".a7inp"}
_MAX_FILES = 100


@dataclass(frozen=True)
class ReadOptions:
    columns: ColumnChoices
    year_column: str | None = None
    stock_column: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class _Part:
    """One file: a table, with its rows by stock if it has a stock column, or ASPIC's text."""

    label: str
    hint: str | None
    table: Table | None = None
    stocks: dict[str, list[Row]] | None = None
    aspic: str = ""


def _hint(path: Path) -> str | None:
    """What a file's name says that it holds, as in JABBA's catchX, cpueX and seX."""
    parts = words(path.stem)
    roles = {role_of(word) for word in parts if len(word) > 1}
    roles |= {role_of(start) for start in ("catch", "cpue") if path.stem.lower().startswith(start)}
    if {"se", "cv"} & set(parts):
        return "error"
    return next(iter(named)) if len(named := roles & {"catch", "index"}) == 1 else None


def _pick_sheet(sheets: dict[str, Sheet], label: str, options: ReadOptions) -> Table:
    tables, errors = {}, []
    for name, sheet in sheets.items():
        try:
            tables[name] = find_table(sheet, options.year_column, options.decimal)
        except InputError as error:
            errors += [error] if sheet.rows else []
    if len(tables) > 1:
        raise InputError(
            f"{label}: the sheets {', '.join(tables)} each hold a table of years. Choose with --sheet."
        )
    if not tables:
        raise (
            errors[0]
            if errors
            else InputError(f"{label}: is empty. It needs a header and a row for each year.")
        )
    return next(iter(tables.values()))


def _rows_by_stock(table: Table, name: str | None) -> dict[str, list[Row]] | None:
    roles = [role_of(header) for header in table.headers]
    guess = next((roles.index(role) for role in ("stock", "species") if role in roles), None)
    column = guess if name is None else table.column(name)
    if column is None or table.is_empty(column):
        return None
    stocks: dict[str, list[Row]] = {}
    stock = None
    for row in table.rows:
        cell = row.at(column)
        stock = (f"{cell:.15g}" if isinstance(cell, float) else cell) or stock  # merged cells name it once
        if stock is None:
            raise table.fault(row, column, "the stock is not named. Fill it in")
        stocks.setdefault(stock, []).append(row)
    if name is None and table.is_numeric(column) and len(stocks) > len(table.rows) / 2 > 1:
        raise InputError(
            f"{table.sheet.label}: {table.headers[column]!r} holds numbers, not stock names. Rename "
            "it, to 'index' if it is one."
        )
    table.headers[column] = "stock"
    return stocks


def _open(source: Any, hint: str | None, options: ReadOptions) -> _Part:
    if not isinstance(source, Path):
        table = find_table(frame_sheet(source), options.year_column, options.decimal)
    elif is_workbook(content := read_bytes(source), str(source)):
        table = _pick_sheet(workbook_sheets(content, str(source), options.sheet), str(source), options)
    else:
        text, notes = decode(content, str(source), options.encoding)
        if is_aspic(text):
            return _Part(str(source), hint, aspic=text)
        table = find_table(text_sheet(text, str(source), notes), options.year_column, options.decimal)
    return _Part(table.sheet.label, hint, table, _rows_by_stock(table, options.stock_column))


def _expand(source: Any) -> list[Any]:
    if hasattr(source, "itertuples"):
        return [source]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Data must be a path or a pandas DataFrame; got {type(source).__name__}.")
    path = Path(source)
    if not os.path.isdir(path):
        return [path]
    files = sorted(
        file for file in path.iterdir() if file.suffix.lower() in _SUFFIXES and file.name[0] not in ".~"
    )
    if not 0 < len(files) <= _MAX_FILES:
        raise InputError(f"{path}: holds {len(files)} data files; a stock's folder needs 1 to {_MAX_FILES}.")
    return files


class StockFiles:
    """Opened files. A stock's rows are checked only when that stock is read."""

    def __init__(self, sources: list[Any], error_source: Any, options: ReadOptions) -> None:
        files = [file for source in sources for file in _expand(source)]
        several = len(files) > 1 or error_source is not None
        hints = [_hint(file) if several and isinstance(file, Path) else None for file in files]
        self._parts = [_open(file, hint, options) for file, hint in zip(files, hints, strict=True)]
        if error_source is not None:
            self._parts += [_open(file, "error", options) for file in _expand(error_source)]
        self._choices = options.columns
        self._label = ", ".join(part.label for part in self._parts)
        self._name = "stock" if hasattr(sources[0], "itertuples") else Path(sources[0]).resolve().stem
        self.names = list(dict.fromkeys(name for part in self._parts for name in part.stocks or ()))

        tables = [part.table for part in self._parts if part.table]
        wanted = options.columns.names() + (
            [options.stock_column] if options.stock_column and not self.names else []
        )
        for name in wanted:
            if all(table.column(name) is None for table in tables):
                known = ", ".join(header for table in tables for header in table.headers if header)
                raise InputError(f"{self._label}: there is no column {name!r}. The columns are: {known}.")

    def _resolve(self, stock: str | None) -> str:
        if stock is None and len(self.names) <= 1:
            return self.names[0] if self.names else self._name
        if not self.names:
            raise InputError(
                f"{self._label}: has no column of stock names. Drop --stock, or give --stock-column."
            )
        if stock in self.names:
            return stock
        alike = [name for name in self.names if stock is not None and name.lower() == stock.strip().lower()]
        if len(alike) == 1:
            return alike[0]
        cause = "holds several stocks" if stock is None else f"has no stock {stock!r}"
        listed = ", ".join(self.names[:8]) + (
            f" and {len(self.names) - 8} more" if len(self.names) > 8 else ""
        )
        raise InputError(f"{self._label}: {cause}. Choose with --stock among {listed}.")

    def read(self, stock: str | None = None) -> StockData:
        name = self._resolve(stock)
        series: list[Series] = []
        notes: list[str] = []
        years = []
        for part in self._parts:
            if part.table is None:
                series += aspic_series(part.aspic, part.label, notes)
            elif part.stocks is None or name in part.stocks:
                table = part.table if part.stocks is None else replace(part.table, rows=part.stocks[name])
                notes += table.warnings
                series += table_series(table, self._choices, part.hint, notes)
                years.append(f"{part.label}, column {table.headers[table.year_column]!r}: year")
        measured = {one.name for one in series if one.role in ("catch", "effort", "index")}
        for one in series:
            if one.role == "error" and one.name not in measured and not self._choices.index:
                raise InputError(
                    f"{one.origin}: is the error of no index. Give it the same header as its index."
                )
        series = [one for one in series if one.role != "error" or one.name in measured]
        data = assemble(series, name, f"{self._label}, stock {name}" if self.names else self._label, notes)
        return replace(data, columns=(*years, *data.columns))
