"""Turning a table's columns, once they have their roles, into series."""

import math
import statistics
from dataclasses import replace

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish._results._yearly import TOTALS
from jaxfish.io.series._catch_columns import CatchChoice
from jaxfish.io.series._choices import Picks
from jaxfish.io.series._dated_table import column_called
from jaxfish.io.series._index_columns import LIKELY_PART, AbundanceChoice
from jaxfish.io.series._meanings import ROW_NUMBERS, UNHEADED, Values, column_meanings
from jaxfish.io.series._owners import Owners
from jaxfish.io.series._periods import repeats_within_years
from jaxfish.io.series._roles import Roles, abundance_flags, flags
from jaxfish.io.series._series import Series
from jaxfish.io.series._timing import (
    Calendar,
    Moments,
    catch_calendar,
    holds_times,
    time_moments,
    year_moments,
)
from jaxfish.io.sheets._grid import Row, is_error_cell
from jaxfish.io.sheets._header_rows import year_in
from jaxfish.io.sheets._headers import error_rank
from jaxfish.io.sheets._numbers import is_blank, is_number, is_season
from jaxfish.io.sheets._table import Table
from jaxfish.io.sheets._vocabulary import DURATION_NAMES, MEASURED

_COMPANIONS = ("error", "time", "month", "years")  # the roles of columns that belong to a series
_SERIES = (*MEASURED, "covariate")
_DECLINED = "an error declined with --se-column"


def check_widths(table: Table) -> None:
    """A decimal comma in a comma-separated file shifts the later cells, which must not pass in silence."""
    width = max(i for i, header in enumerate(table.headers) if header) + 1
    long = [row for row in table.rows if any(map(is_number, row.cells[width:]))]
    if table.sheet.separator not in (",", " ") or not long:
        return
    # A sheet saved from a spreadsheet has rows of one length, unheaded columns included.
    ragged = any(row.width > table.header_width for row in long)
    if ragged and (len(long) < len(table.rows) or all(str(c).isdigit() for row in long for c in row.cells)):
        raise InputError(
            f"{table.sheet.where(long[0])}: has {len(long[0].cells)} values under {width} headers. Put quotes "
            "around a number that holds the separator, or give the extra column a header."
        )


def _assign_roles(table: Table, picks: Picks, hint: str | None, is_alone: bool) -> Roles:
    values = Values(table)
    roles = Roles(dict(picks.roles), column_meanings(table, picks.roles, hint, values))
    CatchChoice(table, roles, values, picks.choices, hint).choose(is_alone)
    durations = column_called(table, DURATION_NAMES)
    years = [year_in(cell) for cell in table.cells(table.year_column)]
    is_seasonal = any(repeats_within_years(years, table.cells(i)) > 1 for i in roles.having("catch"))
    if durations is not None and durations in roles.unused and is_seasonal:
        roles.take([durations], "duration")
    AbundanceChoice(table, roles, values, picks.choices, hint).choose()
    for column, meaning in list(roles.unused.items()):
        if meaning.role in _COMPANIONS:
            roles.take([column], meaning.role)
    return roles


class TableReading:
    """One table's columns with their roles. `hint` is what the file as a whole holds: catch, effort, index or error."""

    def __init__(self, table: Table, picks: Picks, hint: str | None, is_alone: bool) -> None:
        if not any(year_in(row.at(table.year_column)) is not None for row in table.rows):
            raise table.year_fault(table.rows[0], table.year_column)
        self.table = table
        self.roles = _assign_roles(table, picks, hint, is_alone)
        self._picks = picks
        self._holds_errors = hint == "error"
        self._owners = Owners(table, self.roles, picks)
        self._years_of: dict[int, int] = {}  # series -> its own column of years
        self._times_of: dict[int, int] = {}  # series -> its column of times
        self._errors_of: dict[int, int] = {}
        self._attach_times()
        self._attach_errors()

    def _attach_times(self) -> None:
        table = self.table
        roles = self.roles
        idle = []
        for column in roles.having("years"):
            self._years_of |= dict.fromkeys(self._owners.of_years(column), column)
        for column in roles.having("time", "month"):
            role = roles.used[column]
            may_be_other = table.subject(column) and table.is_numeric(column) and table.years_are_calendar()
            if may_be_other and not holds_times(Values(table)[column].tolist(), role):
                idle.append(column)
                continue
            for owner in self._owners.of_time(column):
                if roles.used[owner] != "catch":
                    self._times_of.setdefault(owner, column)
                    if table.meaning(column).role is None and not table.is_numeric(column):
                        roles.notes.append(
                            f"{self._origin(column)}: its dates were taken for those of {table.title(owner)}. "
                            "If they are not, give --time-of-year."
                        )
                elif role == "time" and table.meaning(column).role in ("catch", "year"):
                    self._years_of[owner] = column
        roles.leave(idle, "not a time of year")
        attached = {*self._years_of.values(), *self._times_of.values()}
        unattached = [column for column in roles.having("years", "time", "month") if column not in attached]
        roles.leave(unattached, "the time of no series that needs one")

    def _attach_errors(self) -> None:
        table = self.table
        roles = self.roles
        named = self._picks.owners
        declined = self._picks.without_errors
        if self._holds_errors:
            roles.leave([column for column in roles.having("error") if column in declined], _DECLINED)
            return
        # Where a series has several, the user's choice comes first, then that nearest to the error of a logarithm.
        columns = sorted(roles.having("error"), key=lambda i: (i not in named, error_rank(table.headers[i])))
        unused = {}
        for column in columns:
            if column in named:
                owners = [i for i in roles.having(*_SERIES) if self._header(i) in named[column]]
            else:
                owners = self._owners.of_error(column)
            for owner in set(owners) - declined:
                self._errors_of.setdefault(owner, column)
            if column in named or column in self._errors_of.values():
                continue
            if not owners:
                unused[column] = "the error of no series read"
            elif owners[0] in declined:
                unused[column] = _DECLINED
            else:
                unused[column] = "a second error of its series"
        for column, what in unused.items():
            roles.leave([column], what)

    def _header(self, column: int) -> str:
        return self.table.headers[column] or f"column {self.table.letter(column)}"

    def _name(self, column: int) -> str:
        role = self.roles.used[column]
        return role if role in TOTALS else self._picks.covariate_names.get(column, self._header(column))

    def _year_column(self, column: int) -> int:
        return self._years_of.get(column, self.table.year_column)

    def calendar(self, notes: list[str]) -> Calendar | None:
        """The years that this table's catch is counted in; None if it has no catch."""
        catches = self.roles.having("catch")
        if not catches:
            return None
        has_catch = [any(not is_blank(row.at(i)) for i in catches) for row in self.table.rows]
        return catch_calendar(self.table, self._year_column(catches[0]), has_catch, notes)

    def _moments(self, column: int, calendar: Calendar, notes: list[str]) -> Moments:
        table = self.table
        year_column = self._year_column(column)
        dates_catch = year_column in map(self._year_column, self.roles.having("catch"))
        years = year_moments(table, year_column, calendar, dates_catch, notes)
        if table.period and year_column == table.year_column and column not in self._times_of:
            return self._within_periods(column, years, notes)
        if column not in self._times_of:
            return years
        time_column = self._times_of[column]
        stated = time_moments(table, time_column, self.roles.used[time_column], years, calendar)
        shares = [time % 1 for time in stated.times if not math.isnan(time)]
        usual = statistics.median(shares) if shares else 0.0
        times = []
        undated = []
        for cell, time, year in zip(table.cells(column), stated.times, years.times, strict=True):
            times.append(year // 1 + usual if math.isnan(time) else time)
            if math.isnan(time) and not math.isnan(year) and not is_blank(cell):
                undated.append(int(year))
        if undated and stated.is_timed:
            notes.append(
                f"{self._origin(time_column)}: no time in {year_ranges(sorted(undated))}; took its median, "
                f"{usual:.3g} of the year."
            )
        return stated._replace(times=times)

    def _within_periods(self, column: int, starts: Moments, notes: list[str]) -> Moments:
        """In a table of quarters or months, a total starts with its row, and any other value is at its middle."""
        table = self.table
        if self.roles.used[column] not in TOTALS:
            notes.append(f"{table.sheet.label}: an index was dated at the middle of its row's season.")
            return starts._replace(times=[round(time + table.period / 2, 9) for time in starts.times])
        if self._repeats(column, starts):
            return starts
        notes.append(f"{self._origin(column)}: has one value a year, which was taken for the year's total.")
        pairs = zip(starts.times, table.cells(column), strict=True)
        return Moments([math.nan if is_blank(cell) else time // 1 for time, cell in pairs], starts.column)

    def _repeats(self, column: int, moments: Moments) -> int:
        years = [None if math.isnan(time) else time for time in moments.times]
        return repeats_within_years(years, self.table.cells(column))

    def _is_dated(self, column: int, moments: Moments) -> bool:
        """Whether a column's values go by their times, and not by year."""
        role = self.roles.used[column]
        if not moments.is_timed:
            return False
        if role == "covariate" or (role in TOTALS and self.table.period):
            return True
        if role not in TOTALS:
            return self._repeats(column, moments) > 0
        # One repeated year may be a slip. Totals that share a column of times go by it together.
        totals = [i for i in self.roles.having(*TOTALS) if self._year_column(i) == moments.column]
        return any(self._repeats(total, moments) > 1 for total in (column, *totals))

    def _may_be_calendar_years(self, moments: Moments, calendar: Calendar) -> bool:
        """Whether a series has plain years of its own, while the catch has fishing years."""
        if moments.is_timed or (calendar.is_start_known and not calendar.year_start):
            return False
        is_with_catch = moments.column in map(self._year_column, self.roles.having("catch"))
        return not is_with_catch and not any(map(is_season, self.table.cells(moments.column)))

    def _origin(self, column: int) -> str:
        across = "column" if self.table.sheet.row_word == "row" else "row"
        return f"{self.table.sheet.label}, {across} {self.table.title(column)}"

    def _build(
        self, role: str, name: str, column: int, moments: Moments, values: list[float], is_dated: bool = False
    ) -> Series:
        table = self.table
        series = Series(role, name, self._origin(column), is_dated=is_dated)
        durations = self._durations() if is_dated and role in TOTALS else None
        for position, (row, time, value) in enumerate(zip(table.rows, moments.times, values, strict=True)):
            if math.isnan(time):
                if not math.isnan(value):
                    raise table.year_fault(row, moments.column)
            elif not math.isnan(value) or (role == "catch" and not moments.is_timed):
                when = time if is_dated else math.floor(time)
                series.add(when, value, table.where(row, column))
                if durations:
                    series.durations[when] = durations[position]
                if is_error_cell(row.at(column)):
                    series.failed.append(when)
        return series

    def _durations(self) -> list[float]:
        """Of each row's totals; NaN where the table does not say."""
        for column in self.roles.having("duration"):
            return self.table.numbers(column)
        return [self.table.period or math.nan] * len(self.table.rows)

    def _error_series(self, name: str, column: int, moments: Moments, owner: int | None = None) -> Series:
        table = self.table
        said = " ".join((table.headers[column], *table.texts(column)))
        cells = [row.at(column) for row in table.rows]
        bare = [cell.removesuffix("%").strip() if isinstance(cell, str) else cell for cell in cells]
        rows = [Row(row.number, [*[""] * column, cell]) for row, cell in zip(table.rows, bare, strict=True)]
        values = table.numbers(column) if bare == cells else replace(table, rows=rows).numbers(column)
        # A workbook stores a cell shown as 20% as 0.2, whatever its header says.
        is_percent = ("%" in said or "percent" in said.lower()) and any(value > 3 for value in values)
        for position, (cell, value) in enumerate(zip(cells, values, strict=True)):
            if value > 0 and (is_percent or cell != bare[position]):
                values[position] = value / 100
        is_dated = self._is_dated(column if owner is None else owner, moments)
        if owner is not None and self._repeats(column, moments):  # it may be filled down beside blanks
            pairs = zip(values, table.cells(owner), strict=True)
            values = [math.nan if is_blank(cell) else value for value, cell in pairs]
        series = self._build("error", name, column, moments, values, is_dated)
        series.is_relative = is_percent or bare != cells or table.has_relative_errors(column)
        return series

    def series(self, calendar: Calendar, notes: list[str]) -> list[Series]:
        table = self.table
        found = []
        for column in self.roles.having(*_SERIES):
            role = self.roles.used[column]
            name = self._name(column)
            moments = self._moments(column, calendar, notes)
            values = table.numbers(column)
            if role != "catch" and self._may_be_calendar_years(moments, calendar):
                notes.append(
                    f"{self._origin(column)}: its years were taken to be the catch's fishing years, each known by "
                    "the year in which it starts. If they are calendar years, give it a column of dates."
                )
            is_dated = self._is_dated(column, moments)
            found.append(self._build(role, name, column, moments, values, is_dated))
            found[-1].header = self._header(column)
            if moments.is_timed and role != "catch" and not is_dated:
                pairs = zip(moments.times, values, strict=True)
                shares = [math.nan if math.isnan(value) else round(time % 1, 9) for time, value in pairs]
                found.append(self._build("time", name, moments.column, moments, shares))
            if column in self._errors_of:
                found.append(self._error_series(name, self._errors_of[column], moments, column))
        for column in self.roles.having("error"):
            if column not in self._errors_of.values():  # its series is in another file
                names = self._picks.owners.get(column, [self._header(column)])
                moments = self._moments(column, calendar, notes)
                found += [self._error_series(name, column, moments) for name in names]
        for column in (table.year_column, *sorted(self.roles.used)):
            notes += table.remarks(column)
        return found

    def year_lines(self) -> list[str]:
        columns = dict.fromkeys((self.table.year_column, *self._years_of.values()))
        what = f"year, in {round(1 / self.table.period)} seasons" if self.table.period else "year"
        durations = [f"{self._origin(i)}: duration, in years" for i in self.roles.having("duration")]
        return [*(f"{self._origin(column)}: {what}" for column in columns), *durations]

    def unused_lines(self) -> list[str]:
        """Each column that was left out, with what it was taken for."""
        table = self.table
        lines = []
        for column, meaning in sorted(self.roles.unused.items()):
            if table.headers[column] != "stock" and (table.headers[column] or not table.is_empty(column)):
                lines.append(f"{self._origin(column)}: not used ({meaning.what})")
        return lines

    def warnings(self) -> list[str]:
        table = self.table
        label = table.sheet.label
        notes = list(self.roles.notes)
        ignored = []
        for column, meaning in sorted(self.roles.unused.items()):
            if meaning == UNHEADED:
                notes.append(
                    f"{label}: column {column + 1} has no header and was ignored. "
                    f"To take it, give {flags(table, 'index', [column])} or the like."
                )
            elif meaning == ROW_NUMBERS:
                notes.append(f"{label}: column {table.title(column)} only counts the rows and was ignored.")
            elif meaning.role != "quiet":
                ignored.append(column)
        if ignored:
            listed = ", ".join(f"{table.title(i)} ({self.roles.unused[i].what})" for i in ignored)
            notes.append(f"{label}: ignored {listed}. {self._how_to_take(ignored)}")
        return notes

    def _how_to_take(self, ignored: list[int]) -> str:
        """The flags that would add the first of the `ignored` columns that may well be a series."""
        table = self.table
        for column in ignored:
            meaning = self.roles.unused[column]
            if meaning.role in ("catch", "effort"):
                return f"To take one, name it, as in {flags(table, meaning.role, [column])}."
            if meaning.role in (None, "index") or meaning.what == LIKELY_PART:
                indices = [*self.roles.having("index"), column]
                return f"To take one, name it, as in {abundance_flags(table, self.roles, indices)}."
        return "Use --index-column or --catch-column to take one."
