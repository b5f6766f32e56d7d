"""A fixed point of values that are not negative, by iteration, with an implicit derivative."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array

_MAX_ROUNDS = 500
_TOLERANCE = 1e3  # of the iteration, in units of the last place
_SMALL_VALUE = 1e-3  # below it, that tolerance is absolute and not relative


class _Round(NamedTuple):
    z: Array
    change: Array
    number: Array


def fixed_point(update: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """z = update(z), and whether it was reached.

    `custom_root` differentiates the equation at its solution, so a gradient does not go through the rounds.
    """
    tolerance = _TOLERANCE * jnp.finfo(start.dtype).eps

    def solve(gap: Callable[[Array], Array], z: Array) -> tuple[Array, Array]:
        def goes_on(last: _Round) -> Array:
            return (last.change > tolerance) & (last.number < _MAX_ROUNDS)

        def iterate(last: _Round) -> _Round:
            step = gap(last.z)
            return _Round(last.z - step, jnp.max(jnp.abs(step) / (_SMALL_VALUE + last.z)), last.number + 1)

        end = jax.lax.while_loop(goes_on, iterate, _Round(z, jnp.asarray(jnp.inf), 0))
        return end.z, end.change

    def solve_linear(linear: Callable[[Array], Array], y: Array) -> Array:
        return jnp.linalg.solve(jax.jacfwd(linear)(y), y)

    z, change = jax.lax.custom_root(lambda z: z - update(z), start, solve, solve_linear, has_aux=True)
    return z, change <= tolerance**0.5
