"""What each column holds, once its header has been weighed against its values and its neighbours."""

import math
import re
from itertools import permutations

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.io.series import _evidence as evidence
from jaxfish.io.series._series import MISSING_CODES, MISSING_INDEX_CODES
from jaxfish.io.sheets import _vocabulary as vocabulary
from jaxfish.io.sheets._dates import FIRST_SERIAL_DAY, holds_years, month_named, readings_of_dates
from jaxfish.io.sheets._header_rows import year_in
from jaxfish.io.sheets._headers import (
    added_words,
    companion_meaning,
    is_only_year,
    is_variant,
    meaning_of,
    mentions_year,
    name_bounds,
    words,
)
from jaxfish.io.sheets._numbers import CellError, is_blank, parse_number
from jaxfish.io.sheets._table import Table
from jaxfish.io.sheets._vocabulary import INDEX, MEASURED, TIME, UNKNOWN, Meaning

EMPTY = Meaning("quiet", "empty", is_aside=True)
UNHEADED = Meaning("other", "it has no header")
ROW_NUMBERS = Meaning("other", "it only counts the rows")
OWN_YEARS = Meaning("years", "the years of no series")  # of a second table, beside the first
YEAR_AGAIN = Meaning("quiet", "the year again")
_TEXT = Meaning("other", "text")
_PICKED_INDEX = Meaning("index")
_NOMINAL = {"nominal", "raw", "unstandardised", "unstandardized"}
_STANDARDISED = re.compile("(?i)stand|padron|std|glm")
_SMOOTHED = re.compile("(?i)running|moving|rolling|smooth|loess|m[oó]vil|m[oó]vel|mobile|glissante|liss[eé]")
_MOST_COMPARED = 70  # columns, each with each


class Values(dict[int, np.ndarray]):
    """A table's columns as far as they are numbers, read when first asked for. Nothing is refused here."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def __missing__(self, column: int) -> np.ndarray:
        try:
            values = np.array(self._table.numbers(column))
        except InputError:
            values = np.array([self._number(cell) for cell in self._table.cells(column)])
        is_sound = np.abs(values) < 1e100
        self[column] = np.where(is_sound & ~np.isin(values, list(MISSING_CODES)), values, np.nan)
        return self[column]

    def _number(self, cell: str | float) -> float:
        try:
            return parse_number(cell, self._table.decimal)
        except CellError:
            return math.nan


def years_in(table: Table, column: int) -> np.ndarray:
    return np.array([year_in(row.at(column)) for row in table.rows], dtype=float)


def _of_text(table: Table, column: int, meaning: Meaning, years: np.ndarray) -> Meaning:
    """A column that is mostly not numbers."""
    cells = [cell for cell in table.cells(column) if not is_blank(cell)]
    if meaning.role in (None, "year", "time", "month"):
        days = readings_of_dates(cells)[0]
        if all(day and day[1:] == (12, 31) for day in days):
            return YEAR_AGAIN
        if all(days):
            is_apart = np.nanmedian(np.abs(years_in(table, column) - years)) > 1
            names_series = meaning_of(" ".join(table.subject(column))).role in MEASURED
            return Meaning("other", "dates in other years") if is_apart and not names_series else TIME
        if meaning.role in ("time", "month") and all(map(month_named, cells)):
            return vocabulary.MONTH
    has_figures = any(re.match(r"[=<>~+-]|\d", str(cell)) for cell in cells)
    if meaning.role in (*MEASURED, "error", "time", "month") and meaning.sure and has_figures:
        return meaning  # mistyped numbers, to be refused with their row
    return meaning if meaning.role in ("other", "year") else _TEXT


def _heads_second_table(table: Table, column: int) -> bool:
    header = table.headers[column]
    if not is_only_year(header):
        return False
    is_apart = abs(column - table.year_column) > 1
    is_alike = words(header)[:1] == words(table.headers[table.year_column])[:1]
    return is_apart and (is_alike or holds_years(table.cells(column)))


def _of_years(
    table: Table, column: int, meaning: Meaning, values: Values, years: np.ndarray
) -> Meaning | None:
    """A column, other than the table's own, that holds years or decimal dates. None if it does not."""
    header = table.headers[column]
    is_headed_so = meaning.role == "year" or mentions_year(header)
    if not is_headed_so and meaning.role not in (None, "index"):
        return None
    own = years_in(table, column)
    given = ~np.isnan(own)
    if _heads_second_table(table, column):
        return OWN_YEARS
    if not table.is_numeric(column):
        return None
    has_fractions = bool((own[given] % 1).any())
    if meaning.role == "year":
        if given.any() and np.array_equal(own[given], years[given]):
            return YEAR_AGAIN
        if np.nanmin(values[column], initial=np.inf) > FIRST_SERIAL_DAY:
            return TIME
        names_series = bool(table.subject(column)) and "class" not in words(header)
        is_time = (has_fractions or names_series) and holds_years(table.cells(column))
        return TIME if is_time else None
    if np.isnan(own[~np.isnan(values[column])]).any():
        return None
    follows_years = evidence.are_dates(own, years)
    if is_headed_so and meaning.role in MEASURED:  # year.index1, but not "catch per year"
        is_near = given.any() and (np.abs(own - years)[given] < 2).all() and table.years_are_calendar()
        return TIME if is_near or holds_years(table.cells(column)) else None
    if follows_years and meaning.role in (None, "index"):
        return TIME if has_fractions or meaning.role else Meaning("other", YEAR_AGAIN.what)
    return None


def _on_its_own(table: Table, column: int, values: Values, years: np.ndarray, hint: str | None) -> Meaning:
    header = table.headers[column]
    meaning = table.meaning(column)
    if meaning.role in ("stock", "species"):
        return Meaning("quiet", meaning.what)
    if table.is_empty(column):
        return meaning if meaning.role in MEASURED and meaning.sure else EMPTY
    may_count = meaning.role in (None, "counter") or words(header) == ["index"]
    if may_count and evidence.counts_rows(values[column], years):
        return ROW_NUMBERS if header else Meaning("quiet", ROW_NUMBERS.what)
    if not header:
        are_row_names = column == 0 and (np.diff(values[column]) > 0).all() and not (values[column] % 1).any()
        return Meaning("quiet", ROW_NUMBERS.what) if are_row_names else UNHEADED
    if hint == "error" and table.is_numeric(column):
        return vocabulary.ERROR
    if dated := _of_years(table, column, meaning, values, years):
        return dated
    if not table.is_numeric(column):
        return _of_text(table, column, meaning, years)
    if words(header) == ["y"]:
        return vocabulary.PERHAPS_CATCH  # yield, since the year is elsewhere
    if meaning == UNKNOWN and hint != "catch":
        return _against_an_index(values[column]) or meaning
    return meaning


def _against_an_index(values: np.ndarray) -> Meaning | None:
    given = evidence.known(values)
    if np.sum((given < 0) & ~np.isin(given, list(MISSING_INDEX_CODES))) > 1:  # one may be a slip
        return Meaning("other", "it has negative values")
    if evidence.is_constant(values) or evidence.is_flag(values):
        return Meaning("other", "a constant or a flag")
    return None


def _beside(
    table: Table, column: int, other: int, meanings: dict[int, Meaning], values: Values
) -> Meaning | None:
    """What a would-be index is, if it only restates or describes the column `other`."""
    name = table.title(other)
    if evidence.is_log_of(values[column], values[other]):
        return Meaning("other", f"the logarithm of {name}", is_aside=True)
    if meanings[other].role == "catch":
        is_copy = meanings[column] == UNKNOWN and evidence.repeats(values[column], values[other])
        return Meaning("other", f"{name} again, in other units") if is_copy else None
    is_whole = not (evidence.known(values[column]) % 1).any()
    added = added_words(table.headers[column], table.headers[other])
    companion = companion_meaning(table.headers[column], table.headers[other])
    if companion and (companion != vocabulary.COUNT or is_whole or added):
        return Meaning("other", f"{companion.what}, of {name}", is_aside=True)
    if added is None:
        return None
    if added in (["std", "dev"], ["err"], ["std", "err"]):
        return vocabulary.ERROR
    if added == ["std"]:
        if _PICKED_INDEX in meanings.values():
            return Meaning("other", f"{name} standardised, or its standard deviation")
        raise InputError(
            f"{table.sheet.label}: {table.title(column)} may be {name} standardised, or its standard deviation. "
            f"Give --index-column {table.pointer(column)}, or else "
            f"--se-column {table.pointer(other)}={table.pointer(column)}."
        )
    if added and (against := _against_an_index(values[column])):
        return against
    is_sibling = any(word.isdigit() for word in added) or (not added and column < other)
    if not is_sibling and evidence.repeats(values[column], values[other]):
        return Meaning("other", f"{name} again, in other units")
    return None


def _bounds(
    table: Table, columns: list[int], meanings: dict[int, Meaning], values: Values
) -> dict[int, Meaning]:
    """The pairs of columns that enclose a neighbour, and are not named as indices in their own right."""
    found = {}
    known = [column for column, meaning in meanings.items() if meaning == vocabulary.BOUND][:_MOST_COMPARED]
    for lower, upper in permutations([column for column in columns if column in meanings] + known, 2):
        is_pair = name_bounds(table.headers[lower], table.headers[upper])
        if is_pair and not (values[lower] > values[upper]).any():
            found[lower] = found[upper] = vocabulary.BOUND
    for start in range(len(columns) - 2):
        for lower, middle, upper in permutations(columns[start : start + 3]):
            base = table.headers[middle]
            is_unnamed = [
                meanings.get(end) == UNKNOWN or (end in meanings and is_variant(table.headers[end], base))
                for end in (lower, upper)
            ]
            if all(is_unnamed) and evidence.are_bounds(values[lower], values[middle], values[upper]):
                found[lower] = found[upper] = Meaning(
                    "other", f"a bound of {table.title(middle)}", is_aside=True
                )
    return found


def _among_neighbours(
    table: Table, meanings: dict[int, Meaning], picked: dict[int, str], values: Values
) -> None:
    """Take out of the would-be indices those that are about another column."""
    everything = meanings | {column: Meaning(role) for column, role in picked.items()}
    series = sorted(
        column for column, meaning in everything.items() if meaning.role in (None, "index", "catch")
    )
    series = series[:_MOST_COMPARED]
    open_columns = [column for column in series if meanings.get(column) in (UNKNOWN, INDEX)]
    for column in open_columns:
        others = (other for other in series if other != column and everything[other].role != "other")
        verdicts = (_beside(table, column, other, everything, values) for other in others)
        everything[column] = meanings[column] = next(filter(None, verdicts), meanings[column])
    would_be = [column for column in series if everything[column].role in (None, "index")]
    meanings |= _bounds(table, would_be, meanings, values)
    _among_indices(table, meanings, [i for i in series if everything[i].role == "catch"], values)


def _among_indices(table: Table, meanings: dict[int, Meaning], catches: list[int], values: Values) -> None:
    """Take out the indices whose headers mean something else beside another index."""
    indices = [column for column, meaning in meanings.items() if meaning == INDEX][:_MOST_COMPARED]
    for column in indices:
        own = words(table.headers[column])
        rivals = [other for other in indices if other != column]
        if _NOMINAL & set(own):
            if any(_STANDARDISED.search(table.headers[other]) for other in rivals):
                meanings[column] = Meaning("other", "nominal, beside a standardised index")
        elif _SMOOTHED.search(table.headers[column]):
            if any(added_words(table.headers[column], table.headers[other]) is not None for other in rivals):
                meanings[column] = Meaning("other", "another index, smoothed", is_aside=True)
        elif own == ["u"]:  # CPUE to some, and catch / biomass to others
            products = [values[column] * values[other] for other in rivals]
            if any(evidence.is_proportional(one, values[catch]) for one in products for catch in catches):
                meanings[column] = vocabulary.FISHING_RATE


def column_meanings(
    table: Table, picked: dict[int, str], hint: str | None, values: Values
) -> dict[int, Meaning]:
    """The meaning of every column but the year's and those `picked` by the user."""
    years = years_in(table, table.year_column)
    columns = [i for i in range(len(table.headers)) if i != table.year_column and i not in picked]
    meanings = {column: _on_its_own(table, column, values, years, hint) for column in columns}
    if hint != "catch":
        _among_neighbours(table, meanings, picked, values)
    return meanings
