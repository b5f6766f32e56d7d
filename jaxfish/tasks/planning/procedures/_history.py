"""What a procedure knows of a stock when the closed loop starts: its catches, and its indices with their level."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData, log_indices, stacked, year_ranges
from jaxfish._results._stored import Stored
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_float64
from jaxfish.biology._curve import Curve
from jaxfish.inference._result import q_names
from jaxfish.inference.least_squares._problem import _weights
from jaxfish.management.procedures._procedure import Histories
from jaxfish.management.procedures._refit import past_biomass
from jaxfish.tasks._shared._managed_source import Source

RECENT_YEARS = 3  # an index without a value in so many years before the reference year has ended
_LEVEL_VALUES = 5  # the latest values of an index, which set its level where there is no fit

_past_biomass = OneOff(past_biomass)


@dataclass
class History:
    """One stock's series. Those by index run a year further than the catch, to take in the reference year."""

    catch: np.ndarray = field(default_factory=lambda: np.zeros(0))  # in the fishery's units
    names: list[str] = field(default_factory=lambda: ["index"])
    log_index: np.ndarray = field(default_factory=lambda: np.full((1, 1), np.nan))
    weight: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))
    time_of_year: np.ndarray = field(default_factory=lambda: np.zeros((1, 1)))
    is_continued: np.ndarray = field(default_factory=lambda: np.ones(1, bool))
    fit: Stored | None = None  # that the series come from
    is_landings: bool = False  # whether its catch is headed as landings
    warnings: list[str] = field(default_factory=list)

    @property
    def continued(self) -> list[str]:
        return [name for name, goes_on in zip(self.names, self.is_continued, strict=True) if goes_on]

    @property
    def last_places(self) -> np.ndarray:
        """By index: the place of its last value."""
        return self.log_index.shape[1] - 1 - np.argmax(~np.isnan(self.log_index[:, ::-1]), 1)

    @property
    def future_time_of_year(self) -> np.ndarray:
        """An index goes on being taken when it last was."""
        return self.time_of_year[np.arange(len(self.names)), self.last_places]

    def years_with_an_index(self, until: int) -> int:
        """How many there are up to `until` years after the reference year, the simulated ones included."""
        is_known = ~np.isnan(self.log_index[:, :-1]).all(0)
        past = is_known[: max(len(is_known) + until + 1, 0)]
        return int(past.sum()) + max(until + 1, 0)


def _catches(stock: str, data: StockData, first_year: int, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The years from the first catch to the last before `first_year`, and their catches with gaps filled."""
    is_known = ~np.isnan(data.catch)
    known_years = data.years[is_known]
    if first_year - 1 not in known_years:
        raise InputError(
            f"The history of {stock} needs an index, and catches up to {first_year - 1}, the year before the "
            f"reference year; it has catches in {year_ranges(known_years) or 'no year'}."
        )
    years = np.arange(known_years[0], first_year)
    if (gaps := np.setdiff1d(years, known_years)).size:
        notes.append(
            f"The catch of {stock} is missing in {year_ranges(gaps)}, so the refits take it on a straight line "
            "between the years around. Fill it in if you know better."
        )
    if (later := known_years[known_years >= first_year]).size:
        notes.append(
            f"The catch of {stock} in {year_ranges(later)} is not used: from {first_year} on it is simulated."
        )
    return years, np.interp(years, known_years, data.catch[is_known])


def _times_of_year(data: StockData, fit: Stored | None) -> np.ndarray:
    times = np.nan_to_num(stacked(data, data.time_of_year, 0.0))
    if fit and fit.record["settings"]["method"] == "state-space" and data.effort_index:
        times[list(data.indices).index(data.effort_index)] = 0.5  # that method fits it to the year's mean
    return times


def read_history(source: Source, stock: str, given: StockData | None) -> History:
    """The `given` history, or else that of the stock's fit, or else none. It compiles nothing."""
    first_year = source.fishery.first_year
    fit = source.production_fit(stock) if given is None else None
    data = fit.data if fit else given
    if data is None:
        return History()
    notes = [] if fit else list(data.warnings)
    years, catch = _catches(stock, data, first_year, notes)
    logs = log_indices(data)
    is_inside = (data.years >= years[0]) & (data.years <= first_year)
    rows = np.flatnonzero(~np.isnan(logs[:, is_inside]).all(1))
    if not rows.size:
        raise InputError(f"The history of {stock} needs an index between {years[0]} and {first_year}.")
    for name, values in zip(data.indices, logs, strict=True):
        if (outside := data.years[~is_inside & ~np.isnan(values)]).size:
            notes.append(
                f"The index {name!r} of {stock} is not used in {year_ranges(outside)}: the procedures know the "
                f"years from the first catch to the reference year, {years[0]}-{first_year}."
            )

    def laid_out(values: np.ndarray, fill: float) -> np.ndarray:
        found = np.full((len(rows), len(years) + 1), fill)
        found[:, data.years[is_inside] - years[0]] = values[rows][:, is_inside]
        return found

    history = History(
        catch=catch * (source.fit_unit(stock) if fit else 1.0),
        names=[list(data.indices)[row] for row in rows],
        log_index=laid_out(logs, np.nan),
        weight=laid_out(_weights(data, ~np.isnan(logs) & is_inside), 1.0),
        time_of_year=laid_out(_times_of_year(data, fit), 0.0),
        fit=fit,
        is_landings=any("landing" in line.lower() and line.endswith("catch") for line in data.columns),
        warnings=notes,
    )
    last_years = years[0] + history.last_places
    history.is_continued = last_years >= first_year - RECENT_YEARS
    if not history.is_continued.any():
        history.is_continued = last_years == last_years.max()
        notes.append(
            f"{stock} has no index after {last_years.max()}, so {', '.join(history.continued)} is taken to "
            f"resume in {first_year}, at a level that is uncertain. Add a recent index if there is one."
        )
    return history


def _level_by_fit(history: History, fit: Stored, first_year: int) -> np.ndarray:
    """ln(q B), with the fit's own catchability and biomass."""
    data = fit.data
    parameters = fit.record["parameters"]
    indices = list(data.indices)
    keys = {}
    if "q_effort" in parameters and data.effort_index:
        indices.remove(data.effort_index)
        keys[data.effort_index] = "q_effort"
    keys |= dict(zip(indices, q_names(indices), strict=True))
    series = fit.values("series")
    biomass = series["biomass"][first_year - series["year"][0], 0]
    return np.log([parameters[keys[name]]["estimate"] * biomass for name in history.names])


def _level_by_curve(history: History, source: Source, stock: str) -> np.ndarray:
    """ln(q B), with q from the biomass that the fishery's own curve must have had; NaN if it cannot."""
    described = source.fishery._description
    r, k, n, biomass = (np.float64(described.inputs[stock, name]) for name in ("r", "k", "n", "biomass"))
    time = described.layout.stock(stock).time
    seen = in_float64(_past_biomass)(
        biomass, Curve(r, k, n), history.catch, history.time_of_year[:, :-1], time=time
    )
    levels = np.full(len(history.names), np.nan)
    with np.errstate(all="ignore"):
        for i, (log_index, path) in enumerate(zip(history.log_index[:, :-1], np.asarray(seen), strict=True)):
            latest = np.flatnonzero(~np.isnan(log_index))[-_LEVEL_VALUES:]
            if latest.size:
                levels[i] = np.mean(log_index[latest] - np.log(path[latest] / biomass))
    return levels


def _level_by_trend(history: History) -> np.ndarray:
    """Each index's latest values carried along their log-linear trend, for a few years at most."""
    levels = []
    for log_index, time_of_year in zip(history.log_index, history.time_of_year, strict=True):
        latest = np.flatnonzero(~np.isnan(log_index))[-_LEVEL_VALUES:]
        dates = latest + time_of_year[latest] - len(history.catch)  # 0 is the start of the reference year
        line = np.polyfit(dates, log_index[latest], deg=int(len(latest) > 2))
        levels.append(np.polyval(line, min(0.0, dates[-1] + RECENT_YEARS)))
    return np.array(levels)


def index_levels(history: History, source: Source, stock: str) -> tuple[np.ndarray, str]:
    """ln of each index without error on 1 January of the reference year, and what that rests on."""
    if not history.catch.size:
        return np.zeros(1), "no history"
    if history.fit:
        return _level_by_fit(history, history.fit, source.fishery.first_year), "the fit's q"
    if source.fishery._description.layout.stock(stock).kind == "production":
        levels = _level_by_curve(history, source, stock)
        if np.isfinite(levels[history.is_continued]).all():
            return levels, "the stock's curve"
    return _level_by_trend(history), "recent trend"


def index_streams(histories: dict[str, History]) -> tuple[tuple[str, ...], ...]:
    """Names for the random errors, by stock and index, which depend on no other stock and on no order."""
    width = max(len(history.names) for history in histories.values())
    found = []
    for stock, history in histories.items():
        names = [f"index {stock}"] * width
        if len(history.continued) > 1:
            names[: len(history.names)] = [f"index {stock} {name}" for name in history.names]
        found.append(tuple(names))
    return tuple(found)


def side_by_side(histories: list[History], levels: list[np.ndarray], units: Any, years: int) -> Histories:
    """All stocks on one axis of years, with room for the `years` to be simulated."""
    past = max(len(history.catch) for history in histories)
    width = max(len(history.names) for history in histories)
    shape = (len(histories), width, past + years)
    found: Any = Histories(
        catch=np.zeros(shape[::2]),
        first=np.array([past - len(history.catch) for history in histories]),
        log_index=np.full(shape, np.nan),
        weight=np.ones(shape),
        time_of_year=np.zeros(shape),
        log_level=np.full(shape[:2], np.nan),
        unit=units,
    )
    for i, (history, level) in enumerate(zip(histories, levels, strict=True)):
        indices = slice(len(history.names))
        known = slice(found.first[i], past + 1)
        is_seen = ~np.isnan(history.log_index)
        future_time = history.future_time_of_year[:, None]
        found.catch[i, found.first[i] : past] = history.catch
        found.log_index[i, indices, known] = history.log_index
        found.weight[i, indices, known] = np.where(is_seen, history.weight, 1.0)
        found.time_of_year[i, indices] = future_time
        found.time_of_year[i, indices, known] = np.where(is_seen, history.time_of_year, future_time)
        found.log_level[i, indices] = np.where(history.is_continued, level, np.nan)
    return found
