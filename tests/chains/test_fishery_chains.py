"""Properties of the chain from a fit, or from tables, to a simulated fishery. All numbers are invented."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest
from invented import invented_stock, production
from rich_fishery import responding_tables, rich, rich_tables, table

import jaxfish
from jaxfish import Change, Quotas, Scenario, Target
from jaxfish._runtime._compile import OneOff
from jaxfish.fishery import project
from jaxfish.fishery._inputs import BEFORE_SPAWNING, BIOLOGY, CATCH_RESPONSES, FLEET_RESPONSES, INPUTS, TABLES
from jaxfish.fishery._outputs import AXES

ONE_FLEET = {
    "fleets": pd.DataFrame({"fleet": ["a"], "vessels": 10}),
    "metiers": pd.DataFrame({"fleet": ["a"], "metier": "net", "trips": 100}),
    "stocks": pd.DataFrame({"stock": ["cod"]}),
}


@pytest.mark.parametrize("seed", range(3))
def test_without_noise_a_fitted_fishery_continues_the_truth_and_settles_at_bmsy(seed):
    r, k, share, discarded = np.random.default_rng(seed).uniform([0.3, 500, 0.2, 0], [0.7, 5e4, 0.6, 0.3])
    history = invented_stock(r=r, k=k)
    biomass = history["index"].iloc[-1] / 0.01
    f = history.catch.iloc[-1] / biomass
    truth = []
    for _ in range(60):
        biomass += production(biomass, r, k, 2) - f * biomass
        truth.append(biomass)
    landings = share * f * truth[0]
    catches = pd.DataFrame({"stock": ["cod"], "landings": landings, "discard_share": discarded})
    fishery = jaxfish.Fishery(
        first_year=2010, fits={"cod": jaxfish.fit(history)}, catches=catches, **ONE_FLEET
    )
    scenarios = {"as-is": Scenario(), "fmsy": Scenario(target=Target("cod", fbar=r / 2))}
    result = jaxfish.simulate(
        fishery, years=60, scenarios=scenarios, outputs=["stocks.ssb", "fleets.landings"]
    )
    ssb = result["stocks"].ssb.values[..., 0]
    np.testing.assert_allclose(ssb[0], truth, 1e-4)
    assert ssb[1, -1] == pytest.approx(k / 2, rel=1e-3)
    assert result["fleets"].landings.values[0, 0, 0] == pytest.approx(landings, rel=1e-10)


def plain_tables():
    """An annual, a production and a static stock, whose F follows from landings with discards."""
    given = rich_tables()
    for name in ("seasons", "morphs", "cohorts", "seasonal_fishing", "fishing"):
        del given[name]
    given = {name: x[x.stock != "sole"] if "stock" in x else x for name, x in given.items()}
    given["substitutes"] = given["substitutes"].query("other_stock != 'sole'")
    given["ages"] = given["ages"].drop(columns="other_f").assign(total_f=[0.2, 0.4, 0.3])
    given["stocks"] = given["stocks"].drop(columns=["other_f", "f_factor"]).assign(total_f=[None, 0.25, None])
    given["catches"] = table("""
        stock,fleet,metier,landings,discard_share,total_exemption
        cod,A,trawl,400,,0.01
        cod,A,seine,60,,0.01
        cod,B,net,200,,0.01
        prawn,A,trawl,40,0.3,0.002
        prawn,B,net,30,0.2,0.002
        squid,A,seine,50,0.2,0.003
        squid,B,net,70,0.3,0.003
    """)
    given["fishing"] = table("stock,age,discard_share\ncod,2,0.4")
    given["draws"] = table("stock,draw,r\nprawn,1,0.4\nprawn,2,0.5\nprawn,10,0.6")
    return given


def in_other_units(given, mass, money):
    """A unit of stock and catch that is `mass` times smaller, and a currency that is `money` times smaller."""
    of_mass = ["numbers", "landings", "reference_landings", "blim", "biomass", "k", "recruitment_b"]
    of_money = [*given["fleets"].columns.drop(["fleet", "vessels", "crew_share", "fte"])]
    of_money += ["fuel_cost", "fuel_price", "other_variable_cost", "reference_revenue"]
    factors = dict.fromkeys(of_mass, mass) | dict.fromkeys(of_money, money)
    factors |= dict.fromkeys(["price", "undersized_price"], money / mass) | {"trip_length": 1 / 24}
    return {name: x.assign(**{c: x[c] * factors[c] for c in x if c in factors}) for name, x in given.items()}


def with_b_in_halves(given):
    halved = {}
    for name, rows in given.items():
        if "fleet" in rows:
            own = rows[rows.fleet == "B"]
            own = own.assign(
                **{c: own[c] / 2 for c in ("vessels", "landings", "reference_landings") if c in own}
            )
            rows = pd.concat([rows[rows.fleet != "B"], own.assign(fleet="B1"), own.assign(fleet="B2")])
        halved[name] = rows
    return halved


def with_an_unrelated_stock(given):
    more = table("stock,kind,biomass,r,k,process_sd,other_f\nalien,production,50,0.3,100,0.2,0.1")
    return given | {"stocks": pd.concat([more, given["stocks"]])}


def shuffled(given, seed):
    random = np.random.default_rng(seed)
    return {
        name: x.iloc[random.permutation(len(x)), random.permutation(x.shape[1])] for name, x in given.items()
    }


def managed(kind, first_year, mass):
    changes = [
        Change("trips", fleet="A", multiply=0.7, year=first_year + 2, until=first_year + 2),
        Change("fuel_price", multiply={"distribution": "LogNormal", "loc": 0, "scale": 0.2}, redraw=True),
    ]
    tac = {first_year + 1: 600 * mass, first_year + 3: 500 * mass}
    management = {
        "plain": {},
        "target": {"target": Target("cod", tac=tac)},
        "quotas": {"quotas": Quotas(tac={"cod": tac, "prawn": 110 * mass})},
    }
    return Scenario(changes=changes, **management[kind])


@pytest.mark.parametrize("kind", ["plain", "target", "quotas"])
def test_units_order_dates_an_unrelated_stock_and_halving_a_fleet_change_nothing(kind):
    mass, money, shift = 7.0, 0.3, -37
    disguised = in_other_units(plain_tables(), mass, money)
    disguised["stocks"]["obligation_from"] += shift
    disguised = shuffled(with_an_unrelated_stock(with_b_in_halves(disguised)), 1)
    outputs = ["stocks.ssb", "stocks.landings", "fleets.net_profit", "fleets.gross_wage"]

    def replicates(given, first_year, mass):
        fishery = jaxfish.Fishery(first_year=first_year, crew_pay="share-plus-crew", **given)
        scenario = managed(kind, first_year, mass)
        result = jaxfish.simulate(fishery, years=5, scenarios=scenario, replicates=6, outputs=outputs)
        return result["stocks_replicates"], result["fleets_replicates"]

    stocks, fleets = replicates(plain_tables(), 2020, 1.0)
    their_stocks, their_fleets = replicates(disguised, 2020 + shift, mass)
    for name in ("ssb", "landings"):
        np.testing.assert_allclose(their_stocks[name].sel(stock=stocks.stock), mass * stocks[name], 1e-8)
    for theirs, ours, part in (("A", "A", 1), ("B1", "B", 0.5), ("B2", "B", 0.5)):
        one, other = fleets.sel(fleet=ours), their_fleets.sel(fleet=theirs)
        np.testing.assert_allclose(other.net_profit, part * money * one.net_profit, 1e-8)
        np.testing.assert_allclose(other.gross_wage, money * one.gross_wage, 1e-8)
    assert np.ptp(stocks.ssb.sel(stock="prawn").values[0, :, -1]) > 0


@OneOff
def _every_output(model):
    return project(model, jax.random.key(0), outputs=list(AXES)[:-1])


def every_output(model):
    with jax.enable_x64(True):
        return np.concatenate([np.ravel(x) for x in _every_output(model).values()])


def edited(given, declared, kind):
    """The tables with one column a little smaller, for the stocks of one kind; None if they lack it."""
    rows = given.get(declared.table, pd.DataFrame())
    if declared.column not in rows:
        return None
    chosen = rows[declared.column].notna()
    if kind:
        chosen &= rows.stock.isin(given["stocks"].query("kind == @kind").stock)
    if not chosen.any():
        return None
    values = rows[declared.column]
    smaller = (
        values + 1 if declared.column == "obligation_from" else values * np.linspace(0.985, 0.995, len(rows))
    )
    return given | {declared.table: rows.assign(**{declared.column: values.mask(chosen, smaller)})}


CASES = [(declared, kind) for declared in INPUTS for kind in declared.kinds or [None]]
LIMITS = ("max_entry", "max_exit", "effort_ceiling")
OFF_BY_DEFAULT = (*CATCH_RESPONSES, *FLEET_RESPONSES, *LIMITS, *BEFORE_SPAWNING, "product_flexibility")
RESPONSES = [one for one in INPUTS if one.name in OFF_BY_DEFAULT]


@pytest.mark.parametrize("declared", RESPONSES, ids=lambda one: one.name)
def test_each_response_changes_an_output(declared):
    given = responding_tables(limited=declared.name in LIMITS)
    usual = every_output(rich(**given).model(years=4))
    for kind in declared.kinds or [None]:
        found = every_output(rich(**edited(given, declared, kind)).model(years=4))
        assert not np.allclose(found, usual, 1e-9, 0, equal_nan=True), kind


def test_each_input_changes_an_output_and_biology_replaced_is_its_table_edited():
    given = rich_tables()
    model = rich().model(years=4)
    usual = every_output(model)
    tried = set()
    for declared, kind in CASES:
        if (tables := edited(given, declared, kind)) is None:
            continue
        tried.add(declared)
        other = rich(**tables).model(years=4)
        found = every_output(other)
        assert not np.allclose(found, usual, 1e-9, 0, equal_nan=True), (declared.name, kind)
        if declared.name in BIOLOGY:
            replaced = model.with_inputs(
                {key: x for key, x in other.inputs.items() if key[1] == declared.name}
            )
            np.testing.assert_allclose(every_output(replaced), found, 1e-10, err_msg=declared.name)
    assert {declared.role for declared in set(INPUTS) - tried - set(RESPONSES)} == {"setup"}
    assert not np.allclose(every_output(rich(discount_rate=0.05).model(years=4)), usual, equal_nan=True)


def with_value(given, declared, stock):
    """The tables with 0.9 in a column that they lack, for all that one stock has in that table."""
    rows = given.get(declared.table)
    if declared.table in ("stocks", "ages"):
        return given | {
            declared.table: rows.assign(**{declared.column: np.where(rows.stock == stock, 0.9, np.nan)})
        }
    row = dict.fromkeys(TABLES[declared.table], "*") | {"stock": stock, declared.column: 0.9}
    if "fleet" in row:
        row |= {"fleet": "B", "metier": "net"}
    if declared.table == "recruits":
        row |= {"recruits": 5, "year": 1999}
    return given | {declared.table: pd.concat([rows, pd.DataFrame([row])])}


def test_each_input_that_sets_up_the_reference_year_is_drawn_or_named():
    """Here each metier's F is given, so these inputs have nothing left to set."""
    usual, tables = rich(), rich_tables()
    stocks = tables["stocks"].set_index("kind").stock
    cases = [(one, kind) for one, kind in CASES if one.role == "setup" and edited(tables, one, kind) is None]
    assert len(cases) > 25
    for declared, kind in cases:
        given = with_value(tables, declared, stocks[kind])
        if declared.column == "catch_numbers":
            given["ages"] = given["ages"].assign(total_f=given["ages"].numbers * 0 + 0.9)
        fishery = rich(**given)
        is_drawn = declared.column in fishery.model(years=2).samples.get(stocks[kind], ())
        words = {"weight": "recruits", "landings": "lands", "total_landings": "fleets land"}
        new = " ".join(set(fishery.warnings) - set(usual.warnings))
        assert is_drawn or words.get(declared.column, declared.column) in new, (declared.name, kind)


@pytest.mark.parametrize(
    ("base", "idle"),
    [
        (Target("cod", fbar=0.3), {"on": "landings"}),
        (Target("cod", fbar=0.3), {"f_max": 0.2}),
        (Target("squid", tac=90), {"f_max": 2}),
        (Target("squid", tac=90), {"other_weight": 2}),
        (Target("cod", tac=90), {"year": 2030}),
        (Quotas(tac={"cod": 600}), {"profit_gain": 0.3}),
        (Quotas(tac={"cod": 600}), {"quota_gain": 0.3}),
        (Quotas(tac={"cod": 600}), {"year": 2030}),
        (
            Quotas(tac={"cod": 600}, fleets=["A"], other_fleets="effort"),
            {"shares": {"cod": {"A": 0.5, "B": 0.2}}},
        ),
        (Quotas(tac={"squid": 90}, other_fleets="effort"), {"shares": {"squid": {"A": 0.5, "B": 0.2}}}),
    ],
)
def test_a_setting_that_cannot_act_draws_a_warning(base, idle, recwarn):
    fishery = rich()
    kind = "target" if isinstance(base, Target) else "quotas"
    recwarn.clear()
    fishery.model(years=4, scenario=Scenario(**{kind: base}))
    assert not recwarn.list
    with pytest.warns(jaxfish.JaxfishWarning, match="no effect|does nothing|does not limit|not taken"):
        fishery.model(years=4, scenario=Scenario(**{kind: replace(base, **idle)}))


def changeable(fishery):
    """The name of each input that both a change and an elasticity can scale."""
    whole = ("obligation_from", "undersized", "grade_share", "blim", "fbar_weight", "plus_group")
    names = {one.name for one in INPUTS if one.role != "setup" and one.name not in whole}
    return sorted(names & {name for _, name in fishery.model(years=2).inputs})


def test_each_elasticity_is_the_finite_difference_of_the_matching_change():
    fishery = rich()
    names = changeable(fishery)
    target = Target("cod", tac=700)
    result = jaxfish.elasticities(fishery, "fleets.producer_surplus", years=4, target=target, by=[])
    slopes = result.tables["elasticities"].set_index("input").change_per_percent * 100

    def surplus(name, step):
        changes = [
            Change(one, multiply=1 + step * (one == name or one.endswith(f"_{name}s"))) for one in names
        ]
        scenario = Scenario(changes=changes, target=target)
        found = jaxfish.simulate(fishery, years=4, scenarios=scenario, outputs=["fleets.producer_surplus"])
        return found["fleets"].producer_surplus.values[0, 1:].sum()

    for name in sorted({"vessel" if name.endswith("_vessels") else name for name in names}):
        expected = (surplus(name, 1e-6) - surplus(name, -1e-6)) / 2e-6
        found = slopes.get("vessels" if name == "vessel" else name, 0.0)
        assert found == pytest.approx(expected, rel=1e-5, abs=0.1), name
    assert len(slopes) > 35
