"""The state-space model's own diagnostics: residuals of the data and of the process, peels and other starts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._results._data import StockData
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._descent import Descent, descend
from jaxfish.inference.state_space._problem import Problem, build_problem
from jaxfish.inference.state_space._programs import Laplace
from jaxfish.inference.state_space._search import first_minimum
from jaxfish.inference.state_space._solution import Solution
from jaxfish.inference.state_space._summary import points_by_year

PROCESSES = ("biomass", "f", "productivity")  # as the columns of the states
_LARGEST_EXPONENT = 700
# These keep the random numbers apart from others with the same seed.
_STREAM_OF_STARTS = 3
_STREAM_OF_STATES = 4


class Residuals(NamedTuple):
    """Of one series."""

    time: np.ndarray
    value: np.ndarray


def _in_order_known(problem: Problem) -> np.ndarray:
    """The places of the observations after the first year's. At one time, catch comes first and indices last."""
    seen = problem.observations
    order = np.lexsort((seen.series, seen.end))
    return order[seen.first[order] >= seen.first.min() + problem.clock.steps]


def _standardised(slope: float, with_it: float, without_it: float) -> float:
    """The z of the normal law that has an observation's predictive density, and its slope, at that point.

    `with_it` and `without_it` are the objectives, whose difference is minus the log of that density. Then
    z^2 exp(z^2) = (slope / density)^2 / (2 pi), which Lambert's W solves.
    """
    from scipy.special import lambertw  # slow to import, and every method's diagnostics load this module

    if not np.isfinite(with_it + without_it):
        return np.nan
    log_argument = 2 * (np.log(abs(slope)) + with_it - without_it) - np.log(2 * np.pi)
    if log_argument < _LARGEST_EXPONENT:
        square = lambertw(np.exp(log_argument)).real
    else:  # the exponential would overflow, and W(x) is ln x - ln ln x to four digits
        square = log_argument - np.log(log_argument)
    return np.sign(slope) * np.sqrt(square)


def one_step_ahead_residuals(solution: Solution) -> dict[str, Residuals]:
    """Each observation's standardised error given those known before it.

    Observations of the first year are conditioned on, and have NaN. The rest are taken away from the last, so
    each mode starts from a near one.
    """
    problem = solution.problem
    seen = problem.observations
    weights = seen.weights.copy()
    residuals = np.full(len(weights), np.nan)
    whole = Laplace(problem)
    with_it = whole.marginal(solution.theta, solution.states)
    for at in reversed(_in_order_known(problem)):
        weights[at] = 0
        fewer = replace(problem, observations=seen._replace(weights=weights))
        start = with_it.states if np.isfinite(with_it.value) else solution.states
        without_it = Laplace(fewer).marginal(solution.theta, start)
        slope = whole.layout.by_observation(with_it.by_observation)[at]
        residuals[at] = _standardised(slope, with_it.value, without_it.value)
        with_it = without_it
    return {
        name: Residuals(seen.time[seen.series == number], residuals[seen.series == number])
        for number, name in enumerate(problem.series)
    }


def process_residuals(solution: Solution, seed: int) -> dict[str, Residuals]:
    """The shocks in one draw of the states, summed over each year or season and scaled to variance 1.

    At the mode itself they are shrunk towards 0. In a draw they are independent and standard normal, if the
    model is right (Thygesen and others 2017).
    """
    problem = solution.problem
    clock = problem.clock
    rng = np.random.default_rng([seed, _STREAM_OF_STATES])
    shocks = Laplace(problem).drawn_shocks(solution.theta, solution.states, rng)
    steps = np.arange(problem.span.first_observed, problem.span.last_state)
    seasons = len(problem.unknowns.seasons) + 1
    periods, period, counts = np.unique(
        steps * seasons // clock.steps, return_inverse=True, return_counts=True
    )
    times = clock.first_year + periods / seasons
    return {
        name: Residuals(times, np.bincount(period, of_state[steps]) / np.sqrt(counts))
        for name, of_state in zip(PROCESSES, shocks.T, strict=False)
    }


def refit(data: StockData, settings: FitSettings, start: Mapping[str, float]) -> Solution | None:
    """The fit to `data`, some of whose values are gone, from the parts of theta that `start` names."""
    problem = build_problem(data, settings)
    given = [start.get(name, own) for name, own in zip(problem.unknowns.names, problem.start, strict=True)]
    theta = np.where(problem.free, given, problem.start)
    return first_minimum(replace(problem, start=theta), settings.seed)


def yearly_means(data: StockData, solution: Solution) -> dict[str, np.ndarray]:
    """Each path averaged over the grid points of each year."""
    points = points_by_year(data, solution)
    return {name: np.exp(path.value[points]).mean(1) for name, path in solution.paths.items()}


def jittered(solution: Solution, trial: int, seed: int) -> Descent:
    """A descent from a tenth to ten times each starting value."""
    problem = solution.problem
    rng = np.random.default_rng([seed, _STREAM_OF_STARTS, trial])
    log_factors = rng.uniform(-1, 1, len(problem.start)) * np.log(10)
    return descend(problem, problem.start + problem.free * log_factors)
