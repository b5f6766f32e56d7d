"""Levenberg-Marquardt within a box, for a few parameters and large batches.

Optimistix's solver takes no bounds and calls LAPACK for each tiny system, which costs more than the model.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._status import Status

_RELATIVE_GAIN = 1e-13
_SMALLEST_STEP = 1e-13
_LARGEST_STEP = 1.0  # parameters are logarithms: a step beyond a factor e outruns the linear model
_FIRST_DAMPING = 1e-3
_FIRST_GROWTH = 2.0


class Minimum(NamedTuple):
    x: Float[Array, " parameter"]
    cost: Array  # sum of squares; infinite if the start was outside the model's domain
    status: Array


class Point(NamedTuple):
    """The sum of squares at x, and its quadratic model there. J is the Jacobian of the residuals."""

    x: Float[Array, " parameter"]
    cost: Array
    gradient: Float[Array, " parameter"]  # J' residuals: half the gradient of the cost
    normal: Float[Array, "parameter parameter"]  # J'J
    found: Any = None  # whatever else the caller wants to know of the best point


class _State(NamedTuple):
    best: Point
    step: Float[Array, " parameter"]  # the next to try
    damping: Array
    growth: Array  # what the damping is multiplied by if that step is refused
    count: Array
    done: Array


def solve_unrolled(matrix: Array, vector: Array) -> Array:
    """Solve a small positive-definite system by Gauss-Jordan elimination, unrolled so that it fuses."""
    rows = [jnp.append(row, value) for row, value in zip(matrix, vector, strict=True)]
    for i in range(len(rows)):
        pivot = rows[i] / rows[i][i]
        rows = [pivot if j == i else row - row[i] * pivot for j, row in enumerate(rows)]
    return jnp.stack([row[-1] for row in rows])


def jacobian_and_value(function: Callable, x: Array) -> tuple:
    """Both from one forward pass: `has_aux` hands the second copy back without differentiating it."""

    def twice(x: Array) -> tuple:
        value = function(x)
        return value, value

    return jax.jacfwd(twice, has_aux=True)(x)


def _point_at(x: Array, residuals: Callable[[Array], Array]) -> Point:
    jacobian, values = jacobian_and_value(residuals, x)
    return Point(
        x=x,
        cost=jnp.sum(values**2),
        gradient=jnp.sum(jacobian * values[:, None], 0),
        normal=jnp.sum(jacobian[:, :, None] * jacobian[:, None, :], 0),
    )


def _damped_step(point: Point, damping: Array, lower: Array, upper: Array, identity: Array) -> Array:
    """The step within the box. A parameter that the gradient presses against a bound stays there."""
    held_low = (point.x <= lower) & (point.gradient >= 0)
    held_high = (point.x >= upper) & (point.gradient <= 0)
    free = ~(held_low | held_high)
    ridge = damping * (jnp.sum(point.normal * identity) + 1e-30)
    system = jnp.where(free[:, None] & free, point.normal + ridge * identity, identity)
    step = -solve_unrolled(system, jnp.where(free, point.gradient, 0.0))
    shortened = step / jnp.maximum(1.0, jnp.max(jnp.abs(step)) / _LARGEST_STEP)
    return jnp.clip(point.x + shortened, lower, upper) - point.x


def levenberg_marquardt(
    residuals: Callable[[Array], Array],
    start: Array,
    lower: Array,
    upper: Array,
    max_steps: Array | int,
    least_gain: float = _RELATIVE_GAIN,
) -> Minimum:
    """Minimise the sum of squared `residuals` with `lower <= x <= upper`; equal bounds fix a parameter.

    A step into non-finite residuals is refused. Damping follows Nielsen's rule.
    """
    best, status = descend(lambda x: _point_at(x, residuals), start, lower, upper, max_steps, least_gain)
    return Minimum(best.x, best.cost, status)


def descend(
    point_at: Callable[[Array], Point],
    start: Array,
    lower: Array,
    upper: Array,
    max_steps: Array | int,
    least_gain: float = _RELATIVE_GAIN,
    nothing_found: Any = None,
) -> tuple[Point, Array]:
    """`levenberg_marquardt` for a caller that sums the squares itself: the best point, and a `Status`.

    `nothing_found` stands for that point's `found` if the start is outside the model's domain.
    """
    identity = jnp.eye(start.size)

    def iterate(state: _State) -> _State:
        old = state.best
        trial = point_at(old.x + state.step)

        # The damping falls when the cost drops by as much as the quadratic model promised.
        promised = -jnp.sum(state.step * (2 * old.gradient + jnp.sum(old.normal * state.step, 1)))
        gained = old.cost - trial.cost
        is_better = (gained > 0) & jnp.isfinite(jnp.sum(trial.normal))
        quality = jnp.where(promised > 0, gained / promised, 1.0)
        relief = jnp.maximum(0.1, 1 - (2 * quality - 1) ** 3)
        damping = state.damping * jnp.where(is_better, relief, state.growth)
        best = jax.tree.map(lambda new, kept: jnp.where(is_better, new, kept), trial, old)

        step = _damped_step(best, damping, lower, upper, identity)
        is_flat = jnp.maximum(jnp.abs(gained), jnp.abs(promised)) <= least_gain * best.cost
        done = is_flat | ~(jnp.max(jnp.abs(step)) > _SMALLEST_STEP) | ~jnp.isfinite(best.cost)
        growth = jnp.where(is_better, _FIRST_GROWTH, 2 * state.growth)
        return _State(best, step, damping, growth, state.count + 1, done)

    def goes_on(state: _State) -> Array:
        return ~state.done & (state.count < max_steps)

    # An infinite cost and a step of 0 make the first round evaluate the start.
    zero = jnp.zeros_like(start)
    first = _State(
        best=Point(jnp.clip(start, lower, upper), jnp.asarray(jnp.inf), zero, 0 * identity, nothing_found),
        step=zero,
        damping=jnp.asarray(_FIRST_DAMPING),
        growth=jnp.asarray(_FIRST_GROWTH),
        count=jnp.asarray(0),
        done=jnp.asarray(False),
    )
    last = jax.lax.while_loop(goes_on, iterate, first)
    status = jnp.select(
        [~jnp.isfinite(last.best.cost), last.done], [Status.INVALID, Status.OK], Status.NOT_CONVERGED
    )
    return last.best._replace(x=jnp.clip(last.best.x, lower, upper)), status
