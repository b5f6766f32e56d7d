import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from invented import production
from jax.test_util import check_grads
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

from jaxfish import Status
from jaxfish.biology import (
    Curve,
    advance,
    curve_from,
    curve_to,
    deterministic_points,
    stochastic_points,
    surplus_production,
    trajectory,
)
from jaxfish.biology._curve import PreparedGrowth, growth_rate, growth_slope
from jaxfish.biology._dynamics import rewind

pytestmark = pytest.mark.usefixtures("float64")
SHAPES = [0.5, 1.0, 1.005, 2.0, 3.5]
TIMES = ["discrete", "continuous"]


@pytest.mark.parametrize("n", SHAPES)
def test_curve_is_the_textbook_formula_and_peaks_at_the_reference_points(n):
    curve, biomass = Curve(0.4, 100.0, n), np.linspace(1, 130, 9)
    for spelled in (curve, curve._replace(n=jnp.asarray(n))):
        np.testing.assert_allclose(
            surplus_production(biomass, spelled), production(biomass, *curve), rtol=1e-11
        )
    peak = minimize_scalar(lambda b: -production(b, *curve), bounds=(1, 100), options={"xatol": 1e-9})
    np.testing.assert_allclose(
        deterministic_points(curve), [-peak.fun, peak.x, -peak.fun / peak.x], rtol=1e-6
    )


def test_derivatives_in_the_shape_are_right_at_fox():
    def surplus(n):
        return surplus_production(30.0, Curve(0.4, 100.0, n))

    x = np.log(0.3)
    assert jax.grad(surplus)(1.0) == pytest.approx(-12 * x**2 / 2, rel=1e-12)
    assert jax.grad(jax.grad(surplus))(1.0) == pytest.approx(-12 * x**3 / 3, rel=1e-12)
    check_grads(lambda n: deterministic_points(Curve(0.4, 100.0, n)), (1.0,), order=2)


@pytest.mark.parametrize(
    ("source", "parameters", "formula"),
    [
        ("bordet", {"r": 0.2, "k": 9.0, "p": 0.5}, lambda b: 3 * 0.2 * b * (1 - (b / 9) ** 0.5)),
        ("touzeau", {"r": 0.3, "k": 9.0, "m": 0.6}, lambda b: -0.3 * b * (1 - (b / 9) ** -0.4)),
        ("mqmf", {"r": 0.3, "k": 9.0, "p": 2.0}, lambda b: 0.15 * b * (1 - (b / 9) ** 2)),
        ("fox-1974", {"h": -0.05, "k": -0.4, "m": 2.5}, lambda b: -0.05 * b**2.5 + 0.4 * b),
        ("fox-1974", {"h": 0.9, "k": 0.4, "m": 0.5}, lambda b: 0.9 * b**0.5 - 0.4 * b),
        ("msy", {"msy": 2.0, "k": 9.0, "n": 2.0}, lambda b: 8 / 9 * b * (1 - b / 9)),
    ],
)
def test_each_spelling_gives_its_source_formula_and_converts_back(source, parameters, formula):
    curve = curve_from(source, **parameters)
    assert surplus_production(3.0, curve) == pytest.approx(formula(3.0))
    assert curve_to(source, curve) == pytest.approx(parameters)


@pytest.mark.parametrize("n", SHAPES)
@pytest.mark.parametrize("driver", [{"catch": 8.0}, {"f": 0.6}])
def test_continuous_year_agrees_with_an_adaptive_integrator(n, driver):
    def slope(_, y):
        removal = driver.get("catch", 0) + driver.get("f", 0) * y[0]
        return [production(y[0], 0.4, 100, n) - removal, removal, y[0]]

    biomass, catch, area = solve_ivp(slope, (0, 1), [40, 0, 0], rtol=1e-11, atol=1e-11).y[:, -1]
    year = advance(40.0, Curve(0.4, 100.0, n), time="continuous", **driver)
    np.testing.assert_allclose(year, [biomass, catch, catch / area], rtol=2e-6)


@pytest.mark.parametrize("time", TIMES)
@pytest.mark.parametrize("n", [1.0, 2.0])
def test_fishing_at_fmsy_settles_at_bmsy_and_its_catches_retrace_the_path(time, n):
    curve = Curve(0.5, 100.0, n)
    points = deterministic_points(curve)
    path = trajectory(90.0, curve, f=jnp.full(150, points.fmsy), time=time)
    np.testing.assert_allclose([path.catch[-1], path.biomass[-1], path.f[-1]], points, rtol=1e-8)
    again = trajectory(90.0, curve, catch=path.catch[:8], time=time)
    np.testing.assert_allclose(again.f, points.fmsy, rtol=1e-12 if time == "discrete" else 2e-2)


@pytest.mark.parametrize("time", TIMES)
def test_gradients_match_differences_and_are_finite_at_zero(time):
    def final(biomass, curve, f):
        return trajectory(biomass, curve, f=f, time=time).biomass[-1]

    check_grads(jax.jit(final), (60.0, Curve(0.4, 100.0, 1.0), jnp.array([0.1, 0.3, 0.2])), order=1)
    for biomass in (0.0, 60.0):
        gradient = jax.grad(final, (0, 1, 2))(biomass, Curve(0.4, 100.0, 1.0), jnp.zeros(3))
        assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(gradient))


def test_a_collapse_or_bad_input_is_flagged_without_stopping_the_batch():
    paths = jax.vmap(lambda c: trajectory(50.0, Curve(0.4, 100.0), catch=jnp.full(3, c)))(
        jnp.array([5.0, 70.0, -1.0])
    )
    assert paths.status.tolist() == [Status.OK, Status.COLLAPSED, Status.INVALID]
    assert paths.catch[1].tolist() == [60, 0, 0]
    assert np.isnan(paths.biomass[2]).all()


@given(st.floats(0.05, 0.9), st.floats(0.05, 0.9), st.sampled_from(SHAPES), st.sampled_from(TIMES))
def test_rewinding_undoes_a_year(r, depletion, n, time):
    curve, catch = Curve(r, 1.0, n), 0.2 * depletion
    later = advance(depletion, curve, catch=catch, time=time).biomass
    assert jax.jit(rewind, static_argnums=3)(later, curve, catch, time) == pytest.approx(
        depletion, rel=1e-3 if time == "continuous" else 1e-9
    )


def test_stochastic_points_are_differentiable():
    check_grads(
        lambda c, v, rho: stochastic_points(c, v, autocorrelation=rho),
        (Curve(0.4, 1.0, 1.0), 0.01, 0.3),
        order=1,
    )


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("n", [0.5, 1.0, 1.003, 2.0, 4.0])
def test_the_samplers_growth_and_its_slope_are_the_curves(n):
    log_depletion = np.linspace(-4, 0.7, 9)
    growth, slope = jax.jvp(lambda x: growth_rate(x, 0.4, n), (log_depletion,), (np.ones(9),))
    np.testing.assert_allclose(PreparedGrowth.of(0.4, n).at(log_depletion), growth, rtol=1e-11)
    np.testing.assert_allclose(growth_slope(growth, 0.4, n), slope, rtol=1e-10)


@pytest.mark.parametrize("n", [1.0, 2.0])
@pytest.mark.parametrize("f", [11.0, 20.0, 30.0, 1e4])
def test_a_huge_f_in_continuous_time_takes_the_stock_and_no_more(f, n):
    year = advance(500.0, Curve(0.4, 1000.0, n), f=f, time="continuous")
    exact = solve_ivp(
        lambda t, x: [production(max(x[0], 1e-30), 0.4, 1000.0, n) - f * x[0], f * x[0]],
        (0, 1),
        [500, 0],
        "LSODA",
        rtol=1e-8,
    )
    np.testing.assert_allclose([year.biomass, year.catch], exact.y[:, -1], rtol=0.01, atol=0.1)
