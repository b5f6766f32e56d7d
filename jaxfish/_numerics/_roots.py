"""A bracketed scalar root with an implicit derivative that is also right at the bounds."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish._numerics._status import Status

_MAX_STEPS = 100


class _Search(NamedTuple):
    x: Array
    left: Array  # the root lies between these two
    right: Array
    is_moving: Array
    steps: ArrayLike


def _newton_or_bisection(function: Callable[[Array], Array], search: _Search) -> _Search:
    """Newton's step if it stays within the bracket, or else the bracket's middle."""
    x = search.x
    value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
    left = jnp.where(value < 0, x, search.left)
    right = jnp.where(value > 0, x, search.right)
    newton = jnp.where(value == 0, x, x - value / slope)
    inside = (newton >= left) & (newton <= right)
    following = jnp.where(inside, newton, (left + right) / 2)
    eps = jnp.finfo(x.dtype).eps
    tolerance = jnp.where(inside, eps**0.5 / 10, 16 * eps)  # a Newton step squares the error
    is_moving = jnp.abs(following - x) > tolerance * jnp.abs(x)
    return _Search(following, left, right, is_moving, search.steps + 1)


def increasing_root(
    gap: Callable[[Array], Array], low: ArrayLike, high: ArrayLike, guess: ArrayLike | None = None
) -> tuple[Array, Array]:
    """The `x` in `[low, high]` where the increasing function `gap` is zero, and a `Status`.

    Without a root the nearer bound is returned, with the bound's derivative and `OUT_OF_REACH`.
    """
    low = jnp.asarray(low, float)
    high = jnp.asarray(high, float)
    at_low = gap(low)
    at_high = gap(high)
    valid = jnp.isfinite(at_low + at_high)
    bracketed = valid & (at_low <= 0) & (at_high >= 0)
    first = low if guess is None else jnp.where(at_low == 0, low, jnp.clip(guess, low, high))

    def solve(function: Callable[[Array], Array], start: Array) -> Array:
        left, right = jax.lax.stop_gradient((low, high))
        last = jax.lax.while_loop(
            lambda search: search.is_moving & (search.steps < _MAX_STEPS),
            lambda search: _newton_or_bisection(function, search),
            _Search(start, left, right, bracketed, 0),
        )
        return last.x

    def divide(linear: Callable[[Array], Array], y: Array) -> Array:
        slope = linear(jnp.ones_like(y))
        return y / jnp.where(bracketed & (slope != 0), slope, 1.0)

    # custom_root differentiates the equation gap(x) = 0, and not the loop that solved it.
    root = jax.lax.custom_root(gap, jax.lax.stop_gradient(first), solve, divide)
    x = jnp.select([~valid, bracketed, at_low > 0], [jnp.nan, root, low], high)
    return x, jnp.select([~valid, bracketed], [Status.INVALID, Status.OK], Status.OUT_OF_REACH)
