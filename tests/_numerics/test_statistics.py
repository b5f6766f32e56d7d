"""What stands in for slow imports gives those libraries' numbers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from jaxfish._numerics._leave_one_out import leave_one_out, smoothed_log_weights
from jaxfish._numerics._tails import chi_squared_tail, normal_tail
from jaxfish.inference._arviz import az
from jaxfish.inference.diagnostics._residual_tests import residual_tests


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(6, 400), st.floats(0, 1.5))
def test_residual_tests_are_those_of_scipy(seed, count, skew):
    noise = np.random.default_rng(seed).normal(size=count)
    values = noise + skew * noise**2
    found = residual_tests(values)
    assert found.normality_p == pytest.approx(stats.shapiro(values).pvalue, rel=1e-3)
    assert found.bias_p == pytest.approx(stats.ttest_1samp(values, 0).pvalue, rel=1e-6, abs=1e-13)


@given(st.integers(1, 9), st.floats(0, 200))
def test_tails_are_those_of_scipy(degrees, x):
    assert chi_squared_tail(degrees, x) == pytest.approx(stats.chi2.sf(x, degrees), rel=1e-9, abs=0)
    assert normal_tail(x / 10 - 5) == pytest.approx(stats.norm.sf(x / 10 - 5), rel=1e-9, abs=0)


@pytest.mark.skipif(not hasattr(az, "psislw"), reason="ArviZ 1 has another interface")
@pytest.mark.parametrize(("count", "spread", "efficiency"), [(4000, 1, 1.0), (1000, 4, 0.3), (20, 1, 1.0)])
def test_smoothed_weights_are_those_of_arviz(count, spread, efficiency):
    log_ratios = spread * np.random.default_rng(count).normal(size=count)
    log_weights, shape = smoothed_log_weights(log_ratios, efficiency)
    expected_weights, expected_shape = az.psislw(log_ratios, efficiency)
    np.testing.assert_allclose(log_weights, expected_weights, atol=1e-9)
    assert shape == pytest.approx(float(expected_shape))


def test_leaving_one_out_of_a_normal_mean_has_its_closed_form():
    rng = np.random.default_rng(0)
    values = rng.normal(size=12)
    means = rng.normal(values.mean(), 12**-0.5, (4, 4000, 1))
    found = leave_one_out(stats.norm.logpdf(values, means), [means])
    exact = stats.norm.logpdf(values, (values.sum() - values) / 11, np.sqrt(1 + 1 / 11))
    np.testing.assert_allclose(found.log_density, exact, atol=0.02)
    assert found.pareto_k.max() < 0.7
