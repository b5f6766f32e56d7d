"""ICES's reference points, against EqSim's, a NumPy loop and an equilibrium."""

import json

import numpy as np
import pandas as pd
import pytest
from assessments import flr_table, invented_assessment, long_run_in_numpy

import jaxfish
from jaxfish import InputError
from jaxfish._numerics._loess import loess


@pytest.fixture(scope="module")
def cod(tmp_path_factory):
    path = tmp_path_factory.mktemp("cod") / "cod.csv"
    flr_table(invented_assessment()).to_csv(path, index=False)
    curve = {"a": 1000, "b": 5000, "sd": 0.3, "autocorrelation": 0.3}
    return jaxfish.import_assessment(
        path, fbar_ages=(2, 4), blim=4000, recruitment="hockey-stick", curve=curve
    )


def test_the_curves_are_those_of_a_numpy_loop_and_the_command_saves_them(cod, cli, tmp_path):
    folder = cod.save(tmp_path / "cod")
    code, found = cli(
        "reference-points", folder, "--btrigger", 7000, "--years", 100, "--out", tmp_path / "points"
    )
    result = jaxfish.load(tmp_path / "points")
    for group, btrigger in (("curves", None), ("curves_with_trigger", 7000)):
        curves = result[group]
        landings, risk = long_run_in_numpy(cod, curves.f.values, 1000, 100, btrigger)
        np.testing.assert_allclose(curves.landings, landings, atol=0.03 * landings.max())
        np.testing.assert_allclose(curves.risk, risk, atol=0.035)
    assert (code, found["f05"]) == (0, pytest.approx(np.interp(0.05, risk, curves.f), rel=0.02))
    assert found["precautionary_upper"] == min(found["fmsy_upper"], found["f05"])


@pytest.mark.parametrize("weight", [0.1, 1.0])
def test_without_noise_fmsy_is_the_equilibriums_on_a_grid_that_fits_it(cod, weight):
    """Fbar is of the youngest age alone, whose F is `weight` times the others'."""
    fishery = cod.replace(
        stocks=cod.tables["stocks"].assign(
            recruitment_sd=0.0, recruitment_b=500.0, recruitment_a=1e4, blim=None
        ),
        ages=cod.tables["ages"].assign(fbar_weight=[1, 0, 0, 0, 0, 0]),
        fishing=cod.tables["fishing"].assign(f=[0.2 * weight, *[0.2] * 5]),
    )
    fishery = fishery.replace(stocks=fishery.tables["stocks"].assign(resampled_years=0))
    result = jaxfish.reference_points(fishery, f_cv=0, replicates=20, years=100)
    found = result.to_dict()
    exact = jaxfish.per_recruit(fishery).to_dict()["reference_points"]["fmsy"]
    assert found["fmsy"] == pytest.approx(exact["f"], rel=0.03)
    assert found["msy"] == pytest.approx(exact["landings"], rel=0.003)
    assert found["f05"] is None and any("no blim" in warning for warning in result.warnings)
    top = result["curves"].f.values[-1]
    assert top / 4 <= found["fmsy_upper"] < top


def test_loess_gives_back_a_parabola_and_weighs_by_the_tricube():
    x = np.linspace(0, 1, 41)
    np.testing.assert_allclose(
        loess(x, 3 * x - x**2, x[:-1] + 0.01, 0.2), np.polyval([-1, 3, 0], x[:-1] + 0.01)
    )
    y = np.sin(9 * x)
    weights = np.clip(1 - (np.abs(x - 0.51) / 0.09) ** 3, 0, None) ** 3
    by_hand = np.polyval(np.polyfit(x, y, 2, w=np.sqrt(weights)), 0.51)
    assert loess(x, y, np.array([0.51]), 0.2) == pytest.approx(by_hand)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"r": 0.3}, "r is an option of a production curve"),
        ({"ssb_cv": 0.1}, "only through a btrigger"),
        ({"stock": "sole"}, "no annual stock 'sole'"),
    ],
)
def test_options_that_do_not_fit_are_refused(cod, options, message):
    with pytest.raises(InputError, match=message):
        jaxfish.reference_points(cod, **options)
    with pytest.raises(InputError, match="btrigger is an option of a fishery"):
        jaxfish.reference_points(r=0.3, k=1, btrigger=1)


def eqsims_draws(folder, stock, lag):
    """The curves that its case "mixed" ran on, in our units and each with its autocorrelation."""
    summary = pd.read_csv(folder / "summary.csv")
    ssb, recruits = summary.ssb.values[:-lag], summary.recruits.values[lag:]
    rows = []
    for draw, model, a, b, sd in pd.read_csv(folder / "recruitment_draws.csv").values:
        shapes = {
            "ricker": ssb * np.exp(-b * ssb),
            "segmented": np.minimum(ssb, b),
            "beverton-holt": ssb / (1 + b * ssb),
        }
        residuals = np.log(recruits / shapes[model])
        ours = (a / b, 1 / b) if model == "beverton-holt" else (a, b)
        rho = np.corrcoef(residuals[1:], residuals[:-1])[0, 1]
        rows.append([stock, draw, 1000 * ours[0], ours[1], 1 + list(shapes).index(model), sd, rho])
    columns = [f"recruitment_{name}" for name in ("a", "b", "c", "sd", "autocorrelation")]
    return pd.DataFrame(rows, columns=["stock", "draw", *columns])


@pytest.mark.parametrize("stock", ["plaice", "saithe"])
@pytest.mark.parametrize("case", ["fixed", "mixed"])
def test_real_stocks_have_eqsims_points(shared, stock, case):
    folder = shared / "procedures" / stock
    stated = json.loads((folder / "settings.json").read_text())
    options = {"fbar_ages": stated["fbar_ages"], "blim": stated["blim"]}
    if case == "fixed":
        fixed = stated["eqsim"]["fixed_recruitment"]
        curve = {"a": 1000 * fixed["a"], "b": fixed["b"], "sd": fixed["sd"], "autocorrelation": fixed["rho"]}
        options |= {"recruitment": "hockey-stick", "curve": curve}
    fishery = jaxfish.import_assessment(folder / "stock.csv", **options)
    if case == "mixed":
        fishery = fishery.replace(draws=eqsims_draws(folder, stock, stated["recruitment_lag"]))
    eqsim = pd.read_csv(folder / "eqsim_points.csv").groupby("case").mean()
    found = jaxfish.reference_points(fishery, years=100).to_dict()
    for name, tolerance in {
        "fmsy": 0.05,
        "fmsy_lower": 0.03,
        "fmsy_upper": 0.03,
        "msy": 0.02,
        "f05": 0.02,
    }.items():
        assert found[name] == pytest.approx(eqsim[name][case], rel=tolerance), name
    if case == "fixed":
        under_rule = jaxfish.reference_points(fishery, years=100, btrigger=stated["btrigger"]).to_dict()
        assert under_rule["f05"] == pytest.approx(eqsim.f05["fixed_rule"], rel=0.02)
        assert under_rule["fmsy"] == found["fmsy"]
