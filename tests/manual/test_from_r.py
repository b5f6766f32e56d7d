"""The page "From R" runs as written, and R gets the numbers that Python gets."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from paths import ROOT

import jaxfish

PREREQUISITES = 'library(jsonlite); reticulate::import("sys")'
# Run after the page's own code, to try the traps that it names and to hand back what it made.
AFTERWARDS = """
failure <- function(call) tryCatch({call; ""}, error = conditionMessage)
found <- list(
  stock = stock, series = series, msy = msy, profits = profits, parameters = parameters,
  status = result$stock_status$b_over_bmsy$estimate, fox = fox$parameters$r$estimate, problem = problem,
  named_vector = failure(jaxfish$fit(stock, fixed = c(r = 0.3))),
  fifth_row = failure(jaxfish$read(transform(stock, catch = replace(catch, 5, -3)))),
  absent_file = failure(run_jaxfish("fit", "absent.csv"))
)
jsonlite::write_json(found, "found.json", dataframe = "columns", auto_unbox = TRUE, digits = NA, na = "null")
"""


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    variables = os.environ | {
        "RETICULATE_PYTHON": sys.executable,
        # Neither an old nor a new reticulate may download a Python of its own.
        "RETICULATE_MINICONDA_ENABLED": "FALSE",
        "RETICULATE_USE_MANAGED_VENV": "no",
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    }

    def run_in_r(code):
        (folder / "script.R").write_text(code, encoding="utf-8")
        return subprocess.call(["Rscript", "--vanilla", "script.R"], cwd=folder, env=variables)

    if not shutil.which("Rscript") or run_in_r(PREREQUISITES) != 0:
        pytest.skip("needs R, with jsonlite and a reticulate that can start this Python")
    page = (ROOT / "docs" / "from-r.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```r\n(.*?)^```", page, re.M | re.S)
    assert run_in_r("".join(blocks) + AFTERWARDS) == 0
    return json.loads((folder / "found.json").read_text(encoding="utf-8"))


def fit_in_python(from_r, **options):
    stock = pd.DataFrame(from_r["stock"])
    assert stock.survey.isna().sum() == 1
    return jaxfish.fit(stock, fixed={"initial_depletion": 1}, **options)


def assert_same_table(from_r, in_python):
    pd.testing.assert_frame_equal(pd.DataFrame(from_r), in_python, check_dtype=False, rtol=1e-9)


def test_reticulate_gives_pythons_fit_as_data_frames(from_r):
    fit = fit_in_python(from_r, bootstrap=200)
    assert_same_table(from_r["series"], fit.tables["series"])
    assert from_r["msy"] == pytest.approx(fit.reference_points.estimate["deterministic", "msy"])


def test_reticulate_gives_pythons_simulation_though_its_years_are_doubles(from_r):
    fishery = jaxfish.read_fishery(example="starter")
    quota = jaxfish.Target("hake", tac=3000, year=2027)
    run = jaxfish.simulate(fishery, years=10, target=quota, outputs=["fleets.gross_profit"])
    assert_same_table(from_r["profits"], run.tables["fleets"])


def test_the_command_line_gives_pythons_fit_and_repeats_it_from_its_settings(from_r):
    fit = fit_in_python(from_r)
    assert_same_table(from_r["parameters"], fit.tables["parameters"])
    assert from_r["status"] == pytest.approx(fit.stock_status.estimate["b_over_bmsy"])
    assert from_r["fox"] == pytest.approx(fit_in_python(from_r, model="fox").parameters.estimate["r"])


def test_errors_reach_r_with_their_cause(from_r):
    assert "Did you mean 'schaefer'?" in from_r["problem"]
    assert "InputError" in from_r["named_vector"]
    assert "row 4" in from_r["fifth_row"]
    assert re.match(r"exit code 2, bad_input: .*absent\.csv", from_r["absent_file"])
