"""Intervals of a least-squares fit, as arrays in the problem's scaled units."""

from typing import NamedTuple

import numpy as np

from jaxfish._numerics._student import student_quantile
from jaxfish._results._intervals import TAILS, log_normal_limits, quantile_limits
from jaxfish.inference.least_squares._model import QUANTITIES, Evaluation
from jaxfish.inference.least_squares._problem import AT, Problem
from jaxfish.inference.least_squares._refit import Refit
from jaxfish.inference.least_squares._search import Optima

_SMALLEST_SINGULAR_VALUE = 1e-14  # over the largest; a flat direction gives a huge error, not an infinite one


class Reported(NamedTuple):
    """An array for each thing that gets an interval. The paths are by year."""

    quantities: np.ndarray
    biomass: np.ndarray
    f: np.ndarray
    b_over_bmsy: np.ndarray
    f_over_fmsy: np.ndarray


def reported_logs(found: Evaluation | Refit, years: int) -> Reported:
    """This is linear in `found`, so it serves derivatives too."""
    quantities = found.log_quantities
    biomass = found.log_biomass[..., : years + 1]
    f = found.log_f[..., :years]
    return Reported(
        quantities=quantities,
        biomass=biomass,
        f=f,
        b_over_bmsy=biomass - quantities[..., AT["bmsy"], None],
        f_over_fmsy=f - quantities[..., AT["fmsy"], None],
    )


def _t_quantile(problem: Problem) -> float:
    return student_quantile(problem.degrees_of_freedom, TAILS[1])


def cost_threshold(problem: Problem, optima: Optima) -> float:
    """The sum of squares that bounds a 95% interval of one quantity, by the F test."""
    return optima.best.sum_of_squares * (1 + _t_quantile(problem) ** 2 / problem.degrees_of_freedom) + 1e-20


def _covariance_root(
    problem: Problem, optima: Optima, at: Evaluation, index_slopes: np.ndarray
) -> np.ndarray:
    """R with R R' = s^2 (J'J)^-1, from the slopes of ln(index) by index, year and parameter."""
    series = problem.series
    residual_per_log_index = series.weight
    if problem.form.residuals == "catch":
        residual_per_log_index = series.weight * series.effort * np.exp(at.log_index)
    jacobian = (residual_per_log_index[..., None] * index_slopes).reshape(series.weight.size, -1)
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    residual_sd = np.sqrt(optima.best.sum_of_squares / problem.degrees_of_freedom)
    return (
        directions.T * residual_sd / np.maximum(singular, _SMALLEST_SINGULAR_VALUE * singular.max(initial=0))
    )


def curvature_errors(
    problem: Problem, optima: Optima, jacobian: Evaluation, at: Evaluation, years: int
) -> Reported:
    """Standard errors of the logarithms, from s^2 (J'J)^-1 and the delta method."""
    movable = np.ptp(problem.bounds[:, problem.columns(optima.backward)], axis=0) > 0
    count = int(movable.sum())

    # The search solves for each q, so here each free q gets its own column back.
    shape = problem.series.weight.shape
    free_q = [i for i, name in enumerate(problem.names[len(QUANTITIES) :]) if name in problem.free]
    q_of_index = np.eye(shape[0])[:, free_q]
    q_slopes = np.broadcast_to(q_of_index[:, None], (*shape, len(free_q)))
    index_slopes = np.concatenate([jacobian.log_index[..., movable], q_slopes], -1)
    root = _covariance_root(problem, optima, at, index_slopes)

    # How everything moves with one standard deviation along each independent direction.
    moves = Evaluation(*(np.moveaxis(slopes[..., movable] @ root[:count], -1, 0) for slopes in jacobian))
    moves.log_quantities[:, len(QUANTITIES) :] += (q_of_index @ root[count:]).T
    return Reported(*(np.sqrt(np.sum(values**2, 0)) for values in reported_logs(moves, years)))


def curvature_limits(problem: Problem, logs: Reported, errors: Reported) -> Reported:
    """Estimate, lower and upper limit on a last axis."""
    t = _t_quantile(problem)
    return Reported(*(log_normal_limits(log, error, t) for log, error in zip(logs, errors, strict=True)))


def with_bootstrap_limits(limits: Reported, refitted_logs: Reported) -> Reported:
    """The estimates stay, and the limits become percentiles of the refits."""

    def replaced(old: np.ndarray, logs: np.ndarray) -> np.ndarray:
        percentiles = np.exp(quantile_limits(logs))
        return np.concatenate([old[..., :1], percentiles[..., 1:]], -1)

    return Reported(*map(replaced, limits, refitted_logs))


def with_profile_limits(limits: Reported, profiled: list[int], log_limits: np.ndarray) -> Reported:
    quantities = limits.quantities.copy()
    quantities[profiled, 1:] = np.exp(log_limits)
    return limits._replace(quantities=quantities)
