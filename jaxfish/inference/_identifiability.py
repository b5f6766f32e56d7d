"""Least squares for a user's ODE model from many starts, and what the data can tell of its parameters."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._levenberg_marquardt import Minimum, levenberg_marquardt
from jaxfish._numerics._ode import rk4_step
from jaxfish._runtime._compile import Compiled, OneOff

_MAX_STEPS = 300
_SINGULAR = 1e-7  # of the largest singular value
_DISTINCT = 0.01  # of a parameter's size
_NEAR_ZERO = 1e-3  # of its range: the least size that it is taken to have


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


def _gaps(predicted: Array, evidence: Evidence, system: System) -> Array:
    seen = ~jnp.isnan(evidence.observed)
    scale = jnp.log if system.log_residuals else jnp.asarray
    return (scale(jnp.where(seen, evidence.observed, 1.0)) - scale(jnp.where(seen, predicted, 1.0))).ravel()


def _residuals(x: Array, evidence: Evidence, system: System, steps: int) -> Array:
    return _gaps(predict(x, evidence, system, steps), evidence, system)


@Compiled
def descend(starts: Array, bounds: Array, evidence: Evidence, *, system: System, steps: int) -> Minimum:
    return jax.vmap(
        lambda start: levenberg_marquardt(
            lambda x: _residuals(x, evidence, system, steps), start, bounds[0], bounds[1], _MAX_STEPS
        )
    )(starts)


class Optimum(NamedTuple):
    jacobian: Array
    residuals: Array
    finer_residuals: Array  # with steps half as long
    fitted: Array
    finer_fitted: Array


@OneOff
def at_optimum(x: Array, evidence: Evidence, *, system: System, steps: int) -> Optimum:
    fitted = predict(x, evidence, system, steps)
    finer_fitted = predict(x, evidence, system, 2 * steps)
    return Optimum(
        jacobian=jax.jacfwd(_residuals)(x, evidence, system, steps),
        residuals=_gaps(fitted, evidence, system),
        finer_residuals=_gaps(finer_fitted, evidence, system),
        fitted=fitted,
        finer_fitted=finer_fitted,
    )


def largest_rival_cost(best: float, precision: float, count: int, freedom: int) -> float:
    """The sum of squares at the edge of the `best` one's 95% joint region, for `count` parameters.

    `precision` is the norm of the residuals that the solver alone can cause. Without it exact data would reject
    a twin optimum that the solver's error has moved just past a bound.
    """
    statistical = best * (1 + count / freedom * stats.f.ppf(0.95, count, freedom))
    return (np.sqrt(statistical) + precision) ** 2


def differences(x: np.ndarray, other: np.ndarray, logged: np.ndarray) -> np.ndarray:
    """Which parameters differ between two points. It does not depend on how wide their bounds are."""
    size = np.clip(np.maximum(np.abs(x), np.abs(other)), _NEAR_ZERO, 1.0)
    return np.abs(x - other) > _DISTINCT * np.where(logged, 1.0, size)


def rivals(found: Minimum, largest_cost: float, logged: np.ndarray) -> list[int]:
    """The best minimum, then the distinct ends of searches that fit about as well.

    A search that is still creeping, as along a bound, counts too: its fit is as good wherever it would end.
    """
    order = np.argsort(found.cost, kind="stable")
    kept = [int(order[0])]
    for i in order[found.cost[order] <= largest_cost]:
        if differences(found.x[kept], found.x[i], logged).any(1).all():
            kept.append(int(i))
    return kept


def cost_without_bounds(jacobian: np.ndarray, residuals: np.ndarray) -> float:
    """The sum of squares after a Gauss-Newton step that may cross the bounds."""
    step = np.linalg.lstsq(jacobian, residuals, rcond=_SINGULAR)[0]
    return float(np.sum((residuals - jacobian @ step) ** 2))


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
