"""Surveys, Lowestoft files, failures and zero catches in `vpa`. All stocks but those of `shared` are invented."""

import numpy as np
import pandas as pd
import pytest
from age_stocks import (
    CATCH_WEIGHT,
    DISCARDED,
    MATURITY,
    SELECTIVITY,
    STOCK_WEIGHT,
    YEARS,
    Stock,
    series,
    tuning_file,
)

import jaxfish
from jaxfish import InputError

STOCK = Stock(recruitment_sd=0.5)
ONES = np.ones((YEARS, 1))


def tuned(tuning, stock=STOCK, **options):
    return jaxfish.vpa(stock.long(), tuning=tuning, **options)


def assert_is_the_truth(result, stock=STOCK):
    assert result.status == "ok"
    np.testing.assert_allclose(result["at_age"].numbers, stock.numbers, 1e-6)


def young_fish(stock, factors=1.0):
    return stock.wide(factors * stock.numbers[:, :3], "123")


def test_a_survey_table_with_an_effort_column_uses_its_ages():
    effort = np.linspace(1, 4, YEARS)
    result = tuned(STOCK.wide(effort[:, None] * STOCK.numbers).assign(effort=effort))
    assert_is_the_truth(result)
    assert (result.to_dict()["tuning"]["kind"], result.warnings) == ("index-at-age", [])


@pytest.mark.parametrize(
    "dated", [{"time_of_year": 0.625}, {"month": 8}, {"year": STOCK.years + 0.625}], ids=str
)
def test_a_survey_table_keeps_its_time_of_year(dated):
    assert_is_the_truth(tuned(STOCK.wide(STOCK.alive(0.625)).assign(**dated)))


def test_a_surveys_ages_in_the_catchs_plus_group_are_summed_and_the_rest_is_named(write):
    split = np.hstack([ONES, ONES, STOCK.numbers[:, :5], STOCK.numbers[:, 5:] * [0.7, 0.3]])
    split[::2, -2:] = split[::2, :-3:-1]
    split[3, 3], split[4, 4] = -1, 0
    longer = series("IBTS", [2000, 2012], "0 0", "0 7", np.vstack([split, split[-1]]))
    result = tuned(write(tuning_file([longer]), "survey.dat"))
    assert_is_the_truth(result)
    assert result.to_dict()["tuning"]["surveys"][0].items() >= {"ages": "1-6+", "values": 70}.items()
    assert [note[:20] for note in result.warnings] == [
        "IBTS: 2012 lies outs",
        "IBTS: age 0 has no m",
        "IBTS: 1 zero(s) have",
    ]


def test_a_plus_group_that_a_tuning_file_leaves_unmarked_is_noticed(write):
    text = tuning_file(STOCK.surveys()).replace("3+", "3")
    assert any("Autumn: its last age" in note for note in tuned(write(text, "survey.dat")).warnings)


@pytest.mark.parametrize(("name", "per_fish"), [("Acoustic", 1), ("SSB from eggs", MATURITY)])
def test_an_age_range_of_minus_one_is_biomass(write, name, per_fish):
    index = STOCK.alive(0.4) @ (STOCK_WEIGHT * per_fish)
    text = tuning_file([series(name, STOCK.years, "0.3 0.5", "-1 -1", np.column_stack([ONES, index]))])
    assert_is_the_truth(tuned(write(text, "survey.dat")))


def test_a_noisy_survey_counts_for_less():
    errors = []
    for seed in range(8):
        noise = np.random.default_rng(seed).lognormal(0, 1, (2, YEARS, 3))
        precise, noisy = young_fish(STOCK, noise[0] ** 0.02), young_fish(STOCK, noise[1] ** 0.6)
        errors.append(np.log(tuned([precise, noisy]).to_dict()["f"][-1] / STOCK.f[-1])[:3])
    # With equal weights the mean of the two would err by 0.3, half of the noisy one's sd.
    assert np.sqrt(np.mean(np.square(errors))) < 0.1


def test_ages_that_no_survey_covers_take_the_recent_selectivity():
    noise = np.random.default_rng(3).lognormal(0, 0.4, (YEARS, 3))
    found = tuned(young_fish(STOCK, noise)).to_dict()
    f = np.array(found["f"])
    recent = f[-4:-1].mean(0)
    assert (found["status"], found["tuning"]["ages_from_selectivity"]) == ("ok", [4])
    assert f[-1, 3] / recent[3] == pytest.approx(f[-1, :3].sum() / recent[:3].sum(), rel=1e-3)


def test_an_uncovered_age_at_the_bound_is_named_and_fails_nothing():
    stock = Stock(selectivity=np.array([0.3, 0.3, 0.3, 5.4, 2, 2]), effort=np.append(np.full(11, 0.3), 1.0))
    result = tuned(young_fish(stock), stock)
    found = result.to_dict()
    assert (result.status, found["tuning"]["ages_at_bound"]) == ("ok", [4])
    assert found["f"][-1][:4] == pytest.approx([0.3, 0.3, 0.3, 5], rel=0.01)
    assert "age 4" in result.warnings[0] and "bound of 5" in result.warnings[0]


def test_a_terminal_f_that_leaves_hardly_any_survivors_is_named():
    stock = Stock(effort=np.append(np.full(11, 0.3), 2.1))
    result = tuned(young_fish(stock), stock)
    assert_is_the_truth(result, stock)
    assert result.warnings[0].startswith("The terminal F is over 2 at age 3-4")


def test_a_failed_tuning_leaves_no_table_and_is_refused(cli, tmp_path):
    collapse = np.append(np.ones(YEARS - 1), 1e-4)[:, None]
    young_fish(STOCK, collapse).to_csv(tmp_path / "survey.csv", index=False)
    STOCK.long().to_csv(tmp_path / "catch.csv", index=False)
    out = tmp_path / "out"
    tuned(young_fish(STOCK)).save(out)
    code, found = cli(
        "vpa", tmp_path / "catch.csv", "--tuning", tmp_path / "survey.csv", "--out", out, "--overwrite"
    )
    assert (code, found["status"]) == (1, "not_converged")
    assert [path.name for path in out.glob("*.csv")] == ["surveys.csv"]
    for task in (jaxfish.fit_recruitment, jaxfish.per_recruit):
        for failed in (out, jaxfish.load(out)):
            with pytest.raises(InputError, match=r"ended as not_converged.*at age"):
                task(failed)


def test_a_failed_recruitment_fit_is_refused():
    analysis = jaxfish.vpa(STOCK.long(), terminal_f=STOCK.f[-1])
    curve = jaxfish.fit_recruitment(analysis)
    curve._stored.record["status"] = "not_converged"
    with pytest.raises(InputError, match="fit_recruitment ended as not_converged"):
        jaxfish.per_recruit(analysis, recruitment=curve)


@pytest.mark.parametrize(("year", "age"), [(-1, 6), (-2, 6), (-1, 5), (-3, 5), (-1, 3), (-1, 1)])
def test_a_zero_catch_does_not_dent_the_f_handed_on(year, age):
    table = STOCK.long()
    table.loc[(table.year == STOCK.years[year]) & (table.age == age), ["catch", "discards"]] = 0.0
    result = jaxfish.vpa(table, terminal_f=STOCK.f[-1])
    np.testing.assert_allclose(result.tables["ages"].total_f, STOCK.f[-3:].mean(0), 1e-9)
    assert (result.tables["ages"].numbers > 0).all() and (result.tables["recruits"].recruits > 0).all()
    assert any(f"The catch is 0 at age {age} in {STOCK.years[year]}" in note for note in result.warnings)


def test_a_plus_group_without_a_catch_keeps_its_own_survivors():
    table = STOCK.long()
    table.loc[(table.year == 2005) & (table.age == 6), ["catch", "discards"]] = 0.0
    found = jaxfish.vpa(table, terminal_f=STOCK.f[-1])["at_age"]
    np.testing.assert_allclose(found.numbers, STOCK.numbers, 1e-9)


def test_a_survey_counts_an_age_that_is_never_caught():
    stock = Stock(recruitment_sd=0.5, selectivity=SELECTIVITY * [0, 1, 1, 1, 1, 1])
    result = tuned(young_fish(stock), stock)
    assert_is_the_truth(result, stock)
    ages = result.tables["ages"]
    assert (ages.total_f[0], ages.numbers[1]) == pytest.approx((0, stock.survivors[1]), rel=1e-6)


def test_a_lowestoft_set_hands_on_landings_apart_from_discards(tmp_path):
    result = jaxfish.vpa(STOCK.lowestoft(tmp_path))
    assert_is_the_truth(result)
    assert result.warnings == []
    np.testing.assert_allclose(result.tables["ages"].catch_weight, CATCH_WEIGHT)
    np.testing.assert_allclose(result.tables["ages"].other_discard_share, DISCARDED, atol=1e-12)
    np.testing.assert_allclose(result.tables["fishing"].discard_share, DISCARDED, atol=1e-12)
    assert result.plot("residuals of Autumn").axes[0].has_data()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(maturity=100 * table.maturity), "maturity is above 1 for age 2"),
        (lambda table: table.rename(columns={"catch": "catch (t)"}), "is a weight"),
        (lambda table: table.assign(discards=2 * table.catch), "exceed the catch"),
    ],
)
def test_values_in_the_wrong_unit_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        jaxfish.vpa(change(STOCK.long()), terminal_f=0.3)


def test_saithe_is_as_its_accepted_assessment(shared):
    """Tuned to a survey made of the assessment's own numbers. That used Pope's approximation."""
    folder = shared / "procedures" / "saithe"
    f, numbers = (np.loadtxt(folder / "lowestoft" / f"saithe-{name}.txt", skiprows=5) for name in "FN")
    accepted = pd.read_csv(folder / "summary.csv")
    index = folder / "lowestoft" / "saithe-INDEX.txt"
    untuned = jaxfish.vpa(index, terminal_f=f[-1], oldest_f=f[:, -2], fbar_ages=(3, 6))
    assert len(untuned.warnings) == 1 and "did not use saithe-F.txt, saithe-N.txt" in untuned.warnings[0]
    survey = pd.DataFrame(numbers[:, :6], columns=range(3, 9)).assign(year=accepted.year)
    for result in (untuned, jaxfish.vpa(index, tuning=survey, oldest_f=f[:, -2], fbar_ages=(3, 6))):
        np.testing.assert_allclose(result["series"].ssb, accepted.ssb, 0.015)
        np.testing.assert_allclose(result["series"].fbar, accepted.fbar, 0.015)


def test_plaice_with_its_discards_is_as_its_accepted_assessment(shared):
    folder = shared / "procedures" / "plaice"
    slots = pd.read_csv(folder / "stock.csv").query("age != 'all'").astype({"age": int})
    table = slots.pivot(index=["year", "age"], columns="slot", values="data")
    accepted = pd.read_csv(folder / "summary.csv")
    survey = table["stock.n"].unstack().loc[:, :8]
    oldest_f = table["harvest"].unstack()[9]
    result = jaxfish.vpa(table, tuning=survey, oldest_f=oldest_f, fbar_ages=(2, 6), numbers_unit=1000)
    np.testing.assert_allclose(result["series"].ssb, accepted.ssb, 1e-3)
    np.testing.assert_allclose(result["series"].fbar, accepted.fbar, 1e-3)
    discarded = (table["discards.n"] / table["catch.n"]).unstack()[-3:].mean()
    np.testing.assert_allclose(result.tables["fishing"].discard_share, discarded, 1e-6)
