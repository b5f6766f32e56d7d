"""Each managed stock's history, from a file or a fit, with remarks on what was filled in or left out."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData, log_indices, stacked, year_ranges
from jaxfish._results._stored import Stored
from jaxfish.biology._curve import Curve
from jaxfish.inference._fitted_stock import catchabilities, method_of_indices
from jaxfish.inference.least_squares._problem import index_weights
from jaxfish.management.procedures._history import (
    NO_HISTORY,
    RECENT_YEARS,
    History,
    log_levels_by_curve,
    log_levels_by_trend,
)
from jaxfish.tasks._shared._managed_source import Source

_MID_YEAR = 0.5


class ManagedStock(NamedTuple):
    name: str
    history: History = NO_HISTORY
    fit: Stored | None = None  # that the history comes from
    is_landings: bool = False  # whether the history's catch is headed as landings
    remarks: tuple[str, ...] = ()


def managed_stock(source: Source, name: str, given: StockData | None) -> ManagedStock:
    """With the `given` history, or else that of the stock's fit, or else none. It compiles nothing."""
    fit = source.production_fit(name) if given is None else None
    data = fit.data if fit else given
    if data is None:
        return ManagedStock(name)
    if fit and not data.indices:
        remark = (
            f"The fit of {name} has no index, so the procedures know nothing of its past, and a survey is "
            f"assumed to begin in {source.fishery.first_year}."
        )
        return ManagedStock(name, remarks=(remark,))
    years = _catch_years(name, data, source.fishery.first_year)
    unit = source.fit_unit(name) if fit else 1.0
    history = _history(name, data, years, unit, _times_of_year(data, fit))
    remarks = (
        *(() if fit else data.warnings),
        *_season_remarks(name, data),
        *_catch_remarks(name, data, years),
        *_index_remarks(name, data, years),
        *_resumption_remarks(name, history, source.fishery.first_year),
    )
    is_landings = any("landing" in line.lower() and line.endswith("catch") for line in data.columns)
    return ManagedStock(name, history, fit, is_landings, remarks)


def _years_with_a_catch(data: StockData) -> np.ndarray:
    return data.years[~np.isnan(data.catch)]


def _catch_years(stock: str, data: StockData, reference_year: int) -> range:
    """From the first catch to the year before the reference year."""
    known = _years_with_a_catch(data)
    if reference_year - 1 not in known:
        raise InputError(
            f"The history of {stock} needs an index, and catches up to {reference_year - 1}, the year before "
            f"the reference year; it has catches in {year_ranges(known) or 'no year'}."
        )
    return range(known[0], reference_year)


def _is_inside(data: StockData, years: range) -> np.ndarray:
    """By year of the data: whether an index of that year is used. One of the reference year is."""
    return (data.years >= years.start) & (data.years <= years.stop)


def _times_of_year(data: StockData, fit: Stored | None) -> np.ndarray:
    times = np.nan_to_num(stacked(data, data.time_of_year, 0.0))
    if fit and method_of_indices(fit.record) == "state-space" and data.effort_index:
        times[list(data.indices).index(data.effort_index)] = _MID_YEAR  # it was fitted to the year's mean
    return times


def _history(stock: str, data: StockData, years: range, unit: float, times_of_year: np.ndarray) -> History:
    """Gaps in the catch are filled, and an index without a value in these years is left out."""
    logs = log_indices(data)
    is_inside = _is_inside(data, years)
    is_used = ~np.isnan(logs) & is_inside
    rows = np.flatnonzero(is_used.any(1))
    if not rows.size:
        raise InputError(f"The history of {stock} needs an index between {years.start} and {years.stop}.")

    def laid_out(values: np.ndarray, fill: float) -> np.ndarray:
        found = np.full((len(rows), len(years) + 1), fill)
        found[:, data.years[is_inside] - years.start] = values[rows][:, is_inside]
        return found

    catch = np.interp(years, _years_with_a_catch(data), data.catch[~np.isnan(data.catch)])
    return History(
        catch=catch * unit,
        names=tuple(list(data.indices)[row] for row in rows),
        log_index=laid_out(logs, np.nan),
        weight=laid_out(index_weights(data, is_used), 1.0),
        time_of_year=laid_out(times_of_year, 0.0),
    )


def _season_remarks(stock: str, data: StockData) -> list[str]:
    if not data.dated:
        return []
    return [
        f"The closed loop steps by whole years, so it takes the yearly sums or means of {stock}'s "
        f"{', '.join(data.dated)}, and fishes without seasons."
    ]


def _catch_remarks(stock: str, data: StockData, years: range) -> list[str]:
    known = _years_with_a_catch(data)
    remarks = []
    gaps = np.setdiff1d(years, known)
    if gaps.size:
        remarks.append(
            f"The catch of {stock} is missing in {year_ranges(gaps)}, so the refits take it on a straight line "
            "between the years around. Fill it in if you know better."
        )
    later = known[known >= years.stop]
    if later.size:
        remarks.append(
            f"The catch of {stock} in {year_ranges(later)} is not used: from {years.stop} on it is simulated."
        )
    return remarks


def _index_remarks(stock: str, data: StockData, years: range) -> list[str]:
    is_outside = ~_is_inside(data, years)
    remarks = []
    for name, values in zip(data.indices, log_indices(data), strict=True):
        unused = data.years[is_outside & ~np.isnan(values)]
        if unused.size:
            remarks.append(
                f"The index {name!r} of {stock} is not used in {year_ranges(unused)}: the procedures know the "
                f"years from the first catch to the reference year, {years.start}-{years.stop}."
            )
    return remarks


def _resumption_remarks(stock: str, history: History, reference_year: int) -> list[str]:
    gap = history.years_since_last_value.min()
    if gap <= RECENT_YEARS:
        return []
    return [
        f"{stock} has no index after {reference_year - gap}, so {', '.join(history.continued)} is taken to "
        f"resume in {reference_year}, at a level that is uncertain. Add a recent index if there is one."
    ]


class IndexLevels(NamedTuple):
    logs: np.ndarray  # of each index without error, on 1 January of the reference year
    basis: str  # "none", "fit", "curve" or "trend"


def index_levels(source: Source, stock: ManagedStock) -> IndexLevels:
    """From the best that is known: the fit's q, or else the stock's curve, or else the indices' own trend."""
    history = stock.history
    if history.is_empty:
        return IndexLevels(np.zeros(1), "none")
    if stock.fit:
        return IndexLevels(_log_levels_by_fit(history, stock.fit, source.fishery.first_year), "fit")
    described = source.fishery._description
    layout = described.layout.stock(stock.name)
    # A curve with a depletion limit cannot be run backwards.
    if layout.kind == "production" and not described.inputs[stock.name, "depletion_limit"]:
        r, k, n, biomass = (np.float64(described.inputs[stock.name, x]) for x in ("r", "k", "n", "biomass"))
        logs = log_levels_by_curve(history, biomass, Curve(r, k, n), layout.time)
        if np.isfinite(logs[history.is_continued]).all():
            return IndexLevels(logs, "curve")
    return IndexLevels(log_levels_by_trend(history), "trend")


def fitted_biomass(fit: Stored, year: int) -> float:
    """The estimate for 1 January, in the fit's units."""
    series = fit.values("series")
    return series["biomass"][year - series["year"][0], 0]


def _log_levels_by_fit(history: History, fit: Stored, reference_year: int) -> np.ndarray:
    by_index = catchabilities(fit.record, fit.data)
    q = np.array([by_index[index] for index in history.names])
    return np.log(q * fitted_biomass(fit, reference_year))
