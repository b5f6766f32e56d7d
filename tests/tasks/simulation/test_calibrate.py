"""`calibrate` on invented histories, whose truth comes from a NumPy loop that shares no code with it."""

import numpy as np
import pandas as pd
import pytest
from histories import beside_truth, invented_history, saved
from repeating import assert_command_repeats

import jaxfish
from jaxfish import InputError

EXACT = invented_history(1, noise=0)
NOISY = invented_history(2)
LAST_YEAR = 2019
OF_THE_CATCH = ["catchability", "catchability_drift", "effort_elasticity", "biomass_elasticity"]


def calibrated(tables, **options):
    return jaxfish.calibrate(jaxfish.import_fleets(tables), **options)


def compared(result, truth):
    return beside_truth(result.to_dict()["parameters"], truth)


def assert_recovers(result, truth, rtol=1e-4):
    table = compared(result, truth)
    assert result.status == "ok" and len(table) > 10
    np.testing.assert_allclose(table.estimate, table.truth, rtol=rtol, atol=rtol / 10)


@pytest.fixture(scope="module")
def exact():
    return calibrated(EXACT.tables, hindcast=3)


@pytest.fixture(scope="module")
def noisy():
    return calibrated(NOISY.tables, hindcast=3)


def test_without_noise_it_recovers_the_truth_and_predicts_the_last_years(exact):
    assert_recovers(exact, EXACT.truth)
    hindcast = exact.to_dict()["hindcast"]
    assert hindcast["landings_error_ratio"] < 1e-3 < hindcast["uncalibrated_error_ratio"]
    assert (hindcast["years"], hindcast["stocks"], hindcast["winner"]) == (
        [2017, 2018, 2019],
        ["cod", "sole"],
        "calibrated",
    )


def test_a_stock_that_runs_free_gives_the_same_truth():
    result = calibrated(EXACT.tables, stocks="simulated")
    assert_recovers(result, EXACT.truth)
    assert "fbar" in set(result.tables["fitted"].quantity)


def test_gaps_are_ordinary():
    rng = np.random.default_rng(0)
    tables = dict(EXACT.tables)
    tables["landings"] = tables["landings"][
        (rng.uniform(size=len(tables["landings"])) > 0.15) | (tables["landings"].stock == "squid")
    ]
    tables["effort"] = tables["effort"].drop(index=20)
    tables["fleets"] = tables["fleets"].query("year != 2010")
    result = calibrated(tables)
    table = compared(result, EXACT.truth).query("input in @OF_THE_CATCH")
    np.testing.assert_allclose(table.estimate, table.truth, rtol=1e-3, atol=1e-4)
    assert any("is missing in some of 2008" in warning for warning in result.warnings)


def test_the_calibrated_fishery_goes_on_where_the_history_ends(exact):
    outputs = ["ages.numbers", "catches.landings", "fleets.effort", "metiers.fuel_cost"]
    found = jaxfish.simulate(exact, years=1, outputs=outputs)
    last = EXACT.tables["ages"].query("year == @LAST_YEAR and stock == 'cod'")
    survivors = 1000 * (last.numbers * np.exp(-last.f - last.natural_mortality)).to_numpy()
    assert exact.fishery.first_year == LAST_YEAR + 1
    np.testing.assert_allclose(
        found["ages"].numbers.sel(stock="cod").values.ravel()[1:],
        [*survivors[:-2], survivors[-2:].sum()],
        rtol=1e-6,
    )
    days = EXACT.tables["effort"].query("year == @LAST_YEAR")
    np.testing.assert_allclose(found["fleets"].effort.values.ravel(), days.groupby("fleet").days_at_sea.sum())
    rates = [EXACT.truth["catchability", "squid", *cell] for cell in exact.fishery.cells]
    np.testing.assert_allclose(
        found["catches"].landings.sel(stock="squid").values.ravel(),
        rates * days.days_at_sea / 1000,
        rtol=1e-4,
    )
    fuel = EXACT.tables["fleets"].query("year == @LAST_YEAR").fuel_cost
    np.testing.assert_allclose(found.tables["metiers"].groupby("fleet").fuel_cost.sum(), fuel, rtol=1e-4)


def test_the_error_of_no_change_is_that_of_the_records(noisy):
    landings = (
        NOISY.tables["landings"]
        .query("stock != 'squid'")
        .pivot_table("landings", "year", ["stock", "fleet"], "sum")
    )
    expected = (landings.loc[2017:] - landings.loc[2016]).abs().to_numpy().sum()
    hindcast = noisy.to_dict()["hindcast"]
    predicted = noisy.tables["hindcast"].pivot_table("calibrated", "year", ["stock", "fleet"])
    assert hindcast["errors"]["no_change"] == pytest.approx(expected)
    assert hindcast["landings_error_ratio"] == pytest.approx(
        (predicted - landings.loc[2017:]).abs().to_numpy().sum() / expected
    )


def test_a_hindcast_sees_nothing_of_its_years_but_effort_and_recruits(noisy):
    rng = np.random.default_rng(1)

    def spoilt(table, columns, is_kept=False):
        factors = np.where(
            ((table.year < 2017) | is_kept).to_numpy()[:, None],
            1,
            rng.uniform(0.6, 1, (len(table), len(columns))),
        )
        return table.assign(**dict(table[columns] * factors))

    ages = NOISY.tables["ages"]
    ages = spoilt(
        spoilt(ages, ["f", "stock_weight", "landings_weight", "natural_mortality"]),
        ["numbers"],
        ages.age == 1,
    )
    changed = {
        "ages": ages,
        "landings": spoilt(NOISY.tables["landings"], ["landings", "value"]),
        "stocks": spoilt(NOISY.tables["stocks"], ["ssb", "fbar", "landings"]),
    }
    again = calibrated(NOISY.tables | changed, hindcast=3)
    for forecast in ("calibrated", "uncalibrated"):
        np.testing.assert_allclose(again["hindcast"][forecast], noisy["hindcast"][forecast], rtol=1e-3)


def test_the_intervals_cover_the_truth():
    histories = [invented_history(seed) for seed in range(10, 18)]
    table = pd.concat(compared(calibrated(tables), truth) for tables, truth in histories)
    assert 0.88 < table.truth.between(table.lower, table.upper).mean() < 0.99


def test_the_draws_feed_the_replicates_and_the_optimiser(noisy):
    found = jaxfish.simulate(noisy, years=1, replicates=2000, outputs=["catches.landings"])
    landings = np.log(found["catches_replicates"].landings.sel(stock="squid").values[0, :, 0])
    rows = noisy.tables["parameters"].query("input == 'catchability' and stock == 'squid'")
    np.testing.assert_allclose(landings.std(0), np.log(rows.upper / rows.lower) / 3.92, rtol=0.08)
    without_recruit_noise = noisy.fishery.replace(
        stocks=noisy.fishery.tables["stocks"].assign(recruitment=""), recruits=None
    )
    best = jaxfish.optimise(without_recruit_noise, years=4, rule="constant-f", steps=12, replicates=250)
    assert best.to_dict()["performance"]["mean_catch_error"] > 0


def test_what_the_data_cannot_identify_is_named():
    effort = NOISY.tables["effort"]
    result = calibrated(NOISY.tables | {"effort": effort.assign(days_at_sea=1000.0)})
    assert {row["rests_on"] for row in result.to_dict()["parameters"]["effort_elasticity"]} == {"prior"}
    assert any(
        "cannot identify effort_elasticity of fleet_1" in warning for warning in result.fishery.warnings
    )


def test_a_fleet_with_thin_data_takes_after_the_others():
    landings = EXACT.tables["landings"].query("fleet != 'fleet_1' or year == @LAST_YEAR")
    thin, *others = calibrated(EXACT.tables | {"landings": landings}).to_dict()["parameters"][
        "effort_elasticity"
    ]
    assert thin["rests_on"] == "pooled"
    assert min(row["estimate"] for row in others) < thin["estimate"] < max(row["estimate"] for row in others)


def test_nuts_agrees_with_least_squares(noisy):
    result = calibrated(NOISY.tables, method="bayes", estimate=OF_THE_CATCH, draws=250)
    sampled = result.tables["parameters"]
    optimum = noisy.tables["parameters"][: len(sampled)]
    width = optimum.upper - optimum.lower
    assert result.status == "ok" and result.to_dict()["sampler"]["catch"]["divergences"] == 0
    assert ((sampled.estimate - optimum.estimate).abs() < 0.1 * width).all()
    np.testing.assert_allclose(sampled.upper - sampled.lower, width, rtol=0.3)
    assert any("price and costs and pay are not used" in warning for warning in result.warnings)


def test_the_command_writes_a_result_that_is_a_fishery(cli, tmp_path, noisy):
    assert (
        cli("import-fleets", saved(NOISY.tables, tmp_path / "records"), "--out", tmp_path / "fishery")[0] == 0
    )
    code, found = cli("calibrate", tmp_path / "fishery", "--hindcast", 3, "--out", tmp_path / "out")
    assert code == 0
    assert found["hindcast"]["landings_error_ratio"] == pytest.approx(
        noisy.to_dict()["hindcast"]["landings_error_ratio"], rel=1e-4
    )
    code, projected = cli("simulate", tmp_path / "out", "--years", 1, "--output", "stocks.catch")
    assert (code, projected["years"]) == (0, [LAST_YEAR + 1])
    assert not any("was not read" in warning for warning in projected["warnings"])
    from_the_file = jaxfish.load(tmp_path / "out" / "results.nc").fishery
    for name, table in jaxfish.read_fishery(tmp_path / "out").tables.items():
        pd.testing.assert_frame_equal(from_the_file.tables[name], table)
    assert (
        "is an input"
        in cli("calibrate", tmp_path / "fishery", "--out", tmp_path / "fishery", "--overwrite")[1]["message"]
    )
    assert_command_repeats(cli, "calibrate", tmp_path / "out")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimate": ["catchabilty"]}, "Did you mean 'catchability'"),
        ({"estimate": ["depreciation"]}, "depreciation cannot be fitted here"),
        (
            {"estimate": ["entry_rate"]},
            "entry_rate is fitted to shares and vessels, and the history has none",
        ),
        ({"estimate": ["investment_share"]}, "give every fleet a max_exit"),
        ({"hindcast": 14}, "can be at most 13"),
        ({"draws": 100}, "draws is an option of the bayes method"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        calibrated(NOISY.tables, **options)


def test_a_fishery_without_a_history_is_refused():
    with pytest.raises(InputError, match="has no history of effort"):
        jaxfish.calibrate(jaxfish.read_fishery(example="starter"))
