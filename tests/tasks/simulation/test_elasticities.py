import numpy as np
import pytest
from fisheries import SMALL, run
from repeating import assert_command_repeats

import jaxfish
from jaxfish import Change, Scenario, Target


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
    assert_command_repeats(cli, "elasticities", tmp_path / "out")
