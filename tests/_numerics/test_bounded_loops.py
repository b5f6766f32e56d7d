"""The loops whose length is data, against JAX's own loops and derivatives."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxfish._numerics._binned_sums import Records, binned_sums
from jaxfish._numerics._bounded_scan import bounded_scan

pytestmark = pytest.mark.usefixtures("float64")
RNG = np.random.default_rng(0)


def step(rate, carried, row):
    following = jnp.sin(rate * carried) + row
    return following, following * row


@pytest.mark.parametrize("reverse", [False, True])
def test_a_bounded_scan_and_its_gradient_are_those_of_the_short_scan(reverse):
    def total(rate, start, rows, count):
        end, records = bounded_scan(step, rate, start, rows, count, reverse=reverse)
        return end + jnp.sum(jnp.cos(records) - 1)

    both = jax.jit(jax.value_and_grad(total, argnums=(0, 1, 2)))
    rows = RNG.normal(size=9)
    for count in (1, 4, 9):
        padded = np.where(np.arange(9) < count, rows, np.nan)
        value, (of_rate, of_start, of_rows) = both(0.7, 0.2, padded, count)
        expected, slopes = both(0.7, 0.2, rows[:count], None)
        np.testing.assert_allclose([value, of_rate, of_start], [expected, *slopes[:2]], rtol=1e-12)
        np.testing.assert_allclose(of_rows, np.pad(slopes[2], (0, 9 - count)), rtol=1e-12)


def test_binned_sums_and_their_gradient_are_those_of_plain_indexing():
    def terms(entries, row):
        return (row * entries[0] * jnp.exp(entries[1]),)

    rows = RNG.normal(size=12)
    first, second, bins = RNG.integers(3, size=(3, 12))
    tables = tuple(RNG.normal(size=(2, 3)))

    def ours(tables, used):
        (sums,) = binned_sums(terms, tables, (jnp.ones(3),), Records(rows, (first, second), (bins,), used))
        return jnp.sum(sums**2)

    def plain(tables, used):
        each = rows * tables[0][first] * jnp.exp(tables[1][second])
        return sum((1 + jnp.sum(each[:used] * (bins[:used] == at))) ** 2 for at in range(3))

    for used in (0, 7, None):
        found, expected = (jax.tree.leaves(jax.value_and_grad(f)(tables, used)) for f in (ours, plain))
        np.testing.assert_allclose(np.hstack(found), np.hstack(expected), rtol=1e-12)
