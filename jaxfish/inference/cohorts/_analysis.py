"""Cohort analysis: numbers and F at age from catches, walking back along each cohort."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._roots import increasing_root
from jaxfish._numerics._safe import ratio
from jaxfish._runtime._compile import OneOff
from jaxfish.biology._cohorts import decay, grow_older

_LARGEST_F = 40.0  # a catch of 1e17 times the survivors
RECENT_YEARS = 3


class Catches(NamedTuple):
    catch: Float[Array, "year age"]
    m: Float[Array, "year age"]
    oldest_f: Float[Array, " year"]  # NaN for the mean of the ages below
    averaged: Float[Array, " age"]  # the weights of that mean
    is_oldest: Bool[Array, " age"]  # the oldest true age, and any plus group


class Cohorts(NamedTuple):
    numbers: Float[Array, "year age"]  # on 1 January
    f: Float[Array, "year age"]
    restarted: Bool[Array, "year age"]  # where a cohort's later catches were all 0, so that its F is assumed
    oldest_f: Float[Array, " year"]  # assumed for the oldest true age, even if none of it was caught


def _f_leaving(catch: Array, survivors: Array, m: Array) -> Array:
    """The F at which a cohort yields `catch` and leaves `survivors`. The root has an implicit derivative."""

    def gap(f: Array) -> Array:
        left, exposure = decay(1.0, m + f)
        return jnp.log1p(f * exposure / left) - jnp.log1p(catch / survivors)

    f, _ = increasing_root(gap, 0.0, _LARGEST_F)
    return f


def oldest_f_from(f: Array, catch: Array, given: Array, averaged: Array) -> Array:
    """A year's F of the oldest ages: as `given`, else the mean of those `averaged` ages that were caught."""
    weights = averaged * (catch > 0)
    mean = ratio(f @ weights, weights.sum(), 0.0)
    return jnp.where(jnp.isnan(given), mean, given)


def _numbers_from(catch: Array, f: Array, m: Array) -> Array:
    """Baranov's equation, solved for the numbers on 1 January; 0 where F is."""
    _, exposure = decay(1.0, m + f)
    return ratio(catch, f * exposure, 0.0)


def _carried_forward(numbers: Array, z: Array, has_plus_group: Array) -> Array:
    """A cohort that is never caught again lives on, also into a plus group without a catch."""

    def forward(arriving: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        from_catches, z = year
        numbers = jnp.where(from_catches > 0, from_catches, arriving)
        survivors, _ = decay(numbers, z)
        return a_year_older(survivors, has_plus_group), numbers

    _, filled = jax.lax.scan(forward, jnp.zeros(numbers.shape[1]), (numbers, z))
    return filled


def a_year_older(survivors: Array, has_plus_group: Array | bool) -> Array:
    """Numbers on the next 1 January, without recruits. Without a plus group the last age leaves."""
    stays = (jnp.arange(len(survivors)) < len(survivors) - 1) | has_plus_group
    return grow_older(survivors * stays)


def analyse(terminal_f: Float[Array, " age"], uncaught: Float[Array, " age"], data: Catches) -> Cohorts:
    """C = N F/Z (1 - exp(-Z)) and N' = N exp(-Z), solved exactly from the last year's `terminal_f`.

    `uncaught` are the last year's numbers at the ages without a catch, or 0 where they are unknown.
    """

    def back(following: Array, year: tuple[Array, Array, Array]) -> tuple[Array, Cohorts]:
        """One year, from the numbers of the `following` one."""
        catch, m, given_oldest_f = year
        survivors = jnp.append(following[1:], 0.0)
        known = ~data.is_oldest & (survivors > 0)
        solved = jax.vmap(_f_leaving)(catch, jnp.where(known, survivors, 1.0), m)

        # A cohort with no later catch takes the last year's selectivity, at this year's level of F.
        measured = known & (catch > 0)
        level = ratio(jnp.sum(solved * measured), jnp.sum(terminal_f * measured), 1.0)
        f = jnp.where(known, solved, level * terminal_f)

        oldest_f = oldest_f_from(f, catch, given_oldest_f, data.averaged)
        takes_oldest_f = data.is_oldest & (oldest_f > 0)
        f = jnp.where(takes_oldest_f, oldest_f, f)
        numbers = jnp.where(known, survivors * jnp.exp(m + f), _numbers_from(catch, f, m))
        restarted = (catch > 0) & ~known & ~takes_oldest_f
        return numbers, Cohorts(numbers, f, restarted, oldest_f)

    last = Cohorts(
        numbers=_numbers_from(data.catch[-1], terminal_f, data.m[-1]) + uncaught,
        f=terminal_f,
        restarted=jnp.zeros(len(terminal_f), bool),
        oldest_f=terminal_f[jnp.argmax(data.is_oldest)] * data.catch[-1].any(),
    )
    earlier_years = (data.catch[:-1], data.m[:-1], data.oldest_f[:-1])
    # scan is JAX's loop: it carries the numbers from year to year, and stacks each year's `Cohorts`.
    _, earlier = jax.lax.scan(back, last.numbers, earlier_years, reverse=True)
    found = jax.tree.map(lambda before, final: jnp.concatenate([before, final[None]]), earlier, last)
    f = jnp.where(data.catch > 0, found.f, 0.0)
    numbers = _carried_forward(found.numbers, data.m + f, has_plus_group=data.is_oldest[-2])
    return found._replace(numbers=numbers, f=f)


analysed = OneOff(analyse)
