import json

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from conftest import slow
from invented import central_difference, invented_stock

import jaxfish
from jaxfish import diagnostics
from jaxfish._runtime._float64 import in_float64
from jaxfish.inference._priors import lognormal
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space import _banded, _laplace, _model, _parameters, _windows
from jaxfish.inference.state_space._checks import refit
from jaxfish.inference.state_space._problem import build_problem
from jaxfish.inference.state_space._programs import Laplace

REFERENCES = [
    "albacore_default",
    "albacore_n2",
    "hake_default",
    "hake_n2",
    slow("albacore_effort"),
    slow("albacore_two_indices"),
]
SCENARIOS = ["currentCatch", "currentF", "Fmsy", "noF", "reduceF25", "increaseF25", "msyHockeyStick", "ices"]
SPICT_NAMES = {
    "logK": "k",
    "logn": "n",
    "logsdb": "process_sd",
    "logsdf": "f_sd",
    "logsdc": "catch_sd",
    "logsde": "effort_sd",
    "logqf": "q_effort",
    "logq": "q",
    "logsdi": "observation_sd",
}
ALBACORE = jaxfish.read(example="albacore").to_frame()


def fit(data=ALBACORE, **options):
    return jaxfish.fit(data, method="state-space", **options)


def near(expected):
    return pytest.approx(expected, rel=0.01, abs=0.002)


@pytest.fixture(scope="module", params=REFERENCES)
def pair(request, shared):
    peer = json.loads((shared / "peers" / f"spict_{request.param}.json").read_text())
    data = jaxfish.read(
        shared / "peers" / peer["input"], time_of_year={"index2": 0.25} if "two" in request.param else None
    )
    return fit(data, model="schaefer" if "n2" in request.param else "pella-tomlinson"), peer


def test_estimates_and_errors_are_those_of_spict(pair):
    ours, peer = pair[0].to_dict(), pair[1]
    assert ours["objective"] == pytest.approx(peer["objective"], abs=1e-5)
    effects = peer["fixed_effects"]
    compared = [
        (ours["stock_status"]["b_over_bmsy"], peer["last_state"]["B_Bmsy"]),
        (ours["stock_status"]["f_over_fmsy"], peer["last_state"]["F_Fmsy"]),
    ]
    compared += [
        (ours["parameters"]["r"], peer["derived"]["r"]),
        (ours["parameters"]["initial_depletion"], peer["derived"]["B0_over_K"]),
    ]
    compared += [
        (ours["reference_points"][kind][name.lower()], e)
        for kind, points in peer["reference_points"].items()
        for name, e in points.items()
    ]
    for name, value, se in list(zip(effects["names"], effects["estimate"], effects["se"], strict=True))[1:]:
        key = f"{SPICT_NAMES[name[:-1]]}_index{name[-1]}" if name[-1].isdigit() else SPICT_NAMES[name]
        compared.append((ours["parameters"][key], {"estimate": np.exp(value), "log_se": se}))
    for found, expected in compared:
        assert found["estimate"] == pytest.approx(expected["estimate"], rel=2e-3)
        assert found["log_se"] == pytest.approx(expected["log_se"], rel=0.02)
    np.testing.assert_allclose(
        pair[0].series.f_over_fmsy.sel(bound="upper"), peer["yearly"]["F_Fmsy"]["upper"][:-1], rtol=0.01
    )


def test_residuals_and_their_tests_are_those_of_spict(pair):
    ours, peer = pair
    expected = {name: series["residual"] for name, series in peer["osa"].items() if name != "p_values"}
    for name, values in diagnostics.residuals(ours).items():
        assert values.dropna().tolist() == near(expected["index1" if name == "index" else name])
    tests = diagnostics.residual_tests(ours).loc[
        "catch", ["normality_p", "bias_p", "autocorrelation_p", "box_pierce_p"]
    ]
    assert tests.tolist() == near(
        [peer["osa"]["p_values"][f"{test}C.p"] for test in ("shapiro", "bias", "acf", "LBox")]
    )


def test_peels_and_hindcasts_are_those_of_spict(pair):
    ours, peer = pair
    found, expected = diagnostics.retrospective(ours), peer["retrospective"]
    assert found.peels.converged.all()
    # SPiCT's optimiser gives up on one peel of albacore_effort, which its rho then leaves out.
    counted = found.peels[[peel["code"] == 0 for peel in expected["fits"]]]
    assert counted[["f_over_fmsy", "b_over_bmsy", "f", "biomass"]].mean().tolist() == near(
        list(expected["mohns_rho"].values())
    )
    assert found.mohns_rho.biomass == pytest.approx(found.peels.biomass.mean())
    if peer.get("hindcast"):
        assert diagnostics.hindcast(ours).mase["index"] == near(peer["hindcast"]["MASE"])


def test_the_management_table_is_that_of_spict(pair):
    for (_, row), name in zip(pair[0].management_table().iterrows(), SCENARIOS, strict=True):
        peer = pair[1]["management"][name]
        expected = [
            peer["F_multiplier"],
            peer["catch"]["estimate"],
            peer["catch"]["upper"],
            peer["B_Bmsy"]["estimate"],
            peer["F_Fmsy"]["estimate"],
        ]
        assert row[["f_multiplier", "catch", "catch_upper", "b_over_bmsy", "f_over_fmsy"]].tolist() == near(
            expected
        )


def yearly_case():
    """Effort and a dated index, with a gap, a closure, standard errors, robust errors and a dated prior."""
    stock = ALBACORE.assign(effort=np.linspace(1, 3, 23), index_time=0.4, index_se=np.linspace(0.1, 0.3, 23))
    stock.loc[1975, "catch"], stock.loc[1980, ["catch", "effort"]] = np.nan, 0
    return stock, {
        "model": "fox",
        "robust": True,
        "priors": {"f_over_fmsy": {"year": 1985, "range": [0.5, 2]}},
    }


def free_case():
    """Invented intervals of catch and effort that share no ends, and every option that adds a term."""
    rng = np.random.default_rng(0)
    rows = [(2000.5 + year, 1, "catch") for year in range(3)]
    rows += [(2004 + quarter / 4, 0.25, "catch") for quarter in range(12)]
    rows += [(2001.125 + 1.5 * turn, 1.5, "effort") for turn in range(4)]
    rows += [(time, 0, name) for name in ("a", "b") for time in (2000.3, 2002.5, 2002.51, 2005.2, 2007.4)]
    stock = pd.DataFrame(rows, columns=["time", "duration", "series"])
    stock["value"] = 10 * stock.duration.replace(0, 1) * rng.lognormal(0, 0.2, len(stock))
    stock["factor"] = rng.uniform(1, 2, len(stock))
    gamma = {"distribution": "Gamma", "concentration": 3, "rate": 5}
    options = {"model": "pella-tomlinson", "euler_step": 0.125, "spin_up": 0.5, "productivity": "random"}
    options |= {"robust": ["catch", "a"], "estimate_outliers": True, "shared_sd": [["a", "b"]]}
    return stock, options | {"priors": {"log_n": gamma, "f": {"year": 2003.25, "range": [0.1, 1]}}}


@pytest.fixture(params=[yearly_case, free_case])
def awkward(float64, request):
    stock, options = request.param()
    problem = build_problem(jaxfish.read(stock), FitSettings(method="state-space", **options))
    theta = problem.start + np.isin(problem.unknowns.names, problem.unknowns.seasons) * 0.3
    return problem, theta, Laplace(problem).marginal(theta, problem.first_states(theta))


def test_the_banded_algebra_agrees_with_a_dense_hessian(awkward):
    problem, theta, found = awkward
    layout = Laplace(problem).layout
    grid = layout.grid
    states = layout.by_point(found.states)
    parameters = _parameters.parameters_of(layout.theta(theta), grid)
    points = int(grid.points_used)
    size = points * problem.state_count

    def joint(used):
        def of_window(at):
            window, cut = _windows.window_at(grid, at)
            return _model.window_cost(parameters, cut(jnp.concatenate([used, states[points:]])), window)

        return jax.vmap(of_window)(jnp.arange(int(grid.windows_used))).sum()

    @jax.jit
    def banded(right):
        matrix = _laplace.hessian(parameters, states, grid)
        factor = _banded.factorise(matrix, grid)
        return factor.log_determinant, _banded.solve(matrix, factor, right, grid)[:points]

    dense = np.asarray(jax.jit(jax.hessian(joint))(states[:points])).reshape(size, size)
    right = np.random.default_rng(0).normal(size=states.shape)
    log_determinant, solved = banded(right)
    assert log_determinant == pytest.approx(np.linalg.slogdet(dense)[1], rel=1e-11)
    np.testing.assert_allclose(solved.ravel(), np.linalg.solve(dense, right[:points].ravel()), atol=1e-8)


def test_the_laplace_gradient_matches_differences(awkward):
    problem, theta, found = awkward
    for unit, slope in zip(np.eye(len(theta)), found.gradient, strict=True):
        expected = central_difference(
            lambda h, unit=unit: Laplace(problem).marginal(theta + h * unit, found.states).value, 0.0, 1e-5
        )
        assert slope == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_a_known_stock_is_recovered_through_a_closure_and_a_gap():
    f = 0.25 * np.interp(np.arange(30), [0, 12, 18, 29], [0.3, 1.8, 0.5, 0.9]) * (np.arange(30) != 14)
    path, rng = (
        jaxfish.biology.trajectory(900.0, jaxfish.biology.Curve(0.5, 1000.0), f=f, time="continuous"),
        np.random.default_rng(0),
    )
    stock = pd.DataFrame(
        {
            "year": range(1980, 2010),
            "catch": path.catch * rng.lognormal(0, 0.02, 30),
            "index": path.biomass[:-1] * rng.lognormal(0, 0.02, 30),
        }
    )
    stock.loc[5, "catch"] = np.nan
    found = fit(stock)
    assert found.parameters.estimate[["r", "k"]].tolist() == pytest.approx([0.5, 1000], rel=0.08)
    assert found.series.f.sel(year=1994, bound="estimate") < 1e-6
    assert found.series.f.sel(year=1985, bound="estimate") == pytest.approx(f[5], rel=0.2)
    assert any("0 in 1994" in note for note in found.warnings)


def test_robust_errors_and_standard_errors_each_discount_an_outlier():
    spoilt = ALBACORE.copy()
    spoilt.loc[1987, "index"] *= 6
    doubted = spoilt.assign(se=np.where(spoilt.index == 1987, 2.5, 0.1))
    clean, plain, robust, weighted = (
        one.stock_status.estimate.b_over_bmsy
        for one in (fit(), fit(spoilt), fit(spoilt, robust=["index"]), fit(doubted))
    )
    assert max(abs(robust - clean), abs(weighted - clean)) < abs(plain - clean) / 3


@pytest.mark.parametrize(
    ("name", "value"), [("r", 0.25), ("k", 300), ("initial_depletion", 0.7), ("process_sd", 0.1), ("q", 0.2)]
)
def test_a_tight_prior_holds_its_parameter(name, value):
    assert fit(priors={name: {"median": value, "log_sd": 1e-3}}).parameters.estimate[name] == pytest.approx(
        value, rel=1e-3
    )


def test_a_dated_prior_holds_its_state():
    found = fit(priors={"b_over_bmsy": {"year": 1980, "median": 1.5, "log_sd": 1e-3}})
    assert found.series.b_over_bmsy.sel(year=1980, bound="estimate") == pytest.approx(1.5, rel=1e-3)


def test_units_change_no_ratio_and_replicates_match_the_intervals():
    base, scaled = fit(), fit(ALBACORE * [1e6, 1e-5])
    np.testing.assert_allclose(scaled.stock_status, base.stock_status, rtol=1e-4)
    for name, limits in base.stock_status.iterrows():
        np.testing.assert_allclose(base.replicates[name].quantile([0.5, 0.025, 0.975]), limits[:3], rtol=0.08)


def test_another_length_number_of_indices_prior_or_curve_compiles_nothing(compilations):
    fit()
    rng = np.random.default_rng(0)
    f = 0.2 + 0.15 * np.sin(np.arange(128) / 6)
    path = jaxfish.biology.trajectory(900.0, jaxfish.biology.Curve(0.5, 1000.0), f=f, time="continuous")
    stock = pd.DataFrame({"year": range(1890, 2018), "catch": path.catch * rng.lognormal(0, 0.05, 128)})
    for number in range(12):
        stock[f"index{number + 1}"] = np.asarray(path.biomass)[:-1] * rng.lognormal(0, 0.1, 128)
    compilations.clear()
    found = fit(stock, fixed={"process_sd": 0.02}, priors={"b_over_bmsy": {"year": 1950, "range": [0.5, 2]}})
    fit(model="fox")
    assert not compilations
    assert found.parameters.estimate[["r", "k"]].tolist() == pytest.approx([0.5, 1000], rel=0.1)


def test_peels_compile_nothing_and_a_saved_fit_has_the_same_diagnostics(compilations, tmp_path):
    found = fit(diagnostics=True)
    compilations.clear()
    again = jaxfish.load(found.save(tmp_path))
    compilations.clear()
    assert diagnostics.retrospective(again).mohns_rho.to_dict() == pytest.approx(
        found.to_dict()["diagnostics"]["retrospective"]["mohns_rho"]
    )
    assert not compilations
    assert diagnostics.checklist(again).passed[["Convergence", "Residuals", "Other starts"]].all()
    assert diagnostics.prior_posterior(again).width_ratio.between(0, 1).all()
    assert diagnostics.compare_curves(again).score["schaefer"] == pytest.approx(2 * found.objective + 14)


@pytest.mark.slow
def test_a_fit_that_fails_is_a_named_reason():
    flat = invented_stock().assign(catch=100.0, index=5.0)
    with pytest.raises(jaxfish.ComputationError, match=r"None of 21 starts.*priors") as caught:
        fit(flat)
    assert caught.value.status in ("not_converged", "singular_hessian")


@pytest.mark.slow
def test_most_real_stocks_converge(shared, cli, write):
    """Every sixth stock of up to 62 years; docs/state-space.md has the rate on them all."""
    table = pd.read_csv(shared / "stocks" / "stocks.csv")
    lengths = table.groupby("stock").size()
    chosen = table[table.stock.isin(lengths.index[lengths <= 62][::6])]
    _, found = cli(
        "fit",
        write(chosen.to_csv(index=False)),
        "--all-stocks",
        "--method",
        "state-space",
        "--model",
        "pella-tomlinson",
    )
    assert found["counts"]["ok"] >= 0.92 * len(found["stocks"])
    assert all(
        stock["diagnostics"]["max_gradient"] < 1e-4
        for stock in found["stocks"].values()
        if stock["status"] == "ok"
    )


@pytest.mark.slow
def test_robust_errors_with_effort_alone_change_little_without_outliers():
    stock = pd.DataFrame({"catch": ALBACORE["catch"], "effort": ALBACORE["catch"] / ALBACORE["index"]})
    plain, robust = (fit(stock, robust=robust).stock_status.estimate for robust in (None, True))
    np.testing.assert_allclose(robust, plain, rtol=0.2)


def test_a_peel_that_reorders_the_indices_keeps_each_ones_fixed_value():
    stock = ALBACORE[["catch"]].assign(
        index_old=ALBACORE["index"].where(ALBACORE.index < 1982),
        index_new=1000 * ALBACORE["index"].where(ALBACORE.index >= 1974),
    )
    settings = FitSettings(
        method="state-space",
        fixed={"observation_sd_index_new": 0.05},
        priors={"r": lognormal(0.4, 0.3), "initial_depletion": lognormal(0.8, 0.2)},
    )
    full = build_problem(jaxfish.read(stock), settings)
    start = dict(zip(full.unknowns.names, full.start, strict=True))
    peeled = in_float64(refit)(jaxfish.read(stock[:-3]), settings, start)
    assert peeled.problem.unknowns.indices == full.unknowns.indices[::-1]
    assert np.exp(peeled.parameter("observation_sd_index_new").value) == pytest.approx(0.05)
