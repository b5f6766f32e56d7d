"""The search for the lowest minimum of the Laplace objective, from several starts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._quasi_newton import Optimum
from jaxfish.inference.state_space._model import PARAMETERS
from jaxfish.inference.state_space._problem import Problem
from jaxfish.inference.state_space._solution import Solution, descend

LEAST_SD = 1e-3
RESTARTS = 12
_SAME_OBJECTIVE = 1e-4


class Descent(NamedTuple):
    optimum: Optimum
    solution: Solution

    @property
    def converged(self) -> bool:
        return self.optimum.status == "ok"


class Search(NamedTuple):
    best: Descent  # the lowest minimum; if there is none, the lowest point reached
    others: list[Descent]  # the other distinct minima, lowest first
    starts: int


def _scattered_starts(problem: Problem, seed: int, restarts: int) -> Iterator[np.ndarray]:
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


def _try(problem: Problem, start: np.ndarray) -> Descent:
    descent = Descent(*descend(problem, start))
    if descent.converged:
        return descent
    return Descent(*_hold_vanishing_noise(*descent))


def _own_starts(problem: Problem) -> Iterator[np.ndarray]:
    """SPiCT's start, once for each MSY that an index suggests."""
    yield problem.start
    at = PARAMETERS.index("msy")
    for msy in problem.other_msy if problem.free[at] else ():
        start = problem.start.copy()
        start[at] = np.log(msy)
        yield start


def _distinct_minima(descents: list[Descent]) -> list[Descent]:
    """Lowest first. Of the descents that end in one minimum the earliest stands, so rounding chooses nothing."""
    minima: list[Descent] = []
    for descent in descents:
        gaps = [abs(descent.optimum.value - known.optimum.value) for known in minima]
        if descent.converged and min(gaps, default=np.inf) > _SAME_OBJECTIVE:
            minima.append(descent)
    return sorted(minima, key=lambda descent: descent.optimum.value)


def search(problem: Problem, seed: int, restarts: int = RESTARTS) -> Search:
    """Descend from SPiCT's own starts. If one fails or they disagree, the surface is rough, and scattered
    starts follow."""
    descents = [_try(problem, start) for start in _own_starts(problem)]
    is_smooth = all(descent.converged for descent in descents) and len(_distinct_minima(descents)) == 1
    if not is_smooth:
        descents += [_try(problem, start) for start in _scattered_starts(problem, seed, restarts)]
    minima = _distinct_minima(descents)
    if minima:
        return Search(minima[0], minima[1:], len(descents))
    return Search(min(descents, key=lambda descent: descent.optimum.value), [], len(descents))


def first_minimum(problem: Problem, seed: int) -> Solution | None:
    """The first descent that converges, from the problem's start and then from scattered ones."""
    for start in (problem.start, *_scattered_starts(problem, seed, RESTARTS)):
        descent = _try(problem, start)
        if descent.converged:
            return descent.solution
    return None
