"""Productivity that changes, on invented stocks whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from seasonal_stock import FIRST_YEAR, Q, R, long_table, simulated

import jaxfish

YEARS = 35
JANUARIES = FIRST_YEAR + np.arange(YEARS + 1)


# With one relative index, a change in productivity is much like another scale of the stock. So q is known here.
KNOWN_Q = {"method": "state-space", "fixed": {"q": Q}}


def yearly_table(productivity, seed=0, noise=0.03, process_sd=0.02):
    truth = simulated(years=YEARS, seed=seed, productivity=productivity, process_sd=process_sd)
    return long_table(truth, edges=JANUARIES, surveys=[0.5], noise=noise)


def holds(limits, truth):
    return limits["lower"] < truth < limits["upper"]


def test_a_regime_is_recovered_and_the_status_is_against_the_last():
    table = yearly_table(lambda time: np.where(time < 2015, 1.0, 0.6))
    found = jaxfish.fit(table, productivity="regimes:2015", **KNOWN_Q).to_dict()
    ratio = found["parameters"]["productivity_before_2015"]
    assert holds(ratio, 1 / 0.6)
    assert ratio["lower"] > 1
    assert holds(found["productivity"]["current"]["r"], 0.6 * R)


def warmth(time):
    return np.sin((time - FIRST_YEAR) / 4)


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_covariates_effect_is_recovered_in_any_unit(unit):
    dates = JANUARIES[:-1] + 0.5
    covariate = pd.DataFrame(
        {"time": dates, "duration": 0, "series": "warmth", "value": unit * warmth(dates)}
    )
    table = pd.concat([yearly_table(lambda time: np.exp(0.3 * warmth(time))), covariate])
    fit = jaxfish.fit(table, productivity="covariate:warmth", **KNOWN_Q)
    effect = fit.parameters.loc["covariate_effect"]
    assert holds(effect, np.exp(0.3 / unit))
    assert effect.lower > 1


@pytest.mark.parametrize("interval", [(2031, 2032), (2031.5, 2032.5)])
def test_the_advice_and_its_replicates_have_the_current_fmsy_though_the_covariate_goes_on(interval):
    dates = JANUARIES[:-1] + 0.5
    covariate = pd.DataFrame({"time": dates, "duration": 0, "series": "warmth", "value": warmth(dates)})
    table = pd.concat([yearly_table(lambda time: np.exp(0.3 * warmth(time))), covariate])
    options = {"advice_interval": interval, "horizon": 1, "diagnostics": False}
    result = jaxfish.assess(table, productivity="covariate:warmth", **KNOWN_Q, **options)
    current = result.to_dict()["productivity"]["current"]["fmsy"]["estimate"]
    assert result.management_table().f["Fmsy"] == pytest.approx(current)
    assert result.catch_options.f_over_fmsy["Fmsy"] == pytest.approx(1, abs=0.04)


def falling(time):
    return np.exp(-0.02 * (time - FIRST_YEAR))


def test_random_productivity_follows_a_decline():
    fit = jaxfish.fit(yearly_table(falling), productivity="random", **KNOWN_Q)
    r = fit.series.r.sel(year=JANUARIES[:-1])
    truth = R * falling(JANUARIES[:-1])
    assert np.corrcoef(r.sel(bound="estimate"), truth)[0, 1] > 0.8
    assert np.mean((r.sel(bound="lower") < truth) & (truth < r.sel(bound="upper"))) > 0.9


def test_a_second_optimum_of_random_productivity_is_named_without_the_diagnostics():
    """SPiCT's start, alone, finds only one of the two."""
    table = yearly_table(falling, seed=1, noise=0.1, process_sd=0.06)
    fit = jaxfish.fit(table, method="state-space", model="pella-tomlinson", productivity="random")
    assert any("second optimum" in warning for warning in fit.warnings)
    trials = jaxfish.diagnostics.other_starts(fit)
    assert fit.objective < trials.objective.min() + 1e-3
