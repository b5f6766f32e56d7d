"""The state-space model carried past its data, as SPiCT does: the parameters stay, and the states are found again."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from jaxfish._input._errors import ComputationError
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._model import Grid
from jaxfish.inference.state_space._problem import CLOSED
from jaxfish.inference.state_space._programs import Marginal
from jaxfish.inference.state_space._solution import Solution, marginal, with_fresh_covariance


def _mode_on(solution: Solution, grid: Grid, failure: str) -> Marginal:
    """The states that `grid` gives. New points start from the last known state."""
    last = np.flatnonzero(solution.problem.grid.active)[-1]
    states = solution.states.copy()
    states[last:] = states[last]
    found = marginal(solution.theta, states, grid)
    if not np.isfinite(found.value):
        raise ComputationError("not_converged", failure)
    return found


def _solved_on(solution: Solution, grid: Grid, failure: str) -> Solution:
    states = _mode_on(solution, grid, failure).states
    return replace(solution, problem=replace(solution.problem, grid=grid), states=states)


def _with_catches(grid: Grid, years: slice, catch: float) -> Grid:
    """`catch` observed in each of `years`, with the catch's usual error. A catch of 0 is a closure."""
    log_f_factor = grid.log_f_factor.copy()
    log_f_factor[years.start * STEPS :] = 0.0 if catch else CLOSED
    logs = grid.logs.totals.copy()
    weights = grid.weights.totals.copy()
    if catch:
        logs[years, 0] = np.log(catch)
        weights[years, 0] = 1.0
    return grid._replace(
        logs=grid.logs._replace(totals=logs),
        weights=grid.weights._replace(totals=weights),
        log_f_factor=log_f_factor,
    )


@dataclass(frozen=True)
class StateSpaceForecast:
    """A year that begins at the grid point `start`, in which F may be multiplied."""

    solution: Solution
    start: int

    def _estimate(self, name: str) -> float:
        return float(np.exp(self.solution.paths()[name].value[self.start]))

    @property
    def b_over_bmsy(self) -> float:
        return self._estimate("b_over_bmsy")

    @property
    def f_over_fmsy(self) -> float:
        return self._estimate("f_over_fmsy")

    def _managed_grid(self, multiplier: float) -> tuple[Grid, str]:
        """With F multiplied from `start` on, and what to say if it has no mode."""
        grid = self.solution.problem.grid
        is_managed = np.arange(len(grid.active)) >= self.start
        grid = grid._replace(log_f_factor=grid.log_f_factor + is_managed * np.log(multiplier))
        return grid, f"The stock cannot be projected at {multiplier:.3g} times its F."

    def managed(self, multiplier: float) -> Solution:
        return _solved_on(self.solution, *self._managed_grid(multiplier))

    def log_catch(self, multiplier: float) -> float:
        """Of the year, without its error, which costs more than the catch itself."""
        found = _mode_on(self.solution, *self._managed_grid(multiplier))
        return float(found.log_catch[self.start // STEPS])

    def catch(self, multiplier: float, fractile: float) -> float:
        """That fractile of the year's catch, which is lognormal with the delta method's error."""
        if multiplier == 0:
            return 0.0
        managed = self.managed(multiplier)
        catch = managed.catch().at(self.start // STEPS)
        return float(np.exp(catch.value + ndtri(fractile) * managed.log_se(catch)))

    def interim_catches(self) -> np.ndarray:
        """The model's catch in each year between the last recorded one and `start`."""
        years = slice(self.solution.problem.catches_end // STEPS, self.start // STEPS)
        return np.exp(self.solution.catch().value[years])


def forecast_after(solution: Solution, interim_years: int, interim_catch: float | None) -> StateSpaceForecast:
    """The year that follows the catches by `interim_years`, in which F stays or `interim_catch` is taken."""
    problem = solution.problem
    start = problem.catches_end + interim_years * STEPS
    points = np.arange(len(problem.grid.active))
    reached = (points >= problem.first_state) & (points <= start + STEPS)
    grid = problem.grid._replace(active=problem.grid.active | reached)
    if interim_catch is None:
        failure = "The stock cannot be projected to the advice year at its last F. Give an interim_catch."
        return StateSpaceForecast(_solved_on(solution, grid, failure), start)
    grid = _with_catches(grid, slice(problem.catches_end // STEPS, start // STEPS), interim_catch)
    failure = f"The fitted stock cannot yield an interim_catch of {interim_catch:g}. Check its units."
    return StateSpaceForecast(with_fresh_covariance(_solved_on(solution, grid, failure)), start)
