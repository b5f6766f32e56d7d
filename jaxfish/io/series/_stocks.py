"""One stock, or each of a long table of many, from its tables joined by year."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, first_few
from jaxfish._results._data import StockData
from jaxfish.io.series._aspic import aspic_series
from jaxfish.io.series._assembly import assemble
from jaxfish.io.series._choices import ColumnChoices, absent_column, pick_columns, unmatched
from jaxfish.io.series._columns import TableReading, check_widths
from jaxfish.io.series._dated_table import DatedTable, called, is_dated_table, series_names
from jaxfish.io.series._long_tables import widened
from jaxfish.io.series._periods import with_periods
from jaxfish.io.series._roles import flags, titles
from jaxfish.io.series._series import Series, total_catch
from jaxfish.io.series._sources import Layout, Source, hint_of, idle_options, open_sources
from jaxfish.io.series._timing import Calendar
from jaxfish.io.sheets._grid import Row
from jaxfish.io.sheets._headers import role_of
from jaxfish.io.sheets._table import Table
from jaxfish.io.sheets._vocabulary import MEASURED

_MOST_LISTED = 8  # stocks, in an error


@dataclass(frozen=True)
class ReadOptions:
    columns: ColumnChoices
    layout: Layout
    year_start: float | None = None
    are_times_given: bool = False  # for every index, so that columns of times do not matter
    needs_effort: bool = False  # even if an index is already catch / effort


@dataclass(frozen=True)
class _Part:
    source: Source
    hint: str | None  # what it holds as a whole: catch, effort, index or error
    stocks: dict[str, list[Row]] | None  # its rows by stock, if it has a column of stocks

    def table_of(self, stock: str) -> Table | None:
        table = self.source.table
        if table is None or self.stocks is None:
            return table
        return replace(table, rows=self.stocks[stock]) if stock in self.stocks else None


def _rows_by_stock(table: Table | None, name: str | None, taken: list[str]) -> dict[str, list[Row]] | None:
    if table is None:
        return None
    named = {column for other in taken for column in table.headed(other) or table.lettered(other)}
    roles = [None if column in named else role_of(header) for column, header in enumerate(table.headers)]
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
            f"{table.sheet.label}: {table.headers[column]!r} holds numbers, not stock names. If it is an "
            f"index, give {flags(table, 'index', [column])}."
        )
    table.headers[column] = "stock"
    return stocks


def _listed_series(tables: list[Table]) -> str:
    """Of the long tables that go by time."""
    return ", ".join([name for table in tables for name in series_names(table)][:_MOST_LISTED])


def _no_catch(readings: list[TableReading], tables: list[Table], label: str) -> InputError:
    """The refusal of tables without a catch, with the columns or series that might be one."""
    if series := _listed_series(tables):
        return InputError(
            f"{label}: found no catches. Call their series 'catch', or name it with --catch-column among {series}."
        )
    message = f"{label}: found no catches. Head their column 'catch', or name it with --catch-column"
    for reading in readings:
        table = reading.table
        columns = sorted([*reading.roles.having("index"), *reading.roles.unused])
        unknown = [i for i in columns if table.meaning(i).role in (None, "catch") and table.is_numeric(i)]
        if unknown:
            example = flags(table, "catch", unknown[:1])
            return InputError(
                f"{message}, as in {example}. Repeat it to sum some of {titles(table, unknown[:20])}."
            )
    return InputError(f"{message}.")


def _with_one_catch(series: list[Series], is_summed: bool, notes: list[str]) -> list[Series]:
    """`series` with the parts of the catch added up. Two files' columns of one name are no such parts."""
    parts = [one for one in series if one.role == "catch"]
    if len(parts) < 2 or not is_summed or len({part.header for part in parts}) < len(parts):
        return series
    errors = [one for one in series if one.role == "error" and one.name == "catch"]
    if len(errors) > 1:
        origins = " and ".join(one.origin for one in errors)
        notes.append(f"{origins}: were ignored, being errors of parts of the catch. Give one for the total.")
        series = [one for one in series if one not in errors]
    return [total_catch(parts, notes), *(one for one in series if one.role != "catch")]


class StockFiles:
    """Opened files. A stock's rows are checked only when that stock is read."""

    def __init__(self, sources: list[Any], error_source: Any, options: ReadOptions) -> None:
        layout = options.layout
        opened = open_sources(sources, layout)
        errors = open_sources([] if error_source is None else [error_source], layout)
        everything = opened.sources + errors.sources
        hints = [hint_of(source.name) if len(everything) > 1 else None for source in opened.sources]
        hints += ["error"] * len(errors.sources)
        self._parts = [
            _Part(source, hint, _rows_by_stock(source.table, layout.stock_column, options.columns.names()))
            for source, hint in zip(everything, hints, strict=True)
        ]
        self._options = options
        self._label = ", ".join(source.label for source in everything)
        self._notes = opened.notes + errors.notes + idle_options(everything, layout, self._label)
        self._name = "stock" if hasattr(sources[0], "itertuples") else Path(sources[0]).resolve().stem
        self.names = list(dict.fromkeys(name for part in self._parts for name in part.stocks or ()))

        tables = [source.table for source in everything if source.table]
        if layout.stock_column and not self.names:
            raise absent_column(layout.stock_column, tables, self._label)
        for name in unmatched(options.columns, tables):
            # The columns of a long table's fleets and series come to be only when a stock is read.
            own = (table for part in self._parts for table in map(part.table_of, self.names or [""]) if table)
            if not any(self._holds(table, name) for table in own):
                raise self._absent(name, tables)

    def _absent(self, name: str, tables: list[Table]) -> InputError:
        error = absent_column(name, tables, self._label)
        series = _listed_series(tables)
        return InputError(f"{error} Nor is it among the series: {series}.") if series else error

    def _holds(self, table: Table, name: str) -> bool:
        return bool(called(name, series_names(table)) or self._by_column(table).headed(name))

    def _by_column(self, table: Table) -> Table:
        """`table` with a column for each series, and a row for each year or season."""
        return widened(with_periods(table, self._options.columns))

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
        listed = first_few(self.names, _MOST_LISTED)
        raise InputError(f"{self._label}: {cause}. Choose with --stock among {listed}.")

    def _readings(self, stock: str, notes: list[str]) -> list[TableReading | DatedTable]:
        choices = self._options.columns
        dated = []
        tables = []
        hints = []
        for part in self._parts:
            if table := part.table_of(stock):
                check_widths(table)
                if part.hint != "error" and is_dated_table(table):
                    dated.append(table)
                else:
                    tables.append(self._by_column(table))
                    hints.append(part.hint)
        for name in unmatched(choices, tables):
            if not any(called(name, series_names(table)) or table.headed(name) for table in dated):
                notes.append(f"{self._label}: {stock} has no column {name!r}.")
        picks = pick_columns(choices, tables, [hint == "error" for hint in hints])
        is_alone = sum(part.hint != "error" for part in self._parts) == 1
        readings = [TableReading(*facts, is_alone) for facts in zip(tables, picks, hints, strict=True)]
        return [*(DatedTable(table, choices) for table in dated), *readings]

    def _calendar(self, readings: list[TableReading | DatedTable], notes: list[str]) -> Calendar:
        options = self._options
        if options.year_start is not None:
            return Calendar(options.year_start, are_times_given=options.are_times_given)
        calendars = (reading.calendar(notes) for reading in readings)
        calendar = next(filter(None, calendars), Calendar())
        return replace(calendar, are_times_given=options.are_times_given)

    def _with_owned_errors(self, series: list[Series], notes: list[str]) -> list[Series]:
        """`series` with each error from another file under the name of its series, and no others."""
        measured = [one for one in series if one.role in (*MEASURED, "covariate")]
        names = {one.header: one.name for one in measured} | {one.name: one.name for one in measured}
        choices = self._options.columns
        kept = []
        for one in series:
            if one.role != "error":
                kept.append(one)
            elif one.name in names:
                kept.append(replace(one, name=names[one.name]))
            elif one.name in choices.errors:
                raise InputError(
                    f"{self._label}: --se-column names {one.name!r}, which is no series that was read."
                )
            elif choices.index or choices.errors:
                notes.append(f"{one.origin}: was ignored, being the error of no series read.")
            else:
                raise InputError(
                    f"{one.origin}: is the error of no index. Give it the same header as its index."
                )
        return kept

    def read(self, stock: str | None = None) -> StockData:
        name = self._resolve(stock)
        label = f"{self._label}, stock {name}" if self.names else self._label
        notes = list(self._notes)
        readings = self._readings(name, notes)
        calendar = self._calendar(readings, notes)
        series: list[Series] = []
        for part in self._parts:
            if part.source.table is None:
                series += aspic_series(part.source.aspic, part.source.label, notes)
        for reading in readings:
            notes += reading.table.warnings + reading.warnings()
            series += reading.series(calendar, notes)
        by_column = [reading for reading in readings if isinstance(reading, TableReading)]
        if not any(one.role == "catch" for one in series):
            raise _no_catch(by_column, [reading.table for reading in readings], label)
        catches = [reading.roles for reading in by_column if reading.roles.having("catch")]
        is_summed = bool(self._options.columns.catch) or (len(catches) == 1 and catches[0].is_summed)
        series = _with_one_catch(self._with_owned_errors(series, notes), is_summed, notes)
        data = assemble(series, name, label, notes, self._options.needs_effort)
        years = [line for reading in readings for line in reading.year_lines()]
        unused = [line for reading in readings for line in reading.unused_lines()]
        for source in (part.source for part in self._parts):
            unused += [
                f"{source.name}, sheet {name}: not used (no table of years)" for name in source.other_sheets
            ]
        return replace(
            data,
            year_start=calendar.year_start,
            columns=(*years, *data.columns, *unused),
            warnings=tuple(dict.fromkeys(data.warnings)),
        )
