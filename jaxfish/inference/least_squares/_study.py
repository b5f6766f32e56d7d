"""One cell of a Monte Carlo study: an invented stock, observed with error many times and refitted."""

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
from jaxfish.inference.least_squares._bootstrap import BATCH, refit_each
from jaxfish.inference.least_squares._model import Refit
from jaxfish.inference.least_squares._problem import AT, Problem, build_problem, join
from jaxfish.inference.least_squares._search import Optima, find_optima

STUDIED = ("r", "k", "msy", "b_over_bmsy")
FIRST_DEPLETION = 0.9


class Truth(NamedTuple):
    problem: Problem
    optima: Optima
    years: int


@OneOff
def _path(curve: Curve, f: np.ndarray) -> tuple:
    return trajectory(FIRST_DEPLETION * curve.k, curve, f=f)[:2]


def invent(curve: Curve, model: str, years: int, contrast: float) -> Truth:
    """F/Fmsy rises from 0.2 to `contrast` at mid-series, and falls back to half of that."""
    f = curve.r / curve.n * np.interp(np.linspace(0, 1, years), [0, 0.5, 1], [0.2, contrast, contrast / 2])
    biomass, catch = (
        np.asarray(x)[:years] for x in _path(Curve(*map(np.float64, curve)), pad(f, (padded_years(years),)))
    )
    problem = build_problem(
        StockData(name="", years=np.arange(years), catch=catch, indices={"index": biomass}),
        model,
        "discrete",
        "log-index",
        {},
    )
    return Truth(problem, find_optima(problem), years)


def observe(truth: Truth, noise: float, autocorrelation: float, seed: int, batch: int) -> np.ndarray:
    """One batch of log indices. Every cell meets the same standard normal numbers."""
    exact = truth.problem.series.observed
    errors = np.random.default_rng([seed, batch]).standard_normal((truth.years, BATCH))
    for year in range(1, truth.years):
        errors[year] = autoregress(errors[year - 1], errors[year], autocorrelation)
    return exact + noise * pad(errors.T[:, None], (BATCH, *exact.shape))


def refit_cell(truth: Truth, noise: float, autocorrelation: float, refits: int, seed: int) -> Refit:
    def one(first: int) -> Refit:
        return refit_each(
            truth.problem,
            truth.optima,
            observe(truth, noise, autocorrelation, seed, first // BATCH)[: refits - first],
        )

    return join(list(in_parallel(one, range(0, refits, BATCH))))


def errors_of(truth: Truth, refits: Refit) -> dict[str, float]:
    """Relative bias, median bias and CV of each quantity; the shares that failed or ended on a bound."""
    done = refits.log_quantities[refits.status == Status.OK]
    on_bound = np.abs(done[:, None] - truth.problem.bounds).min(1)[:, truth.problem.columns(False)] < 1e-3
    found = {"failed": 1 - len(done) / len(refits.status), "on_a_bound": on_bound.any(1).mean()}
    for name in STUDIED:
        ratios = np.exp(done[:, AT[name]] - truth.optima.best.log_quantities[AT[name]])
        found |= {
            f"{name}_bias": ratios.mean() - 1,
            f"{name}_median_bias": np.median(ratios) - 1,
            f"{name}_cv": ratios.std(),
        }
        found[f"{name}_median_error"] = np.median(np.abs(ratios - 1))
    return found
