"""Each verdict follows from the numbers beside it."""

import numpy as np
import pytest
from invented import invented_stock
from paths import SAMPLES

import jaxfish
from jaxfish.inference._warnings import depletion_warnings, other_optimum_warnings
from jaxfish.report._words import _versus_one, percent, setting_text


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ((0.997, 0.668, 1.6), "about as likely above as below"),
        ((1.05, 0.5, 2.0), "about as likely above as below"),
        ((0.8, 0.6, 1.1), "probably below"),
        ((1.3, 0.9, 1.9), "probably above"),
        ((0.8, 0.7, 0.9), "below"),
        ((1.3, 1.1, None), "above"),
        ((0.5, None, None), "either above or below"),
        ((0.0, 0.0, 0.0), "below"),
    ],
)
def test_a_status_is_called_as_surely_as_its_interval_allows(limits, words):
    assert _versus_one(dict(zip(("estimate", "lower", "upper"), limits, strict=True))) == words


def test_rounding_makes_no_chance_a_certainty():
    assert [percent(x) for x in (0, 0.00025, 0.032, 0.998, 1)] == [
        "0%",
        "under 0.1%",
        "3.2%",
        "over 99%",
        "100%",
    ]


def test_settings_are_words():
    shown = [setting_text(x) for x in ({}, [], None, False, {"r": {"median": 0.2}, "k": [1.0, None]})]
    assert shown == ["none", "none", "default", "no", "r: (median: 0.2), k: (1, none)"]


def test_initial_depletion_is_called_unknown_only_if_it_is():
    stock = invented_stock()
    stock.loc[0, "catch"] = stock.catch.max()
    data = jaxfish.read(stock)
    narrow, wide = {"lower": 0.2, "upper": 0.4}, {"lower": 0.2, "upper": 1.2}
    assert depletion_warnings(data, narrow) == []
    assert "say little" in depletion_warnings(data, wide)[0]
    assert "say little" in depletion_warnings(data, narrow, narrowed=False)[0]
    stock.loc[:14, "index"] = np.nan
    assert "No index starts before 1995" in depletion_warnings(jaxfish.read(stock), narrow)[0]


def test_a_second_optimum_is_named_only_if_its_status_differs():
    ours = {"objective": 10.0, "b_over_bmsy": 1.3, "f_over_fmsy": 0.5}
    assert other_optimum_warnings(ours, [ours | {"objective": 11.0, "b_over_bmsy": 1.32}]) == []
    (warning,) = other_optimum_warnings(ours, [ours | {"objective": 9.0, "b_over_bmsy": 0.6}])
    assert "B/Bmsy 0.6 " in warning
    assert "fits better" in warning
    (warning,) = other_optimum_warnings(ours, [ours | {"objective": 40.0, "b_over_bmsy": 0.6}])
    assert "far worse" in warning
    assert "Rule one out" not in warning


def test_stored_advice_from_the_rule_per_replicate_is_not_called_that_of_ices(tmp_path):
    stored = jaxfish.load(SAMPLES / "results-1-bayes-assessment.nc")
    for text in (stored.summary(), (stored.save(tmp_path) / "report.html").read_text(encoding="utf-8")):
        assert "ICES MSY rule" not in text
        assert "rule per replicate" in text


def test_the_report_ranks_no_curves_by_a_failed_psis_loo(tmp_path):
    result = jaxfish.fit(invented_stock(noise=0.1), diagnostics=True)
    assert "Over the best" in (result.save(tmp_path / "aic") / "report.html").read_text(encoding="utf-8")
    for row in result._stored.record["diagnostics"]["curves"]:
        row |= {"criterion": "looic", "difference_se": 1.0, "high_pareto_k": 20}
    report = (result.save(tmp_path / "loo") / "report.html").read_text(encoding="utf-8")
    assert "Over the best" not in report
    assert "cannot be ranked" in report


def test_a_fishing_year_is_called_one():
    summary = " ".join(jaxfish.fit(jaxfish.read(invented_stock(), year_start=0.5)).summary().split())
    assert "At the start of fishing year 2009" in summary
    assert "0.5 of a calendar year later" in summary
