"""A stock projected under a policy, the ICES advice rule, and the ICES measures of risk."""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish.biology._conventions import BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY
from jaxfish.management.advice._targets import Take

_NARROWEST_SLOPE = 1e-12  # in B/Bmsy; it stands for none, where the breakpoints are both 0
_REOPENING_DIVISOR = 20  # after a closure, a level may rise to the usual one over this


class Risk(NamedTuple):
    """The chance that biomass is below a limit, summed up in ICES's three ways.

    Attributes:
        by_year: The share of replicates below the limit in each year.
        prob1: The mean of those shares.
        prob2: The share of replicates that are below it in at least one year.
        prob3: The largest yearly share. ICES calls a plan precautionary if this is at most 0.05.

    Example:
        >>> biomass = jnp.array([[40.0, 20.0], [50.0, 60.0]])  # two replicates, two years
        >>> jaxfish.management.risk(biomass, 30.0).by_year.tolist()
        [0.0, 0.5]
    """

    by_year: Float[Array, " year"]
    prob1: Array
    prob2: Array
    prob3: Array


class HockeyStick(NamedTuple):
    """F/Fmsy = clip((B/Bmsy - lower) / (upper - lower), 0, 1), or 0 where B/Bmsy is below the limit."""

    lower: ArrayLike = 0.0
    upper: ArrayLike = BTRIGGER_OVER_BMSY
    limit: ArrayLike = BLIM_OVER_BMSY

    def f(self, biomass: ArrayLike, bmsy: ArrayLike, fmsy: ArrayLike, xp: ModuleType = jnp) -> Array:
        relative = xp.asarray(biomass) / bmsy
        width = xp.maximum(self.upper - self.lower, _NARROWEST_SLOPE)
        share = xp.minimum(1.0, (relative - self.lower) / width)
        return xp.where(relative < xp.maximum(self.limit, self.lower), 0.0, fmsy * share)

    def share(self, b_over_bmsy: float) -> float:
        """F/Fmsy, in NumPy. Outside a program, each of JAX's operations compiles one."""
        return float(self.f(b_over_bmsy, 1.0, 1.0, np))


def advice_rule(
    biomass: ArrayLike, bmsy: ArrayLike, fmsy: ArrayLike, *, limit: ArrayLike = BLIM_OVER_BMSY
) -> Array:
    """Apply the ICES advice rule for production models.

        F = Fmsy min(1, B / Btrigger), with Btrigger = 0.5 Bmsy

    Below `limit` times Bmsy the fishery closes. Arrays broadcast together.

    Args:
        biomass: B, on 1 January of the year to be fished.
        bmsy: In the unit of `biomass`.
        fmsy: Per year.
        limit: Blim over Bmsy.

    Returns:
        The fishing mortality for that year.

    Example:
        >>> f = jaxfish.management.advice_rule(jnp.array([20.0, 40.0, 80.0]), bmsy=100.0, fmsy=0.2)
        >>> [round(value, 2) for value in f.tolist()]
        [0.0, 0.16, 0.2]
    """
    return HockeyStick(limit=limit).f(biomass, bmsy, fmsy)


def within_change(level: Array, last: Array, max_change: ArrayLike, usual: ArrayLike = 0.0) -> Array:
    """`level`, held within a share `max_change` of the `last`.

    From near 0 it may rise to a twentieth of the `usual` level, or a closure would last for ever.
    """
    lowest = (1 - max_change) * last
    highest = jnp.maximum((1 + max_change) * last, usual / _REOPENING_DIVISOR)
    return jnp.clip(level, lowest, highest)


def project(biomass: ArrayLike, policy: Callable[[Array, Array], Take], years: int) -> Take:
    """Carry a stock forward under a policy, year by year.

    The loop is a `jax.lax.scan`, so it can be compiled and differentiated whatever its length.

    Args:
        biomass: On the first 1 January.
        policy: A JAX function of the biomass on 1 January and the year, counted from 0. It returns that
            year's `Take`, as `catch_at_f` does.
        years: How many to project. Under `jax.jit` it must be a static argument.

    Returns:
        The policy's `Take`s, stacked with the year as the first axis. Each biomass is that left on the next
        1 January.

    Example:
        >>> from jaxfish.management import catch_at_f, project
        >>> curve = jaxfish.biology.Curve(r=0.4, k=100.0)
        >>> takes = project(20.0, lambda biomass, year: catch_at_f(biomass, curve, 0.2), years=50)
        >>> round(float(takes.biomass[-1]))  # at Fmsy the stock rebuilds to Bmsy
        50
    """

    def step(start: Array, year: Array) -> tuple[Array, Take]:
        take = policy(start, year)
        return take.biomass, take  # what the next year starts from, and what is kept of this one

    _, takes = jax.lax.scan(step, jnp.asarray(biomass, float), jnp.arange(years))
    return takes


def risk(biomass: Float[ArrayLike, "replicate year"], limit: Float[ArrayLike, "#replicate"]) -> Risk:
    """Count how often replicates of a stock are below a limit, such as Blim.

    Args:
        biomass: By replicate and year. A NaN counts as below.
        limit: In the same unit: one for all replicates, or one for each.

    Returns:
        The share below by year, and ICES's Prob1, Prob2 and Prob3.

    Example:
        >>> biomass = jnp.array([[40.0, 20.0], [25.0, 60.0]])
        >>> found = jaxfish.management.risk(biomass, 30.0)
        >>> float(found.prob2), float(found.prob3)
        (1.0, 0.5)
    """
    return count_risk(jnp.asarray(biomass), jnp.asarray(limit))


def count_risk(biomass: Array, limit: Array) -> Risk:
    """`risk` of arrays. NumPy's stay NumPy's, so that no number of replicates compiles anything."""
    is_safe = biomass >= limit.reshape(-1, 1)
    is_below = ~is_safe
    by_year = is_below.mean(0, dtype=float)
    return Risk(
        by_year=by_year,
        prob1=by_year.mean(),
        prob2=is_below.any(1).mean(dtype=float),
        prob3=by_year.max(),
    )
