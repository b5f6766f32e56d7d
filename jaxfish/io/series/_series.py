"""Named yearly series, checked value by value and joined by year into a `StockData`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_INDICES, MAX_YEARS, StockData, year_ranges
from jaxfish.io.series._evidence import is_proportional

MISSING_CODES = {-99, -999, -9999, -99999, -999999, -99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99}
MISSING_INDEX_CODES = {-1, -9}  # in a catch these are too like a typing slip to pass
_LARGEST = 1e30
_SMALLEST = 1e-30
_LARGEST_ERROR = 3  # of a logarithm
_SMALLEST_CV = 0.02


@dataclass
class Series:
    """One column: `role` is catch, effort, index, error or time. The last two carry their index's name."""

    role: str
    name: str
    origin: str
    values: dict[int, float] = field(default_factory=dict)
    places: dict[int, str] = field(default_factory=dict)
    coded: list[int] = field(default_factory=list)  # the years with a code for a missing value
    failed: list[int] = field(default_factory=list)  # the years with a spreadsheet's error
    header: str = ""
    is_relative: bool = False  # an error whose header says that it is a CV or of a logarithm

    def add(self, year: int, value: float, place: str) -> None:
        if year in self.places:
            raise InputError(
                f"{place}: the year {year} is repeated (first at {self.places[year]}). Keep one row a year, "
                "with the sum of any seasons; if the table holds several stocks, name their column with --stock-column."
            )
        self.places[year] = place
        if value in MISSING_CODES or (self.role != "catch" and value in MISSING_INDEX_CODES):
            self.coded.append(year)
        elif value < 0:
            raise InputError(
                f"{place}: the {self.role} of {year} is negative ({value:g}). Correct it, or leave the cell "
                "empty if it stands for a missing value."
            )
        elif value > _LARGEST or 0 < value < _SMALLEST:
            raise InputError(
                f"{place}: {value:g} is outside {_SMALLEST:g} to {_LARGEST:g}. Correct it or change units."
            )
        elif not math.isnan(value):
            self.values[year] = value

    def aligned(self, years: np.ndarray) -> np.ndarray:
        return np.array([self.values.get(year, np.nan) for year in years.tolist()])


def _unreported(fleet: Series, years: list[int]) -> tuple[list[int], list[int]]:
    """The `years` in which a fleet's catch is unknown, and those in which it seems not to have fished."""
    first = min(fleet.values, default=math.inf)
    last = max(fleet.values, default=-math.inf)
    unknown = []
    absent = []
    for year in (year for year in years if year not in fleet.values):
        # A blank in the last year alone is likelier a late report than the fleet's end.
        is_late = year == years[-1] == last + 1 and fleet.values[year - 1] > 0
        if first < year < last or is_late or year in fleet.coded or year in fleet.failed:
            unknown.append(year)
        else:
            absent.append(year)
    return unknown, absent


def total_catch(fleets: list[Series], notes: list[str]) -> Series:
    """The sum over fleets, missing where a part is. Blanks before a fleet came or after it left count as 0."""
    total = Series("catch", "catch", " + ".join(fleet.origin for fleet in fleets))
    years = sorted({year for fleet in fleets for year in fleet.values})
    total.values = {year: sum(fleet.values.get(year, 0.0) for fleet in fleets) for year in years}
    for fleet in fleets:
        total.places |= fleet.places
        unknown, absent = _unreported(fleet, years)
        for year in unknown:
            total.values.pop(year, None)
        if unknown:
            notes.append(
                f"{fleet.origin}: has no catch in {year_ranges(unknown)}, so the total is missing there. "
                "Fill it in, with 0 if there was no fishing."
            )
        if absent:
            notes.append(
                f"{fleet.origin}: has no catch in {year_ranges(absent)}, which counts as 0 in the total. "
                "Write 0 to confirm that, or -999 if it is unknown."
            )
    total.coded = sorted({year for fleet in fleets for year in fleet.coded})
    return total


def _only(series: list[Series], role: str, source: str) -> Series | None:
    found = [one for one in series if one.role == role]
    if len(found) > 1:
        origins = " and ".join(one.origin for one in found)
        raise InputError(f"{source}: {origins} could each be the {role}. Choose with --{role}-column.")
    return found[0] if found else None


def _span(series: Iterable[Series], catch: Series, source: str) -> np.ndarray:
    known = {year for one in series if one.role in ("catch", "effort", "index") for year in one.values}
    first = min(known)
    last = max(known)
    if last - first >= MAX_YEARS:
        middle = np.median(list(known))
        stray = first if middle - first > last - middle else last
        raise InputError(
            f"{catch.places.get(stray, source)}: the years run from {first} to {last}, past the limit of "
            f"{MAX_YEARS} years. Check the year {stray}."
        )
    return np.arange(first, last + 1)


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


def _complete_errors(data: StockData, errors: Series, notes: list[str]) -> np.ndarray:
    """An error of the logarithm for every value of its series."""
    series = data.catch if errors.name == "catch" else data.indices[errors.name]
    observed = series > 0
    values = _as_ratios(errors, errors.aligned(data.years), series, notes)
    for year in data.years[observed & (values == 0)]:
        raise InputError(
            f"{errors.places[year]}: a standard error of 0 makes {year} exact. Give a positive one."
        )
    if (values[observed] > _LARGEST_ERROR).any():
        year = data.years[observed & (values > _LARGEST_ERROR)][0]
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
            f"{errors.origin}: no error in {year_ranges(data.years[blank])}; took its median, {typical:.3g}."
        )
        values = np.where(blank, typical, values)
    return np.where(observed, values, np.nan)


def check_index_count(count: int, source: str) -> None:
    if count > MAX_INDICES:
        raise InputError(
            f"{source}: {count} indices, past the limit of {MAX_INDICES}. Choose with --index-column."
        )


def assemble(series: list[Series], name: str, source: str, notes: list[str]) -> StockData:
    """Join `series` by year, adding to `notes` whatever the user should know."""
    catch = _only(series, "catch", source)
    effort = _only(series, "effort", source)
    if catch is None or not catch.values:
        raise InputError(
            f"{source}: found no catches. Head their column 'catch', or name it with --catch-column."
        )
    years = _span(series, catch, source)
    series = _without_empty(series, notes)
    catches = catch.aligned(years)
    if np.isnan(catches).any():
        notes.append(f"{source}: the catch is missing in {year_ranges(years[np.isnan(catches)])}.")
    data = StockData(
        name=name,
        years=years,
        catch=catches,
        indices=_indices(series, years, source),
        source=source,
        columns=tuple(map(_column_line, series)),
    )
    if effort is not None and effort.values:
        data = _with_effort(data, effort)
    notes += _index_notes(data)
    data = _with_errors_and_times(data, series, notes)
    return replace(data, warnings=tuple(notes))


def _without_empty(series: list[Series], notes: list[str]) -> list[Series]:
    for one in series:
        if one.coded:
            notes.append(
                f"{one.origin}: a missing-value code in {year_ranges(sorted(one.coded))} was read as missing."
            )
        if not one.values:
            notes.append(f"{one.origin}: holds no value and was left out.")
    return [one for one in series if one.values]


def _indices(series: list[Series], years: np.ndarray, source: str) -> dict[str, np.ndarray]:
    indices: dict[str, np.ndarray] = {}
    for one in series:
        if one.role != "index":
            continue
        if one.name in indices or one.name in ("catch", "effort", "year"):
            raise InputError(
                f"{one.origin}: another series has the name {one.name!r}. Rename one, or if this file holds "
                "standard errors give it with --se-file."
            )
        indices[one.name] = one.aligned(years)
    check_index_count(len(indices), source)
    return indices


def _with_effort(data: StockData, effort: Series) -> StockData:
    """`data` with its effort and the index catch / effort, unless it has that index already."""
    efforts = effort.aligned(data.years)
    for year in data.years[(efforts == 0) & (data.catch > 0)]:
        raise InputError(
            f"{effort.places[year]}: {year} has a catch but no effort. Leave the effort empty if unknown."
        )
    cpue = data.catch / np.where(efforts > 0, efforts, np.nan)
    for name, index in data.indices.items():
        if is_proportional(index, cpue):
            line = f"{effort.origin}: not used, because {name!r} is already catch / effort"
            return replace(data, columns=(*data.columns, line))
    if np.isnan(cpue).all():
        return replace(data, effort=efforts)
    name = "catch/effort" if "cpue" in data.indices else "cpue"
    return replace(
        data,
        effort=efforts,
        effort_index=name,
        indices=data.indices | {name: cpue},
        columns=(*data.columns, f"index {name!r} is catch / effort"),
    )


def _index_notes(data: StockData) -> list[str]:
    if not data.indices:
        return [
            f"{data.source}: found no effort or index, so no model can be fitted. Name one with "
            "--index-column or --effort-column."
        ]
    return [
        f"Index {name!r} is 0 in {year_ranges(data.years[index == 0])}; fits leave those values out."
        for name, index in data.indices.items()
        if (index == 0).any()
    ]


def _with_errors_and_times(data: StockData, series: list[Series], notes: list[str]) -> StockData:
    """Those of effort belong to the index that was computed from it."""
    errors = {}
    times = {}
    columns = list(data.columns)
    for one in series:
        owner = data.effort_index if one.name == "effort" and data.effort_index else one.name
        if one.role == "error" and (owner in data.indices or owner == "catch"):
            errors[owner] = _complete_errors(data, replace(one, name=owner), notes)
        elif one.role == "time" and owner in data.indices:
            usual = float(np.median(list(one.values.values())))
            times[owner] = np.nan_to_num(one.aligned(data.years), nan=usual)
        elif one.role in ("error", "time"):
            columns.remove(_column_line(one))
            columns.append(f"{one.origin}: not used, because {one.name!r} is not")
    return replace(data, standard_errors=errors, time_of_year=times, columns=tuple(columns))


def _column_line(one: Series) -> str:
    labels = {"index": "index", "error": "standard error of", "time": "time of year of"}
    if one.role in labels:
        return f"{one.origin}: {labels[one.role]} {one.name!r}"
    return f"{one.origin}: {one.role}"
