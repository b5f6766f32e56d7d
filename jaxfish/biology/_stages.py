"""Touzeau's (1997) stage model with pre-recruits, stage 0, whose own dynamics are 1/epsilon times as fast.

X0' = -a X0 + (sum f l X - (m0 + sum p X) X0 - p0 X0^2) / epsilon
Xi' = a X(i-1) - (a + m(i) + q(i) E) Xi
"""

from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._safe import ratio


class Stages(NamedTuple):
    """Rates are per year."""

    ageing_rate: Any  # a
    epsilon: Any
    mortality: Float[Array, " stage+1"]  # m, from stage 0
    predation: Float[Array, " stage+1"]  # p: on pre-recruits, by themselves and by each stage
    spawning_share: Float[Array, " stage"]  # f, from stage 1
    fecundity: Float[Array, " stage"]  # l
    catchability: Float[Array, " stage"]  # q

    @property
    def eggs(self) -> Array:
        return self.spawning_share * self.fecundity

    def leaving(self, effort: ArrayLike) -> Array:
        return self.ageing_rate + self.mortality[1:] + self.catchability * effort


def adult_change(stages: Stages, pre_recruits: Array, adults: Array, effort: ArrayLike) -> Array:
    return stages.ageing_rate * jnp.append(pre_recruits, adults[:-1]) - stages.leaving(effort) * adults


def _pressures(stages: Stages, adults: Array, spawning: ArrayLike) -> tuple[Array, Array]:
    """The eggs laid, and the mortality of pre-recruits other than by each other."""
    return spawning * jnp.sum(stages.eggs * adults), stages.mortality[0] + jnp.sum(
        stages.predation[1:] * adults
    )


def stage_change(stages: Stages, numbers: Array, effort: ArrayLike = 0.0, spawning: ArrayLike = 1.0) -> Array:
    """dX/dt for `numbers` from stage 0. `spawning` scales the eggs, as a season does."""
    young, adults = numbers[0], numbers[1:]
    eggs, mortality = _pressures(stages, adults, spawning)
    fast = (eggs - (mortality + stages.predation[0] * young) * young) / stages.epsilon
    return jnp.append(fast - stages.ageing_rate * young, adult_change(stages, young, adults, effort))


def settled_pre_recruits(stages: Stages, adults: Array, spawning: ArrayLike = 1.0) -> Array:
    """X0 as epsilon goes to 0: the positive root of p0 X0^2 + (m0 + sum p X) X0 - sum f l X."""
    eggs, mortality = _pressures(stages, adults, spawning)
    return ratio(2 * eggs, mortality + jnp.sqrt(mortality**2 + 4 * stages.predation[0] * eggs), 0.0)


def survivorship(stages: Stages, effort: ArrayLike) -> Array:
    """Each stage's numbers for one pre-recruit, at equilibrium."""
    return jnp.cumprod(stages.ageing_rate / stages.leaving(effort))


def renewal_surplus(stages: Stages, effort: ArrayLike) -> Array:
    return (
        jnp.sum(stages.eggs * survivorship(stages, effort))
        - stages.mortality[0]
        - stages.ageing_rate * stages.epsilon
    )


def stage_equilibrium(stages: Stages, effort: ArrayLike = 0.0) -> Array:
    """The numbers from stage 0; all 0 if the stock cannot replace itself, and NaN if no predation bounds it."""
    shares = jnp.append(1.0, survivorship(stages, effort))
    surplus = renewal_surplus(stages, effort)
    return shares * jnp.where(surplus > 0, ratio(surplus, jnp.sum(stages.predation * shares)), 0.0)
