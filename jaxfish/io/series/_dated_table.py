"""The long table with a row for each value: time, duration, series, value, and perhaps factor and se."""

import math
import shlex
import unicodedata
from typing import NamedTuple

import numpy as np

from jaxfish._results._yearly import A_DAY, TOTALS
from jaxfish.io.series._choices import NO_COLUMN, ColumnChoices
from jaxfish.io.series._dated_series import MID_YEAR
from jaxfish.io.series._long_tables import label_of, widened
from jaxfish.io.series._periods import named_periods, period_column, repeats_within_years, with_periods
from jaxfish.io.series._series import Series
from jaxfish.io.series._timing import Calendar, decimal_dates, from_start
from jaxfish.io.sheets import _vocabulary as vocabulary
from jaxfish.io.sheets._grid import is_error_cell
from jaxfish.io.sheets._header_rows import year_in
from jaxfish.io.sheets._headers import is_only_year, meaning_of, words
from jaxfish.io.sheets._numbers import is_blank, is_season
from jaxfish.io.sheets._spict_series import COVARIATE
from jaxfish.io.sheets._table import Table


class _Columns(NamedTuple):
    series: int
    value: int
    duration: int | None
    factor: int | None
    error: int | None


def column_called(table: Table, names: frozenset[str]) -> int | None:
    return next((i for i, header in enumerate(table.headers) if "".join(words(header)) in names), None)


def _columns(table: Table) -> _Columns | None:
    series = column_called(table, vocabulary.SERIES_NAMES)
    value = column_called(table, vocabulary.VALUE_NAMES)
    if series is None or value is None or table.is_numeric(series):
        return None
    duration = column_called(table, vocabulary.DURATION_NAMES)
    factor = column_called(table, vocabulary.FACTOR_NAMES)
    errors = [i for i in range(len(table.headers)) if table.meaning(i).role == "error" and i != factor]
    return _Columns(series, value, duration, factor, next(iter(errors), None))


def is_dated_table(table: Table) -> bool:
    """A long table of whole years, with one value a year of each series, is spread over columns instead."""
    columns = _columns(table)
    if columns is None:
        return False
    roles = [table.meaning(i).role for i in range(len(table.headers)) if i not in columns]
    if "catch" in roles:  # its "value" is then money
        return False
    has_intervals = columns.duration is not None or columns.factor is not None
    if has_intervals:
        return True
    years = [year_in(cell) for cell in table.cells(table.year_column)]
    names = table.cells(columns.series)
    catches = [name if meaning_of(str(name)) == vocabulary.CATCH else "" for name in names]
    if period_column(table) and len(set(catches) - {""}) == 1 and repeats_within_years(years, catches) > 1:
        return True
    has_one_row_a_year = not repeats_within_years(years, table.cells(columns.value))
    is_in_quarters = None in years
    return (is_in_quarters or not has_one_row_a_year) and widened(table) is table


def series_names(table: Table) -> list[str]:
    """Those in a dated table, and none for any other."""
    columns = _columns(table)
    if columns is None or not is_dated_table(table):
        return []
    return list(dict.fromkeys(label_of(cell) for cell in table.cells(columns.series)))


def called(name: str, names: list[str]) -> list[str]:
    """Which of the `names` a user means by `name`."""
    return [name] if name in names else [other for other in names if other.lower() == name.lower()]


def _plain(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


class DatedTable:
    """Catch and effort are totals over [time, time + duration). Any other series is an index at its time."""

    def __init__(self, table: Table, choices: ColumnChoices) -> None:
        columns = _columns(table)
        assert columns is not None
        self.table = table = with_periods(table, choices, holds_values=True)
        self._columns = columns
        self._choices = choices
        self._values = table.numbers(columns.value)
        self._durations = self._numbers(columns.duration)
        self._times = decimal_dates(table, table.year_column)
        self._days = table.days(table.year_column) or []
        self._rows: dict[str, list[int]] = {}
        for position, (row, cell) in enumerate(zip(table.rows, table.cells(columns.series), strict=True)):
            if cell == "" and not math.isnan(self._values[position]):
                raise table.fault(row, columns.series, "the series is not named. Fill it in")
            if math.isnan(self._times[position]) and not math.isnan(self._values[position]):
                raise table.year_fault(row, table.year_column)
            if cell != "" and not math.isnan(self._times[position]):
                self._rows.setdefault(label_of(cell), []).append(position)
        self._notes: list[str] = []
        self._join_spellings()
        self._roles = self._assign_roles()
        for name in (name for name, role in self._roles.items() if role in TOTALS):
            self._move_to_starts(name)

    def _join_spellings(self) -> None:
        """Names that differ only by case, spaces or a full stop are one series, unless the user tells them apart."""
        spellings: dict[str, list[str]] = {}
        for name in self._rows:
            spellings.setdefault(_plain(name), []).append(name)
        for names in spellings.values():
            chosen = [name for name in names if name in self._choices.names()]
            if len(names) == 1 or len(chosen) > 1:
                continue
            kept = max(chosen or names, key=lambda name: len(self._rows[name]))
            others = [name for name in names if name != kept]
            self._rows[kept] = sorted(self._rows[kept] + [i for name in others for i in self._rows.pop(name)])
            self._notes.append(
                f"{self.table.sheet.label}: {', '.join(map(repr, others))} was taken for the series {kept!r}. If "
                "it is another, rename it."
            )

    def _move_to_starts(self, name: str) -> None:
        """Totals may be dated by their month, their middle or their last day."""
        days = [day for day in map(self._days.__getitem__, self._rows[name]) if day]
        periods = named_periods(days) if len(days) == len(self._rows[name]) else None
        if periods is None:
            return
        starts, length = periods
        are_ends = all(day.ends_month() for day in days)
        for position, start in zip(self._rows[name], starts, strict=True):
            if math.isnan(self._durations[position]):
                self._durations[position] = length
            self._times[position] = start + length - self._durations[position] if are_ends else start
        self._notes.append(
            f"{self.table.sheet.label}, series {name!r}: its dates were taken to name whole months or seasons, "
            f"the first of which starts at {min(self._times[i] for i in self._rows[name]):.7g}."
        )

    def _numbers(self, column: int | None) -> list[float]:
        return [math.nan] * len(self.table.rows) if column is None else self.table.numbers(column)

    def _assign_roles(self) -> dict[str, str]:
        """By series. Those without a role are not used."""
        choices = self._choices
        names = list(self._rows)
        named = {"catch": choices.catch, "effort": choices.effort, "index": choices.index}
        roles = dict.fromkeys(called(COVARIATE, names), "covariate")
        for role, chosen in (named | {"covariate": choices.covariates}).items():
            roles |= {own: role for name in chosen for own in called(name, names)}
        meanings = {name: meaning_of(name) if len(name) > 1 else vocabulary.UNKNOWN for name in names}
        for role, meaning in (("catch", vocabulary.CATCH), ("effort", vocabulary.EFFORT)):
            if not named[role] and (role == "catch" or not choices.index):
                found = called(role, names) or [name for name in names if meanings[name] == meaning]
                roles = dict.fromkeys(found, role) | roles
        for name in () if choices.index else names:
            says_index = vocabulary.INDEX_WORDS & set(words(name)) and meanings[name].role != "error"
            if says_index or meanings[name].role not in (*TOTALS, "other", "error"):
                roles.setdefault(name, "index")
        return roles

    def calendar(self, notes: list[str]) -> Calendar | None:
        """Fishing years, if every catch and effort lasts a year from one date. None if it has no catch."""
        if "catch" not in self._roles.values():
            return None
        rows = [i for name, role in self._roles.items() if role in TOTALS for i in self._rows[name]]
        if any(is_season(self.table.rows[i].at(self.table.year_column)) for i in rows):
            return Calendar(is_start_known=False)
        shares = np.round(np.array(self._times)[rows], 9) % 1
        are_not_years = np.abs(np.array(self._durations)[rows] - 1) > A_DAY
        if self.table.period or np.ptp(shares) > A_DAY or are_not_years.any():
            return Calendar()
        return Calendar(round(float(np.median(shares)), 9))

    def _place(self, position: int, name: str) -> str:
        return f"{self.table.sheet.where(self.table.rows[position])}, series {name!r}"

    def _model_times(self, name: str, calendar: Calendar) -> list[float]:
        """A season such as 1990/91 is a fishing year already."""
        table = self.table
        is_total = self._roles[name] in TOTALS
        times = []
        for position in self._rows[name]:
            time = self._times[position] + (0 if is_total else table.period / 2)
            if not is_season(table.rows[position].at(table.year_column)):
                time = from_start(time, calendar)
            times.append(time)
        are_years = is_only_year(table.headers[table.year_column]) and not any(time % 1 for time in times)
        if self._roles[name] == "covariate" and are_years:
            return [time + MID_YEAR for time in times]
        return times

    def _one_series(self, name: str, calendar: Calendar, notes: list[str]) -> list[Series]:
        """With its errors, if it has any."""
        table = self.table
        role = self._roles[name]
        own_name = role if role in TOTALS else name
        if role == "covariate":
            own_name = next((one for one in self._choices.covariates if called(one, [name])), name)
        origin = f"{table.sheet.label}, series {name!r}"
        series = Series(role, own_name, origin, header=name, is_dated=True)
        errors = Series("error", own_name, f"{origin}, its errors", is_dated=True)
        factors = self._numbers(self._columns.factor)
        is_declined = any(called(one, [name]) and to == NO_COLUMN for one, to in self._choices.errors.items())
        error_values = self._numbers(None if is_declined else self._columns.error)
        for position, time in zip(self._rows[name], self._model_times(name, calendar), strict=True):
            place = self._place(position, name)
            series.add(time, self._values[position], place)
            errors.add(time, error_values[position], place)
            if is_error_cell(table.rows[position].at(self._columns.value)):
                series.failed.append(time)
            duration = self._durations[position]
            series.durations[time] = table.period if math.isnan(duration) and table.period else duration
            series.factors[time] = factors[position]
        if role not in TOTALS and any(self._durations[position] > 0 for position in self._rows[name]):
            notes.append(
                f"{origin}: is no catch or effort, so each value was dated at its time, and its duration was "
                "not used. For a mean over an interval, give the middle as its time."
            )
        if errors.values and self._columns.error is not None:
            errors.is_relative = table.has_relative_errors(self._columns.error)
            return [series, errors]
        return [series]

    def series(self, calendar: Calendar, notes: list[str]) -> list[Series]:
        names = [name for name in self._rows if name in self._roles]
        found = [one for name in names for one in self._one_series(name, calendar, notes)]
        if self.table.period and set(self._roles.values()) - set(TOTALS):
            notes.append(f"{self.table.sheet.label}: an index was dated at the middle of its row's season.")
        for column in (self.table.year_column, *self._columns):
            notes += [] if column is None else self.table.remarks(column)
        return found

    def year_lines(self) -> list[str]:
        table = self.table
        said = {table.year_column: "time", self._columns.duration: "duration, in years"}
        said[self._columns.factor] = "factor on the series' sd"
        label = table.sheet.label
        return [f"{label}, column {table.title(i)}: {what}" for i, what in said.items() if i is not None]

    def _unused(self) -> list[str]:
        table = self.table
        columns = [i for i in range(len(table.headers)) if i not in (table.year_column, *self._columns)]
        columns = [
            i for i in columns if table.headers[i] != "stock" and not all(map(is_blank, table.cells(i)))
        ]
        series = [f"series {name!r}" for name in self._rows if name not in self._roles]
        return [*series, *(f"column {table.title(column)}" for column in columns)]

    def unused_lines(self) -> list[str]:
        return [f"{self.table.sheet.label}, {what}: not used" for what in self._unused()]

    def warnings(self) -> list[str]:
        if not self._unused():
            return self._notes
        warning = f"{self.table.sheet.label}: ignored {', '.join(self._unused())}."
        left_out = [name for name in self._rows if name not in self._roles]
        if left_out:
            warning += f" To take a series, name it, as in --index-column {shlex.quote(left_out[0])}."
        return [*self._notes, warning]
