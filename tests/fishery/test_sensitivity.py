import jax
import numpy as np
import pandas as pd
import pytest
from fisheries import small, tables

from jaxfish import Scenario, Target
from jaxfish._runtime._compile import OneOff
from jaxfish.fishery import project


@pytest.mark.usefixtures("float64")
def test_gradients_in_every_input_match_finite_differences_through_the_solve():
    given = tables(
        recruitment="shepherd",
        recruitment_a=3000,
        recruitment_b=2500,
        recruitment_c=1.5,
        recruitment_sd=0.3,
        obligation_from=2021,
    )
    given["fleets"].loc[0, "crew_share"] = np.nan
    given["categories"] = pd.DataFrame({"stock": ["cod"], "own_elasticity": -0.3})
    given["catches"] = pd.DataFrame({"stock": ["cod"], "exemption": 0.03})
    model = small(**given).model(
        years=5, scenario=Scenario(target=Target("cod", tac={2021: 800, 2022: 0, 2023: 1e9, 2024: 400}))
    )
    scaled = {
        key: np.ones(np.shape(x))
        for key, x in model.inputs.items()
        if np.isfinite(x).all() and key[1] != "obligation_from"
    }

    def profit(factors):
        changed = model.with_inputs({key: model.inputs[key] * factor for key, factor in factors.items()})
        return project(changed, jax.random.key(1), outputs=["fleets.gross_profit"])["fleets.gross_profit"][
            :, 1
        ].sum()

    both = OneOff(jax.value_and_grad(profit))
    value, gradient = jax.tree.map(np.asarray, both(scaled))
    for key, slope in gradient.items():
        step = 1e-6 * np.random.default_rng(0).uniform(0.5, 1, slope.shape)
        up, down = (both(scaled | {key: 1 + sign * step})[0] for sign in (1, -1))
        np.testing.assert_allclose(
            np.sum(slope * step), (up - down) / 2, 1e-5, 1e-12 * abs(float(value)), err_msg=str(key)
        )
    assert sum(bool(np.any(slope)) for slope in gradient.values()) > 20
