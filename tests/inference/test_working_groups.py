"""Published assessments, as SPiCT and JABBA give them."""

import json

import numpy as np
import pandas as pd
import pytest

import jaxfish


def prior(median, log_sd):
    return {"median": median, "log_sd": log_sd}


COD_TIMES = {"q4": 0.875, "q1": 0.125, "fsp": 0.5}
SETTINGS = {
    "pol89a": ({"cpue": 0.5}, "schaefer", {"initial_depletion": prior(0.5, 0.2)}),
    "cod7a": (COD_TIMES, "pella-tomlinson", {"n": prior(2, 0.5)}),
    "nep30": (
        {"uwtv": 0.5, "arsa": 0.25},
        "pella-tomlinson",
        {"initial_depletion": prior(0.5, 0.2), "n": prior(2, 0.5), "r": prior(0.2, 0.2)},
    ),
    "cod7a_brill_settings": (
        COD_TIMES,
        "pella-tomlinson",
        {
            "initial_depletion": prior(0.8, 0.3),
            "n": prior(2, 0.01),
            "r": prior(0.647, 0.322),
            "observation_sd_q4": prior(0.25, 0.3),
            "observation_sd_q1": prior(0.5, 0.3),
            "alpha": "none",
            "beta": "none",
        },
    ),
}


def opened(shared, name):
    folder = shared / "working-groups" / name
    times, model, priors = SETTINGS[name]
    data = jaxfish.read(folder / "data.csv", time_of_year=times)
    peer = json.loads((folder / "reference.json").read_text())
    return data, {"method": "state-space", "model": model, "priors": priors, "diagnostics": False}, peer


@pytest.mark.parametrize("name", ["pol89a", "cod7a", "nep30"])
def test_the_advice_is_that_of_spict(shared, name):
    data, options, peer = opened(shared, name)
    expected = peer["advice"]
    result = jaxfish.assess(data, horizon=1, **options)
    advice = result.to_dict()["advice"]
    assert result.objective == pytest.approx(peer["objective"], abs=1e-4)
    assert result.stock_status.estimate.b_over_bmsy == pytest.approx(
        peer["b_over_bmsy"][0]["estimate"], rel=2e-3
    )
    assert advice["year"] == expected["advice_year"]
    assert advice["catch"] == pytest.approx(expected["tac_interim_fsq"], rel=0.01)
    assert result.catch_options.catch["Fmsy"] == pytest.approx(expected["catch_at_fmsy"], rel=0.01)
    assert result.catch_options.catch["rule per replicate"] < advice["catch"]
    scenario = result.management_table().loc["ICES rule"]
    assert scenario.year == expected["default_year"]
    assert scenario.catch == pytest.approx(expected["tac_default_year"], rel=0.01)
    advice = jaxfish.assess(data, horizon=1, interim_catch=expected["interim_catch"], **options).to_dict()[
        "advice"
    ]
    assert advice["year"] == expected["advice_year"]
    assert advice["catch"] == pytest.approx(expected["tac_interim_catch"], rel=0.01)


def test_a_second_optimum_with_another_status_is_named(shared):
    data, options, peer = opened(shared, "cod7a_brill_settings")
    fit = jaxfish.fit(data, **options)
    assert fit.objective < peer["objective"] - 1
    (warning,) = [warning for warning in fit.warnings if "second optimum" in warning]
    assert f"B/Bmsy {peer['b_over_bmsy'][0]['estimate']:.3g}" in warning
    assert "fits worse" in warning


def test_a_start_selects_the_accepted_optimum_and_the_better_one_is_named(shared):
    data, options, peer = opened(shared, "cod7a_brill_settings")
    names = {"r": "r", "k": "K", "process_sd": "sdb", "f_sd": "sdf", "catch_sd": "sdc"}
    start = {ours: peer[theirs][0]["estimate"] for ours, theirs in names.items()}
    for ours, theirs in (("q", "q"), ("observation_sd", "sdi")):
        start |= {
            f"{ours}_{name}": one["estimate"] for name, one in zip(COD_TIMES, peer[theirs], strict=True)
        }
    fit = jaxfish.fit(data, start=start, error_factors=True, **options)
    assert fit.objective == pytest.approx(peer["objective"], abs=1e-3)
    for name in ("b_over_bmsy", "f_over_fmsy"):
        assert fit.stock_status.estimate[name] == pytest.approx(peer[name][0]["estimate"], rel=2e-3)
    assert any("second optimum" in warning and "fits better" in warning for warning in fit.warnings)
    table = fit.management_table(advice_year=peer["advice"]["advice_year"], biomass_limit=0)
    assert table.catch["advice rule"] == pytest.approx(peer["advice"]["tac_interim_fsq_no_blim"], rel=0.01)


def test_the_advice_at_the_better_optimum_is_that_of_spict_started_there(shared):
    data, options, _ = opened(shared, "cod7a_brill_settings")
    path = shared / "working-groups/cod7a_brill_settings/reference_started_at_jaxfish.json"
    peer = json.loads(path.read_text())
    result = jaxfish.assess(data, error_factors=True, biomass_limit=0, horizon=1, **options)
    assert result.objective == pytest.approx(peer["objective"], abs=1e-3)
    advised = result.to_dict()["advice"]["catch"]
    assert advised == pytest.approx(peer["advice"]["tac_interim_fsq_no_blim"], rel=0.01)


JABBA_SETTINGS = {
    "jabba_bet": {
        "model": "fox",
        "fixed_observation_sd": 0.1,
        "priors": {
            "base": "jabba",
            "initial_depletion": {"median": 1, "cv": 0.2},
            "process_sd": {"distribution": "Gamma", "concentration": 0.001, "rate": 0.001, "of": "1/sd^2"},
        },
    },
    "jabba_swos": {
        "bmsy_over_k": 0.4,
        "fixed": {"catch_sd": 0},
        "fixed_observation_sd": 0.2,
        "process_from_first_index": True,
        "depletion_bounds": (0.02, 1.1),
        "priors": {
            "base": "jabba",
            "r": prior(0.42, 0.37),
            "k": {"median": 250_000, "cv": 1},
            "initial_depletion": {"median": 1, "cv": 0.25},
        },
    },
}


@pytest.mark.parametrize("name", JABBA_SETTINGS)
def test_the_posterior_is_that_of_jabba(shared, name):
    folder = shared / "working-groups" / name
    peer = json.loads((folder / "reference.json").read_text())
    fit = jaxfish.fit(folder / "data.csv", method="bayes", **JABBA_SETTINGS[name])
    assert fit.status == "ok"
    assert fit.parameters.estimate["n"] == pytest.approx(peer["m"], abs=1.5e-3)
    ours = pd.concat([fit.parameters, fit.stock_status])
    theirs = {row["name"]: (row["mu"], row["lci"], row["uci"]) for row in peer["estimates"]}
    expected = {"k": theirs["K"], "r": theirs["r"], "initial_depletion": theirs["psi"]}
    expected |= {key: tuple(peer[key].values()) for key in ("b_over_bmsy", "f_over_fmsy")}
    for key, (median, lower, upper) in expected.items():
        log_sd = np.log(upper / lower) / 3.92
        # JAGS gives about 100 effective draws, but only 25 of a first depletion that has no process noise.
        effective = 25 if (name, key) == ("jabba_swos", "initial_depletion") else 100
        error_of_median = 1.25 * log_sd / np.sqrt(effective)
        assert abs(np.log(ours.estimate[key] / median)) < 3 * error_of_median, key
        assert np.log(ours.upper[key] / ours.lower[key]) / 3.92 == pytest.approx(log_sd, rel=0.25), key
