"""The Laplace approximation as compiled programs, which serve most stocks whatever their size.

Arrays are padded on their way in and cut back on their way out, so that no other module sees the padding.
"""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfish._runtime._compile import LargeProgram
from jaxfish._runtime._float64 import pad, room_for_indices, room_for_years
from jaxfish._runtime._parallel import placement, side_by_side
from jaxfish.inference.state_space import _laplace as laplace
from jaxfish.inference.state_space._banded import STEPS, Factor, Hessian
from jaxfish.inference.state_space._model import PARAMETERS, PROCESS_SD, Grid, Observed, derived

REPLICATES = 1000
_YEARS_AHEAD = 8  # room after the longest series, for forecasts
_MOST_PICKS = 4

_find_mode = LargeProgram(laplace.find_mode)
_at_mode = LargeProgram(laplace.at_mode)
_responses = LargeProgram(laplace.responses)
_prepared: set[tuple] = set()


@LargeProgram
def _derive_each(thetas: jax.Array) -> jax.Array:
    return jax.vmap(derived)(thetas)


def derive_each(thetas: np.ndarray) -> np.ndarray:
    """`derived` for each replicate."""
    return np.asarray(_derive_each(thetas[:, : PROCESS_SD + 1]))


class Marginal(NamedTuple):
    value: float  # infinite if the mode was not found
    gradient: np.ndarray
    by_observation: Observed  # the derivative in each logged observation
    states: np.ndarray
    log_catch: np.ndarray  # by year


class Uncertainty(NamedTuple):
    """Each quantity is a logarithm, with its slope in theta on a last axis, and its variance given theta."""

    derived: np.ndarray  # as `derived` returns them
    derived_slope: np.ndarray
    state_slope: np.ndarray
    state_variance: np.ndarray
    catch: np.ndarray  # by year
    catch_slope: np.ndarray
    catch_variance: np.ndarray
    picked_covariance: np.ndarray


class Laplace:
    """The approximation for one grid."""

    def __init__(self, grid: Grid) -> None:
        years, indices = grid.index_step.shape
        self._grid = grid
        self._years_used = np.flatnonzero(grid.active)[-1] // STEPS + 1
        self._room = room_for_years(years - _YEARS_AHEAD + 1) + _YEARS_AHEAD
        self._width = room_for_indices(indices)
        self._theta_size = len(PARAMETERS) + 2 * self._width
        of_q = len(PARAMETERS) + np.arange(indices)
        self._places = np.concatenate([np.arange(len(PARAMETERS)), of_q, of_q + self._width])  # of theta
        self._padded_grid = self._pad_grid(grid)

    def _pad_grid(self, grid: Grid) -> Grid:
        def by_year(array: Any) -> Any:
            return pad(array, (self._room, *array.shape[1:]))

        def by_index(array: Any) -> Any:
            return pad(array, (self._room, self._width))

        of_ratios = self._theta_size + np.arange(grid.priors.shape[1] - len(self._places))
        priors = np.zeros((2, self._theta_size + 2 + self._width))
        priors[:, np.concatenate([self._places, of_ratios])] = grid.priors
        robust: Any = grid.robust
        if robust is not None:
            robust = robust._replace(indices=pad(robust.indices, (self._width,)))
        padded: dict[str, Any] = {
            "logs": Observed(by_year(grid.logs.totals), by_index(grid.logs.indices)),
            "weights": Observed(by_year(grid.weights.totals), by_index(grid.weights.indices)),
            "robust": robust,
            "index_step": by_index(grid.index_step),
            "active": self._by_point(grid.active),
            "log_f_factor": self._by_point(grid.log_f_factor),
            "priors": priors,
            "state_priors": jax.tree.map(by_year, grid.state_priors),
        }
        return Grid(**padded)

    def on_device(self) -> "Laplace":
        """For many calls, each of which would otherwise copy the grid there."""
        self._padded_grid = jax.device_put(self._padded_grid, placement())
        return self

    def _by_point(self, array: Any) -> np.ndarray:
        return pad(array, (self._room * STEPS, *array.shape[1:]))

    def _arguments(self, theta: np.ndarray, states: np.ndarray) -> tuple:
        padded_theta = np.zeros(self._theta_size)
        padded_theta[self._places] = theta
        padded_states = self._by_point(states * self._grid.active[:, None])
        return padded_theta, padded_states, self._padded_grid, self._years_used

    def _pushes(self, parameters: np.ndarray, picked: list[tuple[int, int]]) -> laplace.Pushes:
        """One on each of `parameters`, and then one on each state that is `picked`."""
        count = len(parameters) + len(picked)
        on_theta = np.zeros((self._theta_size + _MOST_PICKS, self._theta_size))
        on_theta[np.arange(len(parameters)), self._places[parameters]] = 1
        on_state = np.full(len(on_theta), -1)
        on_state[len(parameters) : count] = [2 * point + column for point, column in picked]
        return laplace.Pushes(on_theta, on_state, np.int64(count))

    def prepare(self, theta: np.ndarray) -> None:
        """Compile or load all the programs at once, the largest first."""
        totals = self._grid.logs.totals.shape[1]
        kind = (self._room, self._width, totals, self._grid.robust is None, placement())
        if kind in _prepared:
            return
        arguments = self._arguments(theta, np.zeros((len(self._grid.active), 2)))
        points = self._room * STEPS
        blocks: Any = np.zeros((points, 2, 2))
        matrix = (blocks, blocks, np.zeros((points, totals, 2)), np.zeros((self._room, totals)))
        factor = (blocks, np.zeros((points, 2, totals)), np.zeros(()))
        algebra = (Hessian._make(matrix), Factor._make(factor))
        side_by_side(
            lambda: _at_mode.prepare(*arguments),
            lambda: _find_mode.prepare(*arguments),
            lambda: _responses.prepare(*arguments, *algebra, self._pushes(np.arange(0), [])),
            lambda: _derive_each.prepare(np.zeros((REPLICATES, PROCESS_SD + 1))),
        )
        _prepared.add(kind)

    def marginal(self, theta: np.ndarray, start: np.ndarray) -> Marginal:
        """The objective and its derivatives, with the mode searched from `start`."""
        padded_theta, padded_start, *data = self._arguments(theta, start)
        states, is_found = _find_mode(padded_theta, padded_start, *data)
        found = _at_mode(padded_theta, states, *data)
        value = float(found.value)
        gradient = np.asarray(found.gradient)[self._places]
        is_valid = np.asarray(is_found) and np.isfinite(value + gradient.sum())
        years, indices = self._grid.index_step.shape
        by_total, by_index = map(np.asarray, found.by_observation)
        return Marginal(
            value=value if is_valid else np.inf,
            gradient=gradient,
            by_observation=Observed._make([by_total[:years], by_index[:years, :indices]]),
            states=np.asarray(states)[: len(start)],
            log_catch=np.asarray(found.catch)[:years],
        )

    def uncertainty(
        self, theta: np.ndarray, states: np.ndarray, varies: np.ndarray, picked: list[tuple[int, int]]
    ) -> Uncertainty:
        """What the delta method needs at the mode. Slopes are left at 0 for a parameter unless it `varies`.

        `picked` are the states whose joint covariance is wanted, as grid point and column.
        """
        arguments = self._arguments(theta, states)
        parameters = np.flatnonzero(varies)
        found = _at_mode(*arguments)
        moved = _responses(*arguments, found.matrix, found.factor, self._pushes(parameters, picked))
        years = len(self._grid.index_step)

        def slope(responses: Any, length: int | None = None) -> np.ndarray:
            by_parameter = np.asarray(responses)[: len(parameters), :length]
            slopes = np.zeros((*by_parameter.shape[1:], len(theta)))
            slopes[..., parameters] = np.moveaxis(by_parameter, 0, -1)
            return slopes

        points, columns = np.transpose(picked)
        of_picks = np.asarray(moved.states)[len(parameters) :][: len(picked)]
        return Uncertainty(
            derived=np.asarray(found.derived),
            derived_slope=slope(moved.derived),
            state_slope=slope(moved.states, len(states)),
            state_variance=np.asarray(found.state_variance)[: len(states)],
            catch=np.asarray(found.catch)[:years],
            catch_slope=slope(moved.catch, years),
            catch_variance=np.asarray(found.catch_variance)[:years],
            picked_covariance=of_picks[:, points, columns],
        )
