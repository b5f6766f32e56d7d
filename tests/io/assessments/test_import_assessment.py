"""Accepted assessments as fisheries. All but plaice and saithe are invented, SAM's layout included."""

import itertools
import json

import jax
import numpy as np
import pandas as pd
import pytest
from assessments import AGES, YEARS, flr_table, invented_assessment, lowestoft_index, sam_folder
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import jaxfish
from jaxfish import Change, InputError, Scenario, Target

TRUTH = invented_assessment()
TABLE = flr_table(TRUTH)
GIVEN_CURVE = {"recruitment": "hockey-stick", "curve": {"a": 1000, "b": 5000, "sd": 0.3}}


def flr_file(table, folder, **how):
    table.to_csv(folder / "stock.csv", **{"index": False, "na_rep": "NA"} | how)
    return folder / "stock.csv"


def imported(path, **options):
    return jaxfish.import_assessment(path, **{"fbar_ages": (2, 4), "blim": 3000, "name": "cod"} | options)


@pytest.fixture(scope="module")
def cod(tmp_path_factory):
    return imported(flr_file(TABLE, tmp_path_factory.mktemp("cod")), **GIVEN_CURVE)


LAYOUTS = {
    "FLR": lambda folder: flr_file(TABLE, folder),
    "FLR with row numbers and commas": lambda folder: flr_file(
        TABLE[::-1], folder, index=True, sep=";", decimal=","
    ),
    "Lowestoft as written": lambda folder: lowestoft_index(TRUTH, folder),
    "Lowestoft as read": lambda folder: lowestoft_index(TRUTH, folder, (27, 28)).parent,
    "SAM": lambda folder: sam_folder(TRUTH, folder),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_back_the_assessment(layout, tmp_path):
    fishery = imported(LAYOUTS[layout](tmp_path), **GIVEN_CURVE)
    history = fishery.tables["history_stocks"]
    np.testing.assert_allclose([history.ssb, history.fbar], [TRUTH["ssb"], TRUTH["fbar"]], 1e-9)
    found = jaxfish.simulate(fishery, years=1, outputs=["stocks"])["stocks"].squeeze()
    landings = TRUTH["landings.n"][-1] @ TRUTH["landings.wt"][-1]
    expected = [TRUTH["ssb"][-1], TRUTH["fbar"][-1], TRUTH["catch.n"][-1] @ TRUTH["catch.wt"][-1], landings]
    np.testing.assert_allclose([found[name] for name in ("ssb", "fbar", "catch", "landings")], expected, 1e-9)
    assert any("Age 7 of cod is taken as a plus group" in warning for warning in fishery.warnings)
    assert any("did not use 2021" in warning for warning in fishery.warnings) == (layout == "SAM")


def test_the_next_years_spawn_after_their_own_f_and_recruit_from_the_assessed_ssb(cod):
    def past(slot):
        return TRUTH[slot][-10:].mean(0)

    result = jaxfish.simulate(
        cod, years=3, target=Target("cod", fbar=0.9), outputs=["stocks", "ages.numbers"]
    )
    numbers = result["ages"].numbers.values[0, 1, 0]
    f = 0.9 * (TRUTH["harvest"] / TRUTH["fbar"][:, None])[-10:].mean(0)
    ssb = numbers @ (past("stock.wt") * past("mat") * np.exp(-0.3 * f - 0.25 * past("m"))) / 1000
    assert result["stocks"].ssb.values[0, 1, 0] == pytest.approx(ssb, rel=1e-8)
    np.testing.assert_allclose(
        result["stocks"].recruits.values[0, 1:, 0], 1000 * np.minimum(TRUTH["ssb"][-2:], 5000)
    )


def test_replicates_draw_biology_and_selectivity_from_separate_recent_years(cod):
    doubled = Scenario(changes=[Change("natural_mortality", multiply=2)])
    model = cod.model(years=400, scenario=doubled)

    with jax.enable_x64(True):
        found = jax.jit(
            lambda m: jaxfish.fishery.project(m, jax.random.key(0), outputs=["ages.z", "fishing.f"])
        )(model)
    f = np.array(found["fishing.f"])[1:, 0, 0]
    m = np.array(found["ages.z"])[1:, 0] - f
    patterns = (TRUTH["harvest"] / TRUTH["fbar"][:, None])[-10:] * TRUTH["fbar"][-1]
    gaps = [
        np.abs(drawn[:, None] - past).max(2) for drawn, past in ((f, patterns), (m, 2 * TRUTH["m"][-10:]))
    ]
    assert max(gap.min(1).max() for gap in gaps) < 1e-9
    assert len(set(zip(*(gap.argmin(1) for gap in gaps), strict=True))) > 90


def test_iterations_or_an_sd_make_the_start_uncertain(tmp_path):
    def first_ssbs(fishery):
        assert not any("taken as exact" in warning for warning in fishery.warnings)
        result = jaxfish.simulate(fishery, years=1, replicates=200, outputs=["stocks.ssb"])
        return result["stocks_replicates"].ssb.values.ravel() / TRUTH["ssb"][-1]

    scaled = [flr_table(TRUTH | {"stock.n": TRUTH["stock.n"] * x}, i) for i, x in enumerate((0.5, 1, 3), 1)]
    path = flr_file(pd.concat(scaled), tmp_path)
    assert set(first_ssbs(imported(path, **GIVEN_CURVE)).round(5)) == {0.5, 1, 3}
    with pytest.raises(InputError, match="has its own draws"):
        imported(path, numbers_sd=0.2)
    assert (
        0.06
        < np.log(first_ssbs(imported(flr_file(TABLE, tmp_path), numbers_sd=0.2, **GIVEN_CURVE))).std()
        < 0.2
    )


def test_the_command_writes_a_fishery_whose_replicates_each_have_their_own_curve(cli, tmp_path):
    folder = tmp_path / "cod"
    assert cli("import-assessment", flr_file(TABLE, tmp_path), "--fbar-ages", "2:4", "--out", folder)[0] == 0
    fishery = jaxfish.read_fishery(folder)
    draws = fishery.tables["draws"].assign(recruitment_sd=0.0).drop_duplicates("note")
    assert len(draws) == 3
    result = jaxfish.simulate(
        fishery.replace(draws=draws), years=2, replicates=40, outputs=["stocks.recruits"]
    )
    s = TRUTH["ssb"][-2]
    curves = {
        "ricker": lambda a, b: a * s * np.exp(-b * s),
        "hockey-stick": lambda a, b: a * min(s, b),
        "beverton-holt": lambda a, b: a * s / (b + s),
    }
    expected = sorted(curves[row.note](row.recruitment_a, row.recruitment_b) for row in draws.itertuples())
    np.testing.assert_allclose(np.unique(result["stocks_replicates"].recruits.sel(year=2021)), expected)


def test_per_recruit_has_the_simulators_deaths_before_spawning(cod):
    stocks = cod.tables["stocks"].assign(resampled_years=0, recruitment_b=1.0, recruitment_a=1e6)
    steady = cod.replace(stocks=stocks)
    ssb = jaxfish.simulate(steady, years=90, outputs=["stocks.ssb"])["stocks"].ssb.values[0, -1, 0]
    curves = jaxfish.per_recruit(steady)["curves"]
    assert np.interp(TRUTH["fbar"][-1], curves.f, curves.ssb_per_recruit) * 1000 == pytest.approx(
        ssb, rel=1e-3
    )


def changed(slot, **columns):
    return pd.concat([TABLE[TABLE.slot != slot], TABLE[TABLE.slot == slot].assign(**columns)])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE[TABLE.slot != "harvest"], {}, "has no F at age"),
        (changed("m", unit="male"), {}, r"row \d+, column 'unit': 'male' is a second unit"),
        (changed("harvest", units="hr"), {}, "harvest rate"),
        (changed("mat", data=80), {}, "at age 7 in 2020, maturity is above 1"),
        (changed("m", data=-1), {}, r"row \d+, column 'data': must be at least 0"),
        (pd.concat([TABLE, TABLE[:1]]), {}, f"row {len(TABLE) + 2}: repeats an age and year of landings.n"),
        (TABLE, {"numbers_unit": 1}, "0.001 times the reported totals. Give numbers_unit"),
        (TABLE, {"fbar_ages": (1, 4)}, f"within the assessment's ages, {AGES[0]}-{AGES[-1]}"),
        (TABLE[TABLE.year > YEARS[-6]], {}, "has 3 pairs of SSB and recruits"),
        (TABLE, {"curve": {"a": 1}}, "curve needs its recruitment"),
    ],
)
def test_what_cannot_be_an_operating_model_is_refused(table, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        imported(flr_file(table, tmp_path), **options)


def test_a_gap_is_named(tmp_path):
    table = TABLE.query("not (slot == 'mat' and year == 2003 and age == 4)")
    assert any(
        "lacks some maturity in 2003" in warning for warning in imported(flr_file(table, tmp_path)).warnings
    )


def test_totals_that_the_numbers_do_not_give_draw_a_warning(tmp_path):
    table = TABLE.assign(data=TABLE.data.mask((TABLE.slot == "catch") & (TABLE.year == 2001), TABLE.data * 2))
    warnings = imported(flr_file(table, tmp_path), **GIVEN_CURVE).warnings
    assert any("miss the reported total in 2001, by up to -50%" in warning for warning in warnings)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(["cn.dat", "lf.dat", "mo.dat", "ntable.csv"]),
    st.integers(0, 400),
    st.text("0189 ,.-x\n", max_size=4),
)
def test_a_mangled_file_reads_or_gives_a_clear_error(tmp_path_factory, name, where, insert):
    path = sam_folder(TRUTH, tmp_path_factory.mktemp("sam")) / name
    text = path.read_text()
    path.write_text(text[:where] + insert + text[where + 2 :])
    try:
        assert imported(path.parent, **GIVEN_CURVE).stocks == ["cod"]
    except InputError as error:
        assert str(error)


def best_hockey_stick(summary, lag):
    """Its sd, by a search between each two SSBs. EqSim stops at a local optimum on both stocks."""
    ssb, recruits = summary.ssb.values[:-lag], summary.recruits.values[lag:]
    searches = (
        minimize_scalar(lambda b: np.std(np.log(recruits / np.minimum(ssb, b))), bounds=ends)
        for ends in itertools.pairwise(np.sort(ssb))
    )
    return min(search.fun for search in searches)


@pytest.mark.parametrize(
    ("stock", "file", "tolerance"),
    [
        ("plaice", "stock.csv", 1e-8),
        ("saithe", "stock.csv", 1e-8),
        ("saithe", "lowestoft/saithe-INDEX.txt", 1e-6),
    ],
)
def test_real_assessments_have_flcores_series_and_eqsims_curves(shared, stock, file, tolerance):
    folder = shared / "procedures" / stock
    stated = json.loads((folder / "settings.json").read_text())
    fishery = jaxfish.import_assessment(folder / file, fbar_ages=stated["fbar_ages"])
    assert fishery.stocks == [stock]
    summary = pd.read_csv(folder / "summary.csv")
    history = fishery.tables["history_stocks"]
    np.testing.assert_allclose([history.ssb, history.fbar], [summary.ssb, summary.fbar], tolerance)
    found = jaxfish.simulate(fishery, years=1, outputs=["stocks.ssb", "stocks.fbar"])["stocks"].squeeze()
    np.testing.assert_allclose([found.ssb, found.fbar], summary[["ssb", "fbar"]].values[-1], tolerance)

    for fit in stated["recruitment_fits"]:
        model = fit["model"].replace("segmented", "hockey-stick")
        ours = jaxfish.import_assessment(folder / file, fbar_ages=stated["fbar_ages"], recruitment=model)
        expected = best_hockey_stick(summary, stated["recruitment_lag"]) if "hockey" in model else fit["sd"]
        assert ours.tables["stocks"].recruitment_sd[0] == pytest.approx(expected, abs=1e-5)
        assert expected <= fit["sd"]
    ricker_share = np.mean(fishery.tables["draws"].note == "ricker")
    assert ricker_share == pytest.approx(stated["recruitment_fits"][0]["share_of_draws"], abs=0.03)
