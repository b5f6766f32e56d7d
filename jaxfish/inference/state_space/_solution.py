"""One descent of the Laplace objective, and standard errors at its minimum."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._quasi_newton import Optimum, differenced_hessian, minimise
from jaxfish._results._intervals import TAILS, log_normal_limits
from jaxfish._runtime._compile import Program
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import side_by_side
from jaxfish.inference._result import POINTS, STATUS
from jaxfish.inference.state_space import _laplace as laplace
from jaxfish.inference.state_space._model import Grid
from jaxfish.inference.state_space._problem import Problem

_marginal, _uncertainty = Program(laplace.marginal), Program(laplace.uncertainty)


def marginal(theta: np.ndarray, states: np.ndarray, grid: Grid) -> laplace.Marginal:
    return to_numpy(_marginal(theta, states * grid.active[:, None], grid))


def _picks(problem: Problem) -> np.ndarray:
    picks = np.zeros((len(problem.picked), len(problem.grid.active), 2))
    for pick, (point, state) in zip(picks, problem.picked, strict=True):
        pick[point, state] = 1
    return picks


def prepare_programs(problem: Problem) -> None:
    """Both at once, since even from the cache they take longer to load than a fit takes to run."""
    states = np.zeros((len(problem.grid.active), 2))
    side_by_side(
        lambda: _marginal.prepare(problem.start, states, problem.grid),
        lambda: _uncertainty.prepare(problem.start, states, problem.grid, _picks(problem)),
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
        return to_numpy(_uncertainty(self.theta, self.states, self.problem.grid, _picks(self.problem)))

    def parameter(self, name: str) -> Logged:
        at = self.problem.names.index(name)
        return Logged(self.theta[at], np.eye(len(self.theta))[at])

    def derived(self, position: int) -> Logged:
        return Logged(self.uncertainty.derived[position], self.uncertainty.derived_slope[position])

    def points(self, kind: str) -> dict[str, Logged]:
        first = 1 + len(POINTS) * ("deterministic", "stochastic", "used").index(kind)
        return {name: self.derived(first + i) for i, name in enumerate(POINTS)}

    def paths(self) -> dict[str, Logged]:
        """Biomass, F and their ratios at every grid point; NaN in the padding."""
        found, points = self.uncertainty, self.points("used")
        logs = self.states + np.outer(self.problem.grid.log_f_factor, [0, 1])
        logs[~self.problem.grid.active] = np.nan
        b, f = (Logged(logs[:, i], found.state_slope[:, i], found.state_variance[:, i]) for i in (0, 1))
        return {
            "biomass": b,
            "f": f,
            "b_over_bmsy": b.over(points["bmsy"]),
            "f_over_fmsy": f.over(points["fmsy"]),
        }

    def status(self) -> dict[str, float]:
        """B/Bmsy and F/Fmsy at the last state."""
        paths = self.paths()
        return {name: float(np.exp(paths[name].value[self.problem.last_state])) for name in STATUS}

    def catch(self) -> Logged:
        return Logged(self.uncertainty.catch, self.uncertainty.catch_slope, self.uncertainty.catch_variance)

    def log_se(self, quantity: Logged) -> np.ndarray:
        return np.sqrt(quantity.variance + np.sum(quantity.slope @ self.covariance * quantity.slope, -1))

    def limits(self, quantity: Logged) -> np.ndarray:
        return log_normal_limits(quantity.value, self.log_se(quantity), NormalDist().inv_cdf(TAILS[1]))


def descend(problem: Problem, start: np.ndarray) -> tuple[Optimum, Solution]:
    """One descent. The states of the best point so far start each search for the next mode."""
    free = problem.free
    best_value, best_states = np.inf, problem.first_states(start)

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

    optimum = minimise(objective, start[free])
    theta, covariance = whole(optimum.x), np.zeros((len(free), len(free)))
    if optimum.status == "ok":
        covariance[np.ix_(free, free)] = np.linalg.inv(optimum.hessian)
    return optimum, Solution(problem, theta, covariance, marginal(theta, best_states, problem.grid).states)


def with_fresh_covariance(solution: Solution) -> Solution:
    """The covariance of theta from the curvature of the solution's own objective, to which data were added.

    Theta is then near the minimum, not on it; if the objective is not convex there, the covariance stays.
    """
    free = np.diag(solution.covariance) > 0

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        theta = solution.theta.copy()
        theta[free] = x
        found = marginal(theta, solution.states, solution.problem.grid)
        return float(found.value), np.where(np.isfinite(found.value), found.gradient[free], np.nan)

    hessian = differenced_hessian(objective, solution.theta[free])
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian).min(initial=1) <= 0:
        return solution
    covariance = np.zeros_like(solution.covariance)
    covariance[np.ix_(free, free)] = np.linalg.inv(hessian)
    return replace(solution, covariance=covariance)
