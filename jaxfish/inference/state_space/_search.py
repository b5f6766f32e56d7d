"""The search for the lowest minimum of the Laplace objective, from several starts."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._results._data import StockData
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points
from jaxfish.inference._convergence import LEAST_PROCESS_SD
from jaxfish.inference._priors import lognormal
from jaxfish.inference._result import fixed_shape, is_noise, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._descent import Descent, descend
from jaxfish.inference.state_space._parameters import MSY, PROCESS_SD, Q_EFFORT, K, N
from jaxfish.inference.state_space._priors import LOG_SHAPE
from jaxfish.inference.state_space._problem import Problem, build_problem
from jaxfish.inference.state_space._solution import Solution

_RESTARTS = 12
_RESTARTS_WITH_ADDED_PRIORS = 3
_SAME_OBJECTIVE = 1e-4
_PRODUCTIVITY_STARTS = {"msy": 0.01, "productivity_reversion": 30.0}  # factors on the usual start
# Added when no start converges: the first alone, then all. Where the first biomass is all but free, the
# Laplace approximation has a pole and often no minimum.
_FALLBACK_PRIORS = {
    "initial_depletion": lognormal(0.7, 0.3),
    "r": lognormal(0.4, 0.5),
    "n": lognormal(2, 0.3),
    "process_sd": lognormal(0.1, 0.4),
}


class Search(NamedTuple):
    best: Descent  # the lowest minimum, or that of the user's start; if none, the lowest point reached
    others: list[Descent]  # the other distinct minima, lowest first
    starts: int
    added_priors: tuple[str, ...] = ()


def _own_starts(problem: Problem) -> Iterator[np.ndarray]:
    """SPiCT's start, once for each MSY that an index suggests."""
    yield problem.start
    if not problem.free[MSY]:
        return
    for msy in problem.other_msy:
        start = problem.start.copy()
        start[MSY] = np.log(msy)
        yield start


def _productivity_starts(problem: Problem) -> Iterator[np.ndarray]:
    """Random productivity often has further minima: one far above its base, and one that reverts fast."""
    if not problem.is_productivity_random:
        return
    for name, factor in _PRODUCTIVITY_STARTS.items():
        place = problem.unknowns.place(name)
        if problem.free[place]:
            start = problem.start.copy()
            start[place] += np.log(factor)
            yield start


def _scattered_starts(problem: Problem, seed: int, restarts: int) -> Iterator[np.ndarray]:
    """Stocks of other sizes and speeds, with q moved against k so that the indices still fit."""
    rng = np.random.default_rng(seed)
    log_catches = problem.log_catch_rates()
    unknowns = problem.unknowns
    noises = slice(PROCESS_SD, Q_EFFORT)
    catchabilities = list({Q_EFFORT, *map(unknowns.place, q_names(unknowns.indices))})
    for _ in range(restarts):
        start = problem.start.copy()
        log_size = rng.uniform(-0.5, 2.0)
        start[MSY] = np.log(np.mean(np.exp(log_catches))) + rng.uniform(0, 1)
        start[K] += log_size
        start[N] = rng.uniform(0, 1)
        start[noises] += rng.uniform(-1.2, 0.7, len(start[noises]))
        start[catchabilities] -= log_size + rng.uniform(-1, 0.5)
        yield np.where(problem.free, start, problem.start)


def _hold_vanishing_noise(failed: Descent) -> Descent:
    """Descend again with process_sd held at its least value, if it was falling below that.

    An index that is itself a production model's output drives the noise towards 0, where rounding hides
    the gradient long before the estimates stop depending on it.
    """
    problem = failed.solution.problem
    theta = failed.solution.theta
    floor = np.log(LEAST_PROCESS_SD)
    if not problem.free[PROCESS_SD] or theta[PROCESS_SD] > floor:
        return failed
    free_noises = problem.free & np.array([is_noise(name) for name in problem.unknowns.names])
    start = np.where(free_noises, np.maximum(theta, floor), theta)
    free = problem.free.copy()
    free[PROCESS_SD] = False
    return descend(replace(problem, start=start, free=free), start)


def _try(problem: Problem, start: np.ndarray) -> Descent:
    descent = descend(problem, start)
    if descent.converged:
        return descent
    return _hold_vanishing_noise(descent)


def _distinct_minima(descents: list[Descent]) -> list[Descent]:
    """Lowest first. Of the descents that end in one minimum the earliest stands, so rounding chooses nothing."""
    minima: list[Descent] = []
    for descent in descents:
        gaps = [abs(descent.optimum.value - known.optimum.value) for known in minima]
        if descent.converged and min(gaps, default=np.inf) > _SAME_OBJECTIVE:
            minima.append(descent)
    return sorted(minima, key=lambda descent: descent.optimum.value)


def _search_once(problem: Problem, seed: int, restarts: int) -> Search:
    """Descend from SPiCT's own starts and, if one fails or they disagree, from scattered ones."""
    descents = [_try(problem, start) for start in _own_starts(problem)]
    is_smooth = all(descent.converged for descent in descents) and len(_distinct_minima(descents)) == 1
    if not is_smooth:
        descents += [_try(problem, start) for start in _scattered_starts(problem, seed, restarts)]
    descents += [_try(problem, start) for start in _productivity_starts(problem)]
    minima = _distinct_minima(descents)
    if minima:
        return Search(minima[0], minima[1:], len(descents))
    lowest = min(descents, key=lambda descent: descent.optimum.value)
    return Search(lowest, [], len(descents))


def with_fallback_priors(settings: FitSettings, names: Iterable[str]) -> FitSettings:
    added = {str(name): _FALLBACK_PRIORS[name] for name in names}
    return replace(settings, priors={**settings.priors, **added})


def _open_to_fallback(settings: FitSettings) -> tuple[str, ...]:
    """The parameters of which the user has said nothing."""
    stated = {*settings.priors, *settings.fixed, *fixed_shape(settings.model)}
    if "depletion" in stated:
        stated.add("initial_depletion")
    if LOG_SHAPE in stated:
        stated.add("n")
    return tuple(name for name in _FALLBACK_PRIORS if name not in stated)


def _given_start(problem: Problem, given: Mapping[str, float]) -> np.ndarray:
    """SPiCT's start, with the user's values over it."""
    unknowns = problem.unknowns
    values = unknowns.by_leader("start", given, ["r", *unknowns.reported])
    start = problem.start.copy()
    for name, value in values.items():
        if name != "r":
            start[unknowns.place(name)] = unknowns.to_theta("The start", name, value)
    if "r" in values:
        k, n = np.exp(start[[K, N]])
        start[MSY] = np.log(deterministic_points(Curve(values["r"], k, n)).msy)
    return np.where(problem.free, start, problem.start)


def _search_from(problem: Problem, settings: FitSettings, is_refit: bool) -> Search:
    """The minimum that the user's start leads to. In the main fit the usual starts follow, to name a lower one."""
    chosen = _try(problem, _given_start(problem, settings.start))
    if is_refit or not chosen.converged:
        return Search(chosen, [], starts=1)
    usual = _search_once(problem, settings.seed, _RESTARTS)
    minima = _distinct_minima([chosen, usual.best, *usual.others])
    return Search(chosen, [one for one in minima if one is not chosen], usual.starts + 1)


def search(data: StockData, settings: FitSettings, problem: Problem, is_refit: bool) -> Search:
    """Search `problem`, which was built from `data` and `settings`, and add priors until a start converges."""
    if settings.start:
        return _search_from(problem, settings, is_refit)
    found = _search_once(problem, settings.seed, _RESTARTS)
    candidates = _open_to_fallback(settings)
    for added in (candidates[:1], candidates):
        if found.best.converged or added == found.added_priors:
            continue
        with_priors = build_problem(data, with_fallback_priors(settings, added))
        again = _search_once(with_priors, settings.seed, _RESTARTS_WITH_ADDED_PRIORS)
        found = again._replace(starts=found.starts + again.starts, added_priors=added)
    return found


def first_minimum(problem: Problem, seed: int) -> Solution | None:
    """The first descent that converges, from the problem's start and then from scattered ones."""
    for start in (problem.start, *_scattered_starts(problem, seed, _RESTARTS)):
        descent = _try(problem, start)
        if descent.converged:
            return descent.solution
    return None
