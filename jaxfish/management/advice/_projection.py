"""A stock projected under a policy, the ICES advice rule, and the ICES measures of risk."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish.biology._conventions import BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY
from jaxfish.management.advice._targets import Take


class Risk(NamedTuple):
    """The chance of being below a limit."""

    by_year: Float[Array, " year"]
    prob1: Array  # the mean over years
    prob2: Array  # in at least one year
    prob3: Array  # in the worst year


def advice_rule(
    biomass: ArrayLike, bmsy: ArrayLike, fmsy: ArrayLike, *, limit: ArrayLike = BLIM_OVER_BMSY
) -> Array:
    """F = Fmsy min(1, B / (0.5 Bmsy)), and 0 below `limit` Bmsy, with B on 1 January of the year fished."""
    relative = jnp.asarray(biomass) / bmsy
    return jnp.where(relative < limit, 0.0, fmsy * jnp.minimum(1.0, relative / BTRIGGER_OVER_BMSY))


def within_change(level: Array, last: Array, max_change: ArrayLike, usual: ArrayLike = 0.0) -> Array:
    """`level`, held within a share `max_change` of the `last`. From next to nothing it may rise to a
    twentieth of the `usual` level, or a closure would last for ever."""
    return jnp.clip(level, (1 - max_change) * last, jnp.maximum((1 + max_change) * last, usual / 20))


def project(biomass: ArrayLike, policy: Callable[[Array, Array], Take], years: int) -> Take:
    """Apply `policy(biomass on 1 January, year counted from 0)` for `years`, and stack what it returns."""

    def step(start: Array, year: Array) -> tuple[Array, Take]:
        take = policy(start, year)
        return take.biomass, take

    return jax.lax.scan(step, jnp.asarray(biomass, float), jnp.arange(years))[1]


def risk(biomass: Float[ArrayLike, "replicate year"], limit: Float[ArrayLike, "#replicate"]) -> Risk:
    """How often `biomass` is below each replicate's `limit`. A missing biomass counts as below."""
    below = ~(jnp.asarray(biomass) >= jnp.reshape(jnp.asarray(limit), (-1, 1)))
    by_year = below.mean(0, dtype=float)
    return Risk(by_year, by_year.mean(), below.any(1).mean(dtype=float), by_year.max())
