"""Published assessments, whose advice SPiCT's get.TAC gives."""

import json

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
