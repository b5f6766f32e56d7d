"""Each verdict follows from the numbers beside it."""

import pytest
from invented import invented_stock
from paths import SAMPLES

import jaxfish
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


def test_the_summary_names_the_reference_points_that_the_ratios_use():
    albacore = jaxfish.read(example="albacore")
    usual = jaxfish.fit(albacore, method="state-space")
    assert "use the stochastic Bmsy" in usual.summary()
    # So much noise for so slow a stock makes the stochastic Bmsy negative.
    noisy = jaxfish.fit(
        albacore, method="state-space", fixed={"process_sd": 0.4}, priors={"r": (0.049, 0.051)}
    )
    assert "ratios use the deterministic" in " ".join(noisy.warnings)
    noisy._stored.record["warnings"].clear()
    assert "use the deterministic Bmsy" in noisy.summary()


def test_a_fishing_year_is_called_one():
    summary = " ".join(jaxfish.fit(jaxfish.read(invented_stock(), year_start=0.5)).summary().split())
    assert "At the start of fishing year 2009" in summary
    assert "0.5 of a calendar year later" in summary
