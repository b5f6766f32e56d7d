"""Named series, checked value by value."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_INDICES, year_ranges

MISSING_CODES = {-99, -999, -9999, -99999, -999999, -99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99}
MISSING_INDEX_CODES = {-1, -9}  # in a catch these are too like a typing slip to pass
_LARGEST = 1e30
_SMALLEST = 1e-30
_LARGEST_ERROR = 3  # of a logarithm
_SMALLEST_CV = 0.02


@dataclass
class Series:
    """One column: `role` is catch, effort, index, covariate, error or time. The last two carry their series' name.

    Its values go by year or, if it `is_dated`, by time.
    """

    role: str
    name: str
    origin: str
    values: dict[float, float] = field(default_factory=dict)
    places: dict[float, str] = field(default_factory=dict)
    coded: list[float] = field(default_factory=list)  # the years with a code for a missing value
    failed: list[float] = field(default_factory=list)  # the years with a spreadsheet's error
    header: str = ""
    is_relative: bool = False  # an error whose header says that it is a CV or of a logarithm
    is_dated: bool = False
    durations: dict[float, float] = field(default_factory=dict)
    factors: dict[float, float] = field(default_factory=dict)

    def add(self, year: float, value: float, place: str) -> None:
        if year in self.places:
            raise self._repeated(year, place)
        self.places[year] = place
        is_signed = self.role == "covariate"
        if value in MISSING_CODES or (
            self.role != "catch" and not is_signed and value in MISSING_INDEX_CODES
        ):
            self.coded.append(year)
        elif value < 0 and not is_signed:
            raise InputError(
                f"{place}: the {self.role} of {year:.7g} is negative ({value:g}). Correct it, or leave the cell "
                "empty if it stands for a missing value."
            )
        elif abs(value) > _LARGEST or (0 < value < _SMALLEST and not is_signed):
            raise InputError(
                f"{place}: {value:g} is outside {_SMALLEST:g} to {_LARGEST:g}. Correct it or change units."
            )
        elif not math.isnan(value):
            self.values[year] = value

    def _repeated(self, year: float, place: str) -> InputError:
        if self.is_dated:
            return InputError(
                f"{place}: has the same time as {self.places[year]}. Keep one value for each time; if the table "
                "holds several stocks, name their column with --stock-column."
            )
        return InputError(
            f"{place}: the year {year} is repeated (first at {self.places[year]}). Keep one row a year, or date "
            "the rows by a column 'quarter' or 'month'; if the table holds several stocks, name their column "
            "with --stock-column."
        )

    def aligned(self, years: np.ndarray) -> np.ndarray:
        return np.array([self.values.get(year, np.nan) for year in years.tolist()])


def years_of(times: Iterable[float]) -> str:
    """The years in which the `times` fall, as in '1990-1993, 1997'."""
    return year_ranges(sorted({math.floor(time) for time in times}))


def _unreported(fleet: Series, years: list[float]) -> tuple[list[float], list[float]]:
    """The `years` in which a fleet's catch is unknown, and those in which it seems not to have fished."""
    first = min(fleet.values, default=math.inf)
    last = max(fleet.values, default=-math.inf)
    unknown = []
    absent = []
    for year in (year for year in years if year not in fleet.values):
        # A blank in the last year alone is likelier a late report than the fleet's end.
        follows_last = years[-2:-1] == [last] if fleet.is_dated else year == last + 1
        is_late = year == years[-1] and follows_last and fleet.values[last] > 0
        if first < year < last or is_late or year in fleet.coded or year in fleet.failed:
            unknown.append(year)
        else:
            absent.append(year)
    return unknown, absent


def _add_intervals(total: Series, fleet: Series) -> None:
    known = {time: duration for time, duration in fleet.durations.items() if not math.isnan(duration)}
    differs = any(total.durations.setdefault(time, duration) != duration for time, duration in known.items())
    has_factors = any(not math.isnan(factor) and factor != 1 for factor in fleet.factors.values())
    if differs or fleet.is_dated != total.is_dated:
        raise InputError(
            f"{total.origin}: these parts of the catch have different intervals. Give their total."
        )
    if has_factors:
        raise InputError(f"{fleet.origin}: has factors, but is only a part of the catch. Give the total.")


def total_catch(fleets: list[Series], notes: list[str]) -> Series:
    """The sum over fleets, missing where a part is. Blanks before a fleet came or after it left count as 0."""
    total = Series("catch", "catch", " + ".join(fleet.origin for fleet in fleets))
    years = sorted({year for fleet in fleets for year in fleet.values})
    total.values = {year: sum(fleet.values.get(year, 0.0) for fleet in fleets) for year in years}
    total.is_dated = fleets[0].is_dated
    for fleet in fleets:
        _add_intervals(total, fleet)
        total.places |= fleet.places
        unknown, absent = _unreported(fleet, years)
        for year in unknown:
            total.values.pop(year, None)
        if unknown:
            notes.append(
                f"{fleet.origin}: has no catch in {years_of(unknown)}, so the total is missing there. "
                "Fill it in, with 0 if there was no fishing."
            )
        if absent:
            notes.append(
                f"{fleet.origin}: has no catch in {years_of(absent)}, which counts as 0 in the total. "
                "Write 0 to confirm that, or -999 if it is unknown."
            )
    total.coded = sorted({year for fleet in fleets for year in fleet.coded})
    return total


def _as_ratios(errors: Series, values: np.ndarray, series: np.ndarray, notes: list[str]) -> np.ndarray:
    """The errors, divided by their `series` if they can only be in its units. A doubt draws a warning."""
    both = (values > 0) & (series > 0)
    if errors.is_relative or both.sum() < 3:
        return values
    ratios = values / np.where(series > 0, series, np.nan)
    if not _SMALLEST_CV < np.median(ratios[both]) < 1:
        return values
    if np.median(values[both]) > _LARGEST_ERROR:
        notes.append(
            f"{errors.origin}: is too large for the error of a logarithm, so it was taken to be in the units of "
            f"{errors.name!r} and divided by it. If it is in percent, put % in its header."
        )
        return ratios
    follows_series = np.std(np.log(ratios[both])) < 0.6 * np.std(np.log(values[both]))
    if follows_series and both.sum() >= 6:
        notes.append(
            f"{errors.origin}: was taken for the error of a logarithm, but rises and falls with {errors.name!r}. "
            "If it is in the same units, divide it by that series and head it 'cv'."
        )
    return values


def complete_errors(errors: Series, years: np.ndarray, series: np.ndarray, notes: list[str]) -> np.ndarray:
    """An error of the logarithm for every value of its `series`, which is given at those `years`."""
    observed = series > 0
    values = _as_ratios(errors, errors.aligned(years), series, notes)
    for year in years[observed & (values == 0)]:
        raise InputError(
            f"{errors.places[year]}: a standard error of 0 makes {year:.7g} exact. Give a positive one."
        )
    if (values[observed] > _LARGEST_ERROR).any():
        year = years[observed & (values > _LARGEST_ERROR)][0]
        raise InputError(
            f"{errors.places[year]}: {errors.values[year]:g} is too large for the standard error of a "
            "logarithm. Give it as a ratio (0.2 for 20%), not in percent or in the units of the series. If it is "
            "in percent, put % in its header; to do without it, give --se-column INDEX=none."
        )
    blank = observed & np.isnan(values)
    if blank.any():
        given = values[~np.isnan(values)]
        typical = np.median(given if given.size else list(errors.values.values()))
        notes.append(
            f"{errors.origin}: no error in {years_of(years[blank])}; took its median, {typical:.3g}."
        )
        values = np.where(blank, typical, values)
    return np.where(observed, values, np.nan)


def check_index_count(count: int, source: str) -> None:
    if count > MAX_INDICES:
        raise InputError(
            f"{source}: {count} indices, past the limit of {MAX_INDICES}. Choose with --index-column."
        )
