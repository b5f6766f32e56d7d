"""What the data can tell of a model's parameters: ridges, rival optima, bounds and intervals."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from jaxfish._numerics._levenberg_marquardt import Minimum
from jaxfish._numerics._status import Status
from jaxfish._results._intervals import LEVEL, TAILS
from jaxfish._runtime._float64 import to_numpy
from jaxfish.inference._ode_fit import Optimum, Problem, at_optimum, parameters_of

_SINGULAR = 1e-7  # of the largest singular value
_PART_OF_RIDGE = 1e-3  # a parameter's least component along a flat direction, for it to count as loose
_DISTINCT = 0.01  # of a parameter's size
_NEAR_ZERO = 1e-3  # of its range: the least size that it is taken to have
_ON_A_BOUND = 1e-9
_ROUNDING = 1e-7  # the relative error of a prediction that is put down to rounding
_SOLVER_ERROR = 1e-4  # of the largest prediction


class LocalPicture(NamedTuple):
    """What the Jacobian of the residuals says of an optimum."""

    singular_values: np.ndarray
    is_loose: np.ndarray  # by parameter: it lies along a ridge, a direction in which the fit is flat
    errors: np.ndarray  # standard errors for residuals of sd 1; NaN where loose


class Rival(NamedTuple):
    sum_of_squares: float
    parameters: np.ndarray  # in the user's units


class Identification(NamedTuple):
    """The arrays of truth values are by parameter."""

    optima: list[Rival]  # the best, then the distinct ones that fit about as well
    intervals: np.ndarray  # by parameter: the best's estimate, lower and upper limit
    fitted: np.ndarray
    singular_values: np.ndarray
    is_loose: np.ndarray
    differs: np.ndarray  # between the optima
    is_on_a_bound: np.ndarray
    spans_both_bounds: np.ndarray  # its interval does
    fits_better_unbounded: bool
    has_converged: bool
    has_fine_steps: bool  # halving the Runge-Kutta steps hardly changes the predictions


def examine(problem: Problem, found: Minimum) -> Identification:
    """Judge the best of the searches' ends, `found`, by its Jacobian and beside the others."""
    system, evidence, bounds = problem
    is_logged = np.array(system.is_logged)
    best = int(np.argmin(found.cost))
    x = found.x[best]
    cost = found.cost[best]
    optimum = to_numpy(at_optimum(x, evidence, system=system))
    picture = local_picture(optimum.jacobian)

    def in_users_units(point: np.ndarray) -> np.ndarray:
        return np.asarray(parameters_of(point, evidence, system))

    freedom = _degrees_of_freedom(problem)
    half_width = stats.t.ppf(TAILS[1], freedom) * np.sqrt(cost / freedom) * picture.errors
    lower = x - half_width
    upper = x + half_width
    kept = rivals(found, _largest_rival_cost(cost, problem, optimum), is_logged)
    unbounded_cost = _cost_without_bounds(optimum)
    solver_error = np.abs(optimum.finer_fitted - optimum.fitted).max()
    return Identification(
        optima=[Rival(found.cost[end], in_users_units(found.x[end])) for end in kept],
        intervals=np.transpose([in_users_units(point) for point in (x, lower, upper)]),
        fitted=optimum.fitted,
        singular_values=picture.singular_values,
        is_loose=picture.is_loose,
        differs=np.any(_differences(found.x[kept], x, is_logged), axis=0),
        is_on_a_bound=np.abs(x - bounds).min(axis=0) < _ON_A_BOUND,
        spans_both_bounds=(lower < bounds[0]) & (upper > bounds[1]),
        fits_better_unbounded=cost > _largest_rival_cost(unbounded_cost, problem, optimum),
        has_converged=bool(found.status[best] == Status.OK),
        has_fine_steps=solver_error <= _SOLVER_ERROR * np.abs(optimum.fitted).max(),
    )


def local_picture(jacobian: np.ndarray) -> LocalPicture:
    _, singular_values, directions = np.linalg.svd(jacobian, full_matrices=False)
    is_flat = singular_values <= _SINGULAR * singular_values[0]
    is_loose = (np.abs(directions[is_flat]) > _PART_OF_RIDGE).any(axis=0)
    spreads = directions[~is_flat] / singular_values[~is_flat, None]
    errors = np.sqrt(np.sum(spreads**2, axis=0))
    return LocalPicture(singular_values, is_loose, np.where(is_loose, np.nan, errors))


def rivals(found: Minimum, largest_cost: float, is_logged: np.ndarray) -> list[int]:
    """The positions of the best minimum, then of the distinct ends of searches that fit about as well.

    A search that has not converged, as along a bound, counts too: wherever it would end, it fits no worse.
    """
    order = np.argsort(found.cost, kind="stable")
    kept = [int(order[0])]
    for end in order[found.cost[order] <= largest_cost]:
        differs_from_kept = _differences(found.x[kept], found.x[end], is_logged).any(axis=1)
        if differs_from_kept.all():
            kept.append(int(end))
    return kept


def _differences(x: np.ndarray, other: np.ndarray, is_logged: np.ndarray) -> np.ndarray:
    """Which parameters differ between two points. It does not depend on how wide their bounds are."""
    size = np.clip(np.maximum(np.abs(x), np.abs(other)), _NEAR_ZERO, 1.0)
    return np.abs(x - other) > _DISTINCT * np.where(is_logged, 1.0, size)


def _degrees_of_freedom(problem: Problem) -> int:
    return int(np.isfinite(problem.evidence.observed).sum()) - len(problem.system.names)


def _largest_rival_cost(cost: float, problem: Problem, optimum: Optimum) -> float:
    """The sum of squares at the edge of the 95% joint region about a minimum of this `cost`.

    The region is widened by the numerical error. Without that, exact data would reject a twin optimum that the
    solver's error has moved just past a bound.
    """
    count = len(problem.system.names)
    freedom = _degrees_of_freedom(problem)
    statistical = cost * (1 + count / freedom * stats.f.ppf(LEVEL, count, freedom))
    return (np.sqrt(statistical) + _numerical_error(problem, optimum)) ** 2


def _numerical_error(problem: Problem, optimum: Optimum) -> float:
    """The norm of the residuals that rounding and the solver's steps can account for."""
    observed = problem.evidence.observed
    squared_size = np.nansum(observed**2)
    if problem.system.has_log_residuals:
        squared_size = np.isfinite(observed).sum()  # a log residual is a relative error already
    of_steps = np.linalg.norm(optimum.finer_residuals - optimum.residuals)
    return _ROUNDING * np.sqrt(squared_size) + 2 * np.nan_to_num(of_steps, posinf=0.0)


def _cost_without_bounds(optimum: Optimum) -> float:
    """The sum of squares after a Gauss-Newton step that may cross the bounds."""
    step = np.linalg.lstsq(optimum.jacobian, optimum.residuals, rcond=_SINGULAR)[0]
    return float(np.sum((optimum.residuals - optimum.jacobian @ step) ** 2))
