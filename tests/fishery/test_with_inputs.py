"""Gradients through `project` answer the question asked. All numbers are invented."""

import jax
import numpy as np
import pandas as pd
import pytest
from fisheries import SMALL, small, tables
from invented import invented_stock, production
from rich_fishery import table

import jaxfish
from jaxfish import Change, InputError, Quotas, Scenario
from jaxfish._runtime._compile import OneOff
from jaxfish.fishery import project
from jaxfish.fishery._inputs import BIOLOGY, inputs_of

pytestmark = pytest.mark.usefixtures("float64")
PROFIT = "fleets.gross_profit"


def test_the_starters_profit_in_trips_is_the_effect_of_fishing_more():
    model = jaxfish.read_fishery(example="starter").model(years=6)

    def profit(trips):
        return project(model.with_inputs({("", "trips"): trips}), outputs=[PROFIT])[PROFIT].sum()

    assert OneOff(jax.grad(profit))(model.inputs["", "trips"])[0] == pytest.approx(455_926, abs=1)


def in_equilibrium():
    """Nothing moves, so a change does what an input replaced in the reference year does, a year later."""
    given = tables()
    return small(
        crew_pay="share-plus-crew",
        fleets=given["fleets"].assign(personnel_cost=30000),
        metiers=given["metiers"].assign(trip_hours=[44, 11], variable_crew=0.7),
        stocks=table("""
            stock,kind,biomass,r,k,other_f,discard_survival
            cod,production,5000,0.4,10000,0.06,0.5
            squid,static,,,,,
        """),
        catches=table("""
            stock,fleet,f,discard_share,lpue
            cod,A,0.1,0.2,
            cod,B,0.05,0,
            squid,A,,,5
        """),
        categories=table("stock,own_elasticity\ncod,-0.3\nsquid,-0.2"),
        prices=table("stock,price\ncod,3\nsquid,4"),
        ages=None,
        fishing=None,
    )


def test_each_gradient_in_fishing_costs_and_prices_is_that_of_the_matching_change():
    fishery, output = in_equilibrium(), "fleets.producer_surplus"
    model = fishery.model(years=3)
    declared = inputs_of(None) | inputs_of("production") | inputs_of("static")
    live = {
        name for name, one in declared.items() if one.role == "live" and name not in (*BIOLOGY, "grade_share")
    }
    keys = [key for key, x in model.inputs.items() if key[1] in live and np.any(np.nan_to_num(x))]
    names = sorted({name for _, name in keys})
    projected_only = ("fleet_vessels", "metier_vessels", "trips", "trip_length", "trip_hours", "fuel_price")

    def replaced(factors):
        changed = {key: jax.numpy.nan_to_num(model.inputs[key]) * factors[key[1]] for key in keys}
        return project(model.with_inputs(changed), outputs=[output])[output].sum()

    def simulated(name, step):
        scenario = Scenario(changes=[Change(one, multiply=1 + step * (one == name)) for one in names])
        result = jaxfish.simulate(fishery, years=4, scenarios=scenario, outputs=[output])
        years = 2 if name in projected_only else 3
        return result["fleets"].producer_surplus.values[0, 1 : 1 + years].sum()

    slopes = OneOff(jax.grad(replaced))(dict.fromkeys(names, 1.0))
    for name in names:
        expected = (simulated(name, 1e-6) - simulated(name, -1e-6)) / 2e-6
        assert slopes[name] == pytest.approx(expected, rel=1e-6, abs=0.01), name
    assert sum(abs(slope) > 1 for slope in slopes.values()) > 18


def test_a_higher_catchability_wins_no_larger_share_of_a_quota():
    model = in_equilibrium().model(years=2, scenario=Scenario(quotas=Quotas(tac={"cod": 420})))
    changed = model.with_inputs({("cod", "f"): np.array([0.2, 0.05])})
    quotas = OneOff(lambda m: project(m, outputs=["quotas.quota"]))(changed)["quotas.quota"]
    np.testing.assert_allclose(quotas[1, 0], [200, 100])


def test_a_replaced_input_overrides_the_draws_of_a_fit():
    fit = jaxfish.fit(invented_stock(noise=0.1), bootstrap=60)
    stocks, catches = pd.DataFrame({"stock": ["cod"]}), table("stock,fleet,landings\ncod,A,20")
    fishery = small(
        stocks=stocks, catches=catches, ages=None, fishing=None, fits={"cod": fit}, first_year=2010
    )
    model = fishery.model(years=2)

    def second_year(r):
        ssb = project(model.with_inputs({("cod", "r"): r}), jax.random.key(3), outputs=["stocks.ssb"])[
            "stocks.ssb"
        ]
        return ssb[1, 0], ssb[0, 0]

    slope, biomass = OneOff(jax.grad(second_year, has_aux=True))(0.5)
    drawn = fit.replicates.isel(replicate=np.abs(fit.replicates.biomass.values - float(biomass)).argmin())
    assert slope == pytest.approx(production(float(drawn.biomass), 1.0, float(drawn.k), 2))


def test_an_input_left_at_its_default_can_be_replaced():
    model = SMALL.model(years=2).with_inputs(
        {("cod", "substitute_elasticity"): -1.0, ("", "variable_crew"): 0}
    )
    found = OneOff(lambda m: project(m, outputs=["categories.price", "stocks.landings", "fleets.crew_size"]))(
        model
    )
    value = found["categories.price"][:, 0, 0, 0] * found["stocks.landings"][:, 0]
    assert value[1] == pytest.approx(value[0]) and found["categories.price"][1, 0, 0, 0] != 3
    np.testing.assert_allclose(found["fleets.crew_size"], 3)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (("hake", "total_f"), 1, "only sets up the reference year"),
        (("trawlers", "fuel_cost"), 1, r"under \('', 'fuel_cost'\)"),
        (("others", "price"), 1, r"under \('\*', 'price'\)"),
        (("hake", "natural_mortalty"), 1, "Did you mean 'natural_mortality'"),
        (("cod", "r"), 1, "no stock 'cod'"),
        ("trips", 1, "A key is a pair"),
        (("", "trips"), [1, 2, 3], r"has the shape \(2,\)"),
    ],
)
def test_an_input_that_the_model_would_not_read_is_refused(key, value, message):
    with pytest.raises(InputError, match=message):
        jaxfish.read_fishery(example="starter").model(years=2).with_inputs({key: value})
