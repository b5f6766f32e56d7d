"""The Laplace approximation as compiled programs, which serve most stocks whatever their size."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfish._runtime._compile import LargeProgram, OneOff
from jaxfish._runtime._float64 import in_batches
from jaxfish._runtime._parallel import placement, side_by_side
from jaxfish.inference.state_space import _laplace as laplace
from jaxfish.inference.state_space._banded import Factor, Hessian
from jaxfish.inference.state_space._grid import Observed
from jaxfish.inference.state_space._layout import Layout
from jaxfish.inference.state_space._parameters import OF_THE_POINTS, N, derived
from jaxfish.inference.state_space._problem import Problem

REPLICATES = 1000
_MOST_FORCES = 6  # on the picked states, and on a catch
_POINTS_AT_ONCE = 512

_find_mode = LargeProgram(laplace.find_mode)
_at_mode = LargeProgram(laplace.at_mode)
_responses = LargeProgram(laplace.responses)
_drawn_shocks = OneOff(laplace.drawn_shocks)
_prepared: set[tuple] = set()


@LargeProgram
def _derive_each(thetas: jax.Array) -> jax.Array:
    return jax.vmap(derived)(thetas)


@OneOff
def _derive_with_slopes(thetas: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jax.vmap(derived)(thetas), jax.vmap(jax.jacfwd(derived))(thetas)


def derive_each(thetas: np.ndarray) -> np.ndarray:
    """`derived` for each replicate."""
    return np.asarray(_derive_each(thetas[:, :OF_THE_POINTS]))


def derive_with_slopes(thetas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`derived` for each of any number of `thetas`, and its slopes in the parameters that it depends on."""
    return in_batches(_derive_with_slopes, thetas[:, :OF_THE_POINTS], _POINTS_AT_ONCE)


class Marginal(NamedTuple):
    value: float  # infinite if the mode was not found
    gradient: np.ndarray
    states: np.ndarray
    by_observation: Observed  # the derivative in each logged observation, for `Layout.by_observation`


class Uncertainty(NamedTuple):
    """Each quantity is a logarithm. Its slope in theta is on a last axis, and its variance is given theta."""

    derived: np.ndarray  # as `derived` returns them
    derived_slope: np.ndarray
    state_slope: np.ndarray
    state_covariance: np.ndarray  # by grid point, of its own states
    picked_covariance: np.ndarray
    catch_variance: float


class Laplace:
    """The approximation for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.layout = Layout(problem)
        self._problem = problem
        self._grid = self.layout.grid
        self._constant = self.layout.constant()

    def on_device(self) -> "Laplace":
        """For many calls, each of which would otherwise copy the grid there."""
        self._grid = jax.device_put(self._grid, placement())
        return self

    def _arguments(self, theta: np.ndarray, states: np.ndarray) -> tuple:
        padded_states = self.layout.by_point(states * self._problem.course.active[:, None])
        return self.layout.theta(theta), padded_states, self._grid

    def _pushes(self, parameters: np.ndarray, force: np.ndarray) -> laplace.Pushes:
        """One on each of `parameters`, then one on each picked state, and last the `force`."""
        problem = self._problem
        moves = self.layout.moves(np.eye(len(problem.start))[parameters])
        last = len(parameters) + len(problem.picked)
        on_theta = np.zeros((moves.shape[1] + _MOST_FORCES, moves.shape[1]))
        on_theta[: len(moves)] = moves
        on_state = np.full(len(on_theta), -1)
        on_state[len(moves) : last] = [
            problem.state_count * point + column for point, column in problem.picked
        ]
        of_force = 1.0 * (np.arange(len(on_theta)) == last)
        return laplace.Pushes(on_theta, on_state, of_force, self.layout.by_point(force), np.int64(last + 1))

    def prepare(self) -> None:
        """Compile or load all the programs at once, the largest first."""
        problem = self._problem
        leaves, structure = jax.tree.flatten(self._grid)
        kind = (structure, tuple(leaf.shape for leaf in leaves), placement())
        if kind in _prepared:
            return
        size = problem.state_count
        totals = len(problem.totals)
        states = np.zeros((len(problem.course.active), size))
        arguments = self._arguments(problem.start, states)
        points = len(self._grid.data.points.active)
        blocks: Any = np.zeros((points, size, size))
        matrix = (blocks, blocks, np.zeros((points, totals, size)), np.zeros((points, totals)))
        factor = (blocks, np.zeros((points, size, totals)), np.zeros(()))
        algebra = (Hessian._make(matrix), Factor._make(factor))
        side_by_side(
            lambda: _at_mode.prepare(*arguments),
            lambda: _find_mode.prepare(*arguments),
            lambda: _responses.prepare(*arguments, *algebra, self._pushes(np.arange(0), states)),
            lambda: _derive_each.prepare(np.zeros((REPLICATES, OF_THE_POINTS))),
        )
        _prepared.add(kind)

    def mode(self, theta: np.ndarray, start: np.ndarray) -> np.ndarray | None:
        """The states, searched from `start`; None if they were not found."""
        states, is_found = _find_mode(*self._arguments(theta, start))
        return np.asarray(states)[: len(start)] if is_found else None

    def marginal(self, theta: np.ndarray, start: np.ndarray) -> Marginal:
        """The objective and its derivatives, with the mode searched from `start`."""
        padded_theta, padded_start, grid = self._arguments(theta, start)
        states, is_found = _find_mode(padded_theta, padded_start, grid)
        found = _at_mode(padded_theta, states, grid)
        # This one prior is added here, so that it needs no program of its own.
        shape_cost, shape_slope = self._problem.priors.log_shape_cost(theta[N])
        value = float(found.value) + self._constant + shape_cost
        gradient = self.layout.gradient(found.gradient)
        gradient[N] += shape_slope
        is_valid = np.asarray(is_found) and np.isfinite(value + gradient.sum())
        return Marginal(
            value=value if is_valid else np.inf,
            gradient=gradient,
            states=np.asarray(states)[: len(start)],
            by_observation=found.by_observation,
        )

    def uncertainty(
        self, theta: np.ndarray, states: np.ndarray, varies: np.ndarray, catch_slope: np.ndarray
    ) -> Uncertainty:
        """What the delta method needs at the mode. Slopes are left at 0 for a parameter unless it `varies`.

        `catch_slope` is that of the logarithm of a catch, in the states.
        """
        arguments = self._arguments(theta, states)
        parameters = np.flatnonzero(varies)
        found = _at_mode(*arguments)
        moved = _responses(*arguments, found.matrix, found.factor, self._pushes(parameters, catch_slope))
        moved_states = np.asarray(moved.states)[:, : len(states)]

        def slope(responses: np.ndarray) -> np.ndarray:
            slopes = np.zeros((*responses.shape[1:], len(theta)))
            slopes[..., parameters] = np.moveaxis(responses[: len(parameters)], 0, -1)
            return slopes

        points, columns = np.transpose(self._problem.picked)
        of_forces = moved_states[len(parameters) :]
        return Uncertainty(
            derived=np.asarray(found.derived),
            derived_slope=slope(np.asarray(moved.derived)),
            state_slope=slope(moved_states),
            state_covariance=np.asarray(found.state_covariance)[: len(states)],
            picked_covariance=of_forces[: len(points), points, columns],
            catch_variance=float(np.sum(of_forces[len(points)] * catch_slope)),
        )

    def drawn_shocks(self, theta: np.ndarray, states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """By grid point and state, the standardised shock of the step from there, in one draw of the states."""
        arguments = self._arguments(theta, states)
        found = _at_mode(*arguments)
        active = self._problem.course.active
        roots = np.linalg.cholesky(np.asarray(found.factor.inverse_pivot)[: len(active)][active])
        partials = np.zeros(states.shape)
        partials[active] = np.einsum("pij,pj->pi", roots, rng.standard_normal(roots.shape[:2]))
        shocks = _drawn_shocks(*arguments, found.matrix, found.factor, self.layout.by_point(partials))
        return np.asarray(shocks)[: len(states)]
