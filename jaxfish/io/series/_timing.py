"""When each value was taken, in the model's years: year y runs from the date y + year_start."""

import math
import statistics
from dataclasses import dataclass
from typing import NamedTuple

from jaxfish._input._errors import InputError
from jaxfish.io.series._series import MISSING_CODES
from jaxfish.io.sheets._dates import Day, month_named, serial_day
from jaxfish.io.sheets._header_rows import year_in
from jaxfish.io.sheets._headers import role_of
from jaxfish.io.sheets._numbers import is_blank, is_season, parse_year
from jaxfish.io.sheets._table import Table

_SWAPPED = "its dates may have the day or the month first"
_LEAP = 0.01  # of a year; more than a leap day moves a decimal date
_YEAR_START = "--year-start (0.5 is 1 July)"


@dataclass(frozen=True)
class Calendar:
    year_start: float = 0.0
    is_start_known: bool = True  # False for seasons such as 1990/91, until the user says
    are_times_given: bool = False  # by the user, for every index


class Moments(NamedTuple):
    """For each row, the model's year plus the share of it that has passed; NaN where the row does not say."""

    times: list[float]
    column: int  # that they come from
    is_timed: bool = False  # False if they are only years


def _stated_years(table: Table, column: int) -> list[float]:
    if table.period and column == table.year_column:  # these are exact, and were checked as they were made
        return [cell if isinstance(cell, float) else math.nan for cell in table.cells(column)]
    years = []
    for row, cell in zip(table.rows, table.cells(column), strict=True):
        year = year_in(cell)
        if year is None and not is_blank(cell):
            raise table.year_fault(row, column)
        years.append(math.nan if year is None else year)
    return years


def decimal_dates(table: Table, column: int) -> list[float]:
    """A column of years, decimal years or dates, by the calendar; NaN where it is blank."""
    days = table.days(column)
    if days is None:
        raise InputError(
            f"{table.sheet.label}, column {table.title(column)}: {_SWAPPED}. Write them as in 1995-07-01."
        )
    years = _stated_years(table, column)
    return [day.decimal() if day else year for day, year in zip(days, years, strict=True)]


def _one_day_of_the_year(days: list[Day | None]) -> Day | None:
    given = [day for day in days if day]
    is_one = len({day[1:] for day in given}) == 1 or all(day.month == 2 and day.ends_month() for day in given)
    return given[0] if given and is_one else None


def catch_calendar(table: Table, column: int, has_catch: list[bool], notes: list[str]) -> Calendar:
    """The fishing year that the dates of the catch show: 1990.5 or 1 July 1990 in every year is a start."""
    place = f"{table.sheet.label}, column {table.title(column)}"
    if table.period:
        return Calendar()
    days = table.days(column)
    if days is None:
        notes.append(f"{place}: {_SWAPPED}, and were read as calendar years. For others give {_YEAR_START}.")
        return Calendar()
    if any(days):
        day = _one_day_of_the_year([day for day, has in zip(days, has_catch, strict=True) if has])
        if day and day.ends_month() and day.month != 12:
            notes.append(
                f"{place}: its dates end a month, and were read as calendar years. If they end a fishing year, "
                f"give --year-start {day.month / 12:.4g}."
            )
        if day is None or day.ends_month():
            return Calendar()
        return Calendar(round(day._replace(day=day.day or 1).decimal() % 1, 9))
    if any(map(is_season, table.cells(column))):
        return Calendar(is_start_known=False)
    years = zip(_stated_years(table, column), has_catch, strict=True)
    shares = [year % 1 for year, has in years if has and not math.isnan(year)]
    if shares and max(shares) - min(shares) < _LEAP:
        return Calendar(round(statistics.median(shares), 9))
    return Calendar()


def from_start(date: float, calendar: Calendar) -> float:
    return round(date - calendar.year_start, 9)


def _require_start(table: Table, column: int, calendar: Calendar) -> None:
    if not calendar.is_start_known and not calendar.are_times_given:
        raise InputError(
            f"{table.sheet.label}, column {table.title(column)}: dates an index by the calendar, but the catch "
            f"is by seasons such as 1990/91. Say when they begin with {_YEAR_START}."
        )


def year_moments(
    table: Table, column: int, calendar: Calendar, dates_catch: bool, notes: list[str]
) -> Moments:
    """A column of years. Decimal years and real dates in it also date the indices."""
    years = _stated_years(table, column)
    if table.period and column == table.year_column:
        return Moments([from_start(start, calendar) for start in years], column, is_timed=True)
    days = table.days(column)
    if days is None:
        if not dates_catch and not calendar.are_times_given:
            notes.append(
                f"{table.sheet.label}, column {table.title(column)}: {_SWAPPED}, so only their years were read. "
                "Write them as in 1995-07-01, or give --time-of-year."
            )
        return Moments(years, column)
    dates = [day.decimal() if day else year for day, year in zip(days, years, strict=True)]
    shares = [date % 1 for date in dates if not math.isnan(date)]
    every_year = _one_day_of_the_year(days)
    if not any(shares) or (every_year and every_year[1:] == (12, 31)):
        return Moments(years, column)
    are_starts = all(abs(share - calendar.year_start) < _LEAP for share in shares)
    are_bounds = every_year is not None and (every_year.day is None or every_year.ends_month())
    if dates_catch and (are_starts or are_bounds):
        # These name the fishing year, by its first day or its last. They do not date a survey.
        margin = 0 if every_year and every_year.ends_month() else _LEAP
        return Moments([from_start(date + margin, calendar) // 1 for date in dates], column)
    if not dates_catch:
        _require_start(table, column, calendar)
    return Moments([from_start(date, calendar) for date in dates], column, is_timed=True)


def holds_times(numbers: list[float], role: str) -> bool:
    """Whether most of the `numbers` could be times of year, unlike the length of a tow."""
    values = [value for value in numbers if not math.isnan(value)]
    if role == "month":
        fitting = [value for value in values if 1 <= value <= 12]
    else:
        fitting = [value for value in values if value < 1 or 1500 <= value <= 2200 or serial_day(value)]
    return 2 * len(fitting) >= len(values)


def time_moments(table: Table, column: int, role: str, years: Moments, calendar: Calendar) -> Moments:
    """A column of shares of the year, months, decimal years or real dates, beside the rows' `years`."""
    days = table.days(column)
    if days is None:
        if calendar.are_times_given:
            return years
        raise InputError(
            f"{table.sheet.label}, column {table.title(column)}: {_SWAPPED}. Write them as in 1995-07-01, or "
            "give --time-of-year."
        )
    cells = table.cells(column)
    is_numeric = not any(days) and not any(map(month_named, cells))
    values = (
        table.numbers(column) if is_numeric else [month_named(cell) or parse_year(cell) for cell in cells]
    )
    numbers = [math.nan if value is None or value in MISSING_CODES else value for value in values]
    are_whole_years = all(
        number % 1 == 0 and 1000 <= number < 10_000 for number in numbers if not math.isnan(number)
    )
    if is_numeric and are_whole_years and role_of(table.headers[column]) not in ("time", "month"):
        return Moments(numbers, column)  # a series' own years, which do not say when in them it was taken
    times = []
    for row, cell, day, number, year in zip(table.rows, cells, days, numbers, years.times, strict=True):
        counted_day = serial_day(number)
        if counted_day and abs(counted_day.year - year) < 2:
            day = counted_day
        if is_blank(cell) or (is_numeric and math.isnan(number)):
            times.append(math.nan)
        elif day or (role == "time" and 1000 <= number < 10_000):
            _require_start(table, column, calendar)
            times.append(from_start(day.decimal() if day else number, calendar))
        elif role == "month" and 1 <= number <= 12:
            _require_start(table, column, calendar)
            times.append(year // 1 + from_start((number - 0.5) / 12, calendar) % 1)
        elif role == "time" and 0 <= number < 1:
            times.append(year // 1 + number)
        elif role == "time" and number // 1 == year // 1:  # years counted from 1
            times.append(from_start(number, calendar))
        else:
            expected = (
                "a month from 1 to 12" if role == "month" else "a time such as 0.5, 1995.5 or 1995-07-01"
            )
            shown = f"{cell:g}" if isinstance(cell, float) else cell[:40]
            raise table.fault(row, column, f"{shown} is not {expected}. Correct it, or rename the column")
    return Moments(times, column, is_timed=True)
