"""Least squares for a user's ODE model from many starts, and what the data can tell of its parameters."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

from jaxfish._arrays import Array, Float
from jaxfish._compile import Compiled, OneOff
from jaxfish._ode import rk4_step
from jaxfish.inference._levenberg_marquardt import Minimum, levenberg_marquardt

_MAX_STEPS = 300
_SINGULAR = 1e-7  # of the largest singular value
_DISTINCT = 0.01  # in a parameter's logarithm, or in its range


class System(NamedTuple):
    """The static part."""

    dynamics: Callable
    observation: Callable
    initial: Callable
    names: tuple[str, ...]
    logged: tuple[bool, ...]  # whether a parameter is searched on the log scale, or in units of its range
    log_residuals: bool


class Evidence(NamedTuple):
    times: Float[Array, " time"]
    observed: Float[Array, "time *output"]  # NaN where missing
    ranges: Float[Array, " parameter"]


def natural(x: Array, system: System, evidence: Evidence) -> Array:
    return jnp.where(
        np.array(system.logged), jnp.exp(jnp.where(np.array(system.logged), x, 0.0)), x * evidence.ranges
    )


def predict(x: Array, evidence: Evidence, system: System, steps: int) -> Array:
    p = dict(zip(system.names, natural(x, system, evidence), strict=True))

    def interval(state: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        h = (ends[1] - ends[0]) / steps

        def step(i: Array, z: Array) -> Array:
            # Just inside the interval, so that an input that jumps at the times of observation is read right.
            return rk4_step(
                lambda share, z: jnp.asarray(
                    system.dynamics(ends[0] + h * jnp.clip(i + share, 1e-9, steps - 1e-9), z, p), float
                ),
                z,
                h,
            )

        return (jax.lax.fori_loop(0, steps, step, state),) * 2

    start = jnp.asarray(system.initial(p), float)
    states = jnp.concatenate(
        [start[None], jax.lax.scan(interval, start, (evidence.times[:-1], evidence.times[1:]))[1]]
    )
    return jax.vmap(lambda t, z: jnp.asarray(system.observation(t, z, p), float))(evidence.times, states)


def _residuals(x: Array, evidence: Evidence, system: System, steps: int) -> Array:
    seen, predicted = ~jnp.isnan(evidence.observed), predict(x, evidence, system, steps)
    scale = jnp.log if system.log_residuals else jnp.asarray
    return (scale(jnp.where(seen, evidence.observed, 1.0)) - scale(jnp.where(seen, predicted, 1.0))).ravel()


@Compiled
def descend(starts: Array, bounds: Array, evidence: Evidence, *, system: System, steps: int) -> Minimum:
    return jax.vmap(
        lambda start: levenberg_marquardt(
            lambda x: _residuals(x, evidence, system, steps), start, bounds[0], bounds[1], _MAX_STEPS
        )
    )(starts)


@OneOff
def at_optimum(x: Array, evidence: Evidence, *, system: System, steps: int) -> tuple[Array, Array, Array]:
    """The Jacobian, the prediction, and the prediction with steps half as long."""
    return jax.jacfwd(_residuals)(x, evidence, system, steps), *(
        predict(x, evidence, system, count) for count in (steps, 2 * steps)
    )


def rivals(found: Minimum, size: float, freedom: int) -> list[int]:
    """The best minimum, then the distinct ones inside its 95% joint region. `size` is the data's sum of squares."""
    order, count = np.argsort(found.cost, kind="stable"), found.x.shape[1]
    threshold = (
        found.cost[order[0]] * (1 + count / freedom * stats.f.ppf(0.95, count, freedom)) + 1e-16 * size
    )
    kept = [int(order[0])]
    for i in order[(found.cost[order] <= threshold) & (found.status[order] == 0)]:
        if np.abs(found.x[kept] - found.x[i]).max(1).min() > _DISTINCT:
            kept.append(int(i))
    return kept


def local_picture(jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The singular values, which parameters lie along a flat direction, and the others' errors for a unit of noise."""
    _, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    flat = singular <= _SINGULAR * singular[0]
    loose = (np.abs(axes[flat]) > 1e-3).any(0)
    return (
        singular,
        loose,
        np.where(loose, np.nan, np.sqrt(np.sum((axes[~flat] / singular[~flat, None]) ** 2, 0))),
    )
