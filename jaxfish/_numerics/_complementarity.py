"""A complementarity problem within a box, solved along the central path, with an implicit derivative."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._levenberg_marquardt import jacobian_and_value

_MAX_STEPS = 150
_TO_THE_BOUND = 0.995  # the share of the way to a bound that one step may go
_LEAST_CENTRING = 0.05
_Vector = Float[Array, " unknown"]


class _Point(NamedTuple):
    """Strictly within the box."""

    x: _Vector
    below: _Vector  # the multipliers of the lower bounds
    above: _Vector
    centring: Array  # by which the next step aims to shrink the products of multipliers and distances
    snapped: _Vector  # the last x, with those that press on a bound put on it
    error: Array
    steps: Array


def _longest_step(values: Array, changes: Array) -> Array:
    """Of at most 1, that keeps all `values` above 0."""
    room = jnp.where(changes < 0, -values / changes, jnp.inf)
    return jnp.minimum(1.0, _TO_THE_BOUND * room.min())


def _newton_step(gain: Callable[[Array], Array], high: Array, point: _Point) -> _Point:
    """Towards gain + below - above = 0, with below x = above (high - x) = a small number."""
    x, below, above = point[:3]
    room = high - x
    slopes, gains = jacobian_and_value(gain, x)
    aim = point.centring * jnp.mean(below * x + above * room) / 2
    change = jnp.linalg.solve(jnp.diag(below / x + above / room) - slopes, gains + aim / x - aim / room)
    of_below = (aim - below * change) / x - below
    of_above = (aim + above * change) / room - above
    length = _longest_step(
        jnp.concatenate([x, room, below, above]), jnp.concatenate([change, -change, of_below, of_above])
    )
    moved = x + gains
    snapped = jnp.where((moved < 0) | (moved > high), jnp.clip(moved, 0, high), x)
    return _Point(
        x=x + length * change,
        below=below + length * of_below,
        above=above + length * of_above,
        centring=jnp.maximum(_LEAST_CENTRING, (1 - length) ** 2),
        snapped=snapped,
        error=jnp.abs(x - jnp.clip(moved, 0, high)).max(),
        steps=point.steps + 1,
    )


def balance(gain: Callable[[Array], Array], start: _Vector, high: _Vector) -> tuple[_Vector, Array]:
    """The x from 0 to `high` in which each element's `gain` is 0, or below 0 at 0, or above 0 at `high`; and
    whether it was found. `start` lies strictly within the box, and x and the gains should be of order 1.

    Unknowns that are tied, so that only their sum is fixed, end up about equal.
    """
    eps = jnp.finfo(start.dtype).eps
    tolerance = eps**0.7

    def untied(x: Array) -> Array:
        """A slight pull towards 0 gives tied unknowns a derivative."""
        return gain(x) - tolerance * x

    def gap(x: Array) -> Array:
        return x - jnp.clip(x + untied(x), 0, high)

    def solve(_: Callable, x: Array) -> tuple[Array, Array]:
        def goes_on(point: _Point) -> Array:
            return (point.error > tolerance) & (point.steps < _MAX_STEPS) & jnp.isfinite(point.x).all()

        first = _Point(x, 1 / x, 1 / (high - x), jnp.asarray(0.5), x, jnp.asarray(jnp.inf), jnp.asarray(0))
        last = jax.lax.while_loop(goes_on, lambda point: _newton_step(untied, high, point), first)
        return last.snapped, last.error

    def solve_linear(linear: Callable[[Array], Array], y: Array) -> Array:
        return jnp.linalg.solve(jax.jacfwd(linear)(y), y)

    x, error = jax.lax.custom_root(gap, start, solve, solve_linear, has_aux=True)
    return x, error <= eps**0.4
