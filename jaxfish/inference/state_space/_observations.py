"""A stock's observations placed on the time grid, one by one."""

import math
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._dated import Dated

_ROUNDING = 1e-9  # of a date, in steps


class Clock(NamedTuple):
    """The time grid. Its point 0 is 1 January of `first_year`."""

    first_year: int
    steps: int  # in a year

    def time(self, point: float) -> float:
        return self.first_year + point / self.steps

    def points(self, times: np.ndarray) -> np.ndarray:
        """The nearest ones, and the earlier of two on a tie."""
        return np.ceil((times - self.first_year) * self.steps - 0.5 - _ROUNDING).astype(int)

    def point(self, time: float) -> int:
        return int(self.points(np.asarray(time, float)))

    def january_from(self, time: float) -> int:
        """The point of the first 1 January on or after `time`."""
        return self.point(math.ceil(time - _ROUNDING))


class Observations(NamedTuple):
    """Those of one series are together, in order of time."""

    series: np.ndarray  # its place among the problem's series: the totals, and then the indices
    first: np.ndarray  # the grid point of an index, or of a total's first step
    end: np.ndarray  # the point after a total's last step; `first` for an index
    logs: np.ndarray
    weights: np.ndarray  # 1 / the factor on the series' sd; 0 sets an observation aside
    time: np.ndarray  # as the data give it

    @classmethod
    def joined(cls, parts: list["Observations"]) -> "Observations":
        every = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return every.where(np.lexsort((every.first, every.series)))

    @property
    def is_total(self) -> np.ndarray:
        return self.end > self.first

    def where(self, chosen: np.ndarray) -> "Observations":
        return Observations(*(column[chosen] for column in self))


def _weights(values: Dated, are_factors: bool) -> np.ndarray:
    """Errors multiply the series' estimated sd. Unless they `are_factors` already, they are scaled to mean 1."""
    errors = np.nan_to_num(values.standard_error, nan=1.0)
    unit = 1.0 if are_factors or not errors.size else errors.mean()
    return unit / (errors * values.factor)


def intervals(name: str, values: Dated, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
    """The first and the end point of each total."""
    first = clock.points(values.time)
    end = clock.points(values.end)
    is_empty = end <= first
    if is_empty.any():
        at = np.argmax(is_empty)
        steps = math.ceil(1 / values.duration.min() - 0.01)
        raise InputError(
            f"The {name} from {values.time[at]:.7g} lasts {values.duration[at]:.3g} years, and holds no step of "
            f"euler_step = 1/{clock.steps}. Set euler_step to 1/{steps} or less, or sum it over longer intervals."
        )
    # Rounding must not give one step to two intervals.
    first[1:] = np.maximum(first[1:], np.minimum(end[:-1], end[1:] - 1))
    return first, end


def placed(series: int, name: str, values: Dated, clock: Clock, are_factors: bool) -> Observations:
    """The `values`, which are all above 0. A total is scaled from its own duration to that of its steps."""
    logs = np.log(values.value)
    if values.duration.any():
        first, end = intervals(name, values, clock)
        logs += np.log((end - first) / clock.steps / values.duration)
    else:
        first = end = clock.points(values.time)
    return Observations(
        np.full(len(logs), series), first, end, logs, _weights(values, are_factors), values.time
    )


def closures(catch: Dated, clock: Clock, length: int) -> np.ndarray:
    """By grid point, whether the catch is 0. After the last catch, the closures of its last year recur."""
    is_closed = np.zeros(length, bool)
    first, end = intervals("catch", catch, clock)
    for at in np.flatnonzero(catch.value == 0):
        is_closed[first[at] : end[at]] = True
    last = end.max(initial=0)
    if last >= clock.steps:
        is_closed[last:] = np.resize(is_closed[last - clock.steps : last], length - last)
    return is_closed
