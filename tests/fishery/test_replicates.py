import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from fisheries import NUMBERS, small, tables
from invented import invented_stock, production
from repeating import assert_same_numbers

import jaxfish
from jaxfish import Change


@pytest.fixture(scope="module")
def noisy():
    """Cod with autocorrelated noise, two stocks resampled jointly, and a fitted one."""
    given = tables(recruitment_sd=0.4, recruitment_autocorrelation=0.6, blim=2800)
    for name in ("ages", "fishing"):
        given[name] = pd.concat([given[name].assign(stock=stock) for stock in ("cod", "x", "y")])
    more = pd.DataFrame(
        {
            "stock": ["x", "y", "fitted"],
            "kind": ["annual", "annual", ""],
            "recruitment": ["jointly-resampled"] * 2 + [""],
        }
    )
    given["stocks"] = pd.concat([given["stocks"], more], ignore_index=True)
    given["recruits"] = pd.DataFrame(
        {
            "stock": list("xxxyy"),
            "year": [1990, 1991, 1992, 1991, 1992],
            "recruits": [9, 1e6, 2e6, 5e6, 7e6],
            "weight": [1, 1, 3, 1, 3],
        }
    )
    fit = jaxfish.fit(invented_stock(noise=0.1), bootstrap=60)
    given["catches"] = pd.DataFrame({"stock": ["fitted"], "fleet": "A", "landings": fit.data.catch[-1] / 4})
    changes = [
        Change("trips", fleet="B", multiply=dist.Uniform(0.5, 1.5)),
        Change(
            "price",
            stock="cod",
            multiply={"distribution": "LogNormal", "loc": 0, "scale": 0.2},
            redraw=True,
            autocorrelation=0.5,
        ),
    ]
    fishery = small(**given, fits={"fitted": fit}, changes=changes, first_year=int(fit.data.years[-1]) + 1)
    options = {
        "years": 8,
        "outputs": ["stocks.recruits", "stocks.ssb", "stocks.fbar", "fleets.effort", "categories.price"],
    }
    return fit, fishery, options, jaxfish.simulate(fishery, replicates=3000, **options)


def test_replicates_follow_their_laws(noisy):
    *_, result = noisy
    recruits = result["stocks_replicates"].recruits[0].isel(year=slice(1, None))
    for series, sd, rho in (
        (np.log(recruits.sel(stock="cod").values / NUMBERS[0]), 0.4, 0.6),
        (np.log(result["categories_replicates"].price.values[0, :, 1:, 0, 0, 0] / 3), 0.2, 0.5),
    ):
        assert (series.mean(), series[:, 0].std(), series.std()) == pytest.approx((0, sd, sd), abs=0.05 * sd)
        assert np.corrcoef(series[:, 1:].ravel(), series[:, :-1].ravel())[0, 1] == pytest.approx(
            rho, abs=0.02
        )
    x, y = (recruits.sel(stock=name).values for name in "xy")
    assert set(zip(x.flat, y.flat, strict=True)) == {(1e6, 5e6), (2e6, 7e6)}
    assert np.mean(x == 2e6) == pytest.approx(0.75, abs=0.01)
    effort = result["fleets_replicates"].effort.sel(fleet="B").values[0] / 5000
    assert (effort[:, 1] == effort[:, -1]).all() and effort[:, 1].std() == pytest.approx(12**-0.5, rel=0.05)


def test_each_replicate_takes_one_draw_of_a_fit(noisy):
    fit, *_, result = noisy
    draws, stock = fit.replicates, result["stocks_replicates"].sel(stock="fitted").isel(scenario=0)
    taken = np.abs(stock.ssb.values[:, :1] - draws.biomass.values).argmin(1)
    r, k, biomass, f = (draws[name].values[taken] for name in ("r", "k", "biomass", "f"))
    assert len(set(taken)) == 60
    np.testing.assert_allclose(stock.ssb[:, 1], biomass * (1 - f) + production(biomass, r, k, 2), 1e-12)


def test_summaries_are_of_the_replicates_and_each_is_the_same_however_many(noisy, monkeypatch, tmp_path):
    _, fishery, options, result = noisy
    ssb = result["stocks_replicates"].ssb
    np.testing.assert_allclose(result["stocks"].ssb, ssb.mean("replicate"), 1e-12)
    np.testing.assert_allclose(
        result["stocks_quantiles"].ssb[0], np.quantile(ssb[0], [0.05, 0.5, 0.95], axis=0), 1e-12
    )
    below = ssb.sel(stock="cod").values[0, :, 1:] < 2800
    expected = {"prob1": below.mean(), "prob2": below.any(1).mean(), "prob3": below.mean(0).max()}
    assert result.to_dict()["risks"]["cod"] == pytest.approx(expected) and expected["prob1"] > 0
    monkeypatch.setattr("jaxfish.tasks.simulation.simulate._solve.KEPT_VALUES", 100_000)
    fewer = jaxfish.simulate(fishery.save(tmp_path / "saved"), replicates=700, **options)
    kept = fewer.to_dict()["replicates_kept"]
    assert kept < 700 and f"first {kept}" in fewer.summary()
    np.testing.assert_array_equal(fewer["stocks_replicates"].ssb, ssb[:, :kept])
    np.testing.assert_allclose(fewer["stocks"].ssb, ssb[:, :700].mean("replicate"), 1e-12)
    assert_same_numbers(fewer, jaxfish.repeat(fewer.save(tmp_path / "out")))
