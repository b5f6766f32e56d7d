"""Levenberg-Marquardt within a box, for a few parameters and large batches.

Optimistix's solver takes no bounds and calls LAPACK for each tiny system, which costs more than the model.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._status import Status

_RELATIVE_GAIN = 1e-13
_SMALLEST_STEP = 1e-13
_LARGEST_STEP = 1.0  # parameters are logarithms: a step beyond a factor e outruns the linear model


class Minimum(NamedTuple):
    x: Float[Array, " parameter"]
    cost: Array  # sum of squares; infinite if the start was outside the model's domain
    status: Array


class _State(NamedTuple):
    x: Array
    cost: Array
    gradient: Array
    normal: Array
    step: Array
    damping: Array
    growth: Array
    count: Array
    done: Array


def _solve(matrix: Array, vector: Array) -> Array:
    """Gauss-Jordan elimination of a positive-definite system, unrolled so that it fuses."""
    rows = [jnp.append(row, value) for row, value in zip(matrix, vector, strict=True)]
    for i in range(len(rows)):
        pivot = rows[i] / rows[i][i]
        rows = [pivot if j == i else row - row[i] * pivot for j, row in enumerate(rows)]
    return jnp.stack([row[-1] for row in rows])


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
    identity = jnp.eye(start.size)

    def iterate(state: _State) -> _State:
        trial = state.x + state.step
        jacobian, values = jax.jacfwd(lambda x: (residuals(x),) * 2, has_aux=True)(trial)
        cost = jnp.sum(values**2)
        gradient = jnp.sum(jacobian * values[:, None], 0)
        normal = jnp.sum(jacobian[:, :, None] * jacobian[:, None, :], 0)

        promised = -jnp.sum(state.step * (2 * state.gradient + jnp.sum(state.normal * state.step, 1)))
        gained = state.cost - cost
        better = (gained > 0) & jnp.isfinite(jnp.sum(normal))
        quality = jnp.where(promised > 0, gained / promised, 1.0)
        damping = state.damping * jnp.where(
            better, jnp.maximum(0.1, 1 - (2 * quality - 1) ** 3), state.growth
        )
        x, cost, gradient, normal = (
            jnp.where(better, new, old)
            for new, old in zip((trial, cost, gradient, normal), state, strict=False)
        )

        free = ~((x <= lower) & (gradient >= 0) | (x >= upper) & (gradient <= 0))
        ridge = damping * (jnp.sum(normal * identity) + 1e-30)
        system = jnp.where(free[:, None] & free, normal + ridge * identity, identity)
        step = -_solve(system, jnp.where(free, gradient, 0.0))
        step = jnp.clip(x + step / jnp.maximum(1.0, jnp.max(jnp.abs(step)) / _LARGEST_STEP), lower, upper) - x
        flat = jnp.maximum(jnp.abs(gained), jnp.abs(promised)) <= least_gain * cost
        done = flat | ~(jnp.max(jnp.abs(step)) > _SMALLEST_STEP) | ~jnp.isfinite(cost)
        growth = jnp.where(better, 2.0, 2 * state.growth)
        return _State(x, cost, gradient, normal, step, damping, growth, state.count + 1, done)

    zero = jnp.zeros_like(start)
    scalars = (jnp.asarray(value) for value in (1e-3, 2.0, 0, False))
    first = _State(jnp.clip(start, lower, upper), jnp.asarray(jnp.inf), zero, 0 * identity, zero, *scalars)
    last = jax.lax.while_loop(lambda state: ~state.done & (state.count < max_steps), iterate, first)
    status = jnp.select(
        [~jnp.isfinite(last.cost), last.done], [Status.INVALID, Status.OK], Status.NOT_CONVERGED
    )
    return Minimum(jnp.clip(last.x, lower, upper), last.cost, status)
