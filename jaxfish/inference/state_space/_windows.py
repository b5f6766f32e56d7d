"""Adding up the model's terms window by window, in a loop whose length is data.

One program then serves series of any length, and spends no time on the years that a stock does not have.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._bounded_scan import row_of, with_row
from jaxfish.inference.state_space._grid import Grid, Window

Cut = Callable[[Any], Any]  # takes a window's part from arrays by grid point


class Terms(NamedTuple):
    """What one window adds, as trees of arrays. Their sums over the windows have the same form."""

    overall: Any = None
    by_point: Any = None  # the first axis starts at the window's first grid point
    by_window: Any = None  # the sums gain a first axis of windows


def window_at(grid: Grid, at: Array) -> tuple[Window, Cut]:
    steps = grid.window_steps

    def cut_one(path: Array) -> Array:
        return jax.lax.dynamic_slice_in_dim(path, at * steps, steps + 1, allow_negative_indices=False)

    def cut(paths: Any) -> Any:
        return jax.tree.map(cut_one, paths)

    data = grid.data
    window = data._replace(
        logs=row_of(data.logs, at),
        weights=row_of(data.weights, at),
        index_step=row_of(data.index_step, at),
        points=cut(data.points),
        state_priors=row_of(data.state_priors, at),
    )
    return window, cut


def over_windows(terms: Callable[[Window, Cut], Terms], grid: Grid) -> Terms:
    """The sums of `terms(window, cut)` over the windows that are used."""
    steps = grid.window_steps

    @jax.jit(inline=True)  # so that it is traced once
    def terms_at(at: Array) -> Terms:
        return terms(*window_at(grid, at))

    def add_window(at: Array, sums: Terms) -> Terms:
        def add_to_path(path: Array, part: Array) -> Array:
            first = at * steps
            total = jax.lax.dynamic_slice_in_dim(path, first, len(part), allow_negative_indices=False) + part
            return jax.lax.dynamic_update_slice_in_dim(path, total, first, 0, allow_negative_indices=False)

        added = terms_at(at)
        return Terms(
            overall=jax.tree.map(jax.lax.add, sums.overall, added.overall),
            by_point=jax.tree.map(add_to_path, sums.by_point, added.by_point),
            by_window=with_row(sums.by_window, at, added.by_window),
        )

    shapes = terms_at.eval_shape(grid.windows_used)
    points = len(grid.data.points.active)
    zeros = Terms(
        overall=jax.tree.map(lambda x: jnp.zeros(x.shape), shapes.overall),
        by_point=jax.tree.map(lambda x: jnp.zeros((points, *x.shape[1:])), shapes.by_point),
        by_window=jax.tree.map(lambda x: jnp.zeros((grid.room, *x.shape)), shapes.by_window),
    )
    return jax.lax.fori_loop(0, grid.windows_used, add_window, zeros)
