"""Sums over a padded list of records, such as observations, whose number is data.

Each record looks up entries of some tables, and adds its terms to entries of others. Neither the sums nor
their gradient spend time on the padding.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._bounded_scan import row_of, with_row

Tables = tuple[Array, ...]
# terms(entries, record) takes an entry of each table that is read, and returns a term for each that is summed.
Terms = Callable[[Tables, Any], Tables]


class Records(NamedTuple):
    rows: Any  # a pytree of arrays by record. The sums have no derivative in it
    reads: Tables  # for each table that is read, the entry of each record
    adds_to: Tables  # the same for each table of sums
    used: Array | None  # how many. None takes them all at once, the padding included


def _looked_up(tables: Tables, places: Tables) -> Tables:
    return tuple(map(row_of, tables, places))


def _added(sums: Tables, places: Tables, terms: Tables) -> Tables:
    return tuple(map(with_row, sums, places, map(jnp.add, _looked_up(sums, places), terms)))


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _in_turn(terms: Terms, tables: Tables, sums: Tables, records: Records) -> Tables:
    def add(at: Array, sums: Tables) -> Tables:
        row, reads, adds_to = row_of(records[:3], at)
        return _added(sums, adds_to, terms(_looked_up(tables, reads), row))

    return jax.lax.fori_loop(0, records.used, add, sums)


def _forwards(terms: Terms, tables: Tables, sums: Tables, records: Records) -> tuple:
    return _in_turn(terms, tables, sums, records), (tables, records)


def _backwards(terms: Terms, kept: tuple[Tables, Records], of_sums: Tables) -> tuple:
    tables, records = kept

    def pull_back(at: Array, of_tables: Tables) -> Tables:
        row, reads, adds_to = row_of(records[:3], at)
        _, backwards = jax.vjp(lambda entries: terms(entries, row), _looked_up(tables, reads))
        (of_entries,) = backwards(_looked_up(of_sums, adds_to))
        return _added(of_tables, reads, of_entries)

    zeros = tuple(map(jnp.zeros_like, tables))
    return jax.lax.fori_loop(0, records.used, pull_back, zeros), of_sums, None


_in_turn.defvjp(_forwards, _backwards)


def binned_sums(terms: Terms, tables: Tables, sums: Tables, records: Records) -> Tables:
    """`sums`, with the terms of the records added. `terms` may not close over arrays."""
    if records.used is not None:
        return _in_turn(terms, tables, sums, records)
    entries = tuple(jnp.asarray(table)[places] for table, places in zip(tables, records.reads, strict=True))
    found = jax.vmap(terms)(entries, records.rows)
    return tuple(
        jnp.asarray(total).at[places].add(term)
        for total, places, term in zip(sums, records.adds_to, found, strict=True)
    )
