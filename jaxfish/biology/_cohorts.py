"""Fish at age: dying through a period, and growing a year older."""

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish.biology._curve import exprel_from


def decay(numbers: ArrayLike, z: ArrayLike, duration: float = 1.0) -> tuple[Array, Array]:
    """The survivors N exp(-Z t) of `duration` years at total mortality `z`, and the fish-years lived.

    The latter is the exposure N (1 - exp(-Z t)) / Z: times F it is Baranov's catch.
    """
    survival = jnp.exp(-z * duration)
    return numbers * survival, numbers * duration * exprel_from(-z * duration, survival - 1)


def grow_older(survivors: Float[Array, "*batch age"]) -> Float[Array, "*batch age"]:
    """Numbers on the next 1 January, without recruits. The last age is a plus group."""
    plus_group = survivors[..., -2:].sum(-1, keepdims=True)
    return jnp.concatenate([jnp.zeros_like(plus_group), survivors[..., :-2], plus_group], -1)
