"""Adding up the model's terms year by year, in a loop whose length is data.

One program then serves series of any length, and spends no time on the years that a stock does not have.
A year's terms involve its window alone: its own grid points, and the next 1 January.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._bounded_scan import row_of, with_row
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._model import Grid, Year


class Terms(NamedTuple):
    """What one year adds, as trees of arrays. Their sums over the years have the same form."""

    overall: Any = None
    by_point: Any = None  # the first axis starts at the year's first grid point
    by_year: Any = None  # the sums gain a first axis of years


def window(path: Array, at: Array, points: int = STEPS + 1) -> Array:
    """The part of an array by grid point that starts with the year `at`."""
    return jax.lax.dynamic_slice_in_dim(path, at * STEPS, points, allow_negative_indices=False)


def _year_of(grid: Grid, at: Array) -> Year:
    return Year(
        logs=row_of(grid.logs, at),
        weights=row_of(grid.weights, at),
        robust=grid.robust,
        index_step=row_of(grid.index_step, at),
        active=window(grid.active, at),
        log_f_factor=window(grid.log_f_factor, at),
        state_priors=row_of(grid.state_priors, at),
    )


def over_years(terms: Callable[[Year, Array], Terms], grid: Grid, years: Array) -> Terms:
    """The sums of `terms(year, at)` over the first `years`. The grid must have at least one more."""
    room = len(grid.index_step)

    @jax.jit(inline=True)  # so that it is traced once
    def terms_at(at: Array) -> Terms:
        return terms(_year_of(grid, at), at)

    def add_year(at: Array, sums: Terms) -> Terms:
        def add_to_path(path: Array, part: Array) -> Array:
            total = window(path, at, len(part)) + part
            return jax.lax.dynamic_update_slice_in_dim(
                path, total, at * STEPS, 0, allow_negative_indices=False
            )

        added = terms_at(at)
        return Terms(
            overall=jax.tree.map(jax.lax.add, sums.overall, added.overall),
            by_point=jax.tree.map(add_to_path, sums.by_point, added.by_point),
            by_year=with_row(sums.by_year, at, added.by_year),
        )

    shapes = terms_at.eval_shape(years)
    zeros = Terms(
        overall=jax.tree.map(lambda x: jnp.zeros(x.shape), shapes.overall),
        by_point=jax.tree.map(lambda x: jnp.zeros((room * STEPS, *x.shape[1:])), shapes.by_point),
        by_year=jax.tree.map(lambda x: jnp.zeros((room, *x.shape)), shapes.by_year),
    )
    return jax.lax.fori_loop(0, years, add_year, zeros)
