"""JABBA's Plim, from the fit through all that projects the stock. The stock is invented, and known almost exactly."""

import jax
import numpy as np
import pandas as pd
import pytest
from invented import production

import jaxfish
from jaxfish.biology._curve import curve_of, surplus_production

R, K, LIMIT = 0.5, 1000.0, 0.4
LAST_F = 0.208


def next_biomass(biomass, catch, limit=LIMIT):
    return biomass + production(biomass, R, K, 2) * min(1, biomass / K / limit) - catch


def path(start, years, catch, **limit):
    """`catch` is a function of the biomass."""
    found = [start]
    for _ in range(years):
        found.append(next_biomass(found[-1], catch(found[-1]), **limit))
    return np.array(found)


TRUTH = path(212.0, 12, lambda biomass: LAST_F * biomass)
STOCK = pd.DataFrame({"year": 2000 + np.arange(12), "catch": LAST_F * TRUTH[:-1], "index": TRUTH[:-1]})
KNOWN = {"r": R, "k": K, "initial_depletion": TRUTH[0] / K, "process_sd": 1e-8, "catch_sd": 0}
OPTIONS = {"method": "bayes", "catch_only": True, "fixed": KNOWN, "depletion_limit": LIMIT, "draws": 100}


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    advice = {"interim_years": 0, "horizon": 4, "kobe_catches": [0], "diagnostics": False}
    return jaxfish.load(jaxfish.assess(STOCK, **OPTIONS, **advice).save(tmp_path_factory.mktemp("limit")))


def test_the_fit_and_its_projections_scale_production_below_the_limit(assessed):
    assert TRUTH.max() < LIMIT * K
    np.testing.assert_allclose(assessed.series.biomass[:, 0], TRUTH, rtol=1e-4)
    projected = assessed.projections.biomass.sel(policy="F = 0", bound="estimate")
    np.testing.assert_allclose(projected, path(TRUTH[-1], 4, lambda biomass: 0), rtol=1e-4)


def test_the_kobe_matrix_shows_the_slower_recovery(assessed):
    is_rebuilt = path(TRUTH[-1], 3, lambda biomass: 0) >= K / 2
    assert assessed.kobe_matrix.p_b_ok.tolist() == is_rebuilt.tolist()
    assert is_rebuilt.sum() < np.sum(path(TRUTH[-1], 3, lambda biomass: 0, limit=1e-9) >= K / 2)


@pytest.mark.parametrize("replicates", [0, 4])
def test_the_simulator_takes_the_limit(assessed, replicates):
    found = jaxfish.simulate(assessed, years=4, replicates=replicates)["stocks"].biomass
    expected = path(TRUTH[-1], 3, lambda biomass: LAST_F * biomass)
    np.testing.assert_allclose(found.values.reshape(-1, 4)[0], expected, rtol=1e-3)


def test_the_optimiser_takes_the_limit(assessed):
    best = jaxfish.optimise(assessed, years=4, replicates=0)["stocks"].sel(policy="best", bound="estimate")
    biomass, catch = best.ssb.values.ravel(), best.catch.values.ravel()
    np.testing.assert_allclose(biomass[1:], list(map(next_biomass, biomass[:-1], catch)), rtol=1e-6)


def test_each_member_of_an_ensemble_keeps_its_own_limit(assessed):
    plain = jaxfish.fit(STOCK, **OPTIONS | {"depletion_limit": 0})
    pooled = jaxfish.ensemble([plain, assessed], weights=[3, 1])
    draws = pooled["replicates"]
    np.testing.assert_array_equal(draws.depletion_limit, LIMIT * draws.member)
    found = jaxfish.assess(pooled, interim_years=0, horizon=4).projections.biomass.sel(policy="F = 0")
    np.testing.assert_allclose(found.sel(bound="lower"), path(TRUTH[-1], 4, lambda biomass: 0), rtol=1e-4)
    unlimited = path(float(plain.series.biomass[-1, 0]), 4, lambda biomass: 0, limit=1e-9)
    np.testing.assert_allclose(found.sel(bound="estimate"), unlimited, rtol=1e-4)


def test_a_task_that_takes_only_the_curve_says_so(assessed):
    result = jaxfish.economic_yield(assessed, q=0.01, price=1, cost=1)
    assert any("depletion_limit is not used here" in warning for warning in result.warnings)


@pytest.mark.usefixtures("float64")
def test_no_limit_and_an_empty_stock_have_finite_gradients():
    def produced(biomass, limit):
        return surplus_production(biomass, curve_of({"r": R, "k": K, "n": 2.0, "depletion_limit": limit}))

    slopes = jax.jit(jax.vmap(jax.grad(produced, (0, 1))))(np.array([0.0, 0, 100]), np.array([0.0, LIMIT, 0]))
    np.testing.assert_allclose(slopes, [[0, 0, R * 0.8], [0, 0, 0]])
