"""The manual's examples and the calibrations run as written."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from conftest import slow
from paths import ROOT, SUPPORT

import jaxfish
from jaxfish.cli import _parser, main
from jaxfish.inference._priors import read_priors
from jaxfish.management.planning._rules import RULES
from jaxfish.tasks.planning.procedures._kinds import KINDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDES = [page for page in PAGES if not page.stem.startswith("tutorial-")]  # test_tutorials.py runs those
SLOW = (
    "README", "assess", "bayes", "control", "diagnostics", "getting-started", "mixed-fisheries",
    "simulate", "halibut",
)  # fmt: skip
# These need the optimising compiler, which the other tests do without, and so a process of their own.
LONG_SEARCHES = ("getting-started", "mixed-fisheries", "optimise")
NUMBER = r"-?\d[\d,]*\.?\d*"


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run_examples(page):
    names = {}
    for language, code in blocks(page, "sh|python"):
        if language == "python":
            exec(code, names)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert (program, main(arguments)) == ("jaxfish", 0), line
    plt.close("all")


@pytest.mark.parametrize(
    "page",
    [slow(p) if p.stem in SLOW else p for p in GUIDES if blocks(p, "sh|python")],
    ids=lambda page: page.stem,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page.stem in LONG_SEARCHES:
        folders = [str(ROOT), str(ROOT / "tests"), str(SUPPORT)]
        variables = os.environ | {"XLA_FLAGS": "", "PYTHONPATH": os.pathsep.join(folders)}
        subprocess.run([sys.executable, __file__, page], env=variables, check=True)
    else:
        run_examples(page)


def test_commands_that_need_a_users_own_files_have_the_right_flags():
    lines = [line for page in PAGES for _, code in blocks(page, "text") for line in code.splitlines()]
    commands = [
        shlex.split(line.rstrip("&"), comments=True)[1:] for line in lines if line.startswith("jaxfish ")
    ]
    assert commands and all(_parser().parse_args(arguments).command for arguments in commands)


@pytest.mark.parametrize(
    ("names", "page", "public"),
    [(RULES, "optimise.md", "optimise"), (KINDS, "mixed-fisheries.md", "Procedure")],
    ids=["rules", "procedures"],
)
def test_whatever_is_built_in_is_described(names, page, public):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert not [name for name in names if f"`{name}`" not in text]
    assert not [name for name in names if f'"{name}"' not in getattr(jaxfish, public).__doc__]


def test_the_example_of_a_priors_file_reads(write):
    ((_, text),) = blocks(ROOT / "docs" / "bayes.md", "toml")
    assert read_priors(write(text, "priors.toml"))["k"]["median"] == pytest.approx(300)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


ON_REAL_FLEETS = {"north_sea": "North Sea", "tyrrhenian": "Tyrrhenian"}
SCRIPTS = [p for p in sorted((ROOT / "calibration").glob("[a-z]*.py")) if p.stem not in ON_REAL_FLEETS]


@pytest.mark.parametrize("name", ON_REAL_FLEETS)
def test_real_fleets_have_the_hindcasts_that_the_manual_states(name, shared, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, str(shared / "fleets" / name)])
    result = runpy.run_path(str(ROOT / "calibration" / f"{name}.py"))["result"]
    hindcast = result.to_dict()["hindcast"]
    found = [hindcast["landings_error_ratio"], hindcast["uncalibrated_error_ratio"]]
    page = (ROOT / "docs" / "calibrate.md").read_text(encoding="utf-8")
    stated = re.search(rf"^\| {ON_REAL_FLEETS[name]}.* \| (\S+) \| (\S+) \|$", page, re.M).groups()
    assert found == pytest.approx(list(map(float, stated)), rel=0.04)
    assert not any("No fleet lands" in warning for warning in result.warnings)
    if name == "north_sea":
        assert hindcast["stocks"] == ["had.27.46a20", "ple.27.420", "pok.27.3a46", "wit.27.3a47d"]
        assert found[0] < 0.8


@pytest.mark.parametrize("script", [slow(p) if p.stem in SLOW else p for p in SCRIPTS], ids=lambda p: p.stem)
def test_calibrations_give_their_stated_results(script, capsys, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    runpy.run_path(str(script))
    found, stated = (
        [float(x.replace(",", "")) for x in re.findall(NUMBER, text)]
        for text in (capsys.readouterr().out, script.with_suffix(".txt").read_text(encoding="utf-8"))
    )
    assert found == pytest.approx(stated, rel=0.02)


if __name__ == "__main__":
    run_examples(Path(sys.argv[1]))
