"""A fit, an assessment and a batch repeat from their settings.toml. All stocks but hake are invented."""

import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from invented import invented_stock
from numpyro import distributions as dist
from paths import SAMPLES
from repeating import assert_command_repeats, assert_same_numbers

import jaxfish
from jaxfish import InputError
from jaxfish.io._settings_file import read_settings, settings_writer
from jaxfish.tasks.assessment import assess, fit
from jaxfish.tasks.assessment.fit import _batch

STOCK = invented_stock(noise=0.1)


def entries(folder):
    found = tomllib.loads((folder / "settings.toml").read_text())
    del found["jaxfish"]
    return found


def written_and_read(task, folder, given=None, **options):
    """Settings, and those that their file gives back, without the cost of a fit."""
    settings = task.settings(**options)
    settings_writer(task.record(settings), folder)(folder / "settings.toml")
    return settings, task.settings(**read_settings(folder).merged(task.settings, given or {}))


@pytest.fixture
def awkward_fit(cli, write, tmp_path):
    table = STOCK.assign(catch=0.75 * STOCK.catch, line=0.25 * STOCK.catch, spread=0.1 + STOCK.index / 100)
    path = write(table.to_csv(index=False, sep=";", decimal=","), "my stock.csv")
    reading = "--catch-column catch --catch-column D --index-column index --se-column index=spread"
    fitting = "--decimal comma --time-of-year index=0.25 --bound r=0.1: --fix initial_depletion=0.9 --seed 3"
    assert cli("fit", path, *reading.split(), *fitting.split(), "--out", tmp_path / "fit")[0] == 0
    return tmp_path / "fit"


def test_a_fit_names_its_files_and_only_the_options_of_its_method(cli, awkward_fit):
    found = entries(awkward_fit)
    assert found["data"] == ["../my stock.csv"]
    assert found["catch_column"] == ["catch", "D"]
    assert not {"chains", "warmup", "robust", "priors"} & set(found)
    assert_command_repeats(cli, "fit", awkward_fit)


def test_assess_takes_a_fits_settings_and_repeats_from_its_own(cli, awkward_fit, tmp_path):
    settings = assess.TASK.settings(**read_settings(awkward_fit).merged(assess.TASK.settings, {}))
    assert (settings.fit_settings().bootstrap, settings.diagnostics) == (1000, True)
    flags = ("--bootstrap", 50, "--no-diagnostics", "--catch", 80, "--interim-catch", 100)
    assert cli("assess", "--settings", awkward_fit, *flags, "--out", tmp_path / "advice")[0] == 0
    assessed = jaxfish.load(tmp_path / "advice")
    np.testing.assert_allclose(assessed.parameters.estimate, jaxfish.load(awkward_fit).parameters.estimate)
    assert_command_repeats(cli, "assess", tmp_path / "advice")


def test_check_reads_the_data_of_a_fits_settings(cli, awkward_fit):
    code, found = cli("check", "--settings", awkward_fit)
    assert code == 0
    np.testing.assert_allclose(found["catch"], STOCK.catch)
    assert "did not use method, model, seed" in found["warnings"][-1]


@pytest.mark.parametrize("line", ['fishery = "starter"', 'example = "starter"'])
def test_check_reads_the_fishery_of_a_simulations_settings(cli, write, tmp_path, line):
    starter = jaxfish.read_fishery(example="starter")
    starter.save(tmp_path / "starter")
    path = write(f'{line}\nyears = 3\n[jaxfish]\ntask = "simulate"\n', "run.toml")
    code, found = cli("check", "--settings", path)
    assert code == 0, found
    assert found["stocks"] == list(starter.stocks)
    assert found["warnings"][-1].endswith("did not use years.")


def test_a_file_or_an_example_as_a_flag_sets_the_other_aside(cli, write):
    path = write(STOCK.to_csv(index=False))
    assert cli("fit", path, "--settings", write('example = "hake"', "a.toml"))[1]["stock"] == "stock"
    of_file = write('data = "stock.csv"', "b.toml")
    assert cli("fit", "--example", "hake", "--settings", of_file)[1]["stock"] == "hake"


def test_data_in_memory_repeat_from_results_nc_though_the_method_trimmed_them(cli, tmp_path):
    table = STOCK.assign(index_se=0.1 + STOCK.index / 100)
    table.loc[:1, "catch"] = np.nan
    first = jaxfish.fit(jaxfish.read(table, time_of_year=0.5, year_start=0.25))
    assert first.data.years[0] == 1982
    folder = first.save(tmp_path / "fit")
    assert entries(folder)["data"] == "results.nc"
    assert_command_repeats(cli, "fit", folder)
    again = jaxfish.repeat(folder.rename(tmp_path / "moved"))
    assert_same_numbers(first, again)
    assert again.warnings == first.warnings


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        (["results-1-least-squares.nc"], {"catch_column": "x"}, "no use for catch_column"),
        (["results-1-least-squares.nc", "results-1-state-space.nc"], {}, "Give it alone"),
        (["regulation-1.nc"], {}, "holds no catches"),
    ],
)
def test_a_saved_result_is_read_whole_or_refused(sources, options, message):
    with pytest.raises(InputError, match=message):
        jaxfish.read(*(SAMPLES / name for name in sources), **options)


def test_priors_are_stored_as_values(write, tmp_path):
    file = write('base = "jabba"\nk = [500, 2000]\n[depletion]\nyear = 1980\nrange = [0.5, 0.9]\n', "p.toml")
    options = {"example": "hake", "priors": file, "resilience": "very-low", "bounds": {"r": (None, np.inf)}}
    first, second = written_and_read(assess.TASK, tmp_path, **options)
    assert entries(tmp_path)["priors"]["k"] == pytest.approx({"median": 1000, "log_sd": np.log(4) / 4})
    assert first == second
    assert first.fit_settings().priors["r"]["median"] == pytest.approx(np.sqrt(0.015 * 0.1))


@pytest.mark.parametrize("robust", [True, ["catch", "all"]])
def test_a_state_space_fits_options_come_back(tmp_path, robust):
    options = {"example": "hake", "method": "state-space", "robust": robust, "priors": {"beta": "none"}}
    first, second = written_and_read(fit.TASK, tmp_path, **options)
    assert first == second


def test_a_prior_that_no_file_holds_is_named_and_the_others_are_kept(tmp_path):
    own = dist.TruncatedNormal(0.4, 0.1, low=0.0)
    options = {"example": "hake", "method": "bayes", "priors": {"r": own, "k": (500, 2000)}}
    with pytest.raises(InputError, match=r"cannot hold priors, which was a NumPyro \w+ on r"):
        written_and_read(fit.TASK, tmp_path, **options)
    first, second = written_and_read(fit.TASK, tmp_path, {"priors": {"r": own}}, **options)
    assert first.priors == second.priors


def test_a_linked_file_is_stored_under_the_name_that_tells_its_role(write, tmp_path):
    (tmp_path / "se.csv").symlink_to(write("", "0a1b"))
    written_and_read(fit.TASK, tmp_path, data=[write(""), tmp_path / "se.csv"])
    assert entries(tmp_path)["data"] == ["stock.csv", "se.csv"]


@pytest.fixture
def batch(cli, write, tmp_path):
    """The command of a finished batch, and its folder."""
    stocks = {"cod": STOCK, "short": STOCK[:3], "ling": STOCK * [1, 2, 1]}
    path = write(pd.concat(stocks, names=["stock", "row"]).to_csv())
    command = ("fit", path, "--all-stocks", "--bound", "r=0.1:", "--out", tmp_path / "out")
    assert cli(*command)[0] == 0
    return command, tmp_path / "out"


def test_a_batch_repeats_whole_and_stock_by_stock(cli, batch, tmp_path):
    _, folder = batch
    assert cli("fit", "--settings", folder, "--out", tmp_path / "again")[0] == 0
    assert (tmp_path / "again" / "stocks.csv").read_text() == (folder / "stocks.csv").read_text()
    assert jaxfish.repeat(folder)["counts"] == {"ok": 2, "too_few_points": 1}
    (ling,) = folder.glob("stocks/ling-*")
    assert_same_numbers(jaxfish.load(ling), jaxfish.repeat(ling))
    assert_same_numbers(jaxfish.load(ling), jaxfish.repeat(folder, stock="ling"))
    (short,) = folder.glob("stocks/short-*")
    assert cli("fit", "--settings", short)[1]["status"] == "too_few_points"


def test_a_batch_resumes_from_its_settings_or_without_any(cli, batch, monkeypatch):
    command, folder = batch
    monkeypatch.setattr(_batch, "run_fit", None)
    counts = {"ok": 2, "too_few_points": 1}
    assert cli("fit", "--settings", folder, "--out", folder)[1]["counts"] == counts
    # As a release that wrote no settings left it.
    job = json.loads((folder / "batch.json").read_text())["job"]
    (folder / "batch.json").write_text(json.dumps({"format_version": 1, "job": job}))
    written = sorted(folder.rglob("settings.toml"))
    for path in written:
        path.unlink()
    users_own = shutil.copy(folder / "stocks.csv", folder / "settings.toml")
    assert "settings.toml: already exists" in cli(*command)[1]["message"]
    users_own.unlink()
    assert cli(*command)[1]["counts"] == counts
    assert sorted(folder.rglob("settings.toml")) == written
