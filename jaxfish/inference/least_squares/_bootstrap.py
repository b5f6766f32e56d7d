"""The residual bootstrap, in batches."""

from collections.abc import Callable
from functools import partial

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._progress import Progress
from jaxfish.inference._residuals import lag_one_autocorrelation
from jaxfish.inference.least_squares._problem import Problem, join, take
from jaxfish.inference.least_squares._refit import Refit
from jaxfish.inference.least_squares._search import Optima

BATCH = 512  # replicates that share a stream of random numbers
_LARGEST_AUTOCORRELATION = 0.95
_STEPS = 1000
_STEPS_OF_SECOND_TRY = 3000


def resample(residuals: np.ndarray, autocorrelated: bool, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` new series like `residuals` (by year, NaN in gaps): an AR(1) process fed their innovations."""
    shape = (count, len(residuals))
    known = ~np.isnan(residuals)
    if not known.any():
        return np.zeros(shape)
    centred = residuals - residuals[known].mean()
    rho = lag_one_autocorrelation(residuals) if autocorrelated else np.nan
    if np.isnan(rho):
        return rng.choice(centred[known], shape)

    # Kendall's correction: a short series understates its own autocorrelation.
    corrected = rho + (1 + 3 * rho) / known.sum()
    rho = np.clip(corrected, -_LARGEST_AUTOCORRELATION, _LARGEST_AUTOCORRELATION)
    innovations = (centred[1:] - rho * centred[:-1])[known[1:] & known[:-1]]
    series = rng.choice(innovations - innovations.mean(), shape)
    series[:, 0] /= np.sqrt(1 - rho**2)  # the first year has the stationary variance
    for year in range(1, len(residuals)):
        series[:, year] += rho * series[:, year - 1]
    return series


def pseudo_data(
    problem: Problem, residuals: np.ndarray, autocorrelated: bool, seed: int, batch: int
) -> np.ndarray:
    """One batch of observations: the fitted values plus resampled weighted `residuals`, index by index."""
    rng = np.random.default_rng([seed, batch])
    seen = problem.series.weight > 0
    weight = np.where(seen, problem.series.weight, np.nan)
    # Fitting shrinks the residuals below the errors that they stand for.
    inflation = np.sqrt(problem.observations / problem.degrees_of_freedom)
    errors = np.where(seen, residuals * inflation, np.nan)
    resampled = np.stack([resample(row, autocorrelated, BATCH, rng) for row in errors], 1)
    return problem.series.observed + np.nan_to_num((resampled - residuals) / weight)


def drawn(draw_batch: Callable[[int], np.ndarray], first: int, size: int, count: int) -> np.ndarray:
    """`size` of the `count` replicates from `first` on, which are the same however many are drawn at once."""
    end = min(first + size, count)
    batches = [draw_batch(start // BATCH) for start in range(first, end, BATCH)]
    return np.concatenate(batches)[: end - first]


def refit_each(problem: Problem, optima: Optima, observed: np.ndarray) -> Refit:
    """Refit each set of observations from the optimum.

    One that fails or leaves the bounds is tried again in the other direction of time, on the same
    observations. If that fails too, its status says so.
    """
    starts = np.tile(optima.best.log_quantities, (len(observed), 1))
    refits = problem.refit(starts, optima.backward, observed=observed, max_steps=_STEPS)
    failed = ~problem.allows(refits) | (refits.status != Status.OK)
    if not failed.any():
        return refits
    again = problem.refit(
        starts[failed], not optima.backward, observed=observed[failed], max_steps=_STEPS_OF_SECOND_TRY
    )
    again.status[~problem.allows(again)] = Status.INVALID
    for values, replacement in zip(refits, again, strict=True):
        values[failed] = replacement
    return refits


def bootstrap(
    problem: Problem,
    optima: Optima,
    residuals: np.ndarray,
    *,
    count: int,
    autocorrelated: bool,
    seed: int,
    progress: Progress,
) -> Refit:
    """The refits that converged. Replicate i is the same whatever `count` is."""
    size = problem.batch_size(BATCH, count)

    def run(first: int) -> Refit:
        observed = drawn(partial(pseudo_data, problem, residuals, autocorrelated, seed), first, size, count)
        return refit_each(problem, optima, observed)

    batches = []
    for refits in in_parallel(run, range(0, count, size)):
        batches.append(take(refits, refits.status == Status.OK))
        progress("Bootstrap", min(len(batches) * size, count), count)
    return join(batches)
