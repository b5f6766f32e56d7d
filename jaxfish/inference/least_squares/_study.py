"""One cell of a Monte Carlo study: an invented stock, observed with error many times and refitted."""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish._results._data import StockData
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import pad, padded_years
from jaxfish._runtime._parallel import in_parallel
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import trajectory
from jaxfish.biology._noise import autoregress
from jaxfish.inference.least_squares._bootstrap import BATCH, drawn, refit_each
from jaxfish.inference.least_squares._problem import AT, Problem, build_problem, join
from jaxfish.inference.least_squares._refit import Refit
from jaxfish.inference.least_squares._search import Optima, find_optima

STUDIED = ("r", "k", "msy", "b_over_bmsy")
FIRST_DEPLETION = 0.9
_FIRST_F_OVER_FMSY = 0.2


class Truth(NamedTuple):
    problem: Problem
    optima: Optima
    years: int


class RelativeErrors(NamedTuple):
    """Of one quantity's estimates over its true value."""

    bias: float
    median_bias: float
    cv: float
    median_error: float  # absolute


class CellErrors(NamedTuple):
    failed: float  # the share of all refits
    on_a_bound: float  # the share of those that converged
    by_quantity: dict[str, RelativeErrors]  # for each of STUDIED


@OneOff
def _biomass_and_catch(curve: Curve, f: np.ndarray) -> tuple:
    path = trajectory(FIRST_DEPLETION * curve.k, curve, f=f)
    return path.biomass, path.catch


def invent(curve: Curve, model: str, years: int, contrast: float) -> Truth:
    """F/Fmsy rises from 0.2 to `contrast` at mid-series, and falls back to half of that."""
    turning_points = [_FIRST_F_OVER_FMSY, contrast, contrast / 2]
    f = curve.r / curve.n * np.interp(np.linspace(0, 1, years), [0, 0.5, 1], turning_points)
    biomass, catch = _biomass_and_catch(Curve(*map(np.float64, curve)), pad(f, (padded_years(years),)))
    data = StockData(
        name="",
        years=np.arange(years),
        catch=np.asarray(catch)[:years],
        indices={"index": np.asarray(biomass)[:years]},
    )
    problem = build_problem(data, model, time="discrete", residuals="log-index", limits={})
    return Truth(problem, find_optima(problem), years)


def observe(truth: Truth, noise: float, autocorrelation: float, seed: int, batch: int) -> np.ndarray:
    """One batch of log indices. Every cell meets the same standard normal numbers."""
    exact = truth.problem.series.observed
    errors = np.random.default_rng([seed, batch]).standard_normal((truth.years, BATCH))
    for year in range(1, truth.years):
        errors[year] = autoregress(errors[year - 1], errors[year], autocorrelation)
    return exact + noise * pad(errors.T[:, None], (BATCH, *exact.shape))


def refit_cell(truth: Truth, noise: float, autocorrelation: float, refits: int, seed: int) -> Refit:
    size = truth.problem.batch_size(BATCH, refits)

    def refit_batch(first: int) -> Refit:
        observed = drawn(partial(observe, truth, noise, autocorrelation, seed), first, size, refits)
        return refit_each(truth.problem, truth.optima, observed)

    return join(list(in_parallel(refit_batch, range(0, refits, size))))


def _relative_errors(ratios: np.ndarray) -> RelativeErrors:
    return RelativeErrors(
        bias=ratios.mean() - 1,
        median_bias=np.median(ratios) - 1,
        cv=ratios.std(),
        median_error=np.median(np.abs(ratios - 1)),
    )


def cell_errors(truth: Truth, refits: Refit) -> CellErrors:
    """How far the refits that converged are from the truth."""
    converged = refits.log_quantities[refits.status == Status.OK]
    on_a_bound = truth.problem.on_a_bound(converged)[:, truth.problem.columns(backward=False)]
    log_ratios = converged - truth.optima.best.log_quantities
    return CellErrors(
        failed=1 - len(converged) / len(refits.status),
        on_a_bound=on_a_bound.any(1).mean(),
        by_quantity={name: _relative_errors(np.exp(log_ratios[:, AT[name]])) for name in STUDIED},
    )
