"""Least squares for a user's differential equation, from many starts.

The search moves a vector x. It holds the logarithm of each parameter whose lower bound is above 0, and any
other parameter in units of its range.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._levenberg_marquardt import Minimum, levenberg_marquardt
from jaxfish._numerics._ode import rk4_step
from jaxfish._numerics._status import Status
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import in_parallel

_BATCH = 32  # starts that one call of the compiled search takes
_MAX_ITERATIONS = 300
_JUST_INSIDE = 1e-9  # of a step


class System(NamedTuple):
    """What is fixed when the search is compiled."""

    dynamics: Callable
    observation: Callable
    initial: Callable
    names: tuple[str, ...]
    is_logged: tuple[bool, ...]  # by parameter: whether x holds its logarithm
    has_log_residuals: bool
    steps: int  # of Runge-Kutta, from one time to the next


class Evidence(NamedTuple):
    """The arrays that the compiled search is given."""

    times: Float[Array, " time"]
    observed: Float[Array, "time *output"]  # NaN where missing
    ranges: Float[Array, " parameter"]


class Problem(NamedTuple):
    system: System
    evidence: Evidence
    bounds: Float[Array, "2 parameter"]  # of x: the lower, then the upper


class Optimum(NamedTuple):
    jacobian: Array  # of the residuals, by x
    residuals: Array
    finer_residuals: Array  # with steps half as long
    fitted: Array
    finer_fitted: Array


def build_problem(system: System, times: np.ndarray, observed: np.ndarray, limits: np.ndarray) -> Problem:
    """`limits` are the parameters' lower bounds, then their upper ones, in the user's units."""
    ranges = limits[1] - limits[0]
    bounds = np.where(system.is_logged, np.log(limits), limits / ranges)
    return Problem(system, Evidence(times, observed, ranges), bounds)


def parameters_of(x: Array, evidence: Evidence, system: System) -> Array:
    """The parameters in the user's units."""
    is_logged = np.array(system.is_logged)
    # jnp.where differentiates both branches, so the one that is not taken must stay finite too.
    logarithms = jnp.where(is_logged, x, 0.0)
    return jnp.where(is_logged, jnp.exp(logarithms), x * evidence.ranges)


def _integrate(system: System, parameters: dict[str, Array], state: Array, start: Array, end: Array) -> Array:
    """The state at the time `end`, from `state` at `start`."""
    length = (end - start) / system.steps

    def one_step(done: Array, before: Array) -> Array:
        def slope(share: float, trial: Array) -> Array:
            # Just inside the interval, so that an input that jumps at the times of observation is read right.
            position = jnp.clip(done + share, _JUST_INSIDE, system.steps - _JUST_INSIDE)
            return jnp.asarray(system.dynamics(start + length * position, trial, parameters), float)

        return rk4_step(slope, before, length)

    return jax.lax.fori_loop(0, system.steps, one_step, state)


def _predict(x: Array, evidence: Evidence, system: System) -> Float[Array, "time *output"]:
    parameters = dict(zip(system.names, parameters_of(x, evidence, system), strict=True))

    def one_interval(state: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        following = _integrate(system, parameters, state, *ends)
        return following, following  # scan carries the first into the next interval, and stacks the second

    def observe(time: Array, state: Array) -> Array:
        return jnp.asarray(system.observation(time, state, parameters), float)

    first = jnp.asarray(system.initial(parameters), float)
    _, later = jax.lax.scan(one_interval, first, (evidence.times[:-1], evidence.times[1:]))
    states = jnp.concatenate([first[None], later])
    return jax.vmap(observe)(evidence.times, states)


def _residuals_of(predicted: Array, evidence: Evidence, system: System) -> Array:
    """Observed less predicted, in one vector. Where an observation is missing, both are taken as 1."""
    is_seen = ~jnp.isnan(evidence.observed)
    scale = jnp.log if system.has_log_residuals else jnp.asarray
    observed = scale(jnp.where(is_seen, evidence.observed, 1.0))
    fitted = scale(jnp.where(is_seen, predicted, 1.0))
    return (observed - fitted).ravel()


def _residuals(x: Array, evidence: Evidence, system: System) -> Array:
    return _residuals_of(_predict(x, evidence, system), evidence, system)


def predicted_shape(problem: Problem) -> tuple[int, ...]:
    """Found by tracing the user's functions, without computing anything."""
    return jax.eval_shape(lambda x: _predict(x, problem.evidence, problem.system), problem.bounds[0]).shape


@Compiled
def _descend(starts: Array, bounds: Array, evidence: Evidence, *, system: System) -> Minimum:
    def residuals(x: Array) -> Array:
        return _residuals(x, evidence, system)

    def from_one_start(start: Array) -> Minimum:
        return levenberg_marquardt(residuals, start, bounds[0], bounds[1], _MAX_ITERATIONS)

    return jax.vmap(from_one_start)(starts)


def search(problem: Problem, fewest_starts: int, seed: int) -> Minimum:
    """Where each search ends. The starts fill whole batches, and a Latin hypercube within the bounds."""
    system, evidence, bounds = problem

    def one_batch(starts: np.ndarray) -> Minimum:
        found = to_numpy(_descend(starts, bounds, evidence, system=system))
        if (found.status == Status.NOT_CONVERGED).any():
            # A batch with a search that ran out of iterations goes on, once, from where it stopped.
            return to_numpy(_descend(found.x, bounds, evidence, system=system))
        return found

    batches = math.ceil(fewest_starts / _BATCH)
    shares = stats.qmc.LatinHypercube(len(system.names), seed=seed).random(batches * _BATCH)
    starts = bounds[0] + shares * (bounds[1] - bounds[0])
    parts = in_parallel(one_batch, starts.reshape(batches, _BATCH, -1))
    return jax.tree.map(lambda *fields: np.concatenate(fields), *parts)


@OneOff
def at_optimum(x: Array, evidence: Evidence, *, system: System) -> Optimum:
    fitted = _predict(x, evidence, system)
    finer_fitted = _predict(x, evidence, system._replace(steps=2 * system.steps))
    return Optimum(
        jacobian=jax.jacfwd(_residuals)(x, evidence, system),
        residuals=_residuals_of(fitted, evidence, system),
        finer_residuals=_residuals_of(finer_fitted, evidence, system),
        fitted=fitted,
        finer_fitted=finer_fitted,
    )
