"""State-space fits to invented quarterly catches: their pattern of F, diagnostics and plots."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from seasonal_stock import long_table, simulated, summer_peak

import jaxfish
from jaxfish import diagnostics

pytestmark = pytest.mark.filterwarnings("ignore::jaxfish.JaxfishWarning")

TRUTH = simulated(seed=2)
TABLE = long_table(TRUTH)


def fit(table, **options):
    return jaxfish.fit(table, method="state-space", **options)


@pytest.fixture(scope="module")
def quarterly(tmp_path_factory):
    """As it is after saving and loading."""
    folder = tmp_path_factory.mktemp("quarterly")
    fit(TABLE, diagnostics=True).save(folder)
    return jaxfish.load(folder)


def test_the_pattern_of_f_is_recovered(quarterly):
    pattern = quarterly["season"].f_factor.sel(bound="estimate")
    expected = summer_peak(pattern.time_of_year.values + 1 / 32)
    np.testing.assert_allclose(pattern, expected / expected.mean(), rtol=0.15)


@pytest.mark.parametrize("fished", [(1, 2, 3), (0, 1, 2), (2,)])
def test_a_season_that_is_always_closed_has_no_f_and_no_free_parameter(fished):
    truth = simulated(seed=2, season=lambda time: 1.0 * np.isin(time // 0.25, fished))
    result = fit(long_table(truth))
    pattern = result["season"].f_factor
    expected = np.isin(pattern.time_of_year // 0.25, fished) * 4 / len(fished)
    for bound in ("lower", "upper"):
        np.testing.assert_allclose(pattern.sel(bound=bound), expected, rtol=0.15, atol=1e-4)
    seasons = result.parameters.filter(like="season", axis=0)
    assert (seasons.upper > seasons.lower).sum() == len(fished) - 1
    assert any("never fished" in warning for warning in result.warnings)
    status = result.stock_status.loc["f_over_fmsy"]
    assert status.lower < truth.mean_f(2019) / 0.3 < status.upper


def test_residuals_go_by_date(quarterly):
    found = diagnostics.residuals(quarterly)
    later = TABLE[TABLE.time >= 1996]
    for name, rows in later.groupby("series"):
        assert found[name].dropna().index.tolist() == rows.time.tolist()
        assert found[name].std() == pytest.approx(1, abs=0.2)
    stored = quarterly["one_step_ahead"].residual.to_pandas().T
    pd.testing.assert_frame_equal(stored, found, check_names=False, check_column_type=False, atol=1e-6)


def test_each_observation_is_stored_beside_its_fitted_value(quarterly):
    rows = quarterly["observations"].to_dataframe()
    assert rows.observed.tolist() == pytest.approx(TABLE.value.tolist())
    exact = long_table(TRUTH, noise=0).value
    assert np.log(rows.fitted / exact).std() < 0.8 * np.log(rows.observed / exact).std()
    assert rows.residual.groupby(rows.series).mean().abs().max() < 0.005


def test_a_peel_is_the_fit_to_the_earlier_years(quarterly):
    peeled = quarterly["retrospective"].sel(peel=2)
    alone = diagnostics.retrospective(fit(TABLE[TABLE.time < 2018], diagnostics=False), peels=1)
    assert alone.peels.index.tolist() == [2016]
    earlier = quarterly["retrospective"].sel(peel=3, year=2016) / peeled.sel(year=2016) - 1
    assert alone.mohns_rho["b_over_bmsy"] == pytest.approx(float(earlier.b_over_bmsy), abs=1e-3)


def test_a_hindcast_does_not_see_the_values_that_it_predicts(quarterly):
    raised = TABLE.assign(
        value=TABLE.value.mask((TABLE.series == "survey") & (TABLE.time > 2019), TABLE.value * 1.1)
    )
    before, after = (diagnostics.hindcast(one, peels=1).errors for one in (quarterly, fit(raised)))
    np.testing.assert_allclose((after - before).loc["survey", 2019], np.log(1.1), atol=1e-3)


def test_process_residuals_are_standard_normal_under_the_right_model():
    fits = [
        fit(long_table(simulated(seed=seed), seed=seed + 50), fixed={"process_sd": 0.06}) for seed in range(8)
    ]
    found = [diagnostics.process_residuals(one, seed=seed) for seed, one in enumerate(fits)]
    assert found[0].residuals.index.tolist() == np.arange(1995, 2020, 0.25).tolist()
    pooled = pd.concat([one.residuals for one in found])
    np.testing.assert_allclose(pooled.std(), 1, atol=0.07)
    np.testing.assert_allclose(pooled.mean(), 0, atol=0.12)
    tests = pd.DataFrame([one.tests.loc["biomass"] for one in found])
    assert (tests[["bias_p", "normality_p", "ljung_box_p"]] < 0.05).sum().sum() <= 3


def test_process_residuals_find_a_mass_mortality_and_its_date():
    found = diagnostics.process_residuals(fit(long_table(simulated(seed=2, crash=2010.4))))
    assert found.tests.normality_p["biomass"] < 0.01
    assert found.residuals.biomass.idxmin() in (2010.25, 2010.5)


def test_the_stored_process_residuals_are_those_of_the_fits_seed(quarterly):
    found = diagnostics.process_residuals(quarterly)
    rows = pd.DataFrame(quarterly.to_dict()["diagnostics"]["process_residual_tests"]).set_index("series")
    pd.testing.assert_frame_equal(rows, found.tests, atol=1e-6)
    assert not np.allclose(diagnostics.process_residuals(quarterly, seed=1).residuals, found.residuals)


def test_another_method_has_no_process_residuals():
    with pytest.raises(jaxfish.InputError, match=r"state-space method.*least-squares"):
        diagnostics.process_residuals(jaxfish.fit(jaxfish.read(example="hake")))


def test_regimes_count_in_fishing_years_and_a_date_within_one_is_spelt_out():
    truth = simulated(seed=2, productivity=lambda time: np.where(time < 2008, 1, 0.5))
    table = long_table(truth, edges=np.arange(1995.5, 2020), surveys=(0.75,))
    result = fit(table, productivity="regimes:2007.5", fixed={"k": 1000})
    assert any("by the calendar they begin at 2008." in warning for warning in result.warnings)
    regimes = result.to_dict()["productivity"]["regimes"]
    assert [regime["msy"]["estimate"] for regime in regimes] == pytest.approx([150, 75], rel=0.2)
    assert "MSY, from 2007.5" in result.summary()


def test_a_saved_fit_repeats(tmp_path):
    TABLE.to_csv(tmp_path / "stock.csv", index=False)
    first = fit(tmp_path / "stock.csv", spline_order=2, spin_up=1.5, start={"k": 900}, error_factors=True)
    assert any("error_factors is not used" in warning for warning in first.warnings)
    again = jaxfish.repeat(first.save(tmp_path / "fit"))
    assert again.to_dict() == first.to_dict()


def test_a_simulation_goes_on_from_a_partly_observed_year_and_says_what_it_loses():
    partial = fit(TABLE[TABLE.time < 2019.5])
    run = jaxfish.simulate(partial, years=2, replicates=200)
    (stock,) = run.to_dict()["stocks"].values()
    assert run.to_dict()["years"][0] == 2019
    assert stock["catch"][0] == pytest.approx(TRUTH.catch(2019, 2020), rel=0.15)
    assert "has seasons" in run.warnings[-2]
    assert "run to 2019.5" in run.warnings[-1]


def test_the_plots_show_each_value_at_its_date(quarterly):
    figure = quarterly.plot()
    panels = {axes.get_title("left"): axes for axes in figure.axes}
    plt.close(figure)
    assert {"Seasonal pattern of F", "Process residuals", "One-step-ahead residuals"} <= set(panels)
    survey = TABLE[TABLE.series == "survey"]
    np.testing.assert_allclose(panels["Fit to the indices"].lines[0].get_xydata(), survey[["time", "value"]])
    rates, edges, _ = panels["Catch"].patches[0].get_data()
    assert rates @ np.diff(edges) == pytest.approx(TABLE.value[TABLE.series == "catch"].sum())
