"""Yield and spawning biomass per recruit, and the reference points that follow from them by autodiff."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._roots import increasing_root
from jaxfish._numerics._safe import ratio
from jaxfish._numerics._status import Status
from jaxfish.biology._cohorts import decay

LARGEST_F = 10.0
# Where a curve is tried, as shares of the largest F, before its peak is solved for.
_TRIED = np.append(0.0, np.geomspace(1e-3, 1.0, 80))
_CUBE = (1.0, -3.0, 3.0, -1.0)


class PerRecruit(NamedTuple):
    """In kg, over a recruit's life."""

    landings: Array
    ssb: Array


class Growth(NamedTuple):
    """Von Bertalanffy growth, W = asymptotic_weight (1 - exp(-growth_rate (age - t0)))^3, and knife-edge ages."""

    natural_mortality: Any
    asymptotic_weight: Any
    growth_rate: Any
    t0: Any
    recruitment_age: Any
    capture_age: Any
    maturity_age: Any


class Ages(NamedTuple):
    """By age, the last being a plus group unless `plus_group` is 0. Weights are in kg."""

    natural_mortality: Float[Array, " age"]
    selectivity: Float[Array, " age"]  # lethal F for each unit of Fbar
    landed_weight: Float[Array, " age"]  # for each fish that fishing kills
    stock_weight: Float[Array, " age"]  # on 1 January
    maturity: Float[Array, " age"]
    f_before_spawning: Any = 0.0  # the share of the year's F, by age or for all
    plus_group: Any = 1.0  # the share of the last age's survivors that stay in it


def beverton_holt_per_recruit(f: ArrayLike, growth: Growth) -> PerRecruit:
    """Y/R = F Winf exp(-M (tc - tr)) sum over n of w(n) exp(-n K (tc - t0)) / (M + F + n K), w = (1, -3, 3, -1).

    The spawning biomass is the integral of biomass over the mature ages.
    """
    m, weight, rate, t0, recruitment, capture, maturity = growth
    rates = np.arange(4) * rate

    def biomass_from(age: Array, z: Array) -> Array:
        """Of a fish that reaches `age` and then dies at the rate z."""
        return weight * jnp.sum(jnp.array(_CUBE) * jnp.exp(-rates * (age - t0)) / (z + rates))

    def unfished_to(age: Array) -> Array:
        return jnp.exp(-m * (age - recruitment))

    later = jnp.maximum(capture, maturity)
    before_capture = unfished_to(maturity) * biomass_from(maturity, m) - unfished_to(later) * biomass_from(
        later, m
    )
    after = unfished_to(later) * jnp.exp(-f * (later - capture)) * biomass_from(later, m + f)
    return PerRecruit(f * unfished_to(capture) * biomass_from(capture, m + f), before_capture + after)


def _numbers(f: ArrayLike, ages: Ages) -> tuple[Array, Array, Array]:
    fishing = f * ages.selectivity
    z = ages.natural_mortality + fishing
    reaching = jnp.exp(z - jnp.cumsum(z))
    leaving = 1 - ages.plus_group * jnp.exp(-z[-1])
    return jnp.append(reaching[:-1], reaching[-1] / leaving), fishing, z


def _ssb(numbers: Array, fishing: Array, ages: Ages) -> Array:
    spawners = numbers * ages.maturity * jnp.exp(-ages.f_before_spawning * fishing)
    return jnp.sum(spawners * ages.stock_weight)


def baranov_per_recruit(f: ArrayLike, ages: Ages) -> PerRecruit:
    """At an Fbar of `f`, as the simulator has an annual stock: Baranov's catch at a fixed weight in each age."""
    numbers, fishing, z = _numbers(f, ages)
    return PerRecruit(
        jnp.sum(fishing * decay(numbers, z)[1] * ages.landed_weight),
        _ssb(numbers, fishing, ages),
    )


def ricker_per_recruit(f: ArrayLike, ages: Ages) -> PerRecruit:
    """An age yields F / (F + M - G) times its fall in biomass, G being the growth of `stock_weight` to the next age.

    The plus group does not grow. All that fishing kills is landed.
    """
    numbers, fishing, z = _numbers(f, ages)
    biomass, growth = numbers * ages.stock_weight, jnp.append(jnp.diff(jnp.log(ages.stock_weight)), 0.0)
    return PerRecruit(jnp.sum(fishing * decay(biomass, z - growth)[1]), _ssb(numbers, fishing, ages))


Curve = Callable[[Array], PerRecruit]


def _slope(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda f: jax.jvp(function, (f,), (jnp.ones_like(f),))[1]


def _peak(function: Callable[[Array], Array], top: ArrayLike) -> tuple[Array, Array]:
    """The F of the highest value up to `top`, and a `Status`. A yield can peak, dip and rise again, so its
    slopes at the two ends do not tell whether there is one."""
    tried = top * jnp.asarray(_TRIED)
    best = jnp.argmax(jax.vmap(function)(jax.lax.stop_gradient(tried)))
    below = tried[jnp.maximum(best - 1, 0)]
    above = tried[jnp.minimum(best + 1, len(tried) - 1)]
    slope = _slope(function)
    return increasing_root(lambda f: -slope(f), below, above)


def f_at_slope(per_recruit: Curve, share: ArrayLike) -> tuple[Array, Array]:
    """The F at which yield per recruit rises `share` as fast as at F = 0, and a `Status`: 0 gives Fmax, 0.1 F0.1."""
    first_slope = _slope(lambda f: per_recruit(f).landings)(jnp.zeros(()))
    return _peak(lambda f: per_recruit(f).landings - share * first_slope * f, LARGEST_F)


def f_at_spr(per_recruit: Curve, share: ArrayLike) -> tuple[Array, Array]:
    """The F that leaves `share` of the unfished spawning biomass per recruit, and a `Status`."""
    return increasing_root(
        lambda f: share - per_recruit(f).ssb / per_recruit(jnp.zeros(())).ssb, 0.0, LARGEST_F
    )


class Equilibrium(NamedTuple):
    landings: Array  # tonnes
    ssb: Array  # tonnes
    recruits: Array


def _most_recruits_per_tonne(recruits: Callable[[Array], Array]) -> Array:
    tiny = jnp.asarray(1e-6)
    return recruits(tiny) / tiny


def age_equilibrium(per_recruit: Curve, recruits: Callable[[Array], Array], f: ArrayLike) -> Equilibrium:
    """Where `recruits(SSB in tonnes)` replace their parents at `f`; 0 if they cannot."""
    landings, spr = (x / 1000 for x in per_recruit(jnp.asarray(f, float)))
    log_ssb, status = increasing_root(
        lambda s: s - jnp.log(spr * recruits(jnp.exp(s)) + 1e-300), np.log(1e-6), np.log(1e13), np.log(1e13)
    )
    ssb = jnp.where(status == Status.OK, jnp.exp(log_ssb), 0.0)
    count = ratio(ssb, spr, 0.0)
    return Equilibrium(count * landings, ssb, count)


def age_fmsy(per_recruit: Curve, recruits: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The F of the largest equilibrium landings, and a `Status`. It is OUT_OF_REACH if they still rise at the
    F that collapses the stock, as under a hockey stick, or at F = 10; the result is then that F."""
    crash, _ = increasing_root(
        lambda f: -jnp.log(per_recruit(f).ssb / 1000 * _most_recruits_per_tonne(recruits)), 0.0, LARGEST_F
    )
    return _peak(lambda f: age_equilibrium(per_recruit, recruits, f).landings, crash * (1 - 1e-6))
