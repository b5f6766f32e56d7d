"""The forecast's options: against SPiCT's own output, and against sums worked by hand on invented stocks."""

import json
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from invented import invented_stock
from seasonal_stock import long_table, simulated, summer_peak

import jaxfish
from jaxfish import InputError
from jaxfish.management.advice._forecast import Ratios
from jaxfish.management.advice._forecast_settings import ForecastSettings
from jaxfish.management.advice._rule import advice_by_rule

STATE_SPACE = {"method": "state-space", "model": "pella-tomlinson"}
QUICK = {"diagnostics": False, "horizon": 3}
HAKE_FORECAST = {"advice_interval": (1989.5, 1990.5), "evaluation_time": 1991, "interim_catch": 130}
AT_FMSY = {"catch_fractile": 0.5, "breakpoints": 0, "biomass_limit": 0}
FRACTILES = {"catch_fractile": 0.35, "biomass_fractile": 0.35, "f_fractile": 0.35}
HAKE_ROWS = {
    "currentF": ("current F", {}),
    "reduceF25": ("F multiplier = 0.75", {"f_multipliers": [0.75]}),
    "absoluteF": ("F = 0.2", {"f_values": [0.2]}),
    "Fmsy": ("advice rule", AT_FMSY),
    "catch80": ("catch multiplier = 0.8", {"catch_multipliers": [0.8]}),
    "catch300": ("catch = 300", {"catches": [300]}),
    "fractiles": ("advice rule", AT_FMSY | FRACTILES | {"breakpoints": (0.3, 1.5)}),
    "breakpointAtEnd": ("advice rule", AT_FMSY | {"breakpoints": 1.5, "judged_at_end": "breakpoints"}),
    "belowLimit": ("advice rule", AT_FMSY | {"biomass_limit": 1.5}),
    "safeguard": ("advice rule", AT_FMSY | {"safeguard": 1.05, "safeguard_probability": 0.9}),
}
STATES = {"catch": "catch", "B": "biomass", "F": "f", "B_Bmsy": "b_over_bmsy", "F_Fmsy": "f_over_fmsy"}
Z_95 = NormalDist().inv_cdf(0.975)


@pytest.fixture(scope="module")
def hake():
    return jaxfish.fit(jaxfish.read(example="hake"), **STATE_SPACE)


@pytest.fixture(scope="module")
def spict_rows(shared):
    return json.loads((shared / "peers/options/spict_hake_management.json").read_text())["management"]


@pytest.fixture(scope="module")
def spicts_hake(shared):
    """One of its catches is not the example's."""
    return jaxfish.fit(shared / "peers/hake.csv", **STATE_SPACE)


@pytest.mark.parametrize("name", HAKE_ROWS)
def test_each_scenario_is_that_of_spict(spicts_hake, spict_rows, name):
    label, options = HAKE_ROWS[name]
    row = spicts_hake.management_table(**HAKE_FORECAST, **options).loc[label]
    peer = spict_rows[name]
    tolerance = 0.01 if name == "safeguard" else 2e-3  # SPiCT's own search is no finer
    assert row.f_multiplier == pytest.approx(peer["F_multiplier"], rel=tolerance, abs=1e-9)
    for theirs, ours in STATES.items():
        if name == "belowLimit" and not theirs.startswith("B"):
            assert row[ours] == 0
            continue
        assert row[ours] == pytest.approx(peer[theirs]["estimate"], rel=tolerance)
        log_se = np.log(row[f"{ours}_upper"] / row[ours]) / Z_95
        assert log_se == pytest.approx(peer[theirs]["log_se"], rel=0.02)


def test_assess_and_the_table_share_one_forecast(spicts_hake, spict_rows, tmp_path):
    hake = spicts_hake
    options = HAKE_FORECAST | HAKE_ROWS["fractiles"][1] | {"catch_multipliers": [0.8], "f_values": [0.2]}
    jaxfish.assess(hake.data, **STATE_SPACE, **QUICK, **options).save(tmp_path / "hake")
    result = jaxfish.load(tmp_path / "hake")
    advice = result.to_dict()["advice"]
    assert advice["catch"] == pytest.approx(spict_rows["fractiles"]["catch"]["estimate"], rel=2e-3)
    assert advice["interval"] == [1989.5, 1990.5]
    pd.testing.assert_frame_equal(result.management_table(), hake.management_table(**options), rtol=1e-6)
    for label, name in (("catch multiplier = 0.8", "catch80"), ("F = 0.2", "absoluteF")):
        expected = spict_rows[name]["catch"]["estimate"]
        assert result.catch_options.catch[label] == pytest.approx(expected, rel=2e-3)
    summary = " ".join(result.summary().split())
    assert "Advice for 1989.5 to 1990.5: catch at most 185 (your own rule)" in summary
    assert "130 in all from 1989 to 1989.5 (given catch)" in summary
    again = jaxfish.repeat(tmp_path / "hake")
    assert again.to_dict()["advice"]["catch"] == pytest.approx(advice["catch"])


def test_the_safeguard_is_met_exactly(hake):
    row = hake.management_table(**HAKE_FORECAST, **HAKE_ROWS["safeguard"][1]).loc["advice rule"]
    log_se = np.log(row.b_over_bmsy_upper / row.b_over_bmsy) / Z_95
    assert row.b_over_bmsy * np.exp(NormalDist().inv_cdf(0.1) * log_se) == pytest.approx(1.05, rel=1e-4)


def test_an_interim_f_is_as_two_years_at_that_f(hake):
    both = hake.management_table(advice_interval=(1989, 1991), f_values=[0.25]).loc["F = 0.25"]
    first = hake.management_table(f_values=[0.25]).loc["F = 0.25"]
    second = hake.management_table(advice_year=1990, interim_f=0.25).loc["current F"]
    assert second.f == pytest.approx(0.25)
    assert second.biomass == pytest.approx(both.biomass)
    assert first.catch + second.catch == pytest.approx(both.catch)


def test_a_sure_interim_catch_is_met(hake):
    with pytest.warns(jaxfish.JaxfishWarning, match="400 from 1989 to 1990 counts as an observation"):
        hake.management_table(advice_year=1990, interim_catch=400)
    options = {"interim_catch": 400, "interim_error_factor": 0.01}
    result = jaxfish.assess(hake.data, **STATE_SPACE, **QUICK, **options)
    assert not any("counts as an observation" in warning for warning in result.warnings)


def quarterly_stock(season=summer_peak, closed_from=np.inf):
    """Up to the middle of 2019."""
    table = long_table(simulated(season=season), edges=np.arange(1995, 2019.6, 0.25), surveys=[0.25])
    table.loc[(table.series == "catch") & (table.time >= closed_from), "value"] = 0
    return table


@pytest.fixture(scope="module")
def quarterly():
    return jaxfish.fit(quarterly_stock(), method="state-space")


def on_quarters(data, **options):
    return jaxfish.assess(data, method="state-space", **QUICK, **options)


def test_half_a_year_after_quarterly_catches_is_forecast_as_by_spict(quarterly):
    """From SPiCT 1.3.9 on this table: the catch and B/Bmsy with their upper limits, and F/Fmsy."""
    fit = jaxfish.fit(quarterly.data, **STATE_SPACE)
    when = {"advice_interval": (2020.25, 2020.75), "evaluation_time": 2021}
    columns = ["catch", "catch_upper", "b_over_bmsy", "b_over_bmsy_upper", "f_over_fmsy"]
    by_catch = fit.management_table(**when, catches=[50]).loc["catch = 50", columns]
    assert by_catch.tolist() == pytest.approx([50, 69.020, 1.44128, 1.97317, 0.38883], rel=2e-3)
    table = fit.management_table(**when, interim_catch=70, interim_error_factor=0.5, f_multipliers=[0.9])
    by_f = table.loc["F multiplier = 0.9", columns]
    assert by_f.tolist() == pytest.approx([67.031, 83.383, 1.40926, 1.90949, 0.52598], rel=2e-3)


def test_the_current_catch_is_that_of_the_same_seasons_a_year_before(quarterly):
    catches = quarterly.data.dated["catch"]
    for start in (2019.5, 2019.75, 2021.0):
        (observed,) = catches.value[-4:][catches.time[-4:] % 1 == start % 1]
        table = quarterly.management_table(advice_interval=(start, start + 0.25))
        assert table.catch["current catch"] == pytest.approx(observed, rel=0.15)


def test_a_year_that_is_partly_observed_takes_only_the_rest_as_its_interim(quarterly):
    at_status_quo = on_quarters(quarterly.data).to_dict()["advice"]
    assert at_status_quo["year"] == 2020
    assert at_status_quo["interim"]["interval"] == [2019.5, 2020]
    (rest,) = at_status_quo["interim"]["catch"]
    given_the_same = on_quarters(quarterly.data, interim_catch=rest).to_dict()["advice"]
    assert given_the_same["median_catch"] == pytest.approx(at_status_quo["median_catch"], rel=0.01)
    with pytest.raises(InputError, match=r"would start at 2019, but the catches run to 2019\.5"):
        quarterly.management_table(advice_year=2019)


@pytest.mark.parametrize("interval", [(2019.5, 2019.75), (2020, 2021), (2020.25, 2022.25)])
def test_the_replicates_follow_the_forecast_over_any_interval(quarterly, interval):
    result = on_quarters(quarterly.data, advice_interval=interval)
    table = result.management_table()
    for label in ("Fmsy", "F = 0"):
        scenario = table.loc["no fishing" if label == "F = 0" else label]
        option = result.catch_options.loc[label]
        assert option.b_over_bmsy == pytest.approx(scenario.b_over_bmsy, rel=0.02)
        assert option.f_over_fmsy == pytest.approx(scenario.f_over_fmsy, abs=0.05)
    yearly = result.projections.sel(policy="Fmsy", bound="estimate").f_over_fmsy
    np.testing.assert_allclose(yearly[:3], 1, atol=0.07)
    advice = result.to_dict()["advice"]
    by_rule = result.projections.sel(policy="advice rule", bound="estimate").f_over_fmsy
    np.testing.assert_allclose(by_rule[1:3], advice["catch"] / advice["median_catch"], atol=0.05)


def test_a_seasonal_closure_recurs_and_outlasts_an_interim_without_fishing():
    fit = jaxfish.fit(
        quarterly_stock(season=lambda time: summer_peak(time) * (time < 0.75)), method="state-space"
    )
    with pytest.raises(InputError, match=r"were 0 in the season from 2020\.75 to 2021"):
        fit.management_table(advice_interval=(2020.75, 2021))
    for options in ({}, {"interim_catch": 0}, {"interim_f": 0}):
        year = fit.management_table(advice_year=2020, **options).catch["Fmsy"]
        open_seasons = fit.management_table(advice_interval=(2020, 2020.75), **options).catch["Fmsy"]
        assert year == pytest.approx(open_seasons, rel=1e-4)


def test_a_fishery_closed_in_its_last_twelve_months_reopens_at_fmsy(quarterly):
    result = on_quarters(quarterly_stock(closed_from=2018.5), advice_interval=(2019.5, 2020.5))
    assert result.stock_status.estimate.f_over_fmsy < 1e-4
    assert result.management_table().catch["current catch"] == 0
    assert result.catch_options.f_over_fmsy["Fmsy"] == pytest.approx(1, abs=0.05)
    assert result.catch_options.catch["Fmsy"] > quarterly.management_table().catch["Fmsy"]


def test_dates_are_those_of_the_calendar_where_years_are_fishing_years():
    data = jaxfish.read(long_table(simulated(), edges=np.arange(1995.5, 2019.6), surveys=[0.75]))
    assert data.year_start == 0.5
    by_year = jaxfish.assess(data, method="state-space", advice_year=2020, **QUICK)
    by_dates = jaxfish.assess(data, method="state-space", advice_interval=(2020.5, 2021.5), **QUICK)
    for result in (by_year, by_dates):
        assert result.to_dict()["advice"]["interval"] == [2020.5, 2021.5]
        assert "Advice for fishing year 2020" in result.summary()
    assert by_dates.to_dict()["advice"]["catch"] == by_year.to_dict()["advice"]["catch"]
    row = by_year.management_table(advice_interval=(2021, 2022)).iloc[0]
    assert (row.year, row.start, row.end) == (2020, 2021, 2022)


def ending_early(last_catch):
    """Yearly data to 2019, but for the catches."""
    truth = simulated()
    table = long_table(truth, edges=np.arange(1995, last_catch + 2), surveys=[0.5])
    years = np.arange(1995, 2020)
    noise = np.random.default_rng(2).lognormal(0, 0.05, len(years))
    effort = [100 * truth.mean_f(year) for year in years] * noise
    return table, pd.DataFrame({"time": years, "duration": 1, "series": "effort", "value": effort})


def test_effort_after_the_last_catch_does_not_undo_management():
    table, effort = ending_early(2018)
    fit = jaxfish.fit(pd.concat([table[table.time < 2019], effort]), method="state-space")
    with pytest.warns(jaxfish.JaxfishWarning, match="does not use the effort from 2019 on"):
        rows = fit.management_table(interim_years=0)
    assert rows.f_over_fmsy["Fmsy"] == pytest.approx(1)
    assert rows.catch["no fishing"] < 0.002 * rows.catch["current F"]
    assert fit.management_table(interim_f=0.6).f["current F"] == pytest.approx(0.6)
    assert fit.management_table(interim_catch=0).catch["Fmsy"] > fit.management_table().catch["Fmsy"]


def test_an_interim_f_that_later_surveys_revise_is_named():
    fit = jaxfish.fit(ending_early(2017)[0], method="state-space")
    with pytest.warns(jaxfish.JaxfishWarning, match=r"revise the interim_f of 0\.4") as caught:
        believed = fit.management_table(interim_f=0.4).f["current F"]
    assert f"believes {believed:.3g}" in str(caught[0].message)
    with pytest.warns(jaxfish.JaxfishWarning, match="2018, which began before the last index value"):
        fit.management_table(interim_years=0)


def test_a_prior_on_the_f_at_the_start_does_not_undo_management(hake):
    priors = {"f": {"median": 0.2, "log_sd": 0.2, "year": 1989}}
    rows = jaxfish.fit(hake.data, priors=priors, **STATE_SPACE).management_table()
    assert rows.f_over_fmsy["Fmsy"] == pytest.approx(1)
    assert rows.b_over_bmsy["no fishing"] > rows.b_over_bmsy["current F"]


def grown(biomass):
    return biomass * (1 + 0.5 * (1 - biomass / 1000))


def of_known_stock(**options):
    """Its Bmsy is 500, its Fmsy 0.25 and its last F 0.2."""
    stock = invented_stock()
    start = grown(stock["index"].iloc[-1] / 0.01) - stock.catch.iloc[-1]
    return jaxfish.assess(stock, method="least-squares", bootstrap=50, **QUICK, **options), start


def test_the_rows_and_an_interim_f_of_a_known_stock_are_those_worked_by_hand():
    result, start = of_known_stock(interim_f=0.4, f_multipliers=[0.5], f_values=[0.1], catch_multipliers=[2])
    biomass = grown(start) - 0.4 * start
    expected = {
        "advice rule": 0.25 * biomass,
        "status-quo F": 0.2 * biomass,
        "F multiplier = 0.5": 0.2 * biomass,
        "F = 0.1": 0.1 * biomass,
        "catch multiplier = 2": 2 * invented_stock().catch.iloc[-1],
    }
    assert result.catch_options.catch[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert result.to_dict()["advice"]["interim"]["basis"] == "given F"


def test_ones_own_rule_sets_the_advice_and_its_projection():
    result, biomass = of_known_stock(interim_years=0, breakpoints=(0.5, 2), biomass_limit=0)
    expected = []
    for _ in range(3):
        expected.append(0.25 * (biomass / 500 - 0.5) / 1.5 * biomass)
        biomass = grown(biomass) - expected[-1]
    projected = result.projections.sel(policy="advice rule", bound="estimate").catch
    np.testing.assert_allclose(projected[:3], expected, rtol=1e-4)
    assert result.catch_options.catch["rule per replicate"] == pytest.approx(expected[0], rel=1e-4)


def test_a_safeguard_leaves_its_biomass_or_closes_the_fishery():
    result, start = of_known_stock(interim_years=0, safeguard=1.3)
    assert result.to_dict()["advice"]["catch"] == pytest.approx(grown(start) - 650, rel=1e-4)
    assert "lowers F" in " ".join(result.summary().split())
    result, _ = of_known_stock(interim_years=0, safeguard=1.9)
    assert result.to_dict()["advice"]["catch"] == 0
    assert any("does not reach the safeguard of 1.9" in warning for warning in result.warnings)
    closed_anyway, _ = of_known_stock(interim_years=0, safeguard=1.9, biomass_limit=2)
    assert closed_anyway.to_dict()["advice"]["safeguard"] == "out_of_reach"


def test_a_limit_judged_at_the_end_sees_the_stock_left():
    """Fishing at Fmsy takes this stock down from 1.26 Bmsy to 1.18."""
    at_start, start = of_known_stock(interim_years=0, biomass_limit=1.2)
    at_end, _ = of_known_stock(interim_years=0, biomass_limit=1.2, judged_at_end=["limit"])
    assert grown(start) - 0.25 * start < 1.2 * 500 < start
    assert at_start.to_dict()["advice"]["catch"] == pytest.approx(0.25 * start, rel=1e-4)
    assert at_end.to_dict()["advice"]["catch"] == 0


class LognormalForecast:
    """Each quantity has a log sd of 0.3, and the stock left falls with F."""

    f_over_fmsy = 0.8

    def __init__(self, b_over_bmsy):
        self.b_over_bmsy = b_over_bmsy

    def _spread(self, fractile):
        return np.exp(0.3 * NormalDist().inv_cdf(fractile))

    def ratios(self, fractile):
        return Ratios(self.b_over_bmsy * self._spread(fractile), self.f_over_fmsy * self._spread(fractile))

    def catch(self, multiplier, fractile):
        return multiplier * self.b_over_bmsy * self._spread(fractile)

    def biomass_left(self, multiplier, fractile):
        return self.b_over_bmsy * np.exp(0.2 - 0.2 * multiplier) * self._spread(fractile)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.floats(0.05, 2),
    st.fixed_dictionaries({name: st.floats(0.05, 0.5) for name in FRACTILES}),
    st.floats(0, 1.5),
    st.none() | st.floats(0.1, 1),
)
def test_caution_never_raises_the_advice(b_over_bmsy, fractiles, breakpoint, safeguard):
    forecast = LognormalForecast(b_over_bmsy)
    bold = advice_by_rule(forecast, ForecastSettings(catch_fractile=0.5, breakpoints=breakpoint))
    cautious = advice_by_rule(
        forecast, ForecastSettings(**fractiles, breakpoints=breakpoint, safeguard=safeguard)
    )
    assert 0 <= cautious.catch <= bold.catch * (1 + 1e-12)
    assert bold.f_over_fmsy <= 1
    if safeguard and cautious.catch:
        assert forecast.biomass_left(cautious.multiplier, 0.05) >= safeguard - 1e-5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bayes", "advice_interval": (1990, 1991)}, "bayes method .* no use for advice_interval"),
        ({"advice_interval": (1990, 1991), "advice_year": 1990}, "advice_interval and advice_year both"),
        ({"advice_interval": (1980, 1981)}, "advice_interval starts must be from 1989 to 1999; got 1980"),
        ({"advice_interval": (1990, 1999)}, "lasts 9 years, past the limit of 5"),
        ({"advice_interval": (1990, 1990.01)}, "within half a step .* euler_step = 1/16"),
        ({"advice_interval": (1989, 1990), "interim_f": 0.1}, "leaves no time for interim_f"),
        ({"evaluation_time": 1989}, "starts at 1990, so evaluation_time must be after"),
        ({"interim_f": 0.1, "interim_catch": 3}, "interim_catch or interim_f, not both"),
        ({"interim_error_factor": 2}, "needs an interim_catch"),
        ({"breakpoints": (1, 0.5)}, "first of breakpoints must be below"),
        ({"safeguard_probability": 0.9}, "needs a safeguard"),
        ({"catch_fractile": 35}, "catch_fractile must be"),
    ],
)
def test_options_that_do_not_fit_are_named(hake, options, message):
    with pytest.raises(InputError, match=message):
        jaxfish.assess(hake.data, **(STATE_SPACE | QUICK | options))


def test_the_table_names_an_unknown_option_and_a_date_that_it_moves(hake):
    with pytest.raises(InputError, match=r"no option 'f_multiplier'. Did you mean 'f_multipliers'"):
        hake.management_table(f_multiplier=[1])
    with pytest.warns(jaxfish.JaxfishWarning, match=r"1989\.4 to 1989\.375, 1990\.4 to 1990\.375"):
        hake.management_table(advice_interval=(1989.4, 1990.4))
