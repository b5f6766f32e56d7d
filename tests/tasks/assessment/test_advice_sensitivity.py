"""`assess --sensitivity`, against the assessments that a user would run one by one."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from invented import invented_stock
from paths import ROOT

import jaxfish
from jaxfish._input._errors import ComputationError
from jaxfish.cli import main
from jaxfish.tasks.assessment.assess import _sensitivity

ODD = "<b>odd</b> $x$"
TIMING = {"advice_year": 2012, "interim_catch": 90.0, "horizon": 1, "diagnostics": False}


def prior(median, log_sd):
    return {"median": median, "log_sd": log_sd}


def three_indices():
    """Two follow the stock. The third misses its recovery, and ends at a fifth of what it should."""
    tables = [invented_stock(noise=0.08, seed=seed) for seed in range(3)]
    drift = np.exp(np.interp(np.arange(30), [17, 29], [0, -1.6]))
    indices = {"a": tables[0]["index"], "b": 3 * tables[1]["index"], ODD: drift * tables[2]["index"]}
    return tables[0].drop(columns="index").assign(**indices)


def read(table, *indices):
    return jaxfish.read(table[["year", "catch", *indices]], index_column=list(indices))


def figures(result):
    return [*result.stock_status.estimate, result.to_dict()["advice"]["catch"]]


def figures_of(result, choice):
    return result.sensitivity.loc[choice, ["b_over_bmsy", "f_over_fmsy", "catch"]].tolist()


LEAST_SQUARES = {"method": "least-squares", "bootstrap": 200, "catch_fractile": 0.25, **TIMING}


@pytest.fixture(scope="module")
def by_least_squares():
    data = read(three_indices(), "a", "b", ODD)
    fixed = {"initial_depletion": 0.9}
    return jaxfish.assess(data, fixed=fixed, bounds={"q_b": (0.02, 0.04)}, sensitivity=True, **LEAST_SQUARES)


def test_rows_are_sorted_by_their_change_from_the_assessment_itself(by_least_squares):
    table = by_least_squares.sensitivity
    assert table.catch_difference.abs().is_monotonic_decreasing
    assert table.kind.value_counts().to_dict() == {"series": 3, "curve": 2, "method": 2}
    base = by_least_squares.to_dict()["sensitivity"]["base"]
    assert [base["b_over_bmsy"], base["f_over_fmsy"], base["catch"]] == figures(by_least_squares)
    assert table.catch_change.tolist() == pytest.approx(table.catch / base["catch"] - 1)
    assert f'"{table.index[0]}" moves the advice most' in " ".join(by_least_squares.summary().split())


@pytest.mark.parametrize(
    ("choice", "indices", "change"),
    [
        ("without a", ["b", ODD], {}),
        ("without b", ["a", ODD], {"bounds": {}}),
        ("Fox curve", ["a", "b", ODD], {"model": "fox"}),
        ("state-space method", None, {}),
        ("bayes method", ["a", "b", ODD], {"method": "bayes", "bounds": {}, "bootstrap": None}),
    ],
)
def test_a_row_is_the_users_own_assessment_with_that_change(by_least_squares, choice, indices, change):
    options = LEAST_SQUARES | {"fixed": {"initial_depletion": 0.9}, "bounds": {"q_b": (0.02, 0.04)}} | change
    if indices is None:
        options |= {"method": "state-space", "fixed": {}, "bounds": {}, "bootstrap": None}
    own = jaxfish.assess(read(three_indices(), *indices or ["a", "b", ODD]), **options)
    assert figures_of(by_least_squares, choice) == pytest.approx(figures(own), rel=1e-9)


def test_what_another_method_cannot_take_is_named(by_least_squares):
    notes = by_least_squares.sensitivity.note
    assert "Not carried over: the fixed initial_depletion, the bounds of q_b." in notes["state-space method"]
    assert "dated 2009.94, and the base's 2009." in notes["state-space method"]
    assert "Not carried over: the bounds of q_b." in notes["bayes method"]
    assert (
        "initial_depletion, q_b are not varied" in by_least_squares.to_dict()["sensitivity"]["not_varied"][0]
    )


def test_a_row_tells_what_its_own_fit_warns_of(by_least_squares):
    notes = by_least_squares.sensitivity.note
    assert "n is on its lower bound" in notes["Pella-Tomlinson curve"]
    assert "n is on" not in notes["Fox curve"]


def test_the_stated_monte_carlo_error_is_the_spread_over_seeds(by_least_squares):
    options = LEAST_SQUARES | {"fixed": {"initial_depletion": 0.9}, "bounds": {"q_b": (0.02, 0.04)}}
    catches = [figures(jaxfish.assess(by_least_squares.data, seed=seed, **options))[2] for seed in range(8)]
    stated = by_least_squares.to_dict()["sensitivity"]["base"]["monte_carlo_error"]
    assert 0.5 < stated / np.std(catches, ddof=1) < 2


def test_it_is_saved_reopened_and_reported_with_names_as_text(by_least_squares, tmp_path):
    folder = by_least_squares.save(tmp_path / "out")
    reopened = jaxfish.load(folder)
    pd.testing.assert_frame_equal(reopened.sensitivity, by_least_squares.sensitivity)
    assert reopened.summary() == by_least_squares.summary()
    written = pd.read_csv(tmp_path / "out" / "sensitivity.csv", index_col="choice")
    assert written.catch.to_dict() == pytest.approx(reopened.sensitivity.catch.to_dict())
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "without &lt;b&gt;odd&lt;/b&gt; $x$" in report and ODD not in report
    assert "sensitivity = true" in (tmp_path / "out" / "settings.toml").read_text(encoding="utf-8")

    (axes,) = reopened.plot("sensitivity").axes
    assert [tick.get_text() for tick in axes.get_yticklabels()] == list(written.index)
    assert [bar.get_x() + bar.get_width() for bar in axes.patches] == pytest.approx(list(written.catch))


def with_a_gap():
    """Which only the state-space method can fit."""
    table = three_indices()
    table.loc[5, "catch"] = np.nan
    return table


STATE_SPACE = {"method": "state-space", "biomass_fractile": 0.3, "breakpoints": [1.5], **TIMING}
OF_INDICES = {
    "shared_sd": [["a", "b"]],
    "priors": {"observation_sd_a": prior(0.1, 0.3), "r": prior(0.4, 0.3)},
}


@pytest.fixture(scope="module")
def by_state_space():
    return jaxfish.assess(read(with_a_gap(), "a", "b", ODD), sensitivity=True, **STATE_SPACE, **OF_INDICES)


@pytest.mark.parametrize(
    ("choice", "priors"),
    [
        ("higher prior on r", {"r": prior(0.4 * math.exp(0.3), 0.3)}),
        ("wider prior on observation_sd_a, observation_sd_b", {"observation_sd_a": prior(0.1, 0.6)}),
        ("lower prior on alpha", {"alpha": prior(math.exp(-2), 2)}),
        ("wider prior on beta", {"beta": prior(1, 4)}),
    ],
)
def test_a_moved_state_space_prior_gives_the_users_own_assessment(by_state_space, choice, priors):
    options = OF_INDICES | {"priors": OF_INDICES["priors"] | priors}
    own = jaxfish.assess(by_state_space.data, **STATE_SPACE, **options)
    assert figures_of(by_state_space, choice) == pytest.approx(figures(own), rel=1e-6)
    assert by_state_space.sensitivity.monte_carlo_error[choice] == 0


def test_a_contradictory_index_is_the_largest_mover():
    """Its sd is fixed at that of the others, or the fit would learn to ignore it."""
    data = read(with_a_gap(), "a", "b", ODD)
    priors = {"n": prior(2, 0.1), "alpha": "none", "beta": "none"}
    options = {"model": "pella-tomlinson", "fixed": {"observation_sd": 0.08}, "priors": priors, **TIMING}
    table = jaxfish.assess(data, method="state-space", sensitivity=True, **options).sensitivity
    assert table.index[0] == f"without {ODD}"
    assert table.catch_change.iloc[0] > 0.3


def test_the_prior_of_a_shared_sd_stays_when_the_index_that_named_it_leaves(by_state_space):
    priors = {"observation_sd_b": prior(0.1, 0.3), "r": prior(0.4, 0.3)}
    own = jaxfish.assess(read(with_a_gap(), "b", ODD), priors=priors, **STATE_SPACE)
    assert figures_of(by_state_space, "without a") == pytest.approx(figures(own), rel=1e-6)


def test_a_method_that_cannot_fit_the_data_is_a_row_that_says_why(by_state_space):
    failed = by_state_space.sensitivity.iloc[-2:]
    assert set(failed.index) == {"least-squares method", "bayes method"}
    assert (failed.status == "bad_input").all() and failed.catch.isna().all()
    assert failed.note.str.contains("the catch is missing in 1985").all()
    assert "no result for: least-squares method; bayes method" in by_state_space.warnings[-1]
    assert "2 of the runs gave no result" in " ".join(by_state_space.summary().split())


def test_a_saved_fit_is_varied_from_the_command_line(by_state_space, tmp_path, cli):
    options = {"method": "state-space", **OF_INDICES}
    jaxfish.fit(by_state_space.data, **options).save(tmp_path / "fit")
    flags = "--advice-year 2012 --interim-catch 90 --biomass-fractile 0.3 --breakpoints 1.5 --horizon 1"
    settings = tmp_path / "fit" / "settings.toml"
    code, found = cli("assess", "--settings", settings, "--sensitivity", "--no-diagnostics", *flags.split())
    assert code == 0
    assert found["sensitivity"]["rows"][:-2] == by_state_space.to_dict()["sensitivity"]["rows"][:-2]


def test_a_variant_that_does_not_converge_keeps_its_row_and_a_closure_has_no_percentages(monkeypatch):
    estimate = _sensitivity.estimate

    def failing(data, settings):
        if settings.model == "pella-tomlinson":
            return replace(estimate(data, settings), status="divergent")
        if settings.method != "least-squares":
            raise ComputationError("not_converged", "None of the starts converged.")
        return estimate(data, settings)

    monkeypatch.setattr(_sensitivity, "estimate", failing)
    data = read(three_indices(), "a")
    result = jaxfish.assess(data, biomass_limit=5, sensitivity=True, **LEAST_SQUARES)
    table = result.sensitivity
    assert table.status.tolist() == ["ok", "divergent", "not_converged", "not_converged"]
    assert table.catch.iloc[0] == 0 and table.catch[1:].isna().all() and table.catch_change.isna().all()
    assert 'none moves the advice. B/Bmsy moves most in the run "Fox curve"' in " ".join(
        result.summary().split()
    )
    assert "None of the starts converged." in result._report()
    assert len(result.plot("sensitivity", "sensitivity_status").axes) == 2
    assert result.to_dict()["sensitivity"]["not_varied"] == [
        "The only series besides the catch, a, is not left out."
    ]


BAYES = {"fixed": {"process_sd": 0.05, "observation_sd": 0.3, "initial_depletion": 0.9}, **TIMING}


def test_reweighted_rows_agree_with_refits():
    """The prior on k is narrow and wrong, so that moving it moves the advice far more than noise does."""
    data = jaxfish.read(invented_stock(noise=0.3))
    result = jaxfish.assess(data, priors={"k": prior(1500, 0.15)}, sensitivity=True, **BAYES)
    for choice, median in (("lower", 1500 * math.exp(-0.15)), ("higher", 1500 * math.exp(0.15))):
        row = result.sensitivity.loc[f"{choice} prior on k"]
        assert row.computed_by == "reweighting" and abs(row.catch_difference) > 4 * row.monte_carlo_error
        own = jaxfish.assess(data, priors={"k": prior(median, 0.15)}, seed=1, **BAYES)
        assert row.catch == pytest.approx(figures(own)[2], abs=4 * row.monte_carlo_error)
        assert [row.b_over_bmsy, row.f_over_fmsy] == pytest.approx(figures(own)[:2], rel=0.03)
    wider = result.sensitivity.loc["wider prior on k"]
    assert wider.computed_by == "refit" and wider.pareto_k > 0.5


def test_a_jump_to_another_optimum_is_marked_and_a_selected_one_is_followed(shared, monkeypatch):
    monkeypatch.setattr(_sensitivity, "METHODS", ["state-space"])  # sampling this stock is slow
    folder = shared / "working-groups" / "cod7a_brill_settings"
    times = {"q4": 0.875, "q1": 0.125, "fsp": 0.5}
    data = jaxfish.read(folder / "data.csv", time_of_year=times)
    priors = {"initial_depletion": prior(0.8, 0.3), "r": prior(0.647, 0.322), "alpha": "none", "beta": "none"}
    priors |= {"observation_sd_q4": prior(0.25, 0.3), "observation_sd_q1": prior(0.5, 0.3)}
    options = {"method": "state-space", "priors": priors, "error_factors": True, "horizon": 1}
    options |= {"diagnostics": False, "sensitivity": True}
    table = jaxfish.assess(data, **options).sensitivity
    assert table.other_optimum.tolist() == (table.b_over_bmsy < 1).tolist()
    assert table.other_optimum["without q1"]
    assert float(re.search(r"gives B/Bmsy ([\d.]+)", table.note["without q1"])[1]) > 2

    peer = json.loads((folder / "reference.json").read_text())
    names = {"r": "r", "k": "K", "process_sd": "sdb", "f_sd": "sdf", "catch_sd": "sdc"}
    start = {ours: peer[theirs][0]["estimate"] for ours, theirs in names.items()}
    for ours, theirs in (("q", "q"), ("observation_sd", "sdi")):
        start |= {f"{ours}_{name}": one["estimate"] for name, one in zip(times, peer[theirs], strict=True)}
    table = jaxfish.assess(data, start=start, **options).sensitivity
    assert table.other_optimum.tolist() == (table.b_over_bmsy > 1).tolist()
    assert not table.other_optimum[["lower prior on r", "higher prior on r", "wider prior on r"]].any()


def test_an_ensemble_is_refused(capsys):
    assert main(["assess", str(ROOT / "tests" / "samples" / "ensemble-1.nc"), "--sensitivity"]) == 2
    assert "assess each member" in " ".join(capsys.readouterr().err.split())
