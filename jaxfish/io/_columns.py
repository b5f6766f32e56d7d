"""Deciding which column of a table is what, and turning those columns into series."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jaxfish._errors import InputError
from jaxfish.io._headers import role_of, subject_of, words
from jaxfish.io._numbers import is_number, parse_year
from jaxfish.io._series import Series, total_catch
from jaxfish.io._table import Table

_MEASURED = ("catch", "effort", "index")


@dataclass(frozen=True)
class ColumnChoices:
    """The columns that the user named; each role named is no longer guessed."""

    catch: Sequence[str] = ()  # summed
    effort: Sequence[str] = ()
    index: Sequence[str] = ()
    errors: Mapping[str, str] = field(default_factory=dict)  # series -> its column

    def names(self) -> list[str]:
        return [*self.catch, *self.effort, *self.index, *self.errors.values()]


def _counts_rows(table: Table, column: int) -> bool:
    """Whether the column goes up by exactly 1 a row or a year, as row numbers and copies of the year do."""
    values = [parse_year(row.at(column)) for row in table.rows]
    if None in values or len(values) < (3 if values[0] in (0, 1) else 6):
        return False
    return any(
        len(
            {
                round(value - count, 6)
                for value, count in zip(values, counts, strict=True)
                if value is not None
            }
        )
        == 1
        for counts in (range(len(values)), table.years())
    )


def _holds_dates(table: Table, column: int) -> bool:
    """Whether every value is its own row's year plus a fraction, as a survey's time is."""
    pairs = [(parse_year(row.at(column)), year) for row, year in zip(table.rows, table.years(), strict=True)]
    known = [(value, year) for value, year in pairs if value is not None]
    return len(known) >= 3 and all(year > 1000 and int(value) == int(year) for value, year in known)


def _assign_roles(table: Table, chosen: ColumnChoices, hint: str | None, notes: list[str]) -> dict[int, str]:
    named = {
        "catch": chosen.catch,
        "effort": chosen.effort,
        "index": chosen.index,
        "error": chosen.errors.values(),
    }
    roles = {
        i: role for role, names in named.items() for name in names if (i := table.column(name)) is not None
    }
    unknown, ignored = [], []
    for i, header in enumerate(table.headers):
        role = role_of(header)
        if i in roles or i == table.year_column or role in ("stock", "species"):
            continue
        if table.is_empty(i) and role not in _MEASURED:
            continue
        if not header:
            notes.append(f"{table.sheet.label}: column {i + 1} has no header and was ignored.")
        elif hint == "error" and table.is_numeric(i):
            roles[i] = "error"
        elif (
            role in (None, "index")
            and _counts_rows(table, i)
            and (role is None or words(header) == ["index"])
        ):
            notes.append(f"{table.sheet.label}: column {header!r} only counts the rows and was ignored.")
        elif role is None and _holds_dates(table, i):
            roles[i] = "time"
        elif role is None and table.is_numeric(i):
            unknown.append(i)
        elif role in ("error", "time", "month") or (role in _MEASURED and not named[role]):
            if role == "effort" and chosen.index:
                ignored.append(header)
            else:
                roles[i] = role
        else:
            ignored.append(header)

    subjects = [subject_of(table.headers[i]) for i, role in roles.items() if role == "error"]
    if hint == "catch" and "catch" not in roles.values() and not chosen.catch:
        roles |= dict.fromkeys(unknown, "catch")
    elif not chosen.index:
        takes_all = not chosen.effort and not {"index", "effort"} & set(roles.values())
        guessed = [i for i in unknown if takes_all or words(table.headers[i]) in subjects]
        roles |= dict.fromkeys(guessed, "index")
        if guessed and hint != "index":
            names = ", ".join(repr(table.headers[i]) for i in guessed)
            notes.append(
                f"{table.sheet.label}: took {names} for abundance. If that is wrong, give --index-column."
            )
    ignored += [table.headers[i] for i in unknown if i not in roles]
    if ignored:
        names = ", ".join(map(repr, ignored))
        notes.append(
            f"{table.sheet.label}: ignored {names}. Use --index-column or --catch-column to take one."
        )
    return dict(sorted(roles.items()))


def _owners(table: Table, column: int, roles: dict[int, str], chosen: ColumnChoices) -> list[int]:
    """The columns to which a column of errors or times belongs: by name, by number, else by position."""
    header = table.headers[column]
    measured = [i for i, role in roles.items() if role in _MEASURED]
    for owner, name in chosen.errors.items():
        if table.column(name) == column:
            if table.column(owner) not in measured:
                raise InputError(
                    f"{table.sheet.label}: --se-column names {owner!r}, which is no series that was read."
                )
            return [i for i in measured if i == table.column(owner)]
    subject = subject_of(header)
    if subject in (["c"], ["e"]):  # SPiCT's stdevfacC and timeE
        return [i for i in measured if roles[i][0] == subject[0]]
    subject = [word for word in subject if word != "i"]
    indices = [i for i in measured if roles[i] == "index"] or [i for i in measured if roles[i] == "effort"]
    for matches in (lambda own: own == subject, lambda own: bool(subject) and set(subject) <= set(own)):
        found = [i for i in measured if matches(words(table.headers[i]))]
        if len(found) == 1:
            return found
    names_another = any(words(other) == subject for other in table.headers if other)
    if names_another or not indices:
        return []
    if len(indices) == 1 and not any(word.isdigit() and word != "1" for word in subject):
        return indices
    alike = [i for i, role in roles.items() if role == roles[column]]
    if not subject and len(alike) == 1 and roles[column] != "error":
        return indices
    if len(alike) == len(indices) and all(word.isdigit() for word in subject):
        return [indices[alike.index(column)]]
    if chosen.index:
        return []
    raise InputError(
        f"{table.sheet.label}: cannot tell which index {header!r} belongs to. Rename it after its index, "
        f"as in '{table.headers[indices[0]]}_{'se' if roles[column] == 'error' else 'time'}'."
    )


def _dates(table: Table, column: int, role: str, years: list[float]) -> list[float]:
    """When each row's index was taken, in years; a column may give a fraction, a month or the whole date."""
    dates = []
    for row, year, value in zip(table.rows, years, table.numbers(column), strict=True):
        if math.isnan(value):
            dates.append(math.nan)
        elif role == "month" and 1 <= value <= 12:
            dates.append(int(year) + (value - 0.5) / 12)
        elif role == "time" and (0 <= value < 1 or 1000 <= value < 10000 or int(value) == int(year)):
            dates.append(value if value >= 1 else int(year) + value)
        else:
            expected = "a month from 1 to 12" if role == "month" else "a time such as 0.5 or 1995.5"
            raise table.fault(row, column, f"{value:g} is not {expected}. Correct it, or rename the column")
    return dates


def _check_widths(table: Table) -> None:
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


def table_series(table: Table, chosen: ColumnChoices, hint: str | None, notes: list[str]) -> list[Series]:
    """The series in `table`. `hint` is what the file as a whole is known to hold: catch, index or error."""
    _check_widths(table)
    years = table.years()
    roles = _assign_roles(table, chosen, hint, notes)

    def build(role: str, name: str, column: int, dates: list[float], values: list[float]) -> Series:
        series = Series(role, name, f"{table.sheet.label}, column {table.headers[column]!r}")
        for row, date, value in zip(table.rows, dates, values, strict=True):
            if role == "catch" or not math.isnan(value):
                series.add(int(date), value, f"{table.sheet.where(row)}, column {table.headers[column]!r}")
        return series

    def name_of(column: int) -> str:
        return table.headers[column] if roles[column] in ("index", "error") else roles[column]

    dates = dict.fromkeys(roles, years)
    timed = {
        i: table.year_column for i, role in roles.items() if role == "index" and any(y % 1 for y in years)
    }
    for i in (i for i, role in roles.items() if role in ("time", "month")):
        for owner in (owner for owner in _owners(table, i, roles, chosen) if roles[owner] != "catch"):
            stated = _dates(table, i, roles[i], years)
            usual = next((date % 1 for date in stated if not math.isnan(date)), 0.0)
            dates[owner] = [
                int(y) + usual if math.isnan(d) else d for d, y in zip(stated, years, strict=True)
            ]
            timed[owner] = i

    series = []
    for i, role in roles.items():
        if role in _MEASURED:
            values = table.numbers(i)
            series.append(build(role, name_of(i), i, dates[i], values))
            if i in timed:
                parts = [math.nan if math.isnan(v) else d % 1 for d, v in zip(dates[i], values, strict=True)]
                series.append(build("time", name_of(i), timed[i], dates[i], parts))
        elif role == "error":
            owners = [i] if hint == "error" else _owners(table, i, roles, chosen)
            series += [build(role, name_of(owner), i, dates[owner], table.numbers(i)) for owner in owners]
            if not owners:
                notes.append(
                    f"{table.sheet.label}: ignored {table.headers[i]!r}, the error of no series read."
                )
    fleets = [one for one in series if one.role == "catch"]
    unlabelled = all(role_of(table.headers[i]) is None for i, role in roles.items() if role == "catch")
    if len(fleets) > 1 and (chosen.catch or unlabelled):
        series = [total_catch(fleets), *(one for one in series if one.role != "catch")]
    return series
