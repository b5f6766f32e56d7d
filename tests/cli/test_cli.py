import os
import subprocess
import sys

import pandas as pd
import pytest
from invented import invented_stock

import jaxfish
from jaxfish._runtime._progress import progress_bars
from jaxfish.cli import main
from jaxfish.tasks.assessment.fit import _batch


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, env=os.environ | environment
    ).stdout


def test_check_prints_aligned_series_with_nulls(cli, write):
    code, found = cli("check", write("year,catch,cpue\n2001,0,\n2002,5,2\n"))
    assert (code, found["status"], found["years"], found["catch"]) == (0, "ok", [2001, 2002], [0, 5])
    assert found["indices"] == {"cpue": [None, 2]}


def test_fit_has_the_promised_keys_and_obeys_its_flags(cli):
    code, found = cli("fit", "--example", "hake", "--fix", "initial_depletion=1", "--bound", "r=0.1:")
    assert (code, found["intervals"]) == (0, "curvature")
    assert [found["parameters"][name]["estimate"] for name in "rk"] == pytest.approx([0.3706, 2820], rel=3e-4)
    for limits in (*found["reference_points"]["deterministic"].values(), *found["stock_status"].values()):
        assert limits["lower"] < limits["estimate"] < limits["upper"]


def test_assess_writes_its_folder_once(cli, tmp_path):
    command = (
        "assess",
        "--example",
        "hake",
        "--method",
        "least-squares",
        "--bootstrap",
        50,
        "--catch",
        200,
        "--out",
        tmp_path,
    )
    code, found = cli(*command)
    assert code == 0
    assert found["catch_options"] == jaxfish.load(tmp_path).to_dict()["catch_options"]
    assert {"report.html", "summary.json", "results.nc", "catch_options.csv"} <= set(os.listdir(tmp_path))
    assert cli(*command)[0] == 2


def test_reference_points(cli):
    _, found = cli(
        "reference-points", "--r", 0.4, "--k", 1, "--n", 2, "--variance", 0.01, "--autocorrelation", 0.5
    )
    assert found["deterministic"] == pytest.approx({"msy": 0.1, "bmsy": 0.5, "fmsy": 0.2})
    assert found["stochastic"]["msy"] == pytest.approx(0.096852, abs=1e-6)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit", "either a data file or an example"),
        ("fit nowhere.csv", "nowhere.csv: cannot be read"),
        ("fit --example hake --model logistic", "invalid choice"),
        ("fit --example hake --fix r", "NAME=NUMBER"),
        ("fit --example hake --fix growth=1", "one of r, k, initial_depletion, q"),
        ("fit --example hake --fix n=3", "pella-tomlinson"),
        ("fit --example hake --bound r=2:1", "above 2"),
        ("fit --example hake --bootstrap 99999999", "0 to 100,000"),
        ("fit --example hake --all-stocks", "--stock-column"),
        ("assess --example hake --max-change 20", "max_change must be a number above 0 and below 1"),
        ("assess --example hake --catch nan", "catches"),
        ("reference-points --r -1 --k 1", "r must be a number above 0"),
    ],
)
def test_bad_input_exits_with_2_and_a_reason(cli, command, message):
    code, found = cli(*command.split())
    assert (code, found["status"]) == (2, "bad_input")
    assert message in found["message"]


def test_no_result_exits_with_1_and_text_goes_to_the_right_stream(write, capsys):
    assert main(["fit", str(write(invented_stock()[:3].to_csv(index=False)))]) == 1
    output = capsys.readouterr()
    assert (output.out, "Too few points" in output.err) == ("", True)
    assert main(["fit", "--example", "albacore"]) == 0
    assert "below the level that yields most" in capsys.readouterr().out


def test_a_batch_survives_bad_stocks_and_resumes_after_an_interrupt(cli, write, tmp_path, monkeypatch):
    good = invented_stock(noise=0.1)
    stocks = {"../cod": good, "short": good[:3], "negative": good * [1, -1, 1], "ling": good * [1, 2, 1]}
    path = write(pd.concat(stocks, names=["stock", "row"]).to_csv())
    command, fitted, run_fit = ("fit", path, "--all-stocks", "--out", tmp_path / "out"), [], _batch.run_fit

    def interrupted_once(data, *rest):
        fitted.append(data.name)
        if data.name == "ling" and fitted.count("ling") == 1:
            raise KeyboardInterrupt
        return run_fit(data, *rest)

    monkeypatch.setattr(_batch, "run_fit", interrupted_once)
    assert cli(*command)[0] == 130
    code, found = cli(*command)
    assert (code, sorted(fitted)) == (0, ["../cod", "ling", "ling", "short"])
    assert [stock["status"] for stock in found["stocks"].values()] == [
        "ok",
        "too_few_points",
        "bad_input",
        "ok",
    ]
    table = pd.read_csv(tmp_path / "out" / "stocks.csv")
    assert table.msy[3] == pytest.approx(2 * table.msy[0])
    assert jaxfish.load(next((tmp_path / "out" / "stocks").glob("_cod*"))).data.name == "../cod"
    assert cli(*command, "--model", "fox")[0] == 2


def test_help_and_check_load_no_jax_and_a_fit_no_arviz():
    code = """
import contextlib, io, sys
from jaxfish.cli import main
with contextlib.redirect_stdout(io.StringIO()):
    with contextlib.suppress(SystemExit):
        main(["--help"])
    main(["check", "--example", "hake"])
    early = "jax" in sys.modules
    main(["fit", "--example", "hake"])
print(early, {"arviz", "numpyro", "pandas", "matplotlib"} & set(sys.modules))
"""
    assert python(code).strip() == "False set()"


def test_tasks_use_float64_and_leave_jax_as_it_was():
    code = """
import jax
before = dict(jax.config.values)
import jaxfish
objective = jaxfish.fit(jaxfish.read(example="hake")).objective
print(before == dict(jax.config.values), jax.numpy.ones(1).dtype, objective)
"""
    unchanged, dtype, objective = python(code, JAX_NUMPY_RANK_PROMOTION="raise").split()
    assert (unchanged, dtype) == ("True", "float32")
    assert float(objective) == pytest.approx(jaxfish.fit(jaxfish.read(example="hake")).objective, rel=1e-12)


def test_a_flag_that_is_not_used_is_named(cli, tmp_path):
    command = ("fit", "--example", "hake", "--model", "fox", "--model", "schaefer", "--seed", 1, "--seed", 1)
    repeated, overwrite = cli(*command, "--overwrite")[1]["warnings"][-2:]
    assert repeated.startswith("--model takes one value and was given 2 times. Only the last, schaefer,")
    assert overwrite.startswith("--overwrite was not used")
    printed = cli(*command, "--out", tmp_path)[1]["warnings"]
    assert printed == jaxfish.load(tmp_path).warnings
    assert printed.count(repeated) == 1


def test_progress_bars_draw_a_users_text_as_it_is(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress_bars(True) as report:
        report("[bold]cod", 1, 2)
    assert "[bold]cod" in capsys.readouterr().err
