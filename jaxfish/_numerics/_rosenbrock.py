"""A Diffrax solver for stiff chains: systems in which each variable but the first is fed by the one before."""

from collections.abc import Callable
from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array

# The tableau of RODAS (Hairer and Wanner 1996), of order 4 with an embedded order 3.
_GAMMA = 0.25
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
_A = (
    (),
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _FIFTH,
    (*_FIFTH, 1.0),
)
_C = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
)


def _linear_solver(matrix: Array) -> Callable[[Array], Array]:
    """For a matrix whose first row is full, and whose others have only the diagonal and the entry before it."""

    def substitute(first: Array, right: Array) -> Array:
        """What satisfies every row but the first, given the first unknown."""
        found = [first]
        for i in range(1, len(matrix)):
            found.append((right[i] - matrix[i, i - 1] * found[-1]) / matrix[i, i])
        return jnp.stack(found)

    free = substitute(jnp.ones(()), jnp.zeros(len(matrix)))

    def solve(right: Array) -> Array:
        forced = substitute(jnp.zeros(()), right)
        first_row_gap = right[0] - jnp.sum(matrix[0] * forced)
        return forced + free * first_row_gap / jnp.sum(matrix[0] * free)

    return solve


def _weighted_sum(weights: tuple[float, ...], increments: list[Array]) -> Array:
    return sum(weight * increment for weight, increment in zip(weights, increments, strict=True))


class Rosenbrock(diffrax.AbstractAdaptiveSolver):
    """For a chain whose equations do not depend on time. The methods are those that Diffrax asks of a solver.

    Its own stiff solvers iterate, with a LAPACK call for each tiny system, which costs many times the model.
    This one needs six substitutions a step.
    """

    term_structure: ClassVar = diffrax.ODETerm
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation

    def order(self, terms: Any) -> int:
        return 4

    def init(self, terms: Any, t0: Array, t1: Array, y0: Array, args: Any) -> None:
        return None

    def func(self, terms: Any, t0: Array, y0: Array, args: Any) -> Array:
        return terms.vf(t0, y0, args)

    def step(
        self, terms: Any, t0: Array, t1: Array, y0: Array, args: Any, solver_state: None, made_jump: Array
    ) -> tuple:
        h = jnp.where(t1 > t0, t1 - t0, 1.0)
        middle = (t0 + t1) / 2

        def slope(y: Array) -> Array:
            return terms.vf(middle, y, args)

        solve = _linear_solver(jnp.eye(len(y0)) / (_GAMMA * h) - jax.jacfwd(slope)(y0))
        increments: list[Array] = []
        for a, c in zip(_A, _C, strict=True):
            y = y0 + _weighted_sum(a, increments)
            increments.append(solve(slope(y) + _weighted_sum(c, increments) / h))
        end = jnp.where(t1 > t0, y + increments[-1], y0)
        error = increments[-1] * (t1 > t0)
        return end, error, {"y0": y0, "y1": end}, None, diffrax.RESULTS.successful
