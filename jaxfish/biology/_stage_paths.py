"""The stage model through time, by Diffrax."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._status import Status
from jaxfish.biology._stages import Stages, adult_change, settled_pre_recruits, stage_change

# The tableau of RODAS (Hairer and Wanner 1996), of order 4 with an embedded order 3.
_GAMMA = 0.25
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
_A = (
    (), (1.544,), (0.9466785280815826, 0.2557011698983284), (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _FIFTH, (*_FIFTH, 1.0),
)  # fmt: skip
_C = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
)
MAX_STEPS = 20_000  # from one time to the next


def _solver_for(matrix: Array) -> Callable[[Array], Array]:
    """For a matrix whose first row is full and whose others have a diagonal and the entry before it."""

    def down(first: Any, right: Array) -> Array:
        found = [first]
        for i in range(1, len(matrix)):
            found.append((right[i] - matrix[i, i - 1] * found[-1]) / matrix[i, i])
        return jnp.stack(found)

    free = down(jnp.ones(()), jnp.zeros(len(matrix)))

    def solve(right: Array) -> Array:
        forced = down(jnp.zeros(()), right)
        return forced + free * (right[0] - jnp.sum(matrix[0] * forced)) / jnp.sum(matrix[0] * free)

    return solve


class _Rosenbrock(diffrax.AbstractAdaptiveSolver):
    """A stiff solver for autonomous systems. Diffrax's own iterate with a LAPACK call for each
    tiny system, which costs many times the model; this one needs six substitutions a step."""

    term_structure: ClassVar = diffrax.ODETerm
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation

    def order(self, terms: Any) -> int:
        return 4

    def init(self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any) -> None:
        return None

    def func(self, terms: Any, t0: Any, y0: Any, args: Any) -> Array:
        return terms.vf(t0, y0, args)

    def step(
        self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any, solver_state: Any, made_jump: Any
    ) -> tuple:
        h, middle = jnp.where(t1 > t0, t1 - t0, 1.0), (t0 + t1) / 2

        def slope(y: Array) -> Array:
            return terms.vf(middle, y, args)

        solve, stages = _solver_for(jnp.eye(len(y0)) / (_GAMMA * h) - jax.jacfwd(slope)(y0)), []
        for along, back in zip(_A, _C, strict=True):
            y = y0 + sum(a * k for a, k in zip(along, stages, strict=True))
            stages.append(solve(slope(y) + sum(c * k for c, k in zip(back, stages, strict=True)) / h))
        end = jnp.where(t1 > t0, y + stages[-1], y0)
        return end, stages[-1] * (t1 > t0), {"y0": y0, "y1": end}, None, diffrax.RESULTS.successful


def _flow(given: tuple, reduced: bool, tolerance: float) -> Array:
    """The numbers a while later; NaN if they were not found. Time is counted in shares of that while, since
    Diffrax checks times that it cannot see when compiling by a host callback."""
    stages, start, duration, effort, spawning = given

    def slope(t: Array, numbers: Array, _: Any) -> Array:
        if reduced:
            return duration * adult_change(
                stages, settled_pre_recruits(stages, numbers, spawning), numbers, effort
            )
        return duration * stage_change(stages, numbers, effort, spawning)

    least = jax.lax.stop_gradient(1e-3 * tolerance * jnp.max(start)) + jnp.finfo(start.dtype).tiny
    found = diffrax.diffeqsolve(
        diffrax.ODETerm(slope), _Rosenbrock(), 0.0, 1.0, 1.0, jnp.nan_to_num(start), adjoint=diffrax.ForwardMode(),
        stepsize_controller=diffrax.PIDController(tolerance, jnp.nan_to_num(least, nan=1.0), factormin=0.02),
        max_steps=MAX_STEPS, throw=False,
    )  # fmt: skip
    return jnp.where((found.result == diffrax.RESULTS.successful) & ~jnp.isnan(start), found.ys[0], jnp.nan)


@partial(jax.custom_jvp, nondiff_argnums=(1, 2))
def _advance(given: tuple, reduced: bool, tolerance: float) -> Array:
    return _flow(given, reduced, tolerance)


@_advance.defjvp
def _advance_tangent(reduced: bool, tolerance: float, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """By the whole Jacobian, which is small and can be transposed. Diffrax's reverse mode calls the host."""
    flat, rebuild = ravel_pytree(primals[0])
    jacobian, end = jax.jacfwd(lambda x: (_flow(rebuild(x), reduced, tolerance),) * 2, has_aux=True)(flat)
    return end, jacobian @ ravel_pytree(tangents[0])[0]


def stage_trajectory(
    stages: Stages, start: ArrayLike, times: ArrayLike, *, effort: ArrayLike = 0.0, spawning: ArrayLike = 1.0,
    reduced: bool = False, tolerance: float = 1e-6,
) -> tuple[Float[Array, "time stage+1"], Array]:  # fmt: skip
    """The numbers at `times`, from `start` at the first of them, and a `Status`.

    `effort`, and the factor on `spawning`, are one number or one for each interval between the times. If
    `reduced`, the pre-recruits are always settled, which errs in proportion to epsilon.
    """
    stages, start, times, effort, spawning = jax.tree.map(
        lambda x: jnp.asarray(x, float), (stages, jnp.asarray(start), jnp.asarray(times), effort, spawning)
    )
    intervals = tuple(jnp.broadcast_arrays(jnp.diff(times), effort, spawning))

    def step(numbers: Array, interval: tuple) -> tuple[Array, Array]:
        return (_advance((stages, numbers, *interval), reduced, tolerance),) * 2

    first = start[1:] if reduced else start
    numbers = jnp.concatenate([first[None], jax.lax.scan(step, first, intervals)[1]])
    if reduced:
        young = jax.vmap(settled_pre_recruits, (None, 0, 0))(
            stages, numbers, jnp.append(intervals[2][0], intervals[2])
        )
        numbers = jnp.concatenate([young[:, None], numbers], 1)
    return numbers, jnp.where(jnp.isfinite(numbers).all(), Status.OK, Status.NOT_CONVERGED)
