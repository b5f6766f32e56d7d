"""The state-space method's further options, against SPiCT's own output."""

import json

import numpy as np
import pandas as pd
import pytest

import jaxfish
from jaxfish._numerics._smoothing_spline import smoothing_spline

NAMES = {
    "logK": "k",
    "logn": "n",
    "logsdb": "process_sd",
    "logsdf": "f_sd",
    "logsdc": "catch_sd",
    "logsde": "effort_sd",
    "logqf": "q_effort",
    "logq": "q",
    "logsdi": "observation_sd",
    "logq1": "q_index2",
    "logq2": "q_index3",
    "logsdi1": "observation_sd_index1",
    "logsdi2": "observation_sd_index3",
    "logphi1": "season_1",
    "logphi2": "season_2",
    "logphi3": "season_3",
    "logsdm": "productivity_sd",
    "logpsi": "productivity_reversion",
    "mu": "covariate_effect",
}
OPTIONS = {
    "quarterly_spline": {},
    "mixed_intervals": {},
    "timevaryinggrowth": {"productivity": "random"},
    "hake_regimes": {"productivity": "regimes:1977"},
    "covariate": {"productivity": "covariate:covariate"},
    "shared_q_sd": {"shared_q": [["index1", "index2"]], "shared_sd": [["index2", "index3"]]},
}


@pytest.fixture(scope="module", params=OPTIONS)
def pair(request, shared):
    folder = shared / "peers" / "options"
    peer = json.loads((folder / f"spict_{request.param}.json").read_text())
    data = folder / peer["input"]
    if not data.exists():
        data = folder.parent / peer["input"]
    if request.param == "shared_q_sd":
        data = pd.read_csv(data).drop(columns=["se1", "se2", "se3"])
    return jaxfish.fit(data, method="state-space", model="pella-tomlinson", **OPTIONS[request.param]), peer


def of_regime(expected, regime=-1):
    return {key: np.ravel(values)[regime] for key, values in expected.items()}


def assert_agrees(found, expected):
    assert found["estimate"] == pytest.approx(expected["estimate"], rel=2e-3)
    assert found["log_se"] == pytest.approx(expected["log_se"], rel=0.02)


def test_estimates_and_errors_are_those_of_spict(pair):
    ours, peer = pair[0].to_dict(), pair[1]
    assert ours["objective"] == pytest.approx(
        peer["objective"], abs=5e-3 if "mu" in peer["settings"]["start"] else 1e-5
    )
    assert ours["status_time"] == peer["last_state"]["time"]
    assert_agrees(ours["stock_status"]["b_over_bmsy"], peer["last_state"]["B_Bmsy"])
    assert_agrees(ours["stock_status"]["f_over_fmsy"], peer["last_state"]["F_Fmsy"])
    assert_agrees(ours["parameters"]["r"], of_regime(peer["derived"]["r"]))
    assert_agrees(ours["parameters"]["initial_depletion"], peer["derived"]["B0_over_K"])
    for kind, points in peer["reference_points"].items():
        for name, expected in points.items():
            assert_agrees(ours["reference_points"][kind][name.lower()], of_regime(expected))
    for regime, found in enumerate(ours.get("productivity", {}).get("regimes", [])):
        for name, expected in peer["reference_points"]["stochastic"].items():
            assert_agrees(found[name.lower()], of_regime(expected, regime))
    effects = peer["fixed_effects"]
    for name, value, se in zip(effects["names"], effects["estimate"], effects["se"], strict=True):
        if not name.startswith("logm"):
            assert_agrees(ours["parameters"][NAMES[name]], {"estimate": np.exp(value), "log_se": se})


def test_the_yearly_series_are_those_of_spict(pair):
    ours, peer = pair
    names = {
        "B": "biomass",
        "F": "f",
        "B_Bmsy": "b_over_bmsy",
        "F_Fmsy": "f_over_fmsy",
        "Fmsy": "fmsy",
        "r": "r",
    }
    years = peer["yearly"]["time"][:-1]
    for theirs in names.keys() & peer["yearly"].keys():
        for bound, tolerance in (("estimate", 2e-3), ("upper", 0.01)):
            found = ours.series[names[theirs]].sel(year=years, bound=bound)
            np.testing.assert_allclose(
                found, peer["yearly"][theirs][bound][:-1], rtol=tolerance, err_msg=theirs
            )


def test_the_forecast_at_the_current_f_is_that_of_spict(pair):
    ours, peer = pair
    row = ours.management_table().loc["current F"]
    for name, theirs in (("catch", "catch"), ("b_over_bmsy", "B_Bmsy"), ("f_over_fmsy", "F_Fmsy")):
        expected = peer["prediction"][theirs]
        assert row[name] == pytest.approx(expected["estimate"], rel=2e-3)
        assert row[f"{name}_upper"] == pytest.approx(expected["upper"], rel=0.01)


def test_the_replicates_have_the_current_productivity_and_a_whole_years_f(pair):
    ours, peer = pair
    drawn = ours.replicates
    for theirs, values in {
        "B": drawn.b_over_bmsy * drawn.bmsy,
        "F_Fmsy": drawn.f_over_fmsy,
        "F": drawn.f,
    }.items():
        logs = np.log(values.values)
        expected = peer["last_state"][theirs]
        assert np.nanmedian(logs) == pytest.approx(
            np.log(expected["estimate"]), abs=0.15 * expected["log_se"]
        )
        quartiles = np.nanquantile(logs, [0.25, 0.75])
        assert np.ptp(quartiles) / 1.349 == pytest.approx(expected["log_se"], rel=0.15)


def prior(median, log_sd):
    return {"median": median, "log_sd": log_sd}


COD_TIMES = {"q4": 0.875, "q1": 0.125, "fsp": 0.5}
WITHOUT_RATIOS = {"alpha": "none", "beta": "none"}
GROUPS = {
    "mako": {
        "error_factors": True,
        "robust": ["cpue2"],
        "estimate_outliers": True,
        "fixed": {"outlier_share": 0.05},
        "priors": {"observation_sd": prior(0.5, 1), "catch_sd": prior(0.1, 1), **WITHOUT_RATIOS},
    },
    "ple7a_megrim_settings": {
        "times": {"survey": 0.375},
        "model": "schaefer",
        "robust": ["catch"],
        "estimate_outliers": True,
        "priors": {"initial_depletion": prior(0.5, 0.5), "r": prior(0.52, 0.5)},
    },
    "cod7a_turbot_settings": {
        "times": COD_TIMES,
        "error_factors": True,
        "spin_up": 10,
        # The accepted optimum is not the lowest. These are its values, to one digit.
        "start": {"msy": 10, "k": 100, "q_q4": 3, "q_q1": 90, "q_fsp": 1, "observation_sd_q4": 1},
        "priors": {
            "catch_sd": prior(0.1, 0.5),
            "process_sd": prior(0.15, 2),
            "r": prior(0.5, 0.5),
            "initial_depletion": prior(0.75, 1),
            "observation_sd": prior(0.3, 0.5),
            # With its mode at ln 1.478, and its 90th percentile at ln(1.478 + 1.2816 * 0.849).
            "log_n": {"distribution": "Gamma", "concentration": 3.479507, "rate": 6.346482},
            "n": "none",
            **WITHOUT_RATIOS,
        },
    },
    "cod7a_tvg": {
        "times": COD_TIMES,
        "productivity": "random",
        "fixed": {"n": 2},
        "priors": {"initial_depletion": prior(0.5, 0.5)},
    },
    "nhke_quarterly": {
        "euler_step": 0.125,
        "priors": {"n": prior(2, 0.5), "catch_sd": prior(0.1, 0.3), "initial_depletion": prior(0.5, 0.5)},
    },
}
# A prior on a fixed n is a constant, which is ln(10 / 2) higher where SPiCT's user turns it off.
CONSTANTS = {"cod7a_tvg": np.log(5)}


@pytest.mark.parametrize("name", GROUPS)
def test_a_working_groups_run_is_reproduced(shared, name):
    folder = shared / "working-groups" / name
    peer = json.loads((folder / "reference.json").read_text())
    options = {"method": "state-space", "model": "pella-tomlinson", **GROUPS[name]}
    data = jaxfish.read(folder / "data.csv", time_of_year=options.pop("times", None))
    fit = jaxfish.fit(data, **options)
    assert fit.objective + CONSTANTS.get(name, 0) == pytest.approx(peer["objective"], abs=1e-3)
    assert fit.to_dict()["status_time"] == peer["status_time"]

    ours = pd.concat([fit.parameters, fit.stock_status, fit.reference_points.loc["stochastic"]])
    names = {
        "K": "k",
        "sdb": "process_sd",
        "sdf": "f_sd",
        "sdc": "catch_sd",
        "Bmsys": "bmsy",
        "Fmsys": "fmsy",
    }
    names |= {"MSYs": "msy"} | {same: same for same in ("r", "n", "b_over_bmsy", "f_over_fmsy")}
    for theirs, key in names.items():
        (expected,) = peer[theirs]
        assert ours.estimate[key] == pytest.approx(expected["estimate"], rel=2e-3), key
        width = np.log(expected["upper"] / expected["lower"])
        assert np.log(ours.upper[key] / ours.lower[key]) == pytest.approx(width, rel=0.02), key
    if "robfac" in peer:
        assert ours.estimate["outlier_width"] == pytest.approx(peer["robfac"], rel=2e-3)
    if isinstance(peer.get("pp"), float):
        assert 1 - ours.estimate["outlier_share"] == pytest.approx(peer["pp"], rel=2e-3)
    if "msy_by_year" in peer:
        found = fit.series.msy.sel(bound="estimate")
        np.testing.assert_allclose(found, peer["msy_by_year"]["msy"][:-1], rtol=2e-3)
    if "advice" in peer:
        expected = peer["advice"]
        assert fit.management_table().catch["ICES rule"] == pytest.approx(
            expected["tac_default_year"], rel=0.01
        )
        for interim_catch, key in (
            (None, "tac_interim_fsq"),
            (expected["interim_catch"], "tac_interim_catch"),
        ):
            result = jaxfish.assess(
                data, horizon=1, diagnostics=False, interim_catch=interim_catch, **options
            )
            assert result.to_dict()["advice"]["catch"] == pytest.approx(expected[key], rel=0.01)


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        (30, [0.76474, 0.40413, 0.99588, 0.1574, -0.19836, -1.1915]),
        (70, [0.28465, 0.3411, 0.92156, 0.17743, -0.61225, -0.7109]),
    ],
)
def test_the_smoothing_spline_is_that_of_r(count, expected):
    """From `predict(smooth.spline(x, y, spar = 0.5), at)` for these invented values. R has fewer knots from 50 on."""
    x = np.arange(1.0, count + 1)
    y = np.sin(x / 3) + np.cos(x**2)
    found = smoothing_spline(x, y, 0.5, at=np.array([-2, 1, 7.25, 20, count, count + 3]))
    np.testing.assert_allclose(found, expected, atol=2e-3)
