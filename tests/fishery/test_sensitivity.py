import jax
import numpy as np
import pandas as pd
import pytest
from fisheries import SMALL, run, small, tables

import jaxfish
from jaxfish import Change, Scenario, Target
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


@pytest.mark.slow
def test_elasticities_are_what_a_scenario_finds():
    result = jaxfish.elasticities(
        SMALL, "fleets.revenue", fleet="A", years=3, target=Target("cod", tac=800), by=["fleet"]
    )
    table = result.tables["elasticities"].set_index(["input", "fleet"]).elasticity

    def revenue(step):
        changes = [
            Change("natural_mortality", multiply=1 + step),
            Change("vessels", fleet="B", multiply=1 + 2 * step),
        ]
        found = run(
            years=3,
            outputs=["fleets.revenue"],
            scenarios=Scenario(changes=changes),
            target=Target("cod", tac=800 * (1 + 3 * step)),
        )
        return np.log(sum(found["fleets"]["A"]["revenue"][1:]))

    expected = table["natural_mortality", ""] + 2 * table["vessels", "B"] + 3 * table["target", ""]
    assert (revenue(1e-5) - revenue(-1e-5)) / 2e-5 == pytest.approx(expected, rel=1e-6)


def test_revenue_is_in_proportion_to_its_own_price(cli, tmp_path):
    _, found = cli(
        "elasticities",
        SMALL.save(tmp_path / "in"),
        "--years",
        3,
        "--output",
        "fleets.revenue",
        "--fleet",
        "A",
        "--out",
        tmp_path / "out",
    )
    rows = {(row["input"], row["fleet"]): row["elasticity"] for row in found["elasticities"]}
    assert rows["price", "A"] == pytest.approx(1) and rows["trips", "B"] < 0 and ("price", "B") not in rows
