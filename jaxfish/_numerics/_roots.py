"""A bracketed scalar root with an implicit derivative that is also right at the bounds."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish._numerics._status import Status


def increasing_root(
    gap: Callable[[Array], Array], low: ArrayLike, high: ArrayLike, guess: ArrayLike | None = None
) -> tuple[Array, Array]:
    """The `x` in `[low, high]` where the increasing function `gap` is zero, and a `Status`.

    Without a root the nearer bound is returned, with the bound's derivative and `OUT_OF_REACH`.
    """
    low, high = jnp.asarray(low, float), jnp.asarray(high, float)
    at_low, at_high = gap(low), gap(high)
    valid = jnp.isfinite(at_low + at_high)
    bracketed = valid & (at_low <= 0) & (at_high >= 0)
    eps = jnp.finfo(low.dtype).eps
    first = low if guess is None else jnp.where(at_low == 0, low, jnp.clip(guess, low, high))

    def solve(function: Callable[[Array], Array], start: Array) -> Array:
        def step(state: tuple) -> tuple:
            x, left, right, _, count = state
            value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
            left, right = jnp.where(value < 0, x, left), jnp.where(value > 0, x, right)
            newton = jnp.where(value == 0, x, x - value / slope)
            inside = (newton >= left) & (newton <= right)
            following = jnp.where(inside, newton, (left + right) / 2)
            tolerance = jnp.where(inside, eps**0.5 / 10, 16 * eps)  # a Newton step squares the error
            return following, left, right, jnp.abs(following - x) > tolerance * jnp.abs(x), count + 1

        bracket = jax.lax.stop_gradient((low, high))
        return jax.lax.while_loop(lambda s: s[3] & (s[4] < 100), step, (start, *bracket, bracketed, 0))[0]

    def divide(linear: Callable[[Array], Array], y: Array) -> Array:
        slope = linear(jnp.ones_like(y))
        return y / jnp.where(bracketed & (slope != 0), slope, 1.0)

    root = jax.lax.custom_root(gap, jax.lax.stop_gradient(first), solve, divide)
    x = jnp.select([~valid, bracketed, at_low > 0], [jnp.nan, root, low], high)
    return x, jnp.select([~valid, bracketed], [Status.INVALID, Status.OK], Status.OUT_OF_REACH)
