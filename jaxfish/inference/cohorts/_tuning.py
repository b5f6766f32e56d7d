"""Tuning a cohort analysis: the last year's F at age that keeps the surveys' catchabilities most constant."""

import functools
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._runtime._compile import OneOff
from jaxfish.inference._identifiability import local_picture
from jaxfish.inference.cohorts._analysis import RECENT_YEARS, Catches, analyse, oldest_f_from
from jaxfish.inference.cohorts._surveys import Series, log_residuals, predict, surveyed_ages

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

LOWEST_F = 1e-4  # of the age with the largest catch, and lower in proportion for the others
HIGHEST_F = 5.0
_FOLLOWING_F = (1e-15, 2 * HIGHEST_F)  # never met by an age that follows the others
_STARTS = (0.15, 0.8)
_FEWEST_UNCAUGHT = 1e-9  # in units of the largest catch
_SELECTIVITY_WEIGHT = 100.0  # against 1 for a survey's value, so that it acts as a constraint
_POOLED_VALUES = 4  # each variance shrinks to the pooled one as by so many values, so no short series rules
_LEAST_VARIANCE = 1e-12
_REWEIGHTINGS = 30
_SETTLED_WEIGHTS = 1e-6  # their relative change
_EXACT_FIT = 1e-5  # the largest residual, below which weights mean nothing
_TOLERANCE = 1e-12
_AT_BOUND = 0.01  # in ln F
_DISTINCT = 0.1  # in ln F, between two optima


class _Problem(NamedTuple):
    """Its parameters are ln F of each age below the oldest, then ln numbers of the `uncaught` ages."""

    data: Catches
    surveys: tuple[Series, ...]
    covered: Bool[Array, " below_oldest"]  # the ages whose F the surveys set
    uncaught: Float[Array, "age uncaught"]  # picks the surveyed ages without a catch in the last year
    recent: Float[Array, "year below_oldest"]  # the weights of each age's recent mean F


class _Residuals(NamedTuple):
    weighted: Float[Array, " residual"]  # all that the search minimises
    plain: Float[Array, "year column"]  # of the surveys, side by side
    used: Bool[Array, "year column"]


class Tuned(NamedTuple):
    terminal_f: np.ndarray
    uncaught: np.ndarray  # the last year's numbers at surveyed ages without a catch
    converged: bool
    rival_f: np.ndarray | None  # another terminal F that fits about as well
    # By age below the oldest:
    surveyed: np.ndarray  # else F comes from the recent selectivity
    log_se: np.ndarray  # of F, or of the numbers if there is no catch; NaN on a ridge
    at_bound: np.ndarray
    # By survey:
    residuals: list[np.ndarray]  # ln(observed / fitted) by year and column, NaN where unused

    @property
    def is_estimated(self) -> np.ndarray:
        """The surveyed ages, which the others follow; all ages if there is only an index of biomass."""
        return self.surveyed | ~self.surveyed.any()

    @property
    def runs_to_bound(self) -> np.ndarray:
        return self.is_estimated & self.at_bound

    @property
    def is_undetermined(self) -> np.ndarray:
        return self.is_estimated & np.isnan(self.log_se)

    @property
    def has_failed(self) -> bool:
        return not self.converged or bool(self.runs_to_bound.any() or self.is_undetermined.any())


def _last_year(x: Array, problem: _Problem) -> tuple[Array, Array]:
    """F at age, and the numbers that were not caught, from the parameters `x`."""
    data = problem.data
    count = len(problem.covered)
    f = jnp.exp(jnp.pad(x[:count], (0, len(data.averaged) - count)))
    was_fished = data.catch[-1] @ data.averaged > 0
    catch = jnp.where(was_fished, data.catch[-1], 1.0)
    oldest_f = oldest_f_from(f, catch, data.oldest_f[-1], data.averaged)
    uncaught = data.catch.max() * problem.uncaught @ jnp.exp(x[count:])
    return jnp.where(data.is_oldest, oldest_f, f), uncaught


_compiled_last_year = OneOff(_last_year)


def _selectivity_gaps(log_f: Array, f: Array, problem: _Problem) -> Array:
    """How far the ages that are not covered are from their recent F, scaled as the covered ones are."""
    recent = jnp.sum(f[:, : len(log_f)] * problem.recent, axis=0)
    recent = jnp.where(recent > 0, recent, recent.mean())
    sets_level = problem.covered | ~problem.covered.any()
    level = jnp.sum(jnp.exp(log_f) * sets_level) / jnp.sum(recent * sets_level)
    # The cap is on the target, so that an age at it does not hold back the covered ones.
    target = jnp.minimum(level * recent, jnp.where(problem.covered.any(), HIGHEST_F, jnp.inf))
    return ~problem.covered * (log_f - jnp.log(target))


@OneOff
def _misfit(x: Array, problem: _Problem, weights: Array) -> tuple[Array, _Residuals]:
    """The Jacobian of the weighted residuals, through the whole cohort analysis; and the residuals."""

    def residuals(x: Array) -> tuple[Array, _Residuals]:
        terminal_f, uncaught = _last_year(x, problem)
        found = analyse(terminal_f, uncaught, problem.data)
        predicted = [predict(found, problem.data.m, survey) for survey in problem.surveys]
        observed = [survey.observed for survey in problem.surveys]
        plain, used = log_residuals(jnp.hstack(observed), jnp.hstack(predicted))
        selectivity = _selectivity_gaps(x[: len(problem.covered)], found.f, problem)
        weighted = jnp.append(weights * plain, _SELECTIVITY_WEIGHT * selectivity)
        return weighted, _Residuals(weighted, plain, used)

    # Forward mode suits few parameters and many residuals. With has_aux, the second result is passed through.
    return jax.jacfwd(residuals, has_aux=True)(x)


def _problem(data: Catches, surveys: tuple[Series, ...], surveyed: np.ndarray) -> _Problem:
    is_caught = np.asarray(data.catch[:, : len(surveyed)] > 0)
    uncaught_ages = np.flatnonzero(surveyed & ~is_caught[-1])
    # The years before the last in which each age was last caught: a zero says nothing of selectivity.
    is_caught_earlier = is_caught.copy()
    is_caught_earlier[-1] = False
    catches_since = np.cumsum(is_caught_earlier[::-1], axis=0)[::-1]
    is_recent = is_caught_earlier & (catches_since <= RECENT_YEARS)
    return _Problem(
        data=data,
        surveys=surveys,
        covered=surveyed & is_caught[-1],
        uncaught=np.eye(len(data.averaged))[:, uncaught_ages],
        recent=is_recent / np.maximum(is_recent.sum(axis=0), 1),
    )


def _bounds(problem: _Problem) -> Float[np.ndarray, "2 parameter"]:
    catch = np.asarray(problem.data.catch[-1, : len(problem.covered)])
    shares = np.where(catch > 0, catch / (catch.max() or 1.0), 1.0)
    of_f = [(LOWEST_F * share, HIGHEST_F) for share in shares]
    if problem.covered.any():
        for age in np.flatnonzero(~problem.covered):
            of_f[age] = _FOLLOWING_F
    of_numbers = [(_FEWEST_UNCAUGHT, 1 / LOWEST_F)] * problem.uncaught.shape[1]
    return np.log(of_f + of_numbers).T


def _weights(residuals: _Residuals) -> np.ndarray:
    """The pooled sd of the residuals over each column's own."""
    squares = np.sum(residuals.plain**2, axis=0)
    freedom = np.maximum(residuals.used.sum(axis=0) - 1, 0)
    pooled = squares.sum() / max(freedom.sum(), 1) + _LEAST_VARIANCE
    variances = (squares + _POOLED_VALUES * pooled) / (freedom + _POOLED_VALUES)
    return np.sqrt(pooled / variances)


def _descend(start: np.ndarray, problem: _Problem, weights: np.ndarray) -> "OptimizeResult":
    from scipy.optimize import least_squares

    @functools.lru_cache(1)  # SciPy asks for the residuals and their Jacobian in turn
    def evaluate(*x: float) -> tuple[np.ndarray, np.ndarray]:
        jacobian, residuals = _misfit(np.array(x), problem, weights)
        return np.asarray(residuals.weighted), np.asarray(jacobian)

    return least_squares(
        fun=lambda x: evaluate(*x)[0],
        x0=start,
        jac=lambda x: evaluate(*x)[1],
        bounds=_bounds(problem),
        xtol=_TOLERANCE,
        ftol=_TOLERANCE,
        gtol=_TOLERANCE,
    )


def _search(problem: _Problem) -> tuple[list["OptimizeResult"], _Residuals]:
    """Fit and reweight in turn. Returns the optima from each start, the best first, and its residuals."""
    weights = np.ones(sum(survey.observed.shape[1] for survey in problem.surveys))
    parameter_count = _bounds(problem).shape[1]
    points = [np.full(parameter_count, np.log(f)) for f in _STARTS]
    for _ in range(_REWEIGHTINGS):
        optima = [_descend(point, problem, weights) for point in points]
        optima.sort(key=lambda optimum: optimum.cost)
        points = [optimum.x for optimum in optima]
        residuals = jax.tree.map(np.asarray, _misfit(points[0], problem, weights)[1])
        new_weights = _weights(residuals)
        has_settled = np.allclose(new_weights, weights, rtol=_SETTLED_WEIGHTS)
        if has_settled or np.abs(residuals.plain).max() < _EXACT_FIT:
            break
        weights = new_weights
    return optima, residuals


def _is_at_bound(x: np.ndarray, problem: _Problem) -> np.ndarray:
    at_bound = np.abs(x - _bounds(problem)).min(axis=0) < _AT_BOUND
    # An age that follows the others has wider bounds, and is held at the highest F by its target.
    count = len(problem.covered)
    at_bound[:count] |= x[:count] > np.log(HIGHEST_F) - _AT_BOUND
    return at_bound


def _parameter_of_each_age(problem: _Problem, surveyed: np.ndarray) -> np.ndarray:
    """The position of its ln F, or of its ln numbers where those were estimated instead."""
    positions = np.arange(len(surveyed))
    is_uncaught = surveyed & ~problem.covered
    positions[is_uncaught] = len(surveyed) + np.arange(is_uncaught.sum())
    return positions


def _by_survey(residuals: _Residuals, surveys: tuple[Series, ...]) -> list[np.ndarray]:
    ends = np.cumsum([survey.observed.shape[1] for survey in surveys])
    return np.split(np.where(residuals.used, residuals.plain, np.nan), ends[:-1], axis=1)


def tune(data: Catches, surveys: tuple[Series, ...]) -> Tuned:
    """Least squares on ln(index / numbers), each survey and age weighted by the inverse of its variance."""
    surveyed = surveyed_ages(data, surveys)
    problem = _problem(data, surveys, surveyed)
    (best, other), residuals = _search(problem)
    terminal_f, uncaught = _compiled_last_year(best.x, problem)

    catchabilities = residuals.used.any(axis=0).sum()
    freedom = residuals.used.sum() - catchabilities - max(surveyed.sum(), 1)
    variance = 2 * best.cost / max(freedom, 1)  # SciPy's cost is half the sum of squares
    unit_errors = local_picture(best.jac).errors
    of_ages = _parameter_of_each_age(problem, surveyed)

    rival_f = None
    is_distinct = np.abs(other.x - best.x)[of_ages].max() > _DISTINCT
    fits_as_well = other.cost - best.cost < 2 * variance
    if other.success and is_distinct and fits_as_well:
        rival_f = np.asarray(_compiled_last_year(other.x, problem)[0])

    return Tuned(
        terminal_f=np.asarray(terminal_f),
        uncaught=np.asarray(uncaught),
        converged=bool(best.success),
        rival_f=rival_f,
        surveyed=surveyed,
        log_se=np.sqrt(variance) * unit_errors[of_ages],
        at_bound=_is_at_bound(best.x, problem)[of_ages],
        residuals=_by_survey(residuals, surveys),
    )
