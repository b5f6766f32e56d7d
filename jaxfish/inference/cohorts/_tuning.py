"""Tuning a cohort analysis: the last year's F at age that keeps the surveys' catchabilities most constant."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._safe import ratio
from jaxfish._runtime._compile import OneOff
from jaxfish.biology._cohorts import decay
from jaxfish.inference._identifiability import local_picture
from jaxfish.inference.cohorts._analysis import RECENT_YEARS, Catches, analyse, oldest_f_from

LOWEST_F = 1e-4  # of the age with the largest catch, and lower in proportion for the others
HIGHEST_F = 5.0
_FOLLOWING_F = (1e-15, 2 * HIGHEST_F)  # never met by an age that follows the others
_STARTS = (0.15, 0.8)
_FEWEST_UNCAUGHT = 1e-9  # in units of the largest catch
_SELECTIVITY_WEIGHT = 100.0  # against 1 for a survey's value, so that it acts as a constraint
_POOLED_VALUES = 4  # each variance leans on the pooled one as on so many values, lest a short series rule
_REWEIGHTINGS = 30
_AT_BOUND = 0.01  # in ln F


class Series(NamedTuple):
    """A survey on the years and ages of the catch. Each of its columns has its own catchability."""

    observed: Float[Array, "year column"]  # NaN where missing
    members: Float[Array, "age column"]  # 1 for the ages that a column counts
    per_fish: Float[Array, "year age"]  # 1 for numbers, kg for biomass
    time_of_year: Float[Array, " year"]
    is_effort: Bool[Array, ""]  # so that it follows F, not numbers


class _Problem(NamedTuple):
    """Its parameters are ln F of each age below the oldest, then ln numbers of the `uncaught` ages."""

    data: Catches
    surveys: tuple[Series, ...]
    covered: Bool[Array, " below_oldest"]  # the ages whose F the surveys set
    uncaught: Float[Array, "age uncaught"]  # picks the surveyed ages without a catch in the last year
    recent: Float[Array, "year below_oldest"]  # the weights of each age's recent mean F


class Tuned(NamedTuple):
    terminal_f: np.ndarray
    uncaught: np.ndarray  # the last year's numbers at surveyed ages without a catch
    converged: bool
    # By age below the oldest:
    surveyed: np.ndarray  # else F comes from the recent selectivity
    log_se: np.ndarray  # of F, or of the numbers if there is no catch; NaN on a ridge
    at_bound: np.ndarray
    # By survey:
    residuals: list[np.ndarray]  # ln(observed / fitted) by year and column, NaN where unused
    rival_f: np.ndarray | None  # another terminal F that fits about as well


def predict(numbers: Array, f: Array, m: Array, survey: Series) -> Float[Array, "year column"]:
    """Up to catchability: N exp(-Z t) at the survey's time of year t, summed over a column's ages; or F."""
    alive = decay(numbers, m + f, survey.time_of_year[:, None])[0]
    return jnp.where(survey.is_effort, f, alive * survey.per_fish) @ survey.members


def log_residuals(observed: Array, predicted: Array) -> tuple[Array, Array]:
    """About each column's best catchability, 0 where unused; and where they are used."""
    used = (observed > 0) & (predicted > 0)
    gaps = jnp.log(jnp.where(used, observed, 1.0) / jnp.where(used, predicted, 1.0))
    log_catchability = ratio(gaps.sum(0), used.sum(0, dtype=float), 0.0)
    return used * (gaps - log_catchability), used


def _last_year(x: Array, problem: _Problem) -> tuple[Array, Array]:
    """F at age, and the numbers that were not caught."""
    data = problem.data
    count = len(problem.covered)
    f = jnp.exp(jnp.pad(x[:count], (0, len(data.averaged) - count)))
    was_fished = data.catch[-1] @ data.averaged > 0
    oldest_f = oldest_f_from(f, jnp.where(was_fished, data.catch[-1], 1.0), data.oldest_f[-1], data.averaged)
    uncaught = data.catch.max() * problem.uncaught @ jnp.exp(x[count:])
    return jnp.where(data.is_oldest, oldest_f, f), uncaught


def _selectivity_gaps(log_f: Array, f: Array, problem: _Problem) -> Array:
    """How far the ages that are not covered are from their recent F, scaled as the covered ones are."""
    recent = jnp.sum(f[:, : len(log_f)] * problem.recent, 0)
    recent = jnp.where(recent > 0, recent, recent.mean())
    sets_level = problem.covered | ~problem.covered.any()
    level = jnp.sum(jnp.exp(log_f) * sets_level) / jnp.sum(recent * sets_level)
    # The cap is on the target, so that an age at it does not hold back the covered ones.
    target = jnp.minimum(level * recent, jnp.where(problem.covered.any(), HIGHEST_F, jnp.inf))
    return ~problem.covered * (log_f - jnp.log(target))


@OneOff
def _misfit(x: Array, problem: _Problem, weights: Array) -> tuple[Array, tuple[Array, Array, Array]]:
    """The Jacobian of the weighted residuals; those; and the surveys' plain ones, with where they are used."""

    def residuals(x: Array) -> tuple[Array, tuple[Array, Array, Array]]:
        found = analyse(*_last_year(x, problem), problem.data)
        predicted = [predict(found.numbers, found.f, problem.data.m, one) for one in problem.surveys]
        observed = [one.observed for one in problem.surveys]
        plain, used = log_residuals(jnp.hstack(observed), jnp.hstack(predicted))
        selectivity = _selectivity_gaps(x[: len(problem.covered)], found.f, problem)
        weighted = jnp.append(weights * plain, _SELECTIVITY_WEIGHT * selectivity)
        return weighted, (weighted, plain, used)

    return jax.jacfwd(residuals, has_aux=True)(x)


_terminal = OneOff(_last_year)


def surveyed_ages(data: Catches, surveys: tuple[Series, ...]) -> np.ndarray:
    """Of the last year's ages below the oldest, those that some survey covers and whose cohort one has seen."""
    counted = np.zeros(data.catch.shape, bool)
    follows_effort = np.zeros(len(data.averaged), bool)
    for survey in surveys:
        is_single_age = survey.members.sum(0) == 1
        seen = (survey.observed > 0) @ (survey.members * is_single_age).T > 0
        if survey.is_effort:
            follows_effort |= seen[-1] & (data.catch[-1] > 0)
        else:
            counted |= seen
    cohort_is_seen = [np.diagonal(counted[::-1, age::-1]).any() for age in range(len(data.averaged))]
    surveyed = follows_effort | (counted.any(0) & np.array(cohort_is_seen))
    return surveyed[~data.is_oldest]


def _problem(data: Catches, surveys: tuple[Series, ...], surveyed: np.ndarray) -> _Problem:
    caught = np.asarray(data.catch[:, : len(surveyed)] > 0)
    uncaught = np.eye(len(data.averaged))[:, np.flatnonzero(surveyed & ~caught[-1])]
    # The years before the last in which each age was last caught: a zero says nothing of selectivity.
    earlier = caught & (np.arange(len(caught)) < len(caught) - 1)[:, None]
    is_recent = earlier & (np.cumsum(earlier[::-1], 0)[::-1] <= RECENT_YEARS)
    recent = is_recent / np.maximum(is_recent.sum(0), 1)
    return _Problem(data, surveys, surveyed & caught[-1], uncaught, recent)


def _bounds(problem: _Problem) -> np.ndarray:
    catch = np.asarray(problem.data.catch[-1, : len(problem.covered)])
    share = np.where(catch > 0, catch / (catch.max() or 1.0), 1.0)
    of_f = [(LOWEST_F * one, HIGHEST_F) for one in share]
    if problem.covered.any():
        for age in np.flatnonzero(~problem.covered):
            of_f[age] = _FOLLOWING_F
    of_numbers = [(_FEWEST_UNCAUGHT, 1 / LOWEST_F)] * problem.uncaught.shape[1]
    return np.log(of_f + of_numbers).T


def _weights(plain: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The pooled sd of the residuals over each column's own."""
    squares = np.sum(plain**2, 0)
    freedom = np.maximum(used.sum(0) - 1, 0)
    pooled = squares.sum() / max(freedom.sum(), 1) + 1e-12
    variances = (squares + _POOLED_VALUES * pooled) / (freedom + _POOLED_VALUES)
    return np.sqrt(pooled / variances)


def _descend(start: np.ndarray, problem: _Problem, weights: np.ndarray) -> Any:
    from scipy.optimize import least_squares

    @functools.lru_cache(1)  # SciPy asks for the residuals and their Jacobian in turn
    def at(*x: float) -> tuple[np.ndarray, np.ndarray]:
        jacobian, (weighted, _, _) = _misfit(np.array(x), problem, weights)
        return np.asarray(weighted), np.asarray(jacobian)

    return least_squares(
        lambda x: at(*x)[0],
        start,
        lambda x: at(*x)[1],
        _bounds(problem),
        xtol=1e-12,
        ftol=1e-12,
        gtol=1e-12,
    )


def _search(problem: _Problem) -> tuple[list[Any], np.ndarray, np.ndarray]:
    """The optima from each start, the best first, once the weights have settled; its residuals; their use."""
    weights = np.ones(sum(survey.observed.shape[1] for survey in problem.surveys))
    points = [np.full(_bounds(problem).shape[1], np.log(f)) for f in _STARTS]
    for _ in range(_REWEIGHTINGS):
        optima = sorted((_descend(x, problem, weights) for x in points), key=lambda one: one.cost)
        points = [one.x for one in optima]
        _, plain, used = map(np.asarray, _misfit(points[0], problem, weights)[1])
        previous = weights
        weights = _weights(plain, used)
        if np.allclose(weights, previous, rtol=1e-6) or np.abs(plain).max() < 1e-5:
            break
    return optima, plain, used


def tune(data: Catches, surveys: tuple[Series, ...]) -> Tuned:
    """Least squares on ln(index / numbers), each survey and age weighted by the inverse of its variance."""
    surveyed = surveyed_ages(data, surveys)
    problem = _problem(data, surveys, surveyed)
    (best, other), plain, used = _search(problem)

    freedom = used.sum() - used.any(0).sum() - max(surveyed.sum(), 1)
    variance = 2 * best.cost / max(freedom, 1)
    errors = np.sqrt(variance) * local_picture(best.jac)[2]
    at_bound = np.abs(best.x - _bounds(problem)).min(0) < _AT_BOUND
    at_bound[: len(surveyed)] |= best.x[: len(surveyed)] > np.log(HIGHEST_F) - _AT_BOUND
    # Each age is judged by its F, or by its numbers where those were estimated instead.
    judged_by = np.arange(len(surveyed))
    judged_by[surveyed & ~problem.covered] = np.arange(len(surveyed), len(best.x))

    terminal_f, uncaught = map(np.asarray, _terminal(best.x, problem))
    is_distinct = np.abs(other.x - best.x)[judged_by].max() > 0.1
    has_rival = other.success and is_distinct and other.cost - best.cost < 2 * variance
    ends = np.cumsum([survey.observed.shape[1] for survey in surveys])
    return Tuned(
        terminal_f=terminal_f,
        uncaught=uncaught,
        converged=bool(best.success),
        surveyed=surveyed,
        log_se=errors[judged_by],
        at_bound=at_bound[judged_by],
        residuals=np.split(np.where(used, plain, np.nan), ends[:-1], axis=1),
        rival_f=np.asarray(_terminal(other.x, problem)[0]) if has_rival else None,
    )
