import numpy as np
import pandas as pd
import pytest
from fisheries import small
from invented import invented_stock
from loop_cases import RISING, Truth, fishery_of, managed, run_loop
from repeating import assert_command_repeats, assert_same_numbers
from scipy.optimize import least_squares
from scipy.special import ndtri

import jaxfish
from jaxfish import InputError, Procedure, Quotas

COD = Truth()
HISTORY = COD.history(survey=(0.01, 0))
REFIT = ["production-model"]


@pytest.fixture(scope="module")
def exact_fit():
    """Of an invented stock whose history is free of error, so that a refit can find the truth."""
    return jaxfish.fit(invented_stock(noise=0.0))


def with_history(table, procedures=("production-model", "index"), truth=COD, **options):
    return run_loop(fishery_of(truth), procedures, history={"cod": table}, **options)


def said(result):
    return " ".join(result.warnings)


def test_without_error_the_loop_estimates_the_truth_and_settles_at_msy(exact_fit, tmp_path):
    r, k = exact_fit.parameters.estimate[["r", "k"]]
    procedures = {
        "yearly": Procedure("production-model"),
        "slow": Procedure("production-model", every=3, lag=2, max_change=0.05),
    }
    result = jaxfish.compare_procedures(exact_fit, procedures, years=60, replicates=0)
    stock = result["stocks"].isel(stock=0)
    np.testing.assert_allclose(stock.estimated_biomass[0, 1:], stock.ssb[0, 1:], 1e-4)
    assert (stock.ssb[0, -1], stock.catch[0, -1]) == pytest.approx((k / 2, r * k / 4), rel=1e-3)
    tac = stock.tac.values[1, 1:58].reshape(-1, 3)
    assert (tac == tac[:, :1]).all() and np.abs(tac[1:, 0] / tac[:-1, 0] - 1).max() == pytest.approx(0.05)
    assert result.to_dict()["procedures"][0]["estimate_ratio"] == pytest.approx(1, abs=1e-4)
    assert "Procedures" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")
    assert jaxfish.load(tmp_path).summary() == result.summary()


def test_the_index_rule_and_the_errors_are_as_stated(exact_fit):
    options = {"years": 8, "replicates": 1000, "catch_sd": 0}
    exact = jaxfish.compare_procedures(exact_fit, ["index"], index_sd=0, implementation_sd=0.1, **options)
    stock = exact["stocks_replicates"].isel(scenario=0, stock=0)
    ssb, tac = stock.ssb.values, stock.tac.values
    np.testing.assert_allclose(tac[:, 7] / tac[:, 6], ssb[:, 5:7].mean(1) / ssb[:, 2:5].mean(1))
    missed = np.log(stock.catch.values / tac)[:, 1:]
    assert (np.exp(missed).mean(), missed.std()) == pytest.approx((1, 0.1), abs=0.004)
    assert exact.tables["procedures"].mean_catch.item() == pytest.approx(stock.catch[:, 1:].mean())


def test_the_index_of_a_falling_stock_goes_on_from_its_history():
    """F rises evenly from 0.05 to 0.38 in the reference year, from an unfished stock."""
    biomass = [1000.0]
    f = 0.05 + 0.33 * np.arange(20) / 19
    for rate in f:
        biomass.append(biomass[-1] * (1.4 - 0.4 * biomass[-1] / 1000 - rate))
    history = pd.DataFrame({"year": 2005 + np.arange(20), "catch": f * biomass[:-1], "survey": biomass[:-1]})
    fishery = fishery_of(COD)
    fishery = fishery.replace(stocks=fishery.tables["stocks"].assign(biomass=biomass[-1]))
    result = run_loop(fishery, history={"cod": history})
    refitted = managed(result, "production-model")
    assert (refitted.estimated_biomass[0], refitted.tac[0]) == pytest.approx((242.3, 47.0), abs=0.05)
    assert managed(result, "index").tac[0] == pytest.approx(79.4, abs=0.05)


def test_the_advice_is_the_35th_percentile_of_the_catch_under_one_multiplier_of_f():
    """Against SciPy's fit of the same model and prior, with q as a parameter, and finite differences."""
    from jaxfish.management.procedures._refit import PRIOR_SD

    truth = Truth(fishing=RISING)
    catches = truth.f * truth.biomass[:-1]
    index = truth.index() * np.random.default_rng(1).lognormal(0, 0.25, len(catches))
    years = np.arange(2005, 2026)
    history = pd.DataFrame({"year": years, "catch": np.append(catches[:-1], np.nan), "survey": index})

    def path(x):
        r, k, depletion, _ = np.exp(x)
        biomass = [depletion * k]
        for catch in catches:
            biomass.append(max(biomass[-1] * (1 + r - r * biomass[-1] / k) - catch, 1e-3))
        return np.array(biomass)

    def variance(x):
        return np.sum((np.log(index / path(x)[:-1]) - x[3]) ** 2) / (len(index) - 4)

    def residuals(x):
        prior = np.sqrt(variance(x)) * (x[[0, 2]] - np.log([0.3, 0.7])) / PRIOR_SD
        return np.append(np.log(index / path(x)[:-1]) - x[3], prior)

    fit = least_squares(residuals, np.log([0.4, 1000, 0.95, 1]), xtol=1e-14, ftol=1e-14)
    r, k = np.exp(fit.x[:2])
    multiplier = r / 2 * min(1, 4 * path(fit.x)[-1] / k) / (catches[-1] / path(fit.x)[-2])

    def log_catch(x):
        return np.log(multiplier * catches[-1] / path(x)[-2] * path(x)[-1])

    slopes = np.array([(log_catch(fit.x + h) - log_catch(fit.x - h)) / 2e-6 for h in 1e-6 * np.eye(4)])
    error = np.sqrt(variance(fit.x) * slopes @ np.linalg.solve(fit.jac.T @ fit.jac, slopes))
    median = np.exp(log_catch(fit.x))
    procedures = {
        "ices": Procedure("production-model"),
        "own": Procedure("production-model", rule=jaxfish.management.advice_rule),
    }
    result = with_history(history, procedures, truth)
    ices, own = (managed(result, name).tac[0].item() for name in procedures)
    assert own == pytest.approx(median, rel=1e-3)
    assert error > 0.01
    assert np.log(ices / own) == pytest.approx(ndtri(0.35) * error, rel=0.01)


def test_a_risk_that_rests_on_the_cap_on_effort_says_so():
    greedy = {"greedy": Procedure("constant-catch", multiplier=4)}
    truth = Truth(fishing=(0.3, 0.6))
    held, free = (run_loop(fishery_of(truth), greedy, quotas=Quotas(max_effort=most)) for most in (1.5, 50))
    row = held.to_dict()["procedures"][0]
    stock = managed(held, "greedy")
    assert row["prob3"] == 0 and row["runs_capped"] == 1
    assert row["tac_taken"] == pytest.approx(stock.catch.sum().item() / stock.tac.sum().item())
    assert "1.5 times" in said(held) and "rest on that cap and are not the procedure's" in said(held)
    assert free.to_dict()["procedures"][0]["prob3"] == 1
    assert "not the procedure's" not in said(free)


def test_the_cap_on_a_fits_f_is_the_same_for_every_draw():
    fit = jaxfish.fit(invented_stock(noise=0.2), bootstrap=20)
    greedy = {"greedy": Procedure("constant-catch", multiplier=10)}
    runs = jaxfish.compare_procedures(fit, greedy, years=3, replicates=20)["stocks_replicates"]
    assert runs.fbar[0, :, 0].std() > 0.01
    np.testing.assert_allclose(runs.fbar[0, :, 1], 0.95)


def test_closed_years_are_counted_and_named():
    result = with_history(Truth(fishing=(0.3, 2.8)).history(survey=(1, 0)), REFIT, Truth(fishing=(0.3, 2.8)))
    stock = managed(result, "production-model")
    closed = stock.year.values[stock.ssb < 150]
    assert result.to_dict()["procedures"][0]["years_closed"] == len(closed) > 1
    assert f"closes the fishery on cod in {closed[0]}-{closed[-1]}" in result.summary()
    assert "closes" not in said(result)


def test_a_tac_on_landings_leaves_room_for_the_discards():
    fishery = fishery_of(COD, discard_share=0.3)
    history = {"cod": HISTORY.rename(columns={"catch": "landings"})}
    result = run_loop(fishery, REFIT, history=history, quotas=Quotas(on="landings"))
    stock = managed(result, "production-model")
    np.testing.assert_allclose(stock.catch, COD.advice(stock.ssb.values), 1e-4)
    np.testing.assert_allclose(stock.tac, 0.7 * stock.catch)
    assert "is of landings" in said(result)


def test_a_survey_in_the_reference_year_is_used_and_what_lies_outside_is_named():
    late = pd.DataFrame({"year": [2025, 2026], "catch": [99, np.nan], "survey": [2.0, 5.0]})
    early = pd.DataFrame({"year": [2004], "survey": [9.0]})
    result = with_history(pd.concat([early, HISTORY, late]), ["index"])
    trend = np.mean([HISTORY.survey.iloc[-1], 2.0]) / HISTORY.survey.iloc[-4:-1].mean()
    assert managed(result, "index").tac[0] == pytest.approx(COD.f[-1] * COD.biomass[-2] * trend)
    assert "The catch of cod in 2025 is not used" in said(result)
    assert "'survey' of cod is not used in 2004, 2026" in said(result)


def test_gaps_other_units_and_an_index_that_has_ended_are_named():
    assert not any("cod" in note for note in with_history(HISTORY).warnings)
    assert "missing in 2010" in said(
        with_history(HISTORY.assign(catch=HISTORY.catch.where(HISTORY.year != 2010)))
    )
    assert "check that the units" in said(with_history(HISTORY.assign(catch=1000 * HISTORY.catch)))
    stopped = with_history(HISTORY.assign(survey=HISTORY.survey.where(HISTORY.year < 2019)))
    assert "no index after 2018" in said(stopped)
    refitted = managed(stopped, "production-model")
    np.testing.assert_allclose(refitted.estimated_biomass, refitted.ssb, 1e-4)


def test_an_index_that_has_ended_is_not_continued():
    table = HISTORY.assign(old_survey=(1.1 ** np.arange(20) * HISTORY.survey).where(HISTORY.year < 2015))
    result = with_history(table, ["index"])
    assert managed(result, "index").tac[0] == pytest.approx(COD.index_advice(0))
    assert result.to_dict()["histories"][0]["indices_ended"] == "old_survey"


def test_the_index_of_a_stock_with_ages_goes_on_along_its_trend():
    history = pd.DataFrame({"year": 2010 + np.arange(10), "catch": 900, "survey": 0.9 ** np.arange(10)})
    stock = managed(run_loop(small(), ["index"], history={"cod": history}), "index")
    reference = jaxfish.simulate(small(), years=1, outputs=["stocks.catch"]).to_dict()["stocks"]["cod"]
    index = 0.9 ** np.arange(5)
    assert stock.tac[0] == pytest.approx(reference["catch"][0] * index[3:].mean() / index[:3].mean())


def test_a_fit_in_continuous_time_is_refitted_so():
    from scipy.integrate import solve_ivp

    catches = invented_stock().catch.to_numpy()
    biomass = [900.0]
    for catch in catches:
        year = solve_ivp(lambda _, b, c=catch: 0.5 * b * (1 - b / 1000) - c, (0, 1), biomass[-1:], rtol=1e-9)
        biomass.append(year.y[0, -1])
    table = pd.DataFrame({"year": 1980 + np.arange(30), "catch": catches, "index": biomass[:-1]})
    result = run_loop(jaxfish.fit(table, time="continuous"), REFIT)
    stock = result["stocks"].isel(scenario=0, stock=0, year=slice(1, None))
    np.testing.assert_allclose(stock.estimated_biomass, stock.ssb, 2e-3)
    np.testing.assert_allclose(stock.fbar, 0.25, 2e-3)
    assert "continuous time" in result.summary()


def test_a_state_space_fit_hands_on_a_gap_a_late_survey_and_the_level_of_each_index():
    table = invented_stock(noise=0.02, years=31)
    table["effort"] = (
        table.catch / invented_stock(q=3, noise=0.02, years=31, seed=1, time_of_year=0.5)["index"]
    )
    table.loc[[10, 30], ["catch", "effort"]] = np.nan
    result = run_loop(jaxfish.fit(table, method="state-space"), ["index"])
    stock = result["stocks"].isel(scenario=0, stock=0)
    assert stock.year[0] == 2010 and "missing in 1990" in said(result)
    # The TAC of 2012 compares two new values with three old ones, so it shows any jump between them.
    exact = invented_stock(q=1, years=31)["index"].to_numpy()
    january = np.append(exact[27:30], exact[30] * stock.ssb.values[:3] / stock.ssb.values[0])
    survey = np.append(table["index"][27:], 0.01 * january[4])
    cpue = np.append((table.catch / table.effort)[27:30], 3 * (january[3:5] + january[4:]) / 2)
    trends = [index[3:].mean() / index[:3].mean() for index in (survey, cpue)]
    assert stock.tac[2] / stock.tac[1] == pytest.approx(np.sqrt(np.prod(trends)), rel=0.01)


def test_a_rule_without_a_value_counts_as_a_failure_and_keeps_the_tac():
    broken = {"broken": Procedure("production-model", rule=lambda biomass, bmsy, fmsy: np.nan * fmsy)}
    result = with_history(HISTORY, broken)
    np.testing.assert_allclose(managed(result, "broken").tac, COD.f[-1] * COD.biomass[-2])
    assert "100% of the refits of cod" in said(result)


def test_a_run_from_python_repeats_with_its_own_names_options_and_history(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    HISTORY.to_csv("cod.csv", index=False)
    procedures = {
        "slow, 2.0": Procedure("index", every=np.int64(2), lag=2, max_change=0.1),
        "half": Procedure("constant-catch", multiplier=0.5),
    }
    result = run_loop(
        fishery_of(COD).save("fishery"),
        procedures,
        history={"COD": "cod.csv"},
        stocks=["cod"],
        quotas=Quotas(year=2027, undeclared={"cod boats": 0.1}),
    )
    folder = result.save(tmp_path / "out")
    monkeypatch.chdir(folder)
    assert_same_numbers(result, jaxfish.repeat(folder))
    assert_command_repeats(cli, "procedures", folder)


def test_a_rule_and_a_table_in_memory_must_be_given_again(tmp_path):
    procedures = {"own": Procedure("production-model", rule=jaxfish.management.advice_rule)}
    history = {"cod": HISTORY}
    result = run_loop(fishery_of(COD).save(tmp_path / "fishery"), procedures, history=history)
    folder = result.save(tmp_path / "out")
    with pytest.raises(InputError, match=r"your function advice_rule in own; history, which was an object"):
        jaxfish.repeat(folder)
    assert_same_numbers(result, jaxfish.repeat(folder, procedures=procedures, history=history))


@pytest.mark.slow
def test_the_refits_of_a_healthy_stock_converge():
    """Hake starts far above Bmsy, where the model is ill posed backwards."""
    fit = jaxfish.fit(jaxfish.read(example="hake"), bootstrap=20)
    found = jaxfish.compare_procedures(fit, ["production-model"], years=21, replicates=200)
    assert found.tables["procedures"].failed_refits[0] < 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jaxfish.compare_procedures(small(), years=5), "needs 10 index values"),
        (lambda: Procedure("index", lag=0), "lag must be"),
        (lambda: Procedure("index", rule=min), "for the production-model kind"),
        (lambda: run_loop(small(), {"a": {"kind": "index", "evry": 2}}), "procedure a: .* mean 'every'"),
        (lambda: with_history(HISTORY[:-1]), "catches up to 2024"),
        (lambda: run_loop(small(), history={"hake": HISTORY}), "no managed stock 'hake'"),
        (lambda: run_loop(small(), history=HISTORY), "history must map"),
    ],
)
def test_bad_options_are_refused_before_compiling(call, message, compilations):
    with pytest.raises(InputError, match=message):
        call()
    assert not compilations
