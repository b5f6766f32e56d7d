"""A loop over the first rows of padded arrays, whose number is data.

`jax.lax.scan` compiles anew for each length, and a loop whose length is data has no reverse derivative. This
one has both: one program serves every length, and neither it nor its gradient spends time on the padding.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array

# step(shared, carried, row) returns what to carry on, and what to record.
Step = Callable[[Any, Any, Any], tuple[Any, Any]]


def _unsigned(at: Array) -> Array:
    """XLA then checks an index against one end only."""
    return jnp.asarray(at, jnp.uint32)


def row_of(rows: Any, at: Array) -> Any:
    return jax.tree.map(lambda x: jax.lax.dynamic_index_in_dim(x, _unsigned(at), keepdims=False), rows)


def with_row(rows: Any, at: Array, row: Any) -> Any:
    return jax.tree.map(
        lambda x, new: jax.lax.dynamic_update_index_in_dim(x, new, _unsigned(at), 0), rows, row
    )


def _empty_rows(row: Any, length: int) -> Any:
    return jax.tree.map(lambda x: jnp.zeros((length, *x.shape), x.dtype), row)


def scan_first(
    step: Callable[[Any, Any], tuple[Any, Any]], start: Any, rows: Any, count: Array, *, reverse: bool = False
) -> tuple[Any, Any]:
    """`jax.lax.scan` over the first `count` rows. Later rows record 0. It has forward derivatives only."""
    length = len(jax.tree.leaves(rows)[0])
    step = jax.jit(step, inline=True)  # so that it is traced once
    _, recorded = jax.eval_shape(step, start, jax.eval_shape(lambda: row_of(rows, jnp.asarray(0))))

    def body(turn: Array, state: tuple[Any, Any]) -> tuple[Any, Any]:
        carried, records = state
        at = count - 1 - turn if reverse else turn
        carried, record = step(carried, row_of(rows, at))
        return carried, with_row(records, at, record)

    return jax.lax.fori_loop(0, count, body, (start, _empty_rows(recorded, length)))


@partial(jax.custom_vjp, nondiff_argnums=(0, 1))
def _scan(step: Step, reverse: bool, shared: Any, start: Any, rows: Any, count: Array) -> tuple[Any, Any]:
    return scan_first(partial(step, shared), start, rows, count, reverse=reverse)


def _scan_forwards(step: Step, reverse: bool, shared: Any, start: Any, rows: Any, count: Array) -> tuple:
    def keeping_state(carried: Any, row: Any) -> tuple[Any, Any]:
        following, record = step(shared, carried, row)
        return following, (record, carried)

    end, (records, states) = scan_first(keeping_state, start, rows, count, reverse=reverse)
    return (end, records), (shared, states, rows, count)


def _scan_backwards(step: Step, reverse: bool, kept: tuple, slopes: tuple) -> tuple:
    """Each step is computed again from its state, which is cheaper than storing all that it found."""
    shared, states, rows, count = kept
    of_end, of_records = slopes

    def pull_back(sums: tuple[Any, Any], row: tuple) -> tuple[tuple[Any, Any], Any]:
        of_shared, of_following = sums
        state, inputs, of_record = row
        _, backwards = jax.vjp(step, shared, state, inputs)
        more, of_state, of_inputs = backwards((of_following, of_record))
        return (jax.tree.map(jnp.add, of_shared, more), of_state), of_inputs

    first = (jax.tree.map(jnp.zeros_like, shared), of_end)
    (of_shared, of_start), of_rows = scan_first(
        pull_back, first, (states, rows, of_records), count, reverse=not reverse
    )
    return of_shared, of_start, of_rows, None


_scan.defvjp(_scan_forwards, _scan_backwards)


def bounded_scan(
    step: Step, shared: Any, start: Any, rows: Any, count: Array | None, *, reverse: bool = False
) -> tuple[Any, Any]:
    """`scan_first` with a reverse derivative. Without a `count` it is a plain scan over all the rows.

    `step` may not close over arrays: it gets them as `shared`. All its inputs must be floats.
    """
    if count is None:
        return jax.lax.scan(partial(step, shared), start, rows, reverse=reverse)
    return _scan(step, reverse, shared, start, rows, count)
