"""One descent of the Laplace objective, and the covariance of the parameters at its minimum."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._quasi_newton import Optimum, differenced_hessian, minimise
from jaxfish.inference.state_space._problem import Problem
from jaxfish.inference.state_space._programs import Laplace
from jaxfish.inference.state_space._solution import Solution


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
    parameters = _FreeParameters(problem.start, problem.free, Laplace(problem).on_device())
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
    parameters = _FreeParameters(solution.theta, free, Laplace(solution.problem).on_device())

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient, _ = parameters.evaluate(x, solution.states)
        return value, gradient

    hessian = differenced_hessian(objective, solution.theta[free])
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian).min(initial=1) <= 0:
        return solution
    return replace(solution, covariance=parameters.covariance(hessian))
