"""A stock's real series, and the level at which its simulated indices join them. Done once, before the loop."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import OneOff
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance, rewind
from jaxfish.fishery._model import Model
from jaxfish.fishery._replicates import run_without_noise
from jaxfish.management.procedures._observing import Histories

RECENT_YEARS = 3  # an index without a value in so many years before the reference year has ended
_LEVEL_VALUES = 5  # the latest values of an index, which set its level where there is no fit
_FEWEST_FOR_A_TREND = 3


@dataclass(frozen=True, kw_only=True)
class History:
    """One stock's series. Those by index run a year further than the catch, to take in the reference year."""

    catch: Float[np.ndarray, " year"]  # in the fishery's units
    names: tuple[str, ...]  # of the indices
    log_index: Float[np.ndarray, "index year+1"]  # NaN where there is none
    weight: Float[np.ndarray, "index year+1"]
    time_of_year: Float[np.ndarray, "index year+1"]

    @property
    def is_empty(self) -> bool:
        return not self.catch.size

    @property
    def last_places(self) -> np.ndarray:
        """By index: the place of its last value."""
        is_known = ~np.isnan(self.log_index)
        return is_known.shape[1] - 1 - np.argmax(is_known[:, ::-1], 1)

    @property
    def years_since_last_value(self) -> np.ndarray:
        """By index, to the reference year."""
        return len(self.catch) - self.last_places

    @property
    def is_continued(self) -> np.ndarray:
        """By index. The recent ones go on or, if none is recent, those that ended last."""
        since = self.years_since_last_value
        return since <= max(RECENT_YEARS, since.min())

    @property
    def continued(self) -> list[str]:
        return [name for name, goes_on in zip(self.names, self.is_continued, strict=True) if goes_on]

    @property
    def future_time_of_year(self) -> np.ndarray:
        """An index goes on being taken when it last was."""
        return self.time_of_year[np.arange(len(self.names)), self.last_places]

    def years_with_an_index(self, until: int) -> int:
        """How many there are up to `until` years after the reference year, the simulated ones included."""
        is_known = ~np.isnan(self.log_index[:, :-1]).all(0)
        real = is_known[: max(len(is_known) + until + 1, 0)].sum()
        simulated = max(until + 1, 0)
        return int(real) + simulated


# Of a stock that is first observed in the reference year, by one index on 1 January.
NO_HISTORY = History(
    catch=np.zeros(0),
    names=("index",),
    log_index=np.full((1, 1), np.nan),
    weight=np.ones((1, 1)),
    time_of_year=np.zeros((1, 1)),
)


def _latest_places(log_index: np.ndarray) -> np.ndarray:
    return np.flatnonzero(~np.isnan(log_index))[-_LEVEL_VALUES:]


def _past_biomass(
    biomass: Array,
    curve: Curve,
    catch: Float[Array, " year"],
    time_of_year: Float[Array, "index year"],
    *,
    time: str,
) -> Float[Array, "index year"]:
    """The biomass that each index saw, on the path that `catch` leaves at `biomass`; NaN before it has one."""

    def step(later: Array, taken: Array) -> tuple[Array, Array]:
        earlier = rewind(later, curve, taken, time)
        return earlier, earlier

    _, path = jax.lax.scan(step, biomass, catch, reverse=True)
    return advance(path, curve, catch=catch, time=time, duration=time_of_year).biomass


_compiled_past_biomass = OneOff(_past_biomass)


def log_levels_by_curve(history: History, biomass: float, curve: Curve, time: str) -> np.ndarray:
    """By index, ln(q `biomass`), with q from the past that the curve implies; NaN if it implies none."""
    surveyed = _compiled_past_biomass(biomass, curve, history.catch, history.time_of_year[:, :-1], time=time)
    levels = np.full(len(history.names), np.nan)
    for i, path in enumerate(np.asarray(surveyed)):
        log_index = history.log_index[i, :-1]
        latest = _latest_places(log_index)
        if latest.size:
            with np.errstate(all="ignore"):
                levels[i] = np.mean(log_index[latest] - np.log(path[latest] / biomass))
    return levels


def log_levels_by_trend(history: History) -> np.ndarray:
    """Each index's latest values carried along their log-linear trend, for a few years at most."""
    levels = []
    for log_index, time_of_year in zip(history.log_index, history.time_of_year, strict=True):
        latest = _latest_places(log_index)
        dates = latest + time_of_year[latest] - len(history.catch)  # 0 is the start of the reference year
        degree = 1 if len(latest) >= _FEWEST_FOR_A_TREND else 0
        line = np.polyfit(dates, log_index[latest], degree)
        levels.append(np.polyval(line, min(0.0, dates[-1] + RECENT_YEARS)))
    return np.array(levels)


def usual_catches(histories: Mapping[str, History], model: Model) -> np.ndarray:
    """By stock: its largest catch or, without one, the reference year's, or else 1."""
    largest = np.array([history.catch.max(initial=0) for history in histories.values()])
    if largest.all():
        return largest
    reference_year = run_without_noise(replace(model, years=1), outputs=("stocks.catch",))
    catches = dict(zip(model.layout.names, np.asarray(reference_year["stocks.catch"])[0], strict=True))
    return np.where(largest > 0, largest, [catches[stock] or 1.0 for stock in histories])


def index_streams(histories: Mapping[str, History]) -> tuple[str, ...]:
    """Names for the random errors, by stock and then index, which depend on no other stock and on no order."""
    width = max(len(history.names) for history in histories.values())
    streams = []
    for stock, history in histories.items():
        names = [f"index {stock}"] * width
        if len(history.continued) > 1:
            names[: len(history.names)] = [f"index {stock} {name}" for name in history.names]
        streams += names
    return tuple(streams)


class _Room(NamedTuple):
    """The size that every stock's series are padded to."""

    indices: int
    past: int  # years before the reference year
    years: int  # from it on


def _padded(history: History, log_levels: np.ndarray, unit: float, room: _Room) -> Histories:
    """One stock's row of the `Histories`."""
    first = room.past - len(history.catch)
    shape = (room.indices, room.past + room.years)
    own = slice(len(history.names))
    known = slice(first, room.past + 1)
    is_seen = ~np.isnan(history.log_index)

    log_index = np.full(shape, np.nan)
    log_index[own, known] = history.log_index
    weight = np.ones(shape)
    weight[own, known] = np.where(is_seen, history.weight, 1.0)
    future_time = history.future_time_of_year[:, None]
    time_of_year = np.zeros(shape)
    time_of_year[own] = future_time
    time_of_year[own, known] = np.where(is_seen, history.time_of_year, future_time)
    log_level = np.full(room.indices, np.nan)
    log_level[own] = np.where(history.is_continued, log_levels, np.nan)
    return Histories(
        catch=np.pad(history.catch, (first, room.years)),
        first=first,
        log_index=log_index,
        weight=weight,
        time_of_year=time_of_year,
        log_level=log_level,
        unit=unit,
    )


def side_by_side(
    histories: Sequence[History], log_levels: Sequence[np.ndarray], units: np.ndarray, years: int
) -> Histories:
    """All stocks on one axis of years, with room for the `years` to be simulated."""
    room = _Room(
        indices=max(len(history.names) for history in histories),
        past=max(len(history.catch) for history in histories),
        years=years,
    )
    rows = [_padded(*stock, room) for stock in zip(histories, log_levels, units, strict=True)]
    return jax.tree.map(lambda *by_stock: np.array(by_stock), *rows)
