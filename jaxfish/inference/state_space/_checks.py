"""The state-space model's own diagnostics: one-step-ahead residuals, peels and other starts."""

from dataclasses import replace

import numpy as np
from scipy.special import lambertw

from jaxfish._results._data import StockData
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._model import Observed
from jaxfish.inference.state_space._problem import build_problem
from jaxfish.inference.state_space._search import first_minimum
from jaxfish.inference.state_space._solution import Solution, descend, marginal


def one_step_ahead_residuals(solution: Solution) -> dict[str, np.ndarray]:
    """By series and year: each observation's standardised error given those known before it.

    It is the error of the normal law with the same density and slope there. Observations of the first
    year are conditioned on. They are taken away from the last, so each mode starts from a near one.
    """
    problem, grid = solution.problem, solution.problem.grid
    totals = grid.logs.totals.shape[1]
    years = np.arange(len(grid.logs.totals))[:, None]
    known_at = np.hstack(
        [years + 1 - np.array([1e-4, 1e-5][:totals]), years + grid.index_place.argmax(2) / STEPS]
    )
    weights = np.hstack(grid.weights)
    residuals = np.full(weights.shape, np.nan)
    first = np.flatnonzero(weights.any(1))[0]
    order = [
        at
        for at in np.argsort(known_at, axis=None, kind="stable")
        if weights.flat[at] and at // weights.shape[1] > first
    ]
    later = marginal(solution.theta, solution.states, grid)
    for at in reversed(order):
        weights.flat[at] = 0
        fewer = grid._replace(weights=Observed(weights[:, :totals].copy(), weights[:, totals:].copy()))
        earlier = marginal(
            solution.theta, later.states if np.isfinite(later.value) else solution.states, fewer
        )
        slope = np.hstack(later.by_observation).flat[at]
        log_argument = 2 * (np.log(abs(slope)) + later.value - earlier.value) - np.log(2 * np.pi)
        # Past 700 the exponential overflows, and W(x) is ln x - ln ln x to four digits.
        square = (
            lambertw(np.exp(log_argument)).real if log_argument < 700 else log_argument - np.log(log_argument)
        )
        residuals.flat[at] = (
            np.sign(slope) * np.sqrt(square) if np.isfinite(later.value + earlier.value) else np.nan
        )
        later = earlier
    return dict(zip([*["catch", "effort"][:totals], *problem.indices], residuals.T, strict=False))


def refit(data: StockData, settings: FitSettings, start: np.ndarray) -> Solution | None:
    """The fit to `data`, some of whose values are blanked, from the parameters `start`."""
    problem = build_problem(data, settings)
    if np.count_nonzero(problem.grid.weights.totals[:, 0]) < 3:
        return None
    return first_minimum(replace(problem, start=start), settings.seed)


def yearly_means(solution: Solution, years: int) -> dict[str, np.ndarray]:
    """Each path averaged over the grid points of each year."""
    return {
        name: np.exp(path.value[: years * STEPS]).reshape(years, STEPS).mean(1)
        for name, path in solution.paths().items()
    }


def jittered(solution: Solution, trial: int, seed: int) -> dict[str, float] | None:
    """A descent from a tenth to ten times each starting value; None if it does not converge."""
    problem = solution.problem
    factors = np.random.default_rng([seed, 3, trial]).uniform(-1, 1, len(problem.start)) * np.log(10)
    optimum, found = descend(problem, problem.start + problem.free * factors)
    if optimum.status != "ok":
        return None
    return {"objective": optimum.value, "msy": np.exp(found.theta[0]), **found.status()}
