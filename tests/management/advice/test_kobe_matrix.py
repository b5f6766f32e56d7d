"""Constant catches, autocorrelated process deviations and the advice year."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from invented import invented_stock, production
from scipy.stats import norm

import jaxfish
from jaxfish.management.advice._deviations import future_shocks, with_autocorrelated_start
from jaxfish.management.advice._interim import starting_outlook
from jaxfish.management.advice._kobe_matrix import kobe_matrix

QUICK = {"method": "least-squares", "bootstrap": 50, "diagnostics": False}
ONES = np.ones(20_000)


def stocks(process_sd, **others):
    values = {"r": 0.4, "k": 100, "n": 2, "biomass": 45, "bmsy": 50, "fmsy": 0.2, "process_sd": process_sd}
    return {name: value * ONES for name, value in (values | others).items()}


def test_the_second_year_has_the_shares_of_a_lognormal_biomass(float64):
    draws = stocks(0.2)
    outlook = starting_outlook(draws, future_shocks(draws, 2, 0, "discrete", 0, 0.0), 2000, "discrete", None)
    (row,) = kobe_matrix(outlook, [8.0], 2)
    median = 45 + production(45, 0.4, 100, 2) - 8
    np.testing.assert_allclose(row.p_b_ok, [0, norm.sf(np.log(50 / median) / 0.2)], atol=0.01)
    np.testing.assert_allclose(row.p_f_ok, [1, norm.sf(np.log(8 / 0.2 / median) / 0.2)], atol=0.01)
    np.testing.assert_array_equal(row.p_green, row.p_b_ok)


def test_a_catch_that_cannot_be_taken_is_overfishing_though_f_is_under_fmsy(float64):
    draws = stocks(0.0, biomass=80)
    outlook = starting_outlook(draws, np.zeros((len(ONES), 1, 1)), 2000, "discrete", f_max=0.1)
    rows = kobe_matrix(outlook, [9.0, 0.0, 7.0], 1)
    assert [(row.catch, row.p_f_ok.item()) for row in rows] == [(0, 1), (7, 1), (9, 0)]


@pytest.mark.parametrize(("time", "drift"), [("discrete", 0), ("continuous", -(0.2**2) / 2)])
@pytest.mark.parametrize("rho", [0.7, -0.5])
def test_deviations_have_the_moments_of_an_ar1_from_the_last_one(time, drift, rho):
    deviations = future_shocks(stocks(0.2, last_deviation=0.3), 6, 0, time, 0, rho).sum(-1) - drift
    decay = rho ** np.arange(1, 7)
    np.testing.assert_allclose(deviations.mean(0), 0.3 * decay, atol=0.005)
    np.testing.assert_allclose(deviations.std(0), 0.2 * np.sqrt(1 - decay**2), rtol=0.02)
    assert np.polyfit(deviations[:, 4], deviations[:, 5], 1)[0] == pytest.approx(rho, abs=0.02)


def test_a_deviation_that_data_tell_is_kept_and_a_fresh_one_follows_the_last():
    told = stocks(0.0, last_deviation=0.3, next_deviation=0.1, is_next_fresh=0)
    started = with_autocorrelated_start(told, 0.6)
    assert (started["biomass"][0], started["last_deviation"][0]) == (45, 0.1)
    started = with_autocorrelated_start(told | {"is_next_fresh": ONES}, 0.6)
    assert started["last_deviation"][0] == pytest.approx(0.6 * 0.3 + 0.8 * 0.1)
    assert started["biomass"][0] == pytest.approx(45 * np.exp(0.26 - 0.1))
    surveyed = future_shocks(stocks(0.0, surveyed_shock=0.2), 3, 1, "discrete", 0, 0.5)
    np.testing.assert_allclose(surveyed[0, :, 0], [0.2, 0.1, 0.05])


def test_the_matrix_agrees_with_jabba(shared):
    reference = json.loads((shared / "peers/options/jabba_albacore_kobe_matrix.json").read_text())[
        "kobe_matrix"
    ]
    options = {"interim_catch": 25, "advice_year": 1991, "horizon": 9, "kobe_catches": reference["catch"]}
    options["draws"] = 2500  # as many in all as JABBA has
    result = jaxfish.assess(jaxfish.read(example="albacore"), priors="jabba", diagnostics=False, **options)
    for ours, theirs in {
        "p_f_ok": "p_F_below_Fmsy",
        "p_b_ok": "p_B_above_Bmsy",
        "p_green": "p_green",
    }.items():
        shares = result.kobe_matrix[ours].unstack()
        assert shares.columns.tolist() == reference["year"][1:]
        np.testing.assert_allclose(shares, np.array(reference[theirs])[:, 1:], atol=0.02)


def test_the_estimated_autocorrelation_is_that_of_the_median_deviations():
    stock = invented_stock(noise=0.1)
    stock.loc[:4, "index"] = np.nan
    result = jaxfish.assess(stock, draws=250, process_autocorrelation="estimate", diagnostics=False)
    medians = result.series.process_deviation.sel(bound="estimate", year=slice(1985, 2009)).to_series()
    assert result.to_dict()["advice"]["process_autocorrelation"] == pytest.approx(medians.autocorr())
    assert "estimated from the fit" in " ".join(result.summary().split())
    assert result.plot("process_deviations").axes[0].has_data()
    plt.close("all")


def test_the_command_saves_and_repeats_the_matrix(cli, tmp_path):
    flags = ["--example", "hake", "--method", "least-squares", "--bootstrap", 50, "--no-diagnostics"]
    flags += ["--advice-year", 1992, "--kobe-catches", "300,5000", "--horizon", 3]
    _, found = cli("assess", *flags, "--out", tmp_path)
    assert (found["advice"]["year"], found["advice"]["interim"]["years"]) == (1992, [1989, 1990, 1991])
    assert found["kobe_matrix"][-1] == {"catch": 5000, "year": 1994, "p_f_ok": 0, "p_b_ok": 0, "p_green": 0}
    assert pd.read_csv(tmp_path / "kobe_matrix.csv").to_dict("records") == found["kobe_matrix"]
    assert "Kobe II" in jaxfish.load(tmp_path).summary()
    assert "Kobe II" in (tmp_path / "report.html").read_text()
    assert jaxfish.repeat(tmp_path).to_dict()["kobe_matrix"] == found["kobe_matrix"]
    _, earlier = cli("assess", "--settings", tmp_path / "settings.toml", "--interim-years", 0)
    assert earlier["advice"]["year"] == 1989


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"advice_year": 2009}, "last catch is that of 2009, so advice_year must be from 2010 to 2020"),
        ({"advice_year": 2021}, "last catch is that of 2009"),
        ({"advice_year": 2012, "interim_years": 1}, "means interim_years = 2, not 1"),
        ({"advice_year": 2010, "interim_catch": 5}, "no interim year"),
        ({"process_autocorrelation": 0.5}, "least-squares method has no process deviations"),
        ({"process_autocorrelation": 1}, "process_autocorrelation"),
        ({"process_autocorrelation": "ar1"}, '"estimate"'),
        ({"process_autocorrelation": "estimate", "method": "state-space"}, "state-space method has no"),
        ({"kobe_catches": [-1]}, "kobe_catches"),
    ],
)
def test_options_that_do_not_fit_are_named(options, message):
    with pytest.raises(jaxfish.InputError, match=message):
        jaxfish.assess(invented_stock(), **QUICK | options)
