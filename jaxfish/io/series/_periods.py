"""A table with a row for each quarter or month, its rows dated by the decimal year in which they start."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from jaxfish._input._errors import InputError
from jaxfish.io.series._choices import ColumnChoices
from jaxfish.io.series._long_tables import widened
from jaxfish.io.sheets._dates import Day, month_named
from jaxfish.io.sheets._grid import Cell, Row
from jaxfish.io.sheets._header_rows import year_in
from jaxfish.io.sheets._headers import words
from jaxfish.io.sheets._numbers import is_blank
from jaxfish.io.sheets._table import Table
from jaxfish.io.sheets._vocabulary import PERIODS_A_YEAR

_YEAR_AND_QUARTER = re.compile(r"(?i)(?P<year>\d{4})[ ._/-]?[QT](?P<quarter>[1-4])")
_QUARTER_AND_YEAR = re.compile(r"(?i)[QT](?P<quarter>[1-4])[ ._/-]?(?P<year>\d{4})")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_MID_MONTH = (14, 15, 16)


def repeats_within_years(years: list[float | None], cells: list[Cell]) -> int:
    """How many of the cells that are filled share their year with an earlier one."""
    pairs = zip(years, cells, strict=True)
    counts = Counter(year // 1 for year, cell in pairs if year is not None and not is_blank(cell))
    return counts.total() - len(counts)


def _with_starts(
    table: Table, starts: Sequence[float | None], period: float, used: int | None = None
) -> Table:
    """`used` is a column that went into the `starts`, and is emptied."""
    rows = []
    for row, start in zip(table.rows, starts, strict=True):
        cells = [row.at(column) for column in range(len(table.headers))]
        if start is not None:
            cells[table.year_column] = start
        if used is not None:
            cells[used] = ""
        rows.append(Row(row.number, cells, row.width))
    headers = ["" if column == used else header for column, header in enumerate(table.headers)]
    texts = [() if column == used else own for column, own in enumerate(table.descriptions)]
    return replace(table, rows=rows, headers=headers, descriptions=texts, period=period)


def period_column(table: Table) -> tuple[int, int] | None:
    """The column of the shortest periods, and how many of them make a year."""
    found = []
    for column, header in enumerate(table.headers):
        count = PERIODS_A_YEAR.get(" ".join(words(header)))
        if count and column != table.year_column and not table.is_empty(column):
            found.append((column, count))
    return max(found, key=lambda pair: pair[1], default=None)


def _period_number(cell: Cell, count: int) -> int | None:
    """3 for 3, Q3, III, 3rd or March."""
    text = f"{cell:g}" if isinstance(cell, float) else cell.lower()
    if numbered := re.fullmatch(r"[^\W\d]* ?(\d\d?)([.,]0+)? ?[^\W\d]*", text):
        return int(numbered[1]) if 1 <= int(numbered[1]) <= count else None
    number = month_named(cell) if count == 12 else _ROMAN.get(text)
    return number if number and number <= count else None


def _from_period_column(table: Table, years: list[float | None], column: int, count: int) -> Table:
    starts: list[float | None] = []
    for row, year in zip(table.rows, years, strict=True):
        number = _period_number(row.at(column), count)
        if number is None:
            raise table.fault(
                row,
                column,
                f"{row.at(column)!r} is not a number from 1 to {count}, which a table with several rows a year "
                "needs. For a mix of years and seasons, use the columns time, duration, series and value",
            )
        starts.append(None if year is None else year + (number - 1) / count)
    return _with_starts(table, starts, 1 / count, used=column)


def _from_named_quarters(table: Table) -> Table | None:
    """2001Q3, or Q3 2001."""
    texts = [str(cell) for cell in table.cells(table.year_column)]
    found = [_YEAR_AND_QUARTER.fullmatch(text) or _QUARTER_AND_YEAR.fullmatch(text) for text in texts]
    if not any(found):
        return None
    for row, one in zip(table.rows, found, strict=True):
        if one is None:
            raise table.fault(row, table.year_column, "is not a quarter such as 2001Q3, as in the other rows")
    return _with_starts(
        table, [int(one["year"]) + (int(one["quarter"]) - 1) / 4 for one in found if one], 0.25
    )


def named_periods(days: list[Day]) -> tuple[list[float], float] | None:
    """The starts and the length, in years, of periods that are dated by their month, middle or last day.

    None for other dates, which are starts already.
    """
    months = [12 * day.year + day.month - 1 for day in days]
    if len(set(months)) < 2:
        return None
    length = min(later - earlier for earlier, later in pairwise(sorted(set(months))))
    if all(day.day is None for day in days):
        are_ends = all((month + 1) % length == 0 for month in months)
        months_before = length - 1 if are_ends else 0
    elif all(day.ends_month() for day in days):
        months_before = length - 1
    elif all(day.day in _MID_MONTH for day in days) and length % 2:
        months_before = length // 2
    else:
        return None
    return [(month - months_before) / 12 for month in months], length / 12


def _from_dates(table: Table, catch: int) -> Table:
    place = f"{table.sheet.label}, column {table.title(table.year_column)}"
    days = table.days(table.year_column)
    if days is None:
        raise InputError(
            f"{place}: its dates may have the day or the month first. Write them as in 1995-07-01."
        )
    periods = named_periods([day for day in days if day]) if all(days) else None
    if periods:
        starts, length = periods
        return _with_starts(table, starts, length)
    of_catch = [day for day, cell in zip(days, table.cells(catch), strict=True) if not is_blank(cell)]
    if all(day and day.ends_month() for day in of_catch):
        raise InputError(
            f"{place}: dates the catches by the last day of a month, but not the other rows. Give each catch "
            "the date on which its interval starts."
        )
    return table


def _catch_columns(table: Table, choices: ColumnChoices) -> list[int]:
    named = [column for name in choices.catch for column in table.headed(name) or table.lettered(name)]
    return named or [column for column in range(len(table.headers)) if table.meaning(column).role == "catch"]


def _is_same_all_year(table: Table, years: list[float | None], column: int) -> bool:
    written = [pair for pair in zip(years, table.cells(column), strict=True) if not is_blank(pair[1])]
    return len(set(written)) == len(dict(written)) < len(written)


def with_periods(table: Table, choices: ColumnChoices, holds_values: bool = False) -> Table:
    """`table` with the starts of its quarters or months in place of its years. A yearly table stays as it is.

    `holds_values` if it is a long table, whose rows must not be spread over columns.
    """
    if quarters := _from_named_quarters(table):
        return quarters
    years = [year_in(cell) for cell in table.cells(table.year_column)]
    if len({year // 1 for year in years if year is not None}) + 1 >= len(years):  # one repeat may be a slip
        return table
    catches = _catch_columns(table, choices)
    has_seasonal_catch = any(repeats_within_years(years, table.cells(column)) > 1 for column in catches)
    period = period_column(table)
    if period is None or table.days(table.year_column) != [None] * len(years):
        return _from_dates(table, catches[0]) if has_seasonal_catch else table
    if any(year is not None and year % 1 for year in years):
        return table
    is_same = [_is_same_all_year(table, years, column) for column in catches]
    is_spread = widened(table)
    if is_spread is not table and not holds_values:
        # Fleets or named seasons tell its rows apart. Each season is then a series, unless the catch is seasonal.
        is_by_period = table.headers[period[0]] in is_spread.split_by.split(" and ")
        if not is_by_period or not has_seasonal_catch or all(is_same) or choices.catch:
            return table
    others = [i for i in range(len(table.headers)) if i not in (table.year_column, period[0])]
    repeats = [repeats_within_years(years, table.cells(i)) for i in others if table.is_numeric(i)]
    if not catches and not any(repeats):
        return table
    if catches and all(is_same) and not holds_values:
        raise InputError(
            f"{table.sheet.label}: {table.title(catches[0])} is the same on each row of a year. If that is the "
            "year's total, keep it on one row. If it is each season's own, use the columns time, duration, "
            "series and value."
        )
    return _from_period_column(table, years, *period)
