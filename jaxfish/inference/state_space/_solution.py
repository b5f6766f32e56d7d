"""Minimising the Laplace objective, with restarts, and standard errors at its minimum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jaxfish._compile import Program
from jaxfish._parallel import side_by_side
from jaxfish._runtime import to_numpy
from jaxfish.inference._quasi_newton import Optimum, minimise
from jaxfish.inference._result import POINTS, TAILS, log_normal_limits
from jaxfish.inference.state_space import _laplace as laplace
from jaxfish.inference.state_space._model import PARAMETERS, Grid
from jaxfish.inference.state_space._problem import Problem

_marginal, _uncertainty = Program(laplace.marginal), Program(laplace.uncertainty)
_RESTARTS = 12
LEAST_SD = 1e-3


def marginal(theta: np.ndarray, states: np.ndarray, grid: Grid) -> laplace.Marginal:
    return to_numpy(_marginal(theta, states * grid.active[:, None], grid))


def prepare_programs(problem: Problem) -> None:
    """Both at once, since even from the cache they take longer to load than a fit takes to run."""
    states = np.zeros((len(problem.grid.active), 2))
    side_by_side(
        lambda: _marginal.prepare(problem.start, states, problem.grid),
        lambda: _uncertainty.prepare(problem.start, states, problem.grid, np.stack([states] * 3)),
    )


class Logged(NamedTuple):
    """The logarithm of a quantity, its slope in theta (last axis), and its variance given theta."""

    value: np.ndarray
    slope: np.ndarray
    variance: np.ndarray | float = 0.0

    def over(self, other: "Logged") -> "Logged":
        """Divided by a quantity that depends on theta alone."""
        return Logged(self.value - other.value, self.slope - other.slope, self.variance)

    def at(self, where: int | slice) -> "Logged":
        return Logged(self.value[where], self.slope[where], np.asarray(self.variance)[where])


@dataclass(frozen=True)
class Solution:
    problem: Problem
    theta: np.ndarray
    covariance: np.ndarray  # 0 for fixed parameters
    states: np.ndarray

    @cached_property
    def uncertainty(self) -> laplace.Uncertainty:
        """The picked states are ln B and ln F at the last state, and ln B when management starts."""
        picks = np.zeros((3, *self.states.shape))
        last = self.problem.last_state
        picks[[0, 1, 2], [last, last, self.problem.management_start], [0, 1, 0]] = 1
        return to_numpy(_uncertainty(self.theta, self.states, self.problem.grid, picks))

    def parameter(self, name: str) -> Logged:
        at = self.problem.names.index(name)
        return Logged(self.theta[at], np.eye(len(self.theta))[at])

    def derived(self, position: int) -> Logged:
        return Logged(self.uncertainty.derived[position], self.uncertainty.derived_slope[position])

    def points(self, kind: str) -> dict[str, Logged]:
        first = 1 + len(POINTS) * ("deterministic", "stochastic", "used").index(kind)
        return {name: self.derived(first + i) for i, name in enumerate(POINTS)}

    def paths(self) -> dict[str, Logged]:
        """Biomass, F and their ratios at every grid point."""
        found, points = self.uncertainty, self.points("used")
        logs = self.states + np.outer(self.problem.grid.log_f_factor, [0, 1])
        b, f = (Logged(logs[:, i], found.state_slope[:, i], found.state_variance[:, i]) for i in (0, 1))
        return {
            "biomass": b,
            "f": f,
            "b_over_bmsy": b.over(points["bmsy"]),
            "f_over_fmsy": f.over(points["fmsy"]),
        }

    def catch(self) -> Logged:
        return Logged(self.uncertainty.catch, self.uncertainty.catch_slope, self.uncertainty.catch_variance)

    def log_se(self, quantity: Logged) -> np.ndarray:
        return np.sqrt(quantity.variance + np.sum(quantity.slope @ self.covariance * quantity.slope, -1))

    def limits(self, quantity: Logged) -> np.ndarray:
        return log_normal_limits(quantity.value, self.log_se(quantity), NormalDist().inv_cdf(TAILS[1]))


def descend(problem: Problem, start: np.ndarray, near: Solution | None = None) -> tuple[Optimum, Solution]:
    """One descent. The states of the best point so far start each search for the next mode."""
    free = problem.free
    best_value, best_states = np.inf, problem.first_states(start) if near is None else near.states

    def whole(x: np.ndarray) -> np.ndarray:
        theta = problem.start.copy()
        theta[free] = x
        return theta

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best_value, best_states
        found = marginal(whole(x), best_states, problem.grid)
        if found.value < best_value:
            best_value, best_states = found.value, found.states
        return float(found.value), np.where(np.isfinite(found.value), found.gradient[free], np.nan)

    optimum = minimise(objective, start[free], None if near is None else near.covariance[np.ix_(free, free)])
    theta, covariance = whole(optimum.x), np.zeros((len(free), len(free)))
    if optimum.status == "ok":
        covariance[np.ix_(free, free)] = np.linalg.inv(optimum.hessian)
    return optimum, Solution(problem, theta, covariance, marginal(theta, best_states, problem.grid).states)


def _other_starts(problem: Problem, seed: int, restarts: int) -> Iterator[np.ndarray]:
    """Stocks of other sizes and speeds, with q moved against k so that the indices still fit."""
    rng = np.random.default_rng(seed)
    catches = problem.grid.logs.totals[problem.grid.weights.totals[:, 0] > 0, 0]
    count = (len(problem.start) - len(PARAMETERS)) // 2
    for _ in range(restarts):
        start, growth = problem.start.copy(), rng.uniform(-0.5, 2.0)
        start[0] = np.log(np.mean(np.exp(catches))) + rng.uniform(0, 1)
        start[1] += growth
        start[2] = rng.uniform(0, 1)
        start[3:7] += rng.uniform(-1.2, 0.7, 4)
        start[7 : 8 + count] -= growth + rng.uniform(-1, 0.5)
        yield np.where(problem.free, start, problem.start)


def _hold_vanishing_noise(optimum: Optimum, solution: Solution) -> tuple[Optimum, Solution]:
    """Descend again with process_sd held at `LEAST_SD`, if it was falling below that.

    An index that is itself a production model's output drives the noise towards 0, where rounding hides
    the gradient long before the estimates stop depending on it.
    """
    problem, at = solution.problem, PARAMETERS.index("process_sd")
    if not problem.free[at] or solution.theta[at] > np.log(LEAST_SD):
        return optimum, solution
    held = np.arange(len(problem.free)) == at
    is_noise = np.array(["_sd" in name and not name.startswith("q_") for name in problem.names])
    start = np.where(is_noise & problem.free, np.maximum(solution.theta, np.log(LEAST_SD)), solution.theta)
    return descend(replace(problem, start=start, free=problem.free & ~held), start)


def find_solution(problem: Problem, seed: int, restarts: int = _RESTARTS) -> tuple[Optimum, Solution, int]:
    """The first descent that converges, SPiCT's own start coming first; else the lowest. Also the count."""
    tries = []
    for start in (problem.start, *_other_starts(problem, seed, restarts)):
        tries.append(descend(problem, start))
        if tries[-1][0].status != "ok":
            tries[-1] = _hold_vanishing_noise(*tries[-1])
        if tries[-1][0].status == "ok":
            return (*tries[-1], len(tries))
    return (*min(tries, key=lambda found: found[0].value), len(tries))
