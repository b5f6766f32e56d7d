"""Between a window's steps and its observations, in either layout of the grid."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish.inference.state_space._grid import Grid, Window


def interval_starts(grid: Grid) -> Float[ArrayLike, "time total"]:
    """1 at the first step of each interval of catch and of effort."""
    points = grid.data.points
    if points.starts is not None:
        return points.starts
    is_new_year = np.arange(len(points.active)) % grid.window_steps == 0
    return np.outer(is_new_year, np.ones(grid.data.logs.totals.shape[-1]))


def interval_sums(rates: Float[Array, "step total"], window: Window) -> Float[Array, "*step total"]:
    """The total of each interval. In the free layout each step has what is left of its interval."""
    if window.points.starts is None:
        return rates.sum(0)

    def add(later: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        rate, next_starts = step
        left = rate + (1 - next_starts) * later
        return left, left

    _, sums = jax.lax.scan(add, jnp.zeros(rates.shape[1]), (rates, window.points.starts[1:]), reverse=True)
    return sums


def at_every_step(by_interval: Float[Array, "*step total"], window: Window) -> Float[Array, "#step total"]:
    """For each step, the value of the interval that it is in."""
    if window.points.starts is None:
        return by_interval[None]

    def carry_on(earlier: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        own, starts = step
        value = starts * own + (1 - starts) * earlier
        return value, value

    nothing = jnp.zeros(by_interval.shape[1])
    _, values = jax.lax.scan(carry_on, nothing, (by_interval, window.points.starts[:-1]))
    return values


def at_first_step(by_interval: Float[Array, "*step total"], window: Window) -> Float[Array, "step total"]:
    """Each interval's value at its first step. In the free layout it stands there already."""
    if window.points.starts is not None:
        return by_interval
    later_steps = len(window.points.active) - 2
    return jax.lax.pad(by_interval[None], 0.0, [(0, later_steps, 0), (0, 0, 0)])


def places(steps: Array, window: Window) -> Float[Array, "series point"]:
    """1 at the grid point of each series. A product with this picks a state, and is simple to differentiate."""
    return 1.0 * (steps[:, None] == np.arange(len(window.points.active)))


def at_indices(by_point: Float[Array, " point"], window: Window) -> Float[Array, "*step #index"]:
    """The value at the time of each index."""
    if window.index_step is None:
        return by_point[:-1, None]
    return jnp.sum(places(window.index_step, window) * by_point, 1)


def from_indices(by_index: Float[Array, "*step #index"], window: Window) -> Float[Array, " point"]:
    """The way back from `at_indices`: each point has the sum of the values taken there."""
    if window.index_step is None:
        return jnp.append(by_index[:, 0], 0.0)
    return jnp.sum(places(window.index_step, window) * by_index[:, None], 0)
