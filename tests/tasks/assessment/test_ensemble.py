"""Ensembles: the mixture itself, and each hand-over to what takes a fit."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from invented import invented_stock
from paths import ROOT
from scipy.optimize import brentq
from scipy.stats import norm
from seasonal_stock import long_table, simulated

import jaxfish
from jaxfish.inference.ensemble._mixture import mixture_limits, replicate_counts, resampled
from jaxfish.management.advice._deviations import future_shocks
from jaxfish.management.advice._interim import starting_outlook
from jaxfish.management.advice._outlook import Basis

STOCK = invented_stock(noise=0.15)
OPTIONS = {
    "least-squares": {"bootstrap": 200},
    "state-space": {"method": "state-space"},
    "bayes": {"method": "bayes"},
}


@pytest.fixture(scope="module")
def assessed():
    """By method."""
    common = {"diagnostics": False, "horizon": 3}
    return {
        name: jaxfish.assess(STOCK, **options | common | {"method": name})
        for name, options in OPTIONS.items()
    }


def altered(fit, **record):
    return jaxfish.Fit(replace(fit._stored, record=fit._stored.record | record))


def test_pooled_quantiles_are_those_of_a_mixture_of_lognormals():
    weights, centres, sds = np.array([[0.7, 0.3], [0.0, 1.0], [0.2, 0.5]])
    levels = np.array([0.5, 0.025, 0.975])
    exact = np.exp([brentq(lambda x, p=p: weights @ norm.cdf(x, centres, sds) - p, -9, 9) for p in levels])
    limits = np.exp(centres[:, None, None] + sds[:, None, None] * norm.ppf(levels))
    np.testing.assert_allclose(mixture_limits(limits, weights)[0], exact, rtol=1e-9)
    even = norm.ppf((np.arange(4000) + 0.5) / 4000)
    members = [{"r": np.exp(centre + sd * even)} for centre, sd in zip(centres, sds, strict=True)]
    pooled = resampled(members, replicate_counts(weights, [4000, 4000]), seed=0)
    np.testing.assert_allclose(np.quantile(pooled["r"], levels), exact, rtol=0.003)


def test_a_zero_a_missing_limit_and_a_missing_year_stay_so():
    limits = np.array([[[0, 0, 0], [2, 1, np.nan], [np.nan] * 3]])
    np.testing.assert_allclose(mixture_limits(limits, np.ones(1)), limits[0], rtol=1e-3)


@given(st.lists(st.tuples(st.floats(1e-6, 1), st.integers(1, 9000)), min_size=2, max_size=20))
def test_every_weight_is_met_within_one_replicate(members):
    weights, sizes = zip(*members, strict=True)
    weights = np.array(weights) / sum(weights)
    counts = replicate_counts(weights, sizes)
    assert np.abs(counts / counts.sum() - weights).max() <= 0.0005


def test_each_replicate_of_a_mixed_ensemble_moves_in_its_own_time(float64):
    values = {"r": 0.6, "k": 100, "n": 2, "biomass": 30, "bmsy": 50, "fmsy": 0.3, "process_sd": 0.3}
    draws = {name: np.full(2000, float(value)) for name, value in values.items()}
    draws["is_yearly"] = np.arange(2000) % 2
    shocks = future_shocks(draws, 8, 0, "continuous", 0, 0.0)
    drifts = [shocks[first::2].sum(-1).mean() for first in (0, 1)]
    np.testing.assert_allclose(drifts, [-(0.3**2) / 2, 0], atol=0.01)
    takes = starting_outlook(draws, 0 * shocks, 2000, "continuous", None).run(Basis.F, 0.2)
    logistic = 100 * (1 - 0.2 / 0.6) / (1 + (100 * (1 - 0.2 / 0.6) / 30 - 1) * np.exp(-0.4))
    np.testing.assert_allclose(takes.biomass[:2, 0], [logistic, 30 + 0.6 * 30 * 0.7 - 6], rtol=1e-6)


@pytest.mark.parametrize(
    ("method", "tolerance"), [("least-squares", 1e-9), ("bayes", 1e-9), ("state-space", 0.02)]
)
def test_an_ensemble_of_one_gives_that_fits_advice(assessed, method, tolerance):
    alone = jaxfish.ensemble([assessed[method]])
    advice = jaxfish.assess(alone, horizon=3).to_dict()["advice"]
    for name in ("catch", "median_catch", "b_over_bmsy"):
        assert advice[name] == pytest.approx(assessed[method].to_dict()["advice"][name], rel=tolerance)
    np.testing.assert_allclose(alone.series.b_over_bmsy, assessed[method].series.b_over_bmsy, rtol=1e-9)


def test_the_kobe_shares_are_the_weighted_means_of_the_members(assessed):
    pooled = jaxfish.ensemble(list(assessed.values()), weights=[1, 2, 5])
    assert pooled.tables["members"].weight.tolist() == [0.125, 0.25, 0.625]
    for quadrant, share in pooled.to_dict()["kobe"].items():
        shares = [fit.to_dict()["kobe"][quadrant] for fit in assessed.values()]
        assert share == pytest.approx(np.average(shares, weights=[1, 2, 5]), abs=0.01)
    assert "each member's own date" in pooled.summary()
    assert pooled.plot().axes and pooled._repr_html_()
    plt.close("all")


def test_the_commands_take_a_saved_ensemble(assessed, cli, tmp_path):
    folders = [assessed[name].save(tmp_path / name) for name in ("bayes", "state-space")]
    pooled = tmp_path / "pooled"
    _, found = cli("ensemble", *folders, "--weights", "3,1", "--out", pooled)
    assert [row["member"] for row in found["ensemble"]["members"]] == ["bayes", "state-space"]
    assert jaxfish.repeat(pooled).to_dict()["stock_status"] == found["stock_status"]

    _, advised = cli("assess", pooled, "--horizon", 3, "--kobe-catches", 100, "--out", tmp_path / "advice")
    catches = [assessed[name].to_dict()["advice"]["catch"] for name in ("bayes", "state-space")]
    assert 0.98 * min(catches) < advised["advice"]["catch"] < 1.02 * max(catches)
    assert advised["stock_status"] == found["stock_status"]
    assert jaxfish.repeat(tmp_path / "advice").to_dict()["advice"] == advised["advice"]
    _, again = cli("assess", tmp_path / "advice", "--horizon", 3)
    assert again["warnings"] == advised["warnings"] and "kobe_matrix" not in again

    code, refusal = cli("assess", pooled, "--method", "bayes")
    assert code == 2 and "no use for method" in refusal["message"]
    code, run = cli("simulate", pooled, "--years", 3)
    assert code == 0 and any("move in continuous time" in warning for warning in run["warnings"])


def test_the_closed_loop_goes_on_from_the_indices_of_a_member(assessed):
    from jaxfish.tasks._shared._managed_source import open_source
    from jaxfish.tasks.planning.procedures._history import index_levels, managed_stock

    def level(fit):
        source = open_source(fit)
        return index_levels(source, managed_stock(source, source.fishery.name, None)).logs

    pooled = jaxfish.ensemble([assessed["bayes"], assessed["least-squares"]], weights=[2, 1])
    np.testing.assert_allclose(level(pooled), level(assessed["bayes"]))


def test_a_seasonal_member_keeps_its_advice_and_the_closed_loop_says_that_seasons_are_lost(tmp_path):
    from jaxfish.tasks._shared._managed_source import open_source
    from jaxfish.tasks.planning.procedures._history import managed_stock

    own = jaxfish.assess(long_table(simulated()), method="state-space", horizon=3, diagnostics=False)
    alone = jaxfish.load(jaxfish.ensemble([own]).save(tmp_path))
    advice = jaxfish.assess(alone, horizon=3).to_dict()["advice"]
    assert advice["catch"] == pytest.approx(own.to_dict()["advice"]["catch"], rel=0.02)
    source = open_source(alone)
    assert "fishes without seasons" in " ".join(managed_stock(source, source.fishery.name, None).remarks)


def test_a_stored_sample_opens_and_is_advised_on():
    sample = ROOT / "tests" / "samples" / "ensemble-1.nc"
    assert "Ensemble of 1 fit" in jaxfish.load(sample).summary()
    assert jaxfish.assess(sample, horizon=3).to_dict()["advice"]["year"] == 2011


def test_an_assessment_repeats_though_its_ensemble_was_never_saved(assessed, tmp_path):
    result = jaxfish.assess(jaxfish.ensemble([assessed["least-squares"], assessed["bayes"]]), horizon=3)
    assert jaxfish.repeat(result.save(tmp_path)).to_dict()["advice"] == result.to_dict()["advice"]


def test_what_shapes_the_result_is_said(assessed):
    fit = assessed["least-squares"]
    shorter = jaxfish.fit(STOCK[3:].assign(catch=1.1 * STOCK.catch).rename(columns={"index": "survey"}))
    members = [altered(fit, warnings=["Mind this."]), shorter, altered(fit, catch_only=True), fit]
    pooled = jaxfish.ensemble(members, weights=[2, 1, 1, 0])
    said = " ".join(pooled.warnings)
    for words in (
        "From fit 1: Mind this.",
        "fit 2 has no replicates",
        "catches of fit 2 differ from those of fit 1 in 1983-2009",
        "leave out survey",
        "pooled series start in 1983",
        "fit 4 has a weight of 0",
    ):
        assert words in said
    assert pooled.summary().splitlines()[2].startswith("Part of this status comes from the priors: 25%")
    assert pooled.plot().axes
    plt.close("all")


def test_what_cannot_be_pooled_or_done_is_refused(assessed):
    fit = assessed["least-squares"]
    pooled = jaxfish.ensemble([fit, assessed["state-space"]])
    for action, message in (
        (lambda: jaxfish.ensemble([fit, jaxfish.fit(STOCK[:-1])]), "end in 2009 and those of fit 2 in 2008"),
        (lambda: jaxfish.ensemble([fit, jaxfish.fit(STOCK.assign(catch=1000 * STOCK.catch))]), "1000 times"),
        (
            lambda: jaxfish.ensemble([fit, altered(fit, status="not_converged")]),
            "fit 2 ended as not_converged",
        ),
        (lambda: jaxfish.ensemble([pooled, fit]), "an ensemble already"),
        (lambda: jaxfish.ensemble([fit], weights=[1, 2]), "one weight for each"),
        (lambda: jaxfish.ensemble([fit], weights=[0]), "Every weight is 0"),
        (lambda: jaxfish.ensemble(fit), "must be a list"),
        (lambda: jaxfish.assess(pooled, model="fox"), "no use for model"),
        (lambda: jaxfish.assess(pooled, process_autocorrelation="estimate"), "state-space method"),
        (lambda: jaxfish.assess(jaxfish.ensemble([jaxfish.fit(STOCK)])), "the ensemble has none"),
        (lambda: jaxfish.diagnostics.retrospective(pooled), "Use its members"),
    ):
        with pytest.raises(jaxfish.InputError, match=message):
            action()
