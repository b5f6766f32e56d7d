"""`calibrate` on a fishery of one's own, whose history the simulator made under known inputs."""

import jax
import numpy as np
import pandas as pd
import pytest
from flat_fishery import flat
from rich_fishery import rich

import jaxfish
from jaxfish import Change, Scenario, Target
from jaxfish.biology import Curve, trajectory

OUTPUTS = [
    "metiers.effort",
    "catches.landings",
    "catches.revenue",
    "stocks.ssb",
    "stocks.fbar",
    "fleets.vessels",
]
METIERS = {
    "fleet": ["A", "A", "B"],
    "metier": ["near", "far", "all"],
    "f": [0.04, 0.16, 0.1],
    "trips": [60, 40, 100],
    "other_variable_cost": [9000, 20_000, 15_000],
}


def history_of(fishery, years, changes):
    tables = jaxfish.simulate(
        fishery, years=years, scenarios=Scenario(changes=changes), outputs=OUTPUTS
    ).tables
    catches = tables["catches"].rename(columns={"revenue": "value"}).query("landings > 0")
    parts = {
        "metiers": tables["metiers"],
        "fleets": tables["fleets"],
        "stocks": tables["stocks"],
        "catches": catches,
    }
    return {f"history_{name}": table.drop(columns="scenario") for name, table in parts.items()}


def wavering(first_year, years, fleet):
    factors = np.random.default_rng(len(fleet) + ord(fleet[0])).uniform(0.6, 1.3, years - 1)
    return Change(
        "trips",
        fleet=fleet,
        multiply=dict(zip(range(first_year + 1, first_year + years), factors.tolist(), strict=True)),
    )


def estimates(result, name):
    return [row["estimate"] for row in result.to_dict()["parameters"][name]]


def test_behaviour_and_a_production_curve_are_recovered():
    truth = flat(METIERS, {"fixed_cost": 25_000, "entry_rate": [0.15, 0.05], "profit_sensitivity": [3, 0]})
    history = history_of(truth, 12, [wavering(2020, 12, "A"), wavering(2020, 12, "B")])
    scenarios = {
        "early": Scenario(target=Target("fish", tac=5, year=2025)),
        "late": Scenario(target=Target("fish", tac=5)),
    }
    guessed = flat(
        METIERS,
        {"fixed_cost": 25_000, "entry_rate": 0.3, "profit_sensitivity": [1, 0]},
        {"r": 0.3, "k": 14_000},
    )
    result = jaxfish.calibrate(guessed.replace(**history, scenarios=scenarios))
    assert estimates(result, "entry_rate") == pytest.approx([0.15, 0.05], rel=1e-3)
    assert estimates(result, "profit_sensitivity") == pytest.approx([3], rel=1e-3)
    assert estimates(result, "r") + estimates(result, "k") == pytest.approx([0.5, 10_000], rel=1e-3)
    assert result.fishery.tables["fleets"].entry_rate.tolist() == pytest.approx([0.15, 0.05], rel=1e-3)
    assert list(result.fishery.scenarios) == ["status-quo", "late"]
    assert any("leaves out scenario early" in warning for warning in result.warnings)


def test_any_input_is_fitted_and_every_kind_of_stock_goes_on_as_the_simulator_would():
    fishery = rich()
    changes = [wavering(fishery.first_year, 6, fleet) for fleet in fishery.fleets]
    history = history_of(fishery, 6, changes)
    history["history_stocks"] = history["history_stocks"].query("stock != 'squid'")
    ages = fishery.tables["ages"]
    wrong = ages.assign(natural_mortality=ages.natural_mortality * np.where(ages.stock == "cod", 1.3, 1))
    result = jaxfish.calibrate(
        fishery.replace(**history, ages=wrong), estimate=["natural_mortality"], stocks="simulated"
    )
    pd.testing.assert_series_equal(
        result.fishery.tables["ages"].natural_mortality, ages.natural_mortality, rtol=2e-3
    )

    outputs = ["stocks.ssb", "stocks.catch", "fleets.revenue", "fleets.gross_profit"]
    continued = jaxfish.simulate(fishery, years=7, scenarios=Scenario(changes=changes), outputs=outputs)
    restarted = jaxfish.simulate(result, years=1, outputs=outputs)
    for group, name in (output.split(".") for output in outputs):
        np.testing.assert_allclose(
            restarted[group][name].values[0, 0], continued[group][name].values[0, -1], rtol=0.01
        )


def test_a_falling_stock_that_is_fished_through_the_year_keeps_its_landings_and_can_collapse():
    days = np.array([500, 700, 900, 1000, 1200, 1300])
    with jax.enable_x64(True):
        path = trajectory(9000.0, Curve(0.8, 10_000.0), f=days / 1000, time="continuous")
    years = {"year": np.arange(2010, 2016)}
    stock = years | {"stock": ["herring"] * 6}
    fleet = years | {"fleet": ["seiners"] * 6}
    records = {
        "effort": fleet | {"days_at_sea": days},
        "landings": fleet | stock | {"landings": np.array(path.catch)},
        "stocks": stock | {"biomass": np.array(path.biomass[:-1])},
    }
    fishery = jaxfish.import_fleets(records)
    assert not any("reference year lands" in warning for warning in fishery.warnings)
    result = jaxfish.calibrate(fishery)
    assert not any("more than its assessed F" in warning for warning in result.warnings)
    assert result.fishery.tables["stocks"].biomass[0] == pytest.approx(float(path.biomass[-1]), rel=0.03)

    hyperstable = Scenario(changes=[Change("biomass_elasticity", set=0.3)])
    ssb = jaxfish.simulate(result, years=12, scenarios=hyperstable)["stocks"].ssb.values.ravel()
    assert np.all(np.diff(ssb) <= 0) and 0 <= ssb[-1] < 1e-3
