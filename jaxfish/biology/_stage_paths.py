"""The stage model through time, by Diffrax."""

from functools import partial
from typing import NamedTuple

import diffrax
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._rosenbrock import Rosenbrock
from jaxfish._numerics._status import Status
from jaxfish.biology._stages import Stages, adult_change, settled_pre_recruits, stage_change

MAX_STEPS = 20_000  # from one time to the next
_NEGLIGIBLE = 1e-3  # of the largest stage; smaller numbers are solved to an absolute tolerance
_LARGEST_CUT = 0.02  # the factor by which a rejected step may shrink at once


class _Interval(NamedTuple):
    """From one time to the next, over which effort and spawning are constant."""

    duration: Array
    effort: Array
    spawning: Array


class _Leg(NamedTuple):
    """All that the numbers at the end of an interval depend on."""

    stages: Stages
    start: Array
    interval: _Interval


def _solve(leg: _Leg, reduced: bool, tolerance: float) -> Array:
    """The numbers at the end of the interval; NaN if they were not found.

    Time runs from 0 to 1, in shares of the interval. Diffrax would call back to Python to check any times
    that it cannot see when compiling.
    """
    stages, start, (duration, effort, spawning) = leg

    def slope(t: Array, numbers: Array, args: None) -> Array:
        if reduced:
            pre_recruits = settled_pre_recruits(stages, numbers, spawning)
            return duration * adult_change(stages, pre_recruits, numbers, effort)
        return duration * stage_change(stages, numbers, effort, spawning)

    negligible = jax.lax.stop_gradient(_NEGLIGIBLE * tolerance * jnp.max(start))
    absolute_tolerance = negligible + jnp.finfo(start.dtype).tiny
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(slope),
        Rosenbrock(),
        t0=0.0,
        t1=1.0,
        dt0=1.0,
        y0=jnp.nan_to_num(start),
        adjoint=diffrax.ForwardMode(),
        stepsize_controller=diffrax.PIDController(
            rtol=tolerance, atol=jnp.nan_to_num(absolute_tolerance, nan=1.0), factormin=_LARGEST_CUT
        ),
        max_steps=MAX_STEPS,
        throw=False,
    )
    is_found = (solution.result == diffrax.RESULTS.successful) & ~jnp.isnan(start)
    return jnp.where(is_found, solution.ys[0], jnp.nan)


@partial(jax.custom_jvp, nondiff_argnums=(1, 2))
def _advance(leg: _Leg, reduced: bool, tolerance: float) -> Array:
    """`_solve`, with the derivative below in place of the one that JAX would work out."""
    return _solve(leg, reduced, tolerance)


@_advance.defjvp
def _advance_tangent(
    reduced: bool, tolerance: float, primals: tuple[_Leg], tangents: tuple[_Leg]
) -> tuple[Array, Array]:
    """By the whole Jacobian, which is small, and which `jax.grad` can transpose.

    Diffrax's own reverse mode would call back to Python.
    """
    inputs, as_leg = ravel_pytree(primals[0])

    def end_twice(inputs: Array) -> tuple[Array, Array]:
        end = _solve(as_leg(inputs), reduced, tolerance)
        return end, end  # one to differentiate, and one to keep

    jacobian, end = jax.jacfwd(end_twice, has_aux=True)(inputs)
    direction, _ = ravel_pytree(tangents[0])
    return end, jacobian @ direction


def stage_trajectory(
    stages: Stages,
    start: ArrayLike,
    times: ArrayLike,
    *,
    effort: ArrayLike = 0.0,
    spawning: ArrayLike = 1.0,
    reduced: bool = False,
    tolerance: float = 1e-6,
) -> tuple[Float[Array, "time stage+1"], Array]:
    """The numbers in each stage through time: the solution of the equations of `Stages`.

    Pre-recruits change far faster than the other stages, so the equations are stiff. They are solved by a
    Rosenbrock method with adaptive steps, and the result can be differentiated.

    Args:
        stages: The parameters.
        start: The numbers from stage 0, at the first of `times`.
        times: In years, in rising order.
        effort: In the unit of 1/`catchability` per year: one number, or one for each interval between the times.
        spawning: A factor on the eggs, such as 0 outside the season: one number, or one for each interval.
        reduced: Keep the pre-recruits at their own equilibrium, which errs in proportion to epsilon. The first
            of `start` is then not used. Under `jax.jit` it must be a static argument, as must `tolerance`.
        tolerance: The relative error allowed in a step.

    Returns:
        The numbers by time and stage, and a `Status`. It is NOT_CONVERGED if an interval could not be solved
        in 20,000 steps, and the numbers are NaN from there on.

    Example:
        >>> from jaxfish.biology import Stages, stage_trajectory
        >>> one = jnp.ones(1)
        >>> stages = Stages(0.8, 0.01, jnp.array([0.5, 0.2]), jnp.array([0.2, 0.1]), one / 2, 10 * one, one)
        >>> numbers, status = stage_trajectory(stages, [1.0, 1.0], times=[0.0, 30.0], tolerance=1e-4)
        >>> print(np.array(numbers[-1]).round(1))  # the equilibrium
        [12.5 10. ]
    """
    given = (stages, jnp.asarray(start), jnp.asarray(times), effort, spawning)
    stages, start, times, effort, spawning = jax.tree.map(lambda x: jnp.asarray(x, float), given)
    intervals = _Interval(*jnp.broadcast_arrays(jnp.diff(times), effort, spawning))

    def step(numbers: Array, interval: _Interval) -> tuple[Array, Array]:
        end = _advance(_Leg(stages, numbers, interval), reduced, tolerance)
        return end, end

    first = start[1:] if reduced else start
    first_row = first[None]
    _, later_rows = jax.lax.scan(step, first, intervals)
    numbers = jnp.concatenate([first_row, later_rows])
    if reduced:
        numbers = _with_pre_recruits(stages, numbers, intervals.spawning)
    status = jnp.where(jnp.isfinite(numbers).all(), Status.OK, Status.NOT_CONVERGED)
    return numbers, status


def _with_pre_recruits(
    stages: Stages, adults: Float[Array, "time stage"], spawning: Float[Array, " time-1"]
) -> Float[Array, "time stage+1"]:
    """Each time has the spawning of the interval that it ends, and the first that of the interval it starts."""
    spawning_by_time = jnp.append(spawning[0], spawning)
    at_each_time = jax.vmap(settled_pre_recruits, in_axes=(None, 0, 0))
    pre_recruits = at_each_time(stages, adults, spawning_by_time)
    return jnp.concatenate([pre_recruits[:, None], adults], axis=1)
