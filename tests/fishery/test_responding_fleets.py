"""Catch elasticities, and fleets that answer their profits, against closed forms. All is invented."""

import jax
import numpy as np
import pandas as pd
import pytest
from fisheries import DISCARDED, NET, NUMBERS, OTHER, SMALL, TRAWL, WEIGHT, small
from flat_fishery import BIOMASS, K, R, arrays, flat, slope_by_differences

import jaxfish
from jaxfish import Change, InputError, Quotas, Rule, Scenario, Target
from jaxfish.fishery import Controls, project

ONE = {"fleet": ["A"], "metier": "all", "f": 0.2, "trips": 100, "other_variable_cost": 20_000}
TWO = {
    "fleet": "A",
    "metier": ["near", "far"],
    "f": [0.05, 0.25],
    "trips": [60, 40],
    "other_variable_cost": 9000,
}
ELASTIC = {"effort_elasticity": 0.6, "biomass_elasticity": 0.5, "catchability_drift": 0.03}


def changed(name, **how):
    return Scenario(changes=[Change(name, **how)])


def assert_slope_is_that_of_differences(fishery, key, output, years=4, scenario=None):
    with jax.enable_x64(True):
        model = fishery.model(years=years, scenario=scenario)

        @jax.jit
        @jax.value_and_grad
        def last(x):
            return project(model.with_inputs({key: x}), outputs=[output])[output][-1].ravel()[0]

        x = float(np.ravel(model.inputs[key])[0])
        _, slope = last(x)
        assert slope != 0
        assert slope == pytest.approx(slope_by_differences(lambda x: float(last(x)[0]), x), rel=1e-5)


def test_f_follows_powers_of_effort_and_biomass_and_drifts():
    found = arrays(
        flat(ONE | ELASTIC), 4, ["stocks.fbar", "stocks.ssb"], scenarios=changed("trips", multiply=1.5)
    )
    effort = np.array([1, 1.5, 1.5, 1.5])
    expected = 0.2 * effort**0.6 * (found["ssb"] / BIOMASS) ** -0.5 * np.exp(0.03 * np.arange(4))
    np.testing.assert_allclose(found["fbar"], expected, rtol=1e-12)


def test_the_exploitable_biomass_of_a_stock_with_ages_leaves_out_what_is_discarded():
    catches = pd.DataFrame({"stock": ["cod"], "biomass_elasticity": 0.4})
    found = arrays(small(catches=catches), 2, ["ages.numbers", "fishing.f"])
    landed = WEIGHT * (TRAWL * (1 - DISCARDED) + NET + OTHER)
    relative = found["numbers"][1] @ landed / (NUMBERS @ landed)
    np.testing.assert_allclose(found["f"][1], np.array([TRAWL, NET]) * relative**-0.6)


def test_elasticities_of_1_change_nothing(float64):
    model = SMALL.model(years=3)
    woken = model.with_inputs({("cod", "effort_elasticity"): 1.0, ("cod", "biomass_elasticity"): 1.0})
    ssb = jax.jit(lambda model: project(model, outputs=["stocks.ssb"], controls=Controls(np.array([0.5, 0]))))
    np.testing.assert_allclose(ssb(woken)["stocks.ssb"], ssb(model)["stocks.ssb"], rtol=1e-14)


def test_a_closed_fishery_has_a_finite_slope_under_an_elasticity(float64):
    model = flat(ONE | ELASTIC).model(years=3)
    catch = jax.grad(
        lambda x: project(model, outputs=["stocks.catch"], controls=Controls(x))["stocks.catch"].sum()
    )
    slopes = jax.jit(catch)(np.zeros(2))
    assert np.isfinite(slopes).all() and (slopes > 0).all()


@pytest.mark.parametrize(
    ("management", "output", "goal"),
    [
        ({"target": Target("fish", fbar=0.5)}, "fbar", 0.5),
        ({"target": Quotas(tac={"fish": 600})}, "catch", 600),
        ({"rule": Rule(lambda parameters, _: parameters["f"], {"f": (0.35, 0, 1)})}, "fbar", 0.35),
    ],
    ids=["target", "quotas", "rule"],
)
def test_management_meets_its_goal_though_f_is_not_linear_in_effort(management, output, goal):
    found = arrays(flat(ONE | ELASTIC), 4, ["stocks.fbar", "stocks.catch"], **management)
    np.testing.assert_allclose(found[output][1:], goal, rtol=1e-8)


def test_shares_follow_habit_times_the_exponential_of_the_gain_in_profit():
    outputs = ["metiers.effort", "metiers.profit_per_effort", "fleets.revenue"]
    found = arrays(flat(TWO, {"profit_sensitivity": 4, "crew_share": 0.25}), 5, outputs)
    first = 0.75 * (1000 * BIOMASS * np.array(TWO["f"]) - 10 * 9000) / (10 * np.array(TWO["trips"]))
    np.testing.assert_allclose(found["profit_per_effort"][0], first)
    weights = TWO["trips"] * np.exp(
        4 * (found["profit_per_effort"][:-1] - first) / (found["revenue"][0] / 1000)
    )
    np.testing.assert_allclose(found["effort"][1:], 1000 * weights / weights.sum(1, keepdims=True))
    assert found["effort"][2, 0] > 1.05 * found["effort"][0, 0]


def test_a_ceiling_stops_effort_and_is_named():
    fishery = flat(TWO, {"effort_ceiling": 120})
    result = jaxfish.simulate(fishery, years=3, target=Target("fish", fbar=0.9), outputs=["metiers.effort"])
    np.testing.assert_allclose(result["metiers"].effort.values[0, 1:], [[720, 480]] * 2)
    assert any("out of reach" in warning and "effort_ceiling" in warning for warning in result.warnings)
    assert any("stops at effort_ceiling in 2021-2022" in warning for warning in result.warnings)


@pytest.mark.parametrize(("rate", "settles"), [(0.40, True), (0.46, False)])
def test_open_access_settles_where_profit_is_0_unless_entry_is_too_quick(rate, settles):
    vessels = 170
    metier = ONE | {"f": 0.002 * vessels, "other_variable_cost": 0}
    fishery = flat(metier, {"vessels": vessels, "fixed_cost": 6000, "entry_rate": rate}, {"biomass": 3050})
    found = arrays(fishery, 500, ["stocks.ssb", "fleets.vessels"])
    assert found["vessels"][1] == pytest.approx(vessels * (1 + rate * (2 * 3050 - 6000) / 6000))
    misses = np.abs(found["ssb"] / 3000 - 1), np.abs(found["vessels"] / 175 - 1)
    for miss in misses:
        assert (miss[-50:].max() < 0.2 * miss[:50].max()) == settles


def test_the_equilibrium_of_open_access_allows_for_the_crews_share():
    fleet = {"vessels": 100, "fixed_cost": 2400, "crew_share": 0.4, "entry_rate": 0.2}
    found = arrays(flat(ONE | {"other_variable_cost": 2000}, fleet), 500, ["stocks.ssb", "fleets.vessels"])
    biomass = (2000 + 2400 / 0.6) / (1000 * 0.002)
    assert found["ssb"][-1] == pytest.approx(biomass, rel=1e-4)
    assert found["vessels"][-1] == pytest.approx(R / 0.002 * (1 - biomass / K), rel=1e-4)


INVESTING = {
    "fixed_cost": 30_000,
    "crew_share": 0.3,
    "investment_share": 0.2,
    "max_exit": 0.1,
    "max_entry": 0.2,
}


@pytest.mark.parametrize(
    ("more", "cost", "growth"),
    [
        ({}, 20_000, 0.2 * (1 - 30_000 / (0.7 * 80_000))),
        ({"max_entry": 0.01}, 20_000, 0.01),
        ({"effort_ceiling": 150}, 20_000, 0.0),
        ({"effort_ceiling": 150}, 65_000, 0.2 * (1 - 30_000 / (0.7 * 35_000))),
        ({}, 150_000, -0.1),
    ],
    ids=["profitable", "at max_entry", "with spare capacity", "at a loss", "below its variable costs"],
)
def test_capital_follows_the_revenue_above_break_even(more, cost, growth):
    fleet = INVESTING | {"effort_ceiling": 100} | more
    found = arrays(flat(ONE | {"other_variable_cost": cost}, fleet), 2, ["fleets.vessels"])
    assert found["vessels"][1] == pytest.approx(10 * (1 + growth))


def two_products():
    stocks = {"stock": ["a", "b", "c"], "kind": "static", "product": ["white", "White", "red"]}
    flexibilities = {"product": ["white", "white", "red"], "other_product": ["white", "red", "red"]}
    return flat(
        ONE,
        stocks=pd.DataFrame(stocks),
        catches=pd.DataFrame({"stock": ["a", "b", "c"], "landings": [100, 300, 50]}),
        prices=pd.DataFrame({"stock": ["a", "b", "c"], "price": [1, 2, 3]}),
        flexibilities=pd.DataFrame(flexibilities | {"product_flexibility": [-0.3, -0.1, -0.5]}),
    )


MORE_OF_TWO = Scenario(
    changes=[Change("lpue", stock="a", multiply=3), Change("lpue", stock="c", multiply=0.5)]
)


def test_a_price_follows_the_landings_of_every_product():
    found = arrays(two_products(), 2, ["stocks.revenue", "stocks.landings"], scenarios=MORE_OF_TWO)
    white = 1.5**-0.3 * 0.5**-0.1
    np.testing.assert_allclose(
        found["revenue"] / found["landings"] / 1000, [[1, 2, 3], [white, 2 * white, 3 * 0.5**-0.5]]
    )


@pytest.mark.parametrize(
    ("fishery", "key", "output", "scenario"),
    [
        (flat(ONE | ELASTIC), ("fish", "biomass_elasticity"), "stocks.catch", None),
        (flat(TWO, {"profit_sensitivity": 4}), ("", "profit_sensitivity"), "metiers.effort", None),
        (flat(TWO, {"effort_ceiling": 90}), ("", "effort_ceiling"), "stocks.catch", None),
        (flat(ONE, {"fixed_cost": 9000, "entry_rate": 0.1}), ("", "entry_rate"), "stocks.ssb", None),
        (flat(ONE, INVESTING), ("", "investment_share"), "stocks.ssb", None),
        (two_products(), ("", "product_flexibility"), "fleets.revenue", MORE_OF_TWO),
    ],
    ids=lambda value: value[1] if isinstance(value, tuple) else "",
)
def test_each_response_has_the_slope_of_finite_differences(fishery, key, output, scenario):
    assert_slope_is_that_of_differences(fishery, key, output, scenario=scenario)


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        (
            {"entry_rate": 0.1, "depreciation": None},
            "A has no depreciation, and entry_rate follows the net profit",
        ),
        ({"investment_share": 0.1}, "needs a max_exit"),
        (INVESTING | {"entry_rate": 0.1}, "two models of one thing"),
    ],
)
def test_a_response_without_what_it_needs_is_refused(fleet, message):
    with pytest.raises(InputError, match=message):
        flat(ONE, fleet)


def test_responses_that_cannot_act_are_named():
    warnings = " ".join(flat(ONE, {"profit_sensitivity": 2, "max_exit": 0.1, "effort_ceiling": 50}).warnings)
    assert "profit_sensitivity: no effect when every fleet has one metier" in warnings
    assert "max_exit: no effect without an investment_share or an entry_rate" in warnings
    assert "above the ceiling" in warnings
