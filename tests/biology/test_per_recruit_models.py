"""The pure per-recruit functions, against quadrature and finite differences."""

import jax
import numpy as np
import pytest
from invented import central_difference
from recruit_cases import AGES, PLAICE, SELECTIVITY, WEIGHTS, by_quadrature
from scipy.integrate import quad

from jaxfish._runtime._compile import OneOff
from jaxfish.biology import (
    Growth,
    baranov_per_recruit,
    beverton_holt_per_recruit,
    f_at_slope,
    ricker_per_recruit,
)


@pytest.mark.usefixtures("float64")
def test_beverton_and_holts_formulas_equal_quadrature():
    model = OneOff(beverton_holt_per_recruit)
    assert float(model(0.73, Growth(**PLAICE, maturity_age=5.0)).landings) == pytest.approx(
        194.793417, abs=1e-6
    )
    for maturity in (4.0, 9.0):
        found = model(0.3, Growth(**PLAICE | {"capture_age": 6.0}, maturity_age=maturity))
        np.testing.assert_allclose(
            found, [0.3 * by_quadrature(0.3, 6, 6), by_quadrature(0.3, maturity, 6)], 1e-9
        )


@pytest.mark.usefixtures("float64")
def test_rickers_model_equals_quadrature_also_where_growth_balances_deaths():
    growth = np.append(np.diff(np.log(WEIGHTS)), 0)
    for f in (0.3, growth[2] - 0.2):
        biomass, landed = WEIGHTS[0], 0.0
        for age, rate in enumerate(growth - 0.2 - f * SELECTIVITY):
            landed += (
                f
                * SELECTIVITY[age]
                * biomass
                * quad(lambda t, rate=rate: np.exp(rate * t), 0, 1 if age < 5 else np.inf)[0]
            )
            biomass *= np.exp(rate)
        assert float(jax.jit(ricker_per_recruit)(f, AGES).landings) == pytest.approx(landed, rel=1e-9)


@pytest.mark.usefixtures("float64")
def test_f_0_1_has_a_derivative():
    both = OneOff(
        jax.value_and_grad(
            lambda m: f_at_slope(
                lambda f: baranov_per_recruit(f, AGES._replace(natural_mortality=m * np.ones(6))), 0.1
            )[0]
        )
    )
    assert float(both(0.2)[1]) == pytest.approx(
        float(central_difference(lambda m: both(m)[0], 0.2)), rel=1e-6
    )
