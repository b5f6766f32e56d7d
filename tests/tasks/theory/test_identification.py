import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from invented import invented_stock
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import jaxfish
from jaxfish._numerics._levenberg_marquardt import Minimum
from jaxfish.inference._identifiability import rivals
from jaxfish.tasks.theory.equilibrium_fit import averaged_effort

TIMES = np.arange(25.0)


def test_effort_is_averaged_with_falling_weights():
    np.testing.assert_allclose(averaged_effort(np.array([1.0, 2, 6, 0]), 3), [np.nan, np.nan, 23 / 6, 14 / 6])


@pytest.mark.parametrize(
    ("model", "index", "msy"),
    [("schaefer", lambda e: 8 - 2 * e, 8), ("fox", lambda e: 8 * np.exp(-e / 2), 16 / np.e)],
)
def test_the_equilibrium_fit_is_exact_at_equilibrium(model, index, msy):
    effort = np.linspace(0.2, 3, 12)
    data = pd.DataFrame({"year": 1990 + np.arange(12), "catch": effort * index(effort), "effort": effort})
    assert jaxfish.equilibrium_fit(data, model=model, windows=[1]).to_dict()["windows"][0][
        "msy"
    ] == pytest.approx(msy)


def test_it_overestimates_the_msy_of_a_stock_being_fished_down_and_says_so(tmp_path):
    result = jaxfish.equilibrium_fit(invented_stock()[:13])
    msy = [row["msy"] for row in result.to_dict()["windows"]]
    assert msy[0] > 1.2 * 125 and msy[0] > msy[-1]
    assert "historical" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")


def schaefer(swing):
    def effort(t):
        return 1 + swing * jnp.sin(t / 3)

    truth = solve_ivp(
        lambda t, x: 0.5 * x * (1 - x / 100) - 0.2 * (1 + swing * np.sin(t / 3)) * x,
        (0, 24),
        [90.0],
        t_eval=TIMES,
        rtol=1e-11,
    )
    return jaxfish.identify(
        lambda t, x, p: p["r"] * x * (1 - x / p["k"]) - p["q"] * effort(t) * x,
        lambda t, x, p: p["q"] * effort(t) * x,
        lambda p: p["x0"],
        parameters={"r": (0.05, 2), "k": (10, 1000), "q": (0.01, 1), "x0": (10, 1000)},
        times=TIMES,
        observed=0.2 * (1 + swing * np.sin(TIMES / 3)) * truth.y[0],
        starts=64,
    )


def test_schaefer_is_identifiable_with_varying_effort(tmp_path):
    result = schaefer(0.8)
    found = result.to_dict()
    assert (found["verdict"], found["warnings"]) == ("identifiable", [])
    assert [x["estimate"] for x in found["parameters"].values()] == pytest.approx(
        [0.5, 100, 0.2, 90], rel=1e-4
    )
    assert jaxfish.load(result.save(tmp_path)).to_dict() == found


@pytest.mark.slow
def test_and_lies_on_a_ridge_with_constant_effort():
    found = schaefer(0).to_dict()
    assert found["verdict"] == "ridge" and found["parameters"]["r"]["lower"] is None


def two_stages(m1=(0, 1.5), m2=(0, 1.5), times=TIMES / 2):
    """The truth is m1 = 0.1 and m2 = 0.6, and its twin m1 = 0.5 and m2 = 0.2."""
    a, f, fishing = 0.3, 0.5, 0.2
    matrix = np.array([[-(a + 0.1), f], [a, -(0.6 + fishing)]])
    return jaxfish.identify(
        lambda t, x, p: jnp.array([-(a + p["m1"]) * x[0] + f * x[1], a * x[0] - (p["m2"] + fishing) * x[1]]),
        lambda t, x, p: fishing * x[1],
        lambda p: jnp.array([p["x1"], p["x2"]]),
        parameters={"m1": m1, "m2": m2, "x1": (1, 100), "x2": (1, 100)},
        times=times,
        observed=[fishing * (expm(matrix * t) @ [40, 10])[1] for t in times],
        starts=64,
    ).to_dict()


@pytest.mark.parametrize(
    "options",
    [{}, {"m1": (0, 0.5), "times": TIMES}, {"m2": (0.2, 1.5), "times": TIMES}],
    ids=["inside the bounds", "on an upper bound", "on a lower bound"],
)
def test_both_optima_of_the_two_stage_counter_example_are_found(options):
    found = two_stages(**options)
    assert (found["verdict"], found["unidentified"]) == ("several optima", [])
    np.testing.assert_allclose(
        sorted([one["parameters"][name] for name in ("m1", "m2")] for one in found["optima"]),
        [[0.1, 0.6], [0.5, 0.2]],
        1e-4,
    )


def test_optima_are_told_apart_however_wide_the_bounds():
    twins = np.array([[0.1, 0.6], [0.5, 0.2]]) / 1000  # as shares of a range of 0 to 1000
    found = Minimum(np.vstack([twins, twins * 1.001]), np.zeros(4), np.zeros(4))
    assert rivals(found, 1.0, np.array([False, False])) == [0, 1]


def test_a_fit_that_a_bound_sets_is_not_called_identifiable():
    found = two_stages(m1=(0.3, 1.5), m2=(0.3, 1.5))
    assert found["verdict"] == "undetermined" and "m2: on a bound, which then sets" in found["warnings"][0]


def test_nor_is_one_whose_interval_spans_its_bounds():
    found = jaxfish.identify(
        lambda t, x, p: -p["m"] * x,
        lambda t, x, p: x,
        lambda p: jnp.asarray(1.0),
        parameters={"m": (0.0099, 0.0101)},
        times=TIMES,
        observed=np.exp(-0.01 * TIMES) + 0.2 * (-1) ** TIMES,
        starts=32,
    ).to_dict()
    assert found["verdict"] == "undetermined" and "m: the interval spans both bounds" in found["warnings"][0]


def test_the_equilibrium_fit_names_the_index_it_leaves_and_an_msy_beyond_the_data():
    effort = np.linspace(0.2, 1, 12)
    index = 8 - 2 * effort
    data = pd.DataFrame(
        {"year": 1990 + np.arange(12), "catch": effort * index, "cpue": index, "survey": index}
    )
    notes = " ".join(jaxfish.equilibrium_fit(data, windows=[1]).warnings)
    assert "Only cpue was used, not survey" in notes and "beyond any effort seen" in notes


def test_small_noise_gives_the_error_that_the_curvature_predicts_and_each_ill_makes_it_worse(tmp_path):
    result = jaxfish.monte_carlo_study(r=0.5, k=1000, years=(15, 30), noise=(0.005, 0.2), refits=500)
    cells = result.tables["cells"].set_index(["years", "contrast", "noise", "autocorrelation"])
    f = 0.25 * np.interp(np.linspace(0, 1, 30), [0, 0.5, 1], [0.2, 1.8, 0.9])

    def path(r, msy, first, catches=None):
        biomass = [first]
        for year in range(29):
            biomass.append(
                biomass[-1] * (1 + r * (1 - biomass[-1] * r / 4 / msy))
                - (f[year] * biomass[-1] if catches is None else catches[year])
            )
        return np.array(biomass)

    truth = np.array([0.5, 125, 900])
    catches = f * path(*truth)
    slopes = [
        np.log(path(*truth * np.exp(step), catches) / path(*truth, catches)) / 1e-7
        for step in 1e-7 * np.eye(3)
    ]
    jacobian = np.column_stack([*slopes, np.ones(30)])
    assert cells.msy_cv[30, 1.8, 0.005, 0] == pytest.approx(
        0.005 * np.linalg.inv(jacobian.T @ jacobian)[1, 1] ** 0.5, rel=0.1
    )
    errors = cells.msy_median_error
    assert errors[30, 1.8, 0.2, 0] < min(
        errors[15, 1.8, 0.2, 0], errors[30, 0.7, 0.2, 0], errors[30, 1.8, 0.2, 0.6]
    )
    assert (result.save(tmp_path) / "cells.csv").exists()
