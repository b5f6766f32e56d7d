"""What a notebook shows of results, data and fisheries."""

import os
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest
from paths import ROOT

import jaxfish

SAMPLES = ROOT / "tests" / "samples"
MARKUP = '<img src=x onerror="alert(1)"> & $x$'
OWN_TAGS = {
    "div",
    "p",
    "b",
    "i",
    "ul",
    "li",
    "details",
    "summary",
    "table",
    "thead",
    "tbody",
    "tr",
    "th",
    "td",
}


def shown(value):
    """The display, parsed strictly. It holds no picture, and no element but its own."""
    root = ElementTree.fromstring(value._repr_html_())
    assert {element.tag for element in root.iter()} <= OWN_TAGS
    return root


def text_of(root):
    return "\n".join(root.itertext())


def tables_of(root):
    return {
        part.findtext("summary"): [[cell.text or "" for cell in row] for row in part.iter("tr")]
        for part in root.iter("details")
    }


def altered(result, record=None, page=None):
    stored = result._stored
    return type(result)(
        replace(stored, record=stored.record | (record or {}), page=stored.page | (page or {}))
    )


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.nc")), ids=lambda path: path.stem)
def test_every_kind_of_result_shows_what_its_summary_says(sample):
    result = jaxfish.load(sample)
    root = shown(result)
    summary = " ".join(result.summary().split())
    assert root.findtext("p/b") in summary
    assert all(warning in text_of(root) for warning in result.warnings)
    if not isinstance(result, jaxfish.Fit):
        rows = [row for table in tables_of(root).values() for row in table]
        assert all(" ".join(" ".join(row).split()) in summary for row in rows)


def test_an_assessment_shows_its_estimates_and_catch_options():
    result = jaxfish.load(SAMPLES / "results-1-bayes-assessment.nc")
    estimates, options = tables_of(shown(result)).values()
    assert float(dict(estimates)["r"].split()[0]) == pytest.approx(result.parameters.estimate["r"], rel=0.005)
    assert [row[0].removesuffix(" (out of reach)") for row in options[1:]] == list(result.catch_options.index)
    catches = [float(row[1].replace(",", "")) for row in options[1:]]
    assert catches == pytest.approx(list(result.catch_options.achieved_catch), rel=0.005)


@pytest.mark.parametrize("sample", ["results-1-least-squares.nc", "simulation-1.nc"])
def test_a_failure_and_the_warnings_come_before_the_numbers(sample):
    good = jaxfish.load(SAMPLES / sample)
    assert "Do not use" not in text_of(shown(good))
    failed = altered(good, {"status": "not_converged", "warnings": [MARKUP]})
    _, failure, _, warning, *_ = shown(failed).itertext()
    assert failure.startswith("Do not use these numbers: not converged")
    assert warning == MARKUP


def test_a_users_text_stays_text():
    page = {"title": MARKUP, "subtitle": MARKUP, "findings": [MARKUP], "tables": {MARKUP: {MARKUP: [MARKUP]}}}
    root = shown(altered(jaxfish.load(SAMPLES / "simulation-1.nc"), page=page))
    assert text_of(root).count(MARKUP) == 6
    assert "mathjax_ignore" in root.get("class")


def test_a_huge_result_has_a_small_display_that_says_what_it_leaves_out():
    columns = {f"column {number}": list(range(1000)) for number in range(100)}
    page = {"title": "x" * 10**6, "tables": {f"table {number}": columns for number in range(50)}}
    result = altered(jaxfish.load(SAMPLES / "simulation-1.nc"), {"warnings": ["Beware."] * 500}, page)
    assert len(result._repr_html_()) < 200_000
    text = text_of(shown(result))
    for what, count in {"lines": 470, "tables": 38, "rows": 970, "columns": 80}.items():
        assert f"More {what}, not shown: {count}." in text


def test_data_show_their_warnings_and_their_series_with_gaps_blank():
    table = pd.DataFrame({"year": [2001, 2002, 2003], "catch": [10.5, 0, 12], MARKUP: [3.25, -99, 2]})
    data = jaxfish.read(table, index_column=MARKUP)
    root = shown(data)
    assert data.warnings and [item.text for item in root.findall("div/ul/li")] == list(data.warnings)
    rows = [["year", "catch", MARKUP], ["2001", "10.5", "3.25"], ["2002", "0", ""], ["2003", "12", "2"]]
    assert tables_of(root) == {"Series": rows}


def test_a_fishery_shows_its_scenarios_and_every_table():
    fishery = jaxfish.read_fishery(example="starter").replace(name=MARKUP)
    root = shown(fishery)
    assert root.findtext("p/b") == f"{MARKUP}: reference year 2025"
    assert "status-quo, quota, dear-fuel" in text_of(root)
    tables = tables_of(root)
    assert list(tables) == list(fishery.tables)
    assert [row[:2] for row in tables["fleets"]] == [
        ["fleet", "vessels"],
        ["trawlers", "20"],
        ["netters", "25"],
    ]


def test_a_first_plot_leaves_a_notebook_able_to_show_the_next(tmp_path):
    """Jupyter's backend turns on interactive mode when the first figure loads it, and shows none without."""
    backend = (
        "import matplotlib\n"
        "from matplotlib.backends.backend_agg import FigureCanvas\n"
        "matplotlib.interactive(True)"
    )
    (tmp_path / "like_inline.py").write_text(backend)
    script = (
        "import sys, jaxfish, matplotlib\n"
        "jaxfish.load(sys.argv[1]).plot('catch')\n"
        "print(matplotlib.is_interactive())"
    )
    command = [sys.executable, "-c", script, SAMPLES / "results-1-least-squares.nc"]
    variables = os.environ | {"MPLBACKEND": "module://like_inline"}
    assert subprocess.check_output(command, cwd=tmp_path, env=variables, text=True).strip() == "True"
