"""The sampler on targets whose distributions are known, and its diagnostics against ArviZ's."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from jaxfish._numerics._mixing import rhat_and_ess
from jaxfish._numerics._nuts import UNIFORMS, Point, transition
from jaxfish.inference._arviz import az

pytestmark = pytest.mark.usefixtures("float64")
CHAINS = 4000


def moved(log_density, starts, step_size, is_sampled=1.0):
    """Chains that start from exact draws must end on exact draws, and are independent of each other."""
    rng = np.random.default_rng(1)

    def chain(row):
        def iterate(point, random):
            found = transition(log_density, point, step_size, *random)
            return found.point, found

        start, random = row
        return jax.lax.scan(iterate, Point(start, *jax.value_and_grad(log_density)(start)), random)[1]

    momenta = is_sampled * rng.normal(size=(len(starts), 6, starts.shape[1]))
    return jax.jit(lambda rows: jax.lax.map(chain, rows))(
        (starts, (momenta, rng.random((len(starts), 6, UNIFORMS))))
    )


def test_a_normal_stays_normal_and_padding_stays_put():
    sds = np.array([1.0, 0.5, 3.0])
    starts = np.column_stack([sds * np.random.default_rng(0).normal(size=(CHAINS, 3)), np.zeros(CHAINS)])
    found = moved(lambda x: -jnp.sum((x[:3] / sds) ** 2) / 2, starts, 0.6, is_sampled=np.array([1, 1, 1, 0]))
    ends = np.asarray(found.point.position[:, -1])
    assert all(stats.kstest(column, "norm").pvalue > 0.01 for column in (ends[:, :3] / sds).T)
    assert abs(np.corrcoef(starts[:, 2], ends[:, 2])[0, 1]) < 0.2
    assert not ends[:, 3].any()
    assert not found.diverged.any()


def test_split_steps_keep_the_neck_of_a_funnel():
    """Neal's funnel, with a step that is many times too long for its neck."""

    def funnel(x):
        return -((x[0] / 1.5) ** 2) / 2 - 2 * x[0] - jnp.sum(x[1:] ** 2) * jnp.exp(-2 * x[0]) / 2

    normals = np.random.default_rng(0).normal(size=(CHAINS, 3))
    log_sd = 1.5 * normals[:, :1]
    found = moved(funnel, np.hstack([log_sd, np.exp(log_sd) * normals[:, 1:]]), 0.6)
    ends = np.asarray(found.point.position[:, -1])
    assert stats.kstest(ends[:, 0] / 1.5, "norm").pvalue > 0.01
    assert stats.kstest(ends[:, 1] / np.exp(ends[:, 0]), "norm").pvalue > 0.01
    in_the_neck = log_sd[:, 0] < -2.5
    assert np.mean(ends[in_the_neck, 0] != log_sd[in_the_neck, 0]) > 0.9
    assert found.diverged.mean() < 0.001


def test_a_cliff_is_a_divergence_and_is_never_crossed():
    starts = np.abs(np.random.default_rng(0).normal(size=(300, 1)))
    found = moved(lambda x: jnp.where(x[0] > 0, -(x[0] ** 2) / 2, jnp.nan), starts, 0.5)
    assert found.diverged.any()
    assert (found.point.position > 0).all()


@given(st.integers(0, 1000), st.floats(-0.9, 0.99), st.integers(2, 5), st.integers(20, 301), st.booleans())
def test_rhat_and_ess_are_those_of_arviz(seed, rho, chains, length, has_ties):
    draws = np.random.default_rng(seed).normal(size=(chains, length))
    for at in range(1, length):
        draws[:, at] += rho * draws[:, at - 1]
    if has_ties:
        draws = draws.round(1)
    rhat, ess = rhat_and_ess({"x": draws})
    assert rhat["x"] == pytest.approx(float(az.rhat(draws)))
    assert ess["x"] == pytest.approx(float(az.ess(draws, method="bulk")))
