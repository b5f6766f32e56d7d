import jax.numpy as jnp
import numpy as np
import pytest
from repeating import assert_same_numbers
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import jaxfish
from jaxfish import InputError

TIMES = np.arange(25.0)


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


def test_a_saved_identification_repeats_once_its_functions_are_given_again(tmp_path):
    model = {
        "dynamics": lambda t, x, p: -p["m"] * x,
        "observation": lambda t, x, p: x,
        "initial": lambda p: jnp.asarray(1.0),
    }
    observed = np.exp(-0.01 * TIMES) + 0.2 * (-1) ** TIMES
    observed[3] = np.nan
    result = jaxfish.identify(
        **model, parameters={"m": (0.001, 1)}, times=TIMES, observed=observed, starts=5, seed=2
    )
    # Opened and saved again, so that the settings pass through results.nc too.
    folder = jaxfish.load(result.save(tmp_path / "first")).save(tmp_path / "second")
    with pytest.raises(InputError, match="cannot hold dynamics"):
        jaxfish.repeat(folder)
    assert_same_numbers(result, jaxfish.repeat(folder, **model))
