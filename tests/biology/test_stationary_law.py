import jax
import numpy as np
import pytest
from invented import central_difference

from jaxfish import Status
from jaxfish.biology import Curve, stationary_law, variance_bound
from jaxfish.biology._stationary import exact_mean_biomass


@pytest.mark.usefixtures("float64")
def test_the_core_flags_extinction_at_the_bound_and_has_a_gradient():
    curve = Curve(0.45, 1.0, 1.5)
    both = jax.jit(jax.value_and_grad(lambda f: stationary_law(curve, f, 0.05).moment(1)))
    assert float(both(0.25)[1]) == pytest.approx(
        float(central_difference(lambda f: both(f)[0], 0.25)), rel=1e-6
    )
    variances = variance_bound(curve, 0.25) * np.array([0.999, 1.001])
    assert jax.jit(stationary_law)(curve, 0.25, variances).status.tolist() == [Status.OK, Status.COLLAPSED]


@pytest.mark.usefixtures("float64")
def test_exact_mean_biomass_has_the_check_values():
    assert exact_mean_biomass(Curve(0.4, 1.0, 2.0), 0.2, 0.02) == pytest.approx(0.47188237, abs=1e-8)
    assert exact_mean_biomass(Curve(0.45, 1.0, 1.5), 0.25, 0.05) == pytest.approx(0.48540544, abs=1e-8)
    assert exact_mean_biomass(Curve(0.3, 1.0, 1.0), 0.3, 0.05) == pytest.approx(0.35008442, abs=1e-8)
