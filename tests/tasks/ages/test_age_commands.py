"""`vpa`, `fit-recruitment` and `per-recruit` on the command line, and their settings files. The stock is invented."""

import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
from age_stocks import CURVE, Stock
from recruit_cases import PLAICE, pairs
from repeating import assert_command_repeats, assert_same_numbers

import jaxfish
from jaxfish import InputError

STOCK = Stock(seed=1)


def stored_settings(folder):
    return tomllib.loads((folder / "settings.toml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A folder with the Lowestoft files in data, and the results of Python in cohorts, curve and yields."""
    folder = tmp_path_factory.mktemp("ages")
    analysis = jaxfish.vpa(STOCK.lowestoft(folder / "data"))
    analysis.save(folder / "cohorts")
    curve = jaxfish.fit_recruitment(analysis)
    curve.save(folder / "curve")
    jaxfish.per_recruit(analysis, recruitment=curve).save(folder / "yields")
    return folder


def write_fishery(folder, cohorts):
    """As the manual says: the tables of the analysis, one fleet with half of the F, and the curve's folder."""
    folder.mkdir()
    shutil.copy(cohorts / "ages.csv", folder)
    total_f = pd.read_csv(cohorts / "ages.csv").total_f
    pd.read_csv(cohorts / "fishing.csv").assign(f=total_f / 2).to_csv(folder / "fishing.csv", index=False)
    (folder / "fishery.toml").write_text(f"format_version = 1\nfirst_year = {STOCK.years[-1] + 1}\n")
    (folder / "stocks.csv").write_text("stock,kind,fit\ncod,annual,../curve\n")
    (folder / "fleets.csv").write_text("fleet,vessels\ntrawlers,10\n")
    (folder / "metiers.csv").write_text("fleet,metier,trips\ntrawlers,otter trawl,50\n")


def test_each_command_takes_the_folder_of_the_last(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("vpa", STOCK.lowestoft(tmp_path / "data"), "--out", "cohorts")[0] == 0
    code, fitted = cli("fit-recruitment", "cohorts", "--out", "curve")
    assert (code, fitted["curve"]) == (0, pytest.approx(CURVE, rel=1e-5))
    code, yields = cli(
        "per-recruit", "cohorts", "--recruitment", "curve", "--spr", "0.2,0.35", "--out", "yields"
    )
    points = yields["reference_points"]
    assert (code, list(points)) == (0, ["fmax", "f0.1", "f20%spr", "f35%spr", "fmsy", "current"])
    fmsy = points["fmsy"]
    assert fmsy["landings"] == pytest.approx(STOCK.equilibrium_landings(fmsy["f"]), rel=1e-5)
    for command, folder in (("vpa", "cohorts"), ("fit-recruitment", "curve"), ("per-recruit", "yields")):
        assert_command_repeats(cli, command, tmp_path / folder)

    write_fishery(tmp_path / "fishery", tmp_path / "cohorts")
    for source in (["fishery"], ["cohorts/ages.csv", "--recruitment", "curve/results.nc"]):
        assert cli("per-recruit", *source)[1]["reference_points"]["fmsy"] == pytest.approx(fmsy, rel=1e-6)
    code, simulated = cli("simulate", "fishery", "--years", 5)
    first_ssb = STOCK.ssb(STOCK.survivors, 0)  # the recruits, which the table must guess, are not mature
    assert (code, simulated["stocks"]["cod"]["ssb"][0]) == (0, pytest.approx(first_ssb, rel=1e-5))


@pytest.mark.parametrize(
    ("command", "folder"), [("vpa", "cohorts"), ("fit-recruitment", "curve"), ("per-recruit", "yields")]
)
def test_a_folder_saved_from_python_repeats_by_its_command(cli, saved, command, folder):
    assert_command_repeats(cli, command, saved / folder)


def test_awkward_options_of_vpa_repeat(cli, tmp_path):
    STOCK.long().to_csv(tmp_path / "catch.csv", index=False, sep=";", decimal=",")
    jaxfish.vpa(
        str(tmp_path / "catch.csv"),
        terminal_f=STOCK.f[-1],
        oldest_f=pd.Series(STOCK.f[:, -1]),
        m=np.float64(0.25),
        plus_group=False,
        fbar_ages=[3.0, 3],
        last_year=np.int64(2011),
        numbers_unit=10,
        name='Cod "7e"',
        decimal="comma",
    ).save(tmp_path / "out")
    assert_command_repeats(cli, "vpa", tmp_path / "out")


def test_a_flag_sets_aside_the_setting_that_it_excludes(cli, saved, tmp_path):
    index = saved / "data" / "cod.idx"
    assert cli("vpa", index, "--terminal-f", 0.3, "--oldest-f", 0.3, "--out", tmp_path)[0] == 0
    tuning = index.with_name("fleets.tun")
    code, found = cli("vpa", "--settings", tmp_path, "--tuning", tuning, "--averaged-ages", 3)
    assert code == 0
    np.testing.assert_allclose(found["numbers"], STOCK.numbers, 1e-6)


def test_what_was_only_in_memory_is_named_and_asked_for(cli, tmp_path):
    curve = jaxfish.fit_recruitment(pairs(), lag=1)
    folder = curve.save(tmp_path)
    assert "DataFrame" in stored_settings(folder)["jaxfish"]["not_stored"]["data"]
    code, found = cli("fit-recruitment", "--settings", folder)
    assert code == 2 and "cannot hold data" in found["message"]
    assert_same_numbers(curve, jaxfish.repeat(folder, data=pairs()))


def test_a_bundled_fishery_repeats_as_its_example(cli, tmp_path):
    result = jaxfish.per_recruit(jaxfish.read_fishery(example="starter"), spr=0.3)
    result.save(tmp_path / "out")
    assert stored_settings(tmp_path / "out")["example"] == "starter"
    assert_command_repeats(cli, "per-recruit", tmp_path / "out")


def test_a_curve_given_by_its_numbers_repeats(tmp_path):
    curve = {"b": np.float64(5e4), "model": "beverton-holt", "a": 2e7}
    result = jaxfish.per_recruit_from_growth(**PLAICE | {"capture_age": None}, spr=[0.3], recruitment=curve)
    again = jaxfish.repeat(result.save(tmp_path))
    assert_same_numbers(result, again)
    assert again.to_dict()["settings"]["recruitment"] == curve


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("vpa", "required: INDEX_FILE"),
        ("vpa data/cod.idx --terminal-f 0.3 --tuning data/fleets.tun", "not both"),
        ("vpa data/cod.idx --terminal-f 0.3,0.4", "one for each of the 6 ages; got 2"),
        ("vpa data/cod.idx --fbar-ages 2:9", "last of fbar_ages must be a number at least 2 and at most 6"),
        ("fit-recruitment data", "data: holds no results.nc"),
        ("fit-recruitment curve", "curve: Expected a result of vpa"),
        ("fit-recruitment cohorts --model riker", "Did you mean 'ricker'?"),
        ("per-recruit", "Give either a cohort analysis"),
        ("per-recruit data", "data: is not a folder with a fishery.toml, a folder that vpa saved"),
        ("per-recruit cohorts --recruitment nowhere", "nowhere: holds no fitted curve"),
        ("per-recruit cohorts --recruitment cohorts", "cohorts: Expected a result of fit_recruitment"),
        ("per-recruit cohorts --spr 30", "spr must be a number above 0 and below 1"),
        ("fit-recruitment cohorts --out cohorts --overwrite", "is an input"),
        ("per-recruit cohorts --recruitment curve --out curve --overwrite", "is an input"),
    ],
)
def test_a_mistake_on_the_command_line_is_named(cli, saved, monkeypatch, command, message):
    monkeypatch.chdir(saved)
    code, found = cli(*command.split())
    assert code == 2
    assert message in found["message"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capture_age": 2}, "capture_age, which may not be below recruitment_age"),
        ({"t0": 4}, "recruitment_age, which may not be below t0"),
        ({"recruitment": {"model": "ricker", "a": 1}}, "The ricker model takes a, b"),
        ({"recruitment": 3}, "must be a result of fit_recruitment, or a mapping"),
    ],
)
def test_a_mistake_in_a_growth_curve_is_named(change, message):
    with pytest.raises(InputError, match=message):
        jaxfish.per_recruit_from_growth(**PLAICE | change)


def test_a_curve_of_an_earlier_analysis_is_noticed(saved):
    assert not [warning for warning in jaxfish.load(saved / "yields").warnings if "other recruits" in warning]
    revised = jaxfish.repeat(saved / "cohorts", m=0.4)
    stale = jaxfish.per_recruit(revised, recruitment=saved / "curve")
    assert [warning for warning in stale.warnings if "fitted to other recruits" in warning]


def test_a_reading_option_that_plays_no_part_is_named(cli, saved):
    _, found = cli("per-recruit", saved / "cohorts", "--recruitment", saved / "curve", "--decimal", "comma")
    assert any("were not used on a cohort analysis" in warning for warning in found["warnings"])


def test_a_doubt_about_a_fishery_folders_curve_reaches_its_fmsy(cli, saved, tmp_path):
    unrelated = pairs().assign(recruits=lambda table: 1e7 * table.ssb.shift(1) ** -0.1)
    jaxfish.fit_recruitment(unrelated, lag=1).save(tmp_path / "curve")
    write_fishery(tmp_path / "fishery", saved / "cohorts")
    code, found = cli("per-recruit", tmp_path / "fishery")
    assert code == 0
    assert any("b is not identified" in warning for warning in found["warnings"])


def test_a_fault_in_the_catches_does_not_wait_for_jax(write):
    file = write("year,1,2,3\n2000,5,4,3\n2001,5,4,3\n")
    code = f"import sys, jaxfish.cli as c; c.main(['vpa', {str(file)!r}]); print('jax' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "m is missing" in done.stderr
    assert done.stdout.strip() == "False"
