"""Rules that advise from an index of biomass and the mean length in the catch, without an assessment.

A rule runs in year y on data up to y - 1, and advises for y + 1. `index` is by year, with NaN for a gap, and
`last` is the position of y - 1. `previous` is the advice for y.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float

RECENT_YEARS = 2
EARLIER_YEARS = 3
TREND_YEARS = 5
LOWEST_RATIO = 0.7  # of an advice to the one before, under the stability clause
HIGHEST_RATIO = 1.2
_SLOPE_GAIN = 0.4
_INDEX_LIMIT = 0.8  # of the historical mean, as is the next
_INDEX_TARGET = 1.5

Series = Float[Array, " year"]


class Steps(NamedTuple):
    """Of ICES's three rules. A factor that a rule lacks is NaN."""

    r: Array
    f: Array
    b: Array
    before_clause: Array
    clause_binds: Array
    advice: Array


def _window(series: Series, last: ArrayLike, count: ArrayLike) -> Array:
    """Where the `count` years up to `last` have a value."""
    years = jnp.arange(len(series))
    return (years <= last) & (years > last - count) & ~jnp.isnan(series)


def recent_mean(series: Series, last: ArrayLike, count: ArrayLike) -> Array:
    """Of the `count` years up to `last`, without those that are missing."""
    is_counted = _window(series, last, count)
    return jnp.where(is_counted, series, 0.0).sum() / is_counted.sum()


def _index_ratio(index: Series, last: ArrayLike) -> Array:
    return recent_mean(index, last, RECENT_YEARS) / recent_mean(index, last - RECENT_YEARS, EARLIER_YEARS)


def _under_clause(r: ArrayLike, f: ArrayLike, b: Array, unlimited: Array, previous: ArrayLike) -> Steps:
    """The clause is off, both ways, while the index is below its trigger."""
    limited = jnp.clip(unlimited, LOWEST_RATIO * previous, HIGHEST_RATIO * previous)
    advice = jnp.where(b < 1, unlimited, limited)
    return Steps(jnp.asarray(r), jnp.asarray(f), b, unlimited, advice != unlimited, advice)


def rfb(
    index: Series,
    last: ArrayLike,
    previous: ArrayLike,
    *,
    f: ArrayLike,
    trigger: ArrayLike,
    multiplier: ArrayLike,
) -> Steps:
    """previous x r x f x b x multiplier, where `f` is the last mean length over the reference length."""
    r = _index_ratio(index, last)
    b = jnp.minimum(1.0, recent_mean(index, last, 1) / trigger)
    return _under_clause(r, f, b, previous * r * f * b * multiplier, previous)


def rb(
    index: Series, last: ArrayLike, previous: ArrayLike, *, trigger: ArrayLike, multiplier: ArrayLike
) -> Steps:
    """previous x r x b x multiplier."""
    return rfb(index, last, previous, f=1.0, trigger=trigger, multiplier=multiplier)._replace(
        f=jnp.asarray(jnp.nan)
    )


def constant_harvest_rate(
    index: Series,
    last: ArrayLike,
    previous: ArrayLike,
    *,
    harvest_rate: ArrayLike,
    trigger: ArrayLike,
    multiplier: ArrayLike,
    index_years: ArrayLike = 1,
) -> Steps:
    """ICES's chr: I x harvest_rate x b x multiplier, where I is the mean of the last `index_years`."""
    now = recent_mean(index, last, index_years)
    b = jnp.minimum(1.0, now / trigger)
    return _under_clause(jnp.nan, jnp.nan, b, now * harvest_rate * b * multiplier, previous)


def index_slope(index: Series, last: ArrayLike) -> Array:
    """Of ln index on the year, by regression over the last five."""
    years = jnp.where(jnp.isnan(index), jnp.nan, jnp.arange(len(index)))
    centred = years - recent_mean(years, last, TREND_YEARS)
    is_counted = _window(index, last, TREND_YEARS)
    centred = jnp.where(is_counted, centred, 0.0)
    return centred @ jnp.log(jnp.where(is_counted, index, 1.0)) / (centred @ centred)


def slope_rule(index: Series, last: ArrayLike, previous: ArrayLike) -> Array:
    """previous x (1 + 0.4 x the slope of ln index)."""
    return previous * jnp.maximum(1 + _SLOPE_GAIN * index_slope(index, last), 0.0)


def target_rule(index: Series, last: ArrayLike, *, usual_index: ArrayLike, usual_catch: ArrayLike) -> Array:
    """Half the usual catch at an index of 0.8 times the usual, and all of it at 1.5 times; by the square below."""
    now = recent_mean(index, last, TREND_YEARS)
    limit = _INDEX_LIMIT * usual_index
    above = 1 + (now - limit) / (_INDEX_TARGET * usual_index - limit)
    return usual_catch / 2 * jnp.where(now > limit, above, (now / limit) ** 2)
