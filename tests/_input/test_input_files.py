"""No result is written over a file that was read as input."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from invented import invented_stock
from paths import SAMPLES

import jaxfish
from jaxfish import InputError
from jaxfish.cli import _parser

STOCK = invented_stock(noise=0.1)
REGULATION = ("--equilibrium", 900, "--weights", "1,1,1", "--horizon", 5)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "D").mkdir()
    STOCK.to_csv(tmp_path / "D" / "series.csv", index=False)
    return tmp_path / "D"


@pytest.fixture
def refused(cli, tmp_path, monkeypatch):
    """Checks that a command is refused before any program runs, and that no file changes."""

    def check(*command, message="is an input"):
        before = contents(tmp_path)
        with monkeypatch.context() as patch:
            patch.setattr(
                "jaxfish._runtime._compile.Compiled.__call__", lambda *_, **__: pytest.fail("work began")
            )
            code, found = cli(*command)
        assert code == 2
        assert message in found["message"]
        assert contents(tmp_path) == before

    return check


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
@pytest.mark.parametrize(
    ("data", "out"),
    [
        ("D/series.csv", "D"),
        ("D", "D"),
        ("D/../D/series.csv", "./D/"),
        ("D/series.csv", "D/absent/.."),
        ("D/series.csv", "to_folder"),
        ("to_file.csv", "D"),
        ("hard.csv", "D"),
        ("D/series.csv", "linked"),
    ],
)
def test_a_fit_spares_its_data_however_the_paths_are_spelled(refused, folder, monkeypatch, data, out, flags):
    monkeypatch.chdir(folder.parent)
    Path("to_folder").symlink_to("D")
    Path("to_file.csv").symlink_to("D/series.csv")
    Path("linked").mkdir()
    Path("linked/series.csv").symlink_to(folder / "series.csv")
    os.link("D/series.csv", "hard.csv")
    refused("fit", data, "--out", out, *flags)


def test_so_does_each_other_command(refused, folder, tmp_path):
    refused("assess", folder / "series.csv", "--out", folder, "--overwrite")
    pd.concat({"cod": STOCK}, names=["stock", "row"]).to_csv(folder / "stocks.csv")
    refused("fit", folder / "stocks.csv", "--all-stocks", "--out", folder, "--overwrite")
    refused("vpa", folder / "series.csv", "--terminal-f", 0.3, "--out", folder, "--overwrite")
    shutil.copy(SAMPLES / "results-1-least-squares.nc", folder / "results.nc")
    refused("regulate", "--fit", folder, *REGULATION, "--out", folder, "--overwrite")
    fishery = jaxfish.read_fishery(example="starter").save(tmp_path / "fishery")
    for command in ("optimise", "procedures"):
        refused(command, folder, "--years", 5, "--out", folder, "--overwrite")
    for command in ("simulate", "optimise", "procedures"):
        refused(command, fishery, "--years", 5, "--out", fishery, "--overwrite")


def test_a_file_in_the_way_is_found_before_the_work(refused, folder):
    refused("fit", "--example", "hake", "--out", folder, message="series.csv: already exists")


def test_results_may_lie_beside_their_data(cli, folder):
    data = (folder / "series.csv").rename(folder / "cod.csv")
    assert cli("fit", data, "--out", folder)[0] == 0
    assert cli("check", folder / "cod.csv")[0] == 0
    jaxfish.load(folder)
    assert cli("fit", data, "--out", folder, "--overwrite")[0] == 0
    pd.testing.assert_frame_equal(pd.read_csv(data), STOCK)


def test_save_spares_the_inputs_too(folder, tmp_path):
    fit = jaxfish.fit(jaxfish.read(folder / "series.csv"))
    saved = fit.save(tmp_path / "fit")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"series\.csv: is an input"):
        fit.save(folder, overwrite=True)
    with pytest.raises(InputError, match=r"results\.nc: is an input"):
        jaxfish.economic_yield(saved, price=4, cost=8).save(saved, overwrite=True)
    assert contents(tmp_path) == before


def test_a_result_or_a_fishery_may_be_opened_and_saved_in_its_place(tmp_path):
    saved = jaxfish.load(SAMPLES / "regulation-1.nc").save(tmp_path / "result")
    assert jaxfish.load(saved).save(saved, overwrite=True) == saved
    folder = jaxfish.read_fishery(example="starter").save(tmp_path / "fishery")
    jaxfish.read_fishery(folder).replace(name="renamed").save(folder, overwrite=True)
    assert jaxfish.read_fishery(folder).name == "renamed"


@pytest.mark.parametrize(
    ("sample", "command"),
    [
        ("results-1-state-space", "fit"),
        ("results-1-bayes-assessment", "assess"),
        ("simulation-1", "simulate --example mixed --years 2"),
        ("simulation-1-procedures", "procedures f --years 2"),
        ("optimisation-1-plan", "optimise f --years 2"),
        ("optimisation-1-rule", "optimise f --years 2"),
        ("regulation-1", "regulate --fit f --equilibrium 1 --weights 1,1,1 --horizon 1"),
        ("viability-1", "viability --fit f --effort 0:1 --catch 0:1 --max-change 1"),
        ("vpa-1", "vpa data"),
        ("recruitment-1", "fit-recruitment data"),
        ("per-recruit-1", "per-recruit data"),
    ],
)
def test_a_command_knows_its_tables_beforehand(sample, command):
    args = _parser().parse_args(command.split())
    command = args.module.COMMAND
    planned = command.files(command.settings(args))
    assert {f"{name}.csv" for name in jaxfish.load(SAMPLES / f"{sample}.nc").tables} <= set(planned)
