"""The stage model through time, by Diffrax."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import diffrax
import jax
import jax.numpy as jnp

from jaxfish._arrays import Array, Float
from jaxfish._status import Status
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
MAX_STEPS = 200_000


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
    """A stiff solver for systems that change only at jumps. Diffrax's own iterate with a LAPACK call for each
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


class Forcing(NamedTuple):
    """Effort and the factor on spawning, each constant from one of `starts` to the next."""

    starts: Float[Array, " piece"]
    effort: Float[Array, " piece"]
    spawning: Float[Array, " piece"]


def stage_trajectory(
    stages: Stages,
    start: Array,
    times: Array,
    forcing: Forcing | None = None,
    *,
    reduced: bool = False,
    tolerance: float = 1e-6,
) -> tuple[Float[Array, "time stage+1"], Array]:
    """The numbers at `times`, from `start` at the first of them, and a `Status`.

    If `reduced`, the pre-recruits are always settled, which errs in proportion to epsilon.
    """
    times, start = jnp.asarray(times, float), jnp.asarray(start, float)

    def inputs(t: Array) -> tuple[Array, Array]:
        if forcing is None:
            return jnp.zeros(()), jnp.ones(())
        piece = jnp.maximum(jnp.searchsorted(forcing.starts, t, side="right", method="scan_unrolled") - 1, 0)
        return jnp.asarray(forcing.effort)[piece], jnp.asarray(forcing.spawning)[piece]

    def slope(t: Array, numbers: Array, _: Any) -> Array:
        effort, spawning = inputs(t)
        if reduced:
            return adult_change(stages, settled_pre_recruits(stages, numbers, spawning), numbers, effort)
        return stage_change(stages, numbers, effort, spawning)

    # Steps end at every time and jump, so nothing is interpolated across either.
    stops = (
        times if forcing is None else jnp.concatenate([times, jnp.clip(forcing.starts, times[0], times[-1])])
    )
    scale = jax.lax.stop_gradient(jnp.max(start))
    control = diffrax.ClipStepSizeController(
        diffrax.PIDController(tolerance, 1e-3 * tolerance * scale + 1e-300), step_ts=stops
    )
    found = diffrax.diffeqsolve(
        diffrax.ODETerm(slope),
        _Rosenbrock(),
        times[0],
        times[-1],
        jax.lax.stop_gradient(1e-3 * stages.epsilon),
        start[1:] if reduced else start,
        saveat=diffrax.SaveAt(ts=times),
        stepsize_controller=control,
        max_steps=MAX_STEPS,
        throw=False,
    )
    numbers, solved = found.ys, found.result == diffrax.RESULTS.successful
    if reduced:
        young = jax.vmap(lambda t, adults: settled_pre_recruits(stages, adults, inputs(t)[1]))(times, numbers)
        numbers = jnp.concatenate([young[:, None], numbers], 1)
    return jnp.where(solved, numbers, jnp.nan), jnp.where(solved, Status.OK, Status.NOT_CONVERGED)
