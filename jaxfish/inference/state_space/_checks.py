"""The state-space model's own diagnostics: one-step-ahead residuals, peels and other starts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from jaxfish._results._data import StockData
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._model import Grid, Observed
from jaxfish.inference.state_space._problem import TOTALS, build_problem
from jaxfish.inference.state_space._search import first_minimum
from jaxfish.inference.state_space._solution import Descent, Solution, descend, marginal

_FEWEST_CATCHES = 3
_BEFORE_YEARS_END = np.array([1e-4, 1e-5])  # catch is known just before effort, and both before 1 January
_LARGEST_EXPONENT = 700
_STREAM = 3  # keeps these random numbers apart from others with the same seed


def _in_order_known(grid: Grid) -> list[int]:
    """The observations after the first year's, as flat places in a table by year and series."""
    years = np.arange(len(grid.logs.totals))[:, None]
    totals_known = years + 1 - _BEFORE_YEARS_END[: grid.logs.totals.shape[1]]
    indices_known = years + grid.index_step / STEPS
    known_at = np.hstack([totals_known, indices_known])
    counts = np.hstack(grid.weights) > 0
    first_year = np.flatnonzero(counts.any(1))[0]
    counts[first_year] = False
    return [at for at in np.argsort(known_at, axis=None, kind="stable") if counts.flat[at]]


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


def one_step_ahead_residuals(solution: Solution) -> dict[str, np.ndarray]:
    """By series and year: each observation's standardised error given those known before it.

    Observations of the first year are conditioned on. The rest are taken away from the last, so each mode
    starts from a near one.
    """
    grid = solution.problem.grid
    totals = grid.logs.totals.shape[1]
    weights = np.hstack(grid.weights)
    residuals = np.full(weights.shape, np.nan)
    with_it = marginal(solution.theta, solution.states, grid)
    for at in reversed(_in_order_known(grid)):
        weights.flat[at] = 0
        fewer = grid._replace(weights=Observed(weights[:, :totals].copy(), weights[:, totals:].copy()))
        start = with_it.states if np.isfinite(with_it.value) else solution.states
        without_it = marginal(solution.theta, start, fewer)
        slope = np.hstack(with_it.by_observation).flat[at]
        residuals.flat[at] = _standardised(slope, with_it.value, without_it.value)
        with_it = without_it
    names = [*TOTALS[:totals], *solution.problem.indices]
    return dict(zip(names, residuals.T, strict=False))


def refit(data: StockData, settings: FitSettings, start: Mapping[str, float]) -> Solution | None:
    """The fit to `data`, some of whose values are blanked, from the logarithms in `start`.

    They go by name, since blanking values can change the order of the indices.
    """
    problem = build_problem(data, settings)
    if len(problem.years_with_catch) < _FEWEST_CATCHES:
        return None
    given = [start.get(name, own) for name, own in zip(problem.names, problem.start, strict=True)]
    theta = np.where(problem.free, given, problem.start)
    return first_minimum(replace(problem, start=theta), settings.seed)


def yearly_means(solution: Solution, years: int) -> dict[str, np.ndarray]:
    """Each path averaged over the grid points of each year."""
    return {
        name: np.exp(path.value[: years * STEPS]).reshape(years, STEPS).mean(1)
        for name, path in solution.paths().items()
    }


def jittered(solution: Solution, trial: int, seed: int) -> Descent:
    """A descent from a tenth to ten times each starting value."""
    problem = solution.problem
    rng = np.random.default_rng([seed, _STREAM, trial])
    log_factors = rng.uniform(-1, 1, len(problem.start)) * np.log(10)
    return descend(problem, problem.start + problem.free * log_factors)
