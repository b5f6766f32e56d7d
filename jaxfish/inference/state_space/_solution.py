"""One descent of the Laplace objective, and standard errors at its minimum."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._quasi_newton import Optimum, differenced_hessian, minimise
from jaxfish._results._intervals import TAILS, log_normal_limits
from jaxfish.inference._result import POINTS, STATUS, Interval
from jaxfish.inference.state_space._model import LOG_B, LOG_F, Grid, PointsByKind
from jaxfish.inference.state_space._problem import Problem
from jaxfish.inference.state_space._programs import Laplace, Marginal, Uncertainty


def marginal(theta: np.ndarray, states: np.ndarray, grid: Grid) -> Marginal:
    return Laplace(grid).marginal(theta, states)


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
    def uncertainty(self) -> Uncertainty:
        varies = np.diag(self.covariance) > 0
        return Laplace(self.problem.grid).uncertainty(self.theta, self.states, varies, self.problem.picked)

    def parameter(self, name: str) -> Logged:
        at = self.problem.names.index(name)
        return Logged(self.theta[at], np.eye(len(self.theta))[at])

    def _derived(self, position: int) -> Logged:
        return Logged(self.uncertainty.derived[position], self.uncertainty.derived_slope[position])

    def growth_rate(self) -> Logged:
        return self._derived(0)

    def points(self, kind: str) -> dict[str, Logged]:
        """The reference points of one `kind`: deterministic, stochastic or used."""
        first = 1 + len(POINTS) * PointsByKind._fields.index(kind)
        return {name: self._derived(first + i) for i, name in enumerate(POINTS)}

    def paths(self) -> dict[str, Logged]:
        """Biomass, F and their ratios at every grid point; NaN in the padding."""
        grid = self.problem.grid
        logs = self.states.copy()
        logs[:, LOG_F] += grid.log_f_factor
        logs[~grid.active] = np.nan

        def path(column: int) -> Logged:
            found = self.uncertainty
            return Logged(logs[:, column], found.state_slope[:, column], found.state_variance[:, column])

        points = self.points("used")
        return {
            "biomass": path(LOG_B),
            "f": path(LOG_F),
            "b_over_bmsy": path(LOG_B).over(points["bmsy"]),
            "f_over_fmsy": path(LOG_F).over(points["fmsy"]),
        }

    def status(self) -> dict[str, float]:
        """B/Bmsy and F/Fmsy at the last state."""
        paths = self.paths()
        return {name: float(np.exp(paths[name].value[self.problem.last_state])) for name in STATUS}

    def catch(self) -> Logged:
        return Logged(self.uncertainty.catch, self.uncertainty.catch_slope, self.uncertainty.catch_variance)

    def log_se(self, quantity: Logged) -> np.ndarray:
        """By the delta method: the variance given theta, plus what theta's own uncertainty adds."""
        return np.sqrt(quantity.variance + np.sum(quantity.slope @ self.covariance * quantity.slope, -1))

    def limits(self, quantity: Logged) -> np.ndarray:
        return log_normal_limits(quantity.value, self.log_se(quantity), NormalDist().inv_cdf(TAILS[1]))

    def interval(self, quantity: Logged) -> Interval:
        """Of a single number."""
        return Interval.of(self.limits(quantity), log_se=float(self.log_se(quantity)))


class _FreeParameters(NamedTuple):
    """The Laplace objective in the free parameters x alone. The others keep their values in `theta`."""

    theta: np.ndarray
    free: np.ndarray
    laplace: Laplace

    def whole(self, x: np.ndarray) -> np.ndarray:
        theta = self.theta.copy()
        theta[self.free] = x
        return theta

    def evaluate(self, x: np.ndarray, states: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The objective, its gradient in x, and the mode, which is searched from `states`."""
        found = self.laplace.marginal(self.whole(x), states)
        gradient = np.where(np.isfinite(found.value), found.gradient[self.free], np.nan)
        return float(found.value), gradient, found.states

    def covariance(self, hessian: np.ndarray) -> np.ndarray:
        """Of the whole of theta, from the Hessian in x."""
        covariance = np.zeros((len(self.theta), len(self.theta)))
        covariance[np.ix_(self.free, self.free)] = np.linalg.inv(hessian)
        return covariance


class Descent(NamedTuple):
    optimum: Optimum
    solution: Solution

    @property
    def converged(self) -> bool:
        return self.optimum.status == "ok"


def descend(problem: Problem, start: np.ndarray) -> Descent:
    """One descent. The states of the best point so far start each search for the next mode."""
    parameters = _FreeParameters(problem.start, problem.free, Laplace(problem.grid).on_device())
    best_value = np.inf
    best_states = problem.first_states(start)

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best_value, best_states
        value, gradient, states = parameters.evaluate(x, best_states)
        if value < best_value:
            best_value = value
            best_states = states
        return value, gradient

    optimum = minimise(objective, start[problem.free])
    theta = parameters.whole(optimum.x)
    if optimum.status == "ok":
        covariance = parameters.covariance(optimum.hessian)
    else:
        covariance = np.zeros((len(theta), len(theta)))
    states = parameters.laplace.marginal(theta, best_states).states
    return Descent(optimum, Solution(problem, theta, covariance, states))


def with_fresh_covariance(solution: Solution) -> Solution:
    """The covariance of theta from the curvature of the solution's own objective, to which data were added.

    Theta is then near the minimum, not on it; if the objective is not convex there, the covariance stays.
    """
    free = np.diag(solution.covariance) > 0
    parameters = _FreeParameters(solution.theta, free, Laplace(solution.problem.grid).on_device())

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient, _ = parameters.evaluate(x, solution.states)
        return value, gradient

    hessian = differenced_hessian(objective, solution.theta[free])
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian).min(initial=1) <= 0:
        return solution
    return replace(solution, covariance=parameters.covariance(hessian))
