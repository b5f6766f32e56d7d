"""Fixed steps of the classical Runge-Kutta method, for smooth systems that are not stiff."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike


def rk4_step(slope: Callable[[float, Array], Array], z: Array, h: ArrayLike) -> Array:
    """`slope` takes the share of the step that has passed, and the state."""
    k1 = slope(0.0, z)
    k2 = slope(0.5, z + h / 2 * k1)
    k3 = slope(0.5, z + h / 2 * k2)
    return z + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(1.0, z + h * k3))


def rk4_path(slope: Callable[[Any, float, Array], Array], start: Array, h: ArrayLike, inputs: Any) -> Array:
    """The state at each step's end, `start` first. `slope` also takes that step's entry of `inputs`."""

    def step(z: Array, given: Any) -> tuple[Array, Array]:
        following = rk4_step(lambda share, z: slope(given, share, z), z, h)
        return following, following  # what scan carries on, and what it records

    _, later = jax.lax.scan(step, start, inputs)
    return jnp.concatenate([start[None], later])
