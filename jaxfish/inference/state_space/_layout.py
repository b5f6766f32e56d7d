"""A problem as the padded arrays of a `Grid`, and the way back, so that no other module sees the padding."""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._runtime._float64 import pad, room_for_indices, room_for_years
from jaxfish.inference._result import q_names
from jaxfish.inference.state_space._grid import STATE_PRIORS, Grid, Observed, Points, StatePriors, Window
from jaxfish.inference.state_space._observations import Observations
from jaxfish.inference.state_space._parameters import PARAMETERS
from jaxfish.inference.state_space._problem import Problem
from jaxfish.inference.state_space._productivity import WANDERING
from jaxfish.inference.state_space._start import USUAL_OUTLIERS
from jaxfish.inference.state_space._unknowns import OUTLIERS

_HALF_LOG_2PI = 0.9189385332046727
_YEARS_AHEAD = 8  # room after the longest series, for forecasts
_FREE_ROOM = 128  # the free layout's steps are a multiple of this, so that a stock's next update fits too


class _Columns(NamedTuple):
    """An index has a further column for each further value that falls in one row."""

    of_values: np.ndarray  # the column of each value
    owners: np.ndarray  # the index of each column

    @classmethod
    def of(cls, index: np.ndarray, row: np.ndarray, indices: int) -> "_Columns":
        """From each value's index and row, which are in order."""
        order = np.arange(len(index))
        is_new = np.ones(len(index), bool)
        is_new[1:] = (np.diff(index) != 0) | (np.diff(row) != 0)
        earlier_in_row = order - np.maximum.accumulate(order * is_new)
        widths = np.ones(indices, int)
        np.maximum.at(widths, index, earlier_in_row + 1)
        firsts = np.cumsum(widths) - widths
        return cls(firsts[index] + earlier_in_row, np.repeat(np.arange(indices), widths))


def _are_years(totals: Observations, steps: int) -> bool:
    return bool(np.all((totals.first % steps == 0) & (totals.end == totals.first + steps)))


def _normal_constant(weights: np.ndarray) -> float:
    """What the model leaves out of minus the log density of normal laws with these weights."""
    return float(np.sum(_HALF_LOG_2PI - np.log(weights[weights > 0])))


class Layout:
    """The yearly layout where the data allow it, since one program serves all such stocks; else the free one."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._is_total = problem.observations.is_total
        totals = problem.observations.where(self._is_total)
        values = problem.observations.where(~self._is_total)
        index = values.series - len(problem.totals)
        indices = len(problem.unknowns.indices)
        steps = problem.clock.steps
        length = len(problem.course.active)

        columns = _Columns.of(index, values.first // steps, indices)
        self._is_yearly = _are_years(totals, steps) and len(columns.owners) <= room_for_indices(indices)
        if self._is_yearly:
            self._room = room_for_years(length // steps - _YEARS_AHEAD + 1) + _YEARS_AHEAD
            self._window_steps = steps
            self._width = room_for_indices(indices)
        else:
            columns = _Columns.of(index, values.first, indices)
            self._room = 1
            self._window_steps = _FREE_ROOM * -(-length // _FREE_ROOM)
            self._width = max(len(columns.owners), 1)
        self._owners = columns.owners
        self._of_totals = (*self._rows(totals.first), totals.series)
        self._of_indices = (*self._rows(values.first), columns.of_values)

        self._names = self._theta_names()
        self._is_given = np.array([name in problem.unknowns.names for name in self._names]) & (
            self._names != ""
        )
        self._is_given[: len(PARAMETERS)] = True
        given = self._names[len(PARAMETERS) :][self._is_given[len(PARAMETERS) :]]
        self._sources = np.array([*range(len(PARAMETERS)), *map(problem.unknowns.place, given)])
        self.grid = self._grid(totals, values)

    def _rows(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """Where observations at these grid points are stored."""
        if self._is_yearly:
            return (points // self._window_steps,)
        return np.zeros_like(points), points

    def _by_column(self, prefix: str) -> list[str]:
        unknowns = self._problem.unknowns
        names = q_names(unknowns.indices, prefix)
        padding = [""] * (self._width - len(self._owners))
        return [*(unknowns.leaders[names[owner]] for owner in self._owners), *padding]

    def _theta_names(self) -> np.ndarray:
        """Of the programs' theta, in the order of its `Parts`."""
        problem = self._problem
        names = [*PARAMETERS, *self._by_column("q"), *self._by_column("observation_sd")]
        if problem.robust:
            names += OUTLIERS
        names += [*problem.unknowns.seasons, *problem.unknowns.effects]
        if problem.is_productivity_random:
            names += WANDERING
        return np.array(names, object)

    def _observed(self, of_totals: np.ndarray, of_indices: np.ndarray) -> Observed:
        rows = (self._room,) if self._is_yearly else (self._room, self._window_steps)
        totals: Any = np.zeros((*rows, len(self._problem.totals)))
        indices: Any = np.zeros((*rows, self._width))
        totals[self._of_totals] = of_totals
        indices[self._of_indices] = of_indices
        return Observed(totals, indices)

    def _robust(self) -> Observed | None:
        problem = self._problem
        if not problem.robust:
            return None
        of_columns = 1.0 * np.isin(problem.unknowns.indices, problem.robust)[self._owners]
        return Observed._make(
            [1.0 * np.isin(problem.totals, problem.robust), pad(of_columns, (self._width,))]
        )

    def _index_step(self, values: Observations) -> Any:
        if not self._is_yearly:
            return None
        index_step = np.zeros((self._room, self._width), int)
        index_step[self._of_indices] = values.first % self._window_steps
        return index_step

    def _points(self, totals: Observations) -> Points:
        problem = self._problem
        course = problem.course
        is_first = starts = None
        if problem.is_productivity_random:
            is_first = 1.0 * (np.arange(len(course.active)) == problem.span.first_state)
        if not self._is_yearly:  # the time between two observed intervals is an interval too
            starts = np.zeros((len(course.active), len(problem.totals)))
            starts[0] = starts[totals.first, totals.series] = starts[totals.end, totals.series] = 1
        parts = (course.active, course.log_f_factor, course.season, course.effects, is_first, starts)
        return Points._make(None if part is None else self.by_point(part) for part in parts)

    def _parameter_priors(self) -> np.ndarray:
        """In the order of `prior_quantities`. A parameter that several columns share has its prior once."""
        quantities = [*self._names, "r", "beta", *self._by_column("alpha")]
        laid_out = np.zeros((2, len(quantities)))
        for name, prior in self._problem.priors.lognormal.items():
            if name not in STATE_PRIORS:
                scale = self._problem.unknowns.scale(name)
                laid_out[:, quantities.index(name)] = (
                    scale * np.log(prior["median"]),
                    1 / (scale * prior["log_sd"]),
                )
        return laid_out

    def _state_priors(self) -> StatePriors:
        priors = self._problem.priors
        steps = np.zeros((self._room, len(STATE_PRIORS)), int)
        means, inverse_sds = np.zeros((2, *steps.shape))
        for name, point in priors.state_points.items():
            if self._problem.course.active[point]:
                at = (point // self._window_steps, STATE_PRIORS.index(name))
                steps[at] = point % self._window_steps
                means[at] = np.log(priors.lognormal[name]["median"])
                if name in ("f", "f_over_fmsy"):  # of the F before management, which it must not undo
                    means[at] += self._problem.course.log_multiplier[point]
                inverse_sds[at] = 1 / priors.lognormal[name]["log_sd"]
        return StatePriors._make([steps, means, inverse_sds])

    def _grid(self, totals: Observations, values: Observations) -> Grid:
        problem = self._problem
        last_point = np.flatnonzero(problem.course.active)[-1]
        windows_used = last_point // self._window_steps + 1
        data: dict[str, Any] = {
            "logs": self._observed(totals.logs, values.logs),
            "weights": self._observed(totals.weights, values.weights),
            "robust": self._robust(),
            "index_step": self._index_step(values),
            "points": self._points(totals),
            "state_priors": self._state_priors(),
            "dt": np.array(1 / problem.clock.steps),
        }
        rest = (self._parameter_priors(), problem.is_stochastic, windows_used, last_point + 1)
        return Grid._make([Window(**data), *map(np.asarray, rest)])

    def constant(self) -> float:
        """The terms of the Laplace objective that hold no parameter or state.

        Each state's density has a ln(2 pi) / 2, which integrating it out takes away again.
        """
        problem = self._problem
        points = problem.course.active.sum()
        of_shocks = problem.state_count * ((points - 1) * np.log(1 / problem.clock.steps) / 2 - _HALF_LOG_2PI)
        of_first_productivity = _HALF_LOG_2PI * problem.is_productivity_random
        _, inverse_sds = np.asarray(self.grid.priors)
        weights = (
            problem.observations.weights,
            inverse_sds,
            np.asarray(self.grid.data.state_priors.inverse_sd),
        )
        of_scale = 0.0  # a prior's density is that of the logarithm itself, not of theta
        for name in problem.priors.lognormal:
            of_scale -= np.log(problem.unknowns.scale(name))
        return of_shocks + of_first_productivity + of_scale + sum(map(_normal_constant, weights))

    def by_point(self, array: np.ndarray) -> np.ndarray:
        return pad(array, (self._room * self._window_steps + 1, *array.shape[1:]))

    def moves(self, changes: np.ndarray) -> np.ndarray:
        """Of the programs' theta, from `changes` of the problem's, which is their last axis."""
        padded = np.zeros((*changes.shape[:-1], len(self._names)))
        padded[..., self._is_given] = changes[..., self._sources]
        return padded

    def theta(self, theta: np.ndarray) -> np.ndarray:
        padded = self.moves(theta)
        if self._problem.robust and OUTLIERS[0] not in self._problem.unknowns.names:
            for name, value in USUAL_OUTLIERS.items():
                padded[self._names == name] = self._problem.unknowns.to_theta("The value", name, value)
        return padded

    def gradient(self, padded: Any) -> np.ndarray:
        """In the problem's theta."""
        return np.bincount(self._sources, np.asarray(padded)[self._is_given], len(self._problem.start))

    def by_observation(self, padded: Observed) -> np.ndarray:
        """In the order of the problem's observations."""
        values = np.empty(len(self._is_total))
        values[self._is_total] = np.asarray(padded.totals)[self._of_totals]
        values[~self._is_total] = np.asarray(padded.indices)[self._of_indices]
        return values
