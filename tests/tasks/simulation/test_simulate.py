import jax
import numpy as np
import pandas as pd
import pytest
from conftest import slow
from fisheries import FEW, MATURITY, NUMBERS, SMALL, WEIGHT, run, small, tables, year_by_hand
from repeating import assert_command_repeats

import jaxfish
from jaxfish import Change, Scenario, Target
from jaxfish.fishery import project


def test_two_years_worked_by_hand():
    changes = [
        Change("vessels", fleet="A", set=5),
        Change("fuel_price", multiply=1.5),
        Change("trips", fleet="B", set=0),
    ]
    found = run(years=2, outputs=["stocks", "fleets"], scenarios=Scenario(changes=changes))
    first, catch, fbar, numbers = year_by_hand(NUMBERS)
    landings = year_by_hand(numbers, 0.5, 0)[0]
    cod, trawlers, netters = found["stocks"]["cod"], *found["fleets"].values()
    assert (cod["catch"][0], cod["fbar"][0], cod["ssb"][1]) == pytest.approx(
        (catch, fbar, numbers @ (WEIGHT * MATURITY) / 1000)
    )
    to_share = 3000 * landings[0] * 0.95 - 4 * (60000 + 8000)
    crew = 3 * landings[0] / first[0] / 0.5
    expected = {
        "vessels": 5,
        "revenue": 3000 * landings[0],
        "gross_profit": 0.6 * to_share - 5 * 15000,
        "crew_size": crew,
        "gross_wage": 0.4 * to_share / 5 / crew,
        "fuel": 4 * 80000,
        "fuel_per_value_added": 4 * 80000 / (to_share - 75000),
        "state_surplus": 150 * landings[0],
        "break_even_revenue_per_vessel": 3000 * landings[0] * 25000 / to_share,
    }
    assert {name: trawlers[name][1] for name in expected} == pytest.approx(expected)
    assert (netters["revenue"][1], netters["gross_profit"][1], netters["gross_wage"][1]) == (0, -75000, None)
    assert all(
        x is not None
        for name, (x, _) in trawlers.items()
        if not any(word in name for word in ("trend", "fte", "capital", "return_on"))
    )


def test_which_changes_last_and_which_compound():
    changes = [
        Change("trips", fleet="A", multiply=0.9, year=2022),
        Change("trips", fleet="A", set=0, year=2023, until=2023),
        Change("trips", fleet="B", multiply=2, compound=True, until=2022),
        Change("trips", fleet="B", add=100, year=2024),
    ]
    fleets = run(scenarios=Scenario(changes=changes))["fleets"]
    assert np.divide(fleets["A"]["effort"], 16000) == pytest.approx([1, 1, 0.9, 0, 0.9])
    assert np.divide(fleets["B"]["effort"], 5000) == pytest.approx([1, 2, 4, 4, 5])


def test_prices_answer_to_own_and_other_landings():
    given = tables()
    given["stocks"] = pd.concat([given["stocks"], pd.DataFrame({"stock": ["squid"], "kind": "static"})])
    given["catches"] = pd.DataFrame({"stock": ["squid"], "fleet": "A", "landings": 80})
    given["grades"] = pd.DataFrame(
        {"stock": "cod", "age": [1, 2, 3], "category": ["small", "small", "big"], "grade_share": 1}
    )
    given["categories"] = pd.DataFrame(
        {"stock": ["cod", "squid"], "own_elasticity": [-0.3, -0.5], "cross_elasticity": [-0.1, None]}
    )
    given["substitutes"] = pd.DataFrame(
        {"stock": ["cod"], "other_stock": "squid", "substitute_elasticity": -0.2}
    )
    given["prices"] = pd.DataFrame({"stock": ["cod", "squid"], "price": [3, 5]})
    halved = Scenario(changes=[Change("trips", fleet="A", multiply=0.5)])
    result = jaxfish.simulate(
        small(**given),
        years=2,
        scenarios=halved,
        outputs=["ages.landings", "categories.price", "stocks.revenue"],
    )
    by_age = result["ages"].landings.values[0, :, 0]
    little, big = by_age[1, :2].sum() / by_age[0, :2].sum(), by_age[1, 2] / by_age[0, 2]
    expected = 3 * 0.5**-0.2 * np.array([little**-0.3 * big**-0.1, big**-0.3 * little**-0.1])
    np.testing.assert_allclose(result["categories"].price.values[0, :, 0, 0], [[3, 3], expected])
    assert result["stocks"].revenue.values[0, :, 1] == pytest.approx([400_000, 200_000 * 0.5**-0.5])


def test_a_quarterly_stock_born_on_1_january_is_an_annual_one_and_may_recruit_at_age_0():
    given = tables(recruitment="ricker", recruitment_a=3000, recruitment_b=3e-4, discard_survival=None)
    for name in ("ages", "fishing"):
        given[name]["age"] = [0, 1, 2] * (len(given[name]) // 3)
    ages, fishing = given["ages"].assign(stock="q"), given["fishing"].assign(stock="q", weight=[*WEIGHT] * 2)
    given["stocks"] = pd.concat([given["stocks"], given["stocks"].assign(stock="q", kind="quarterly")])
    given["ages"] = pd.concat([given["ages"], ages[["stock", "age", "natural_mortality", "fbar_weight"]]])
    given["seasons"] = pd.DataFrame(
        {"stock": "q", "season": [1, 2, 3, 4], "seasonal_recruits": [NUMBERS[0], 0, 0, 0]}
    )
    given["morphs"] = ages[["stock", "age"]].assign(mature_weight=WEIGHT * MATURITY)
    others = ages[["stock", "age"]].assign(
        season="*", morph="*", other_f=0.05, other_landings_rate=0.05 * WEIGHT
    )
    given["cohorts"] = pd.concat(
        [
            others,
            *(
                ages[["stock", "age"]].assign(season=1, morph=g, numbers=NUMBERS * (g == 1))
                for g in (1, 2, 3, 4)
            ),
        ]
    )
    caught = fishing.f * fishing.weight
    given["seasonal_fishing"] = fishing[["stock", "fleet", "age", "f"]].assign(
        landings_rate=caught * (1 - fishing.discard_share), discards_rate=caught * fishing.discard_share
    )
    stocks = run(small(**given), outputs=[*FEW, "stocks.recruits"])["stocks"]
    for name, values in stocks["cod"].items():
        assert stocks["q"][name] == pytest.approx(values, rel=1e-12), name
    parents = stocks["cod"]["ssb"][1] - stocks["cod"]["recruits"][1] * WEIGHT[0] * MATURITY[0] / 1000
    assert stocks["cod"]["recruits"][1] == pytest.approx(3000 * parents * np.exp(-3e-4 * parents))


@pytest.mark.parametrize(("time", "n"), [("discrete", 3.0), slow("continuous", 0.8)])
def test_fishing_a_production_stock_at_fmsy_settles_at_bmsy(time, n):
    stocks = pd.DataFrame(
        [
            {
                "stock": "p",
                "kind": "production",
                "biomass": 300,
                "r": 0.6,
                "k": 1000,
                "n": n,
                "total_f": 0.1,
                "time": time,
            }
        ]
    )
    catches = pd.DataFrame({"stock": ["p"], "fleet": "A", "landings": 20})
    found = run(
        small(stocks=stocks, catches=catches, ages=None, fishing=None, prices=None),
        150,
        [*FEW, "fleets.landings"],
        target=Target("p", fbar=0.6 / n),
    )
    bmsy = 1000 * n ** (-1 / (n - 1))
    assert (found["stocks"]["p"]["ssb"][-1], found["stocks"]["p"]["catch"][-1]) == pytest.approx(
        (bmsy, bmsy * 0.6 / n)
    )
    assert found["fleets"]["A"]["landings"][0] == pytest.approx(20)


def test_the_program_does_not_grow_with_years():
    sizes = {
        len(str(jax.make_jaxpr(lambda m: project(m, outputs=FEW))(SMALL.model(years=years))).splitlines())
        for years in (11, 99)
    }
    assert len(sizes) == 1


def test_the_report_and_files_keep_names_as_text(cli, tmp_path):
    name = "=<script>$\\frac{ ../a"
    given = {
        key: table.replace({"A": name, "cod": "#1"}).replace({"#1": "'#1"}) for key, table in tables().items()
    }
    folder = small(**given, scenarios={name: {"changes": [{"input": "price", "multiply": 2}]}}).save(
        tmp_path / "in"
    )
    code, found = cli(
        "simulate",
        folder,
        "--years",
        3,
        "--all-scenarios",
        "--output",
        "fleets.revenue",
        "--output",
        "metiers.catch",
        "--out",
        tmp_path / "out",
    )
    revenues = [one["fleets"][name]["revenue"][1] for one in found["scenarios"].values()]
    assert (code, list(found["stocks"]), revenues[1]) == (0, ["#1"], pytest.approx(2 * revenues[0]))
    assert "<script>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert set(pd.read_csv(tmp_path / "out" / "metiers.csv").fleet) == {f"'{name}", "B"}
    reopened = jaxfish.load(tmp_path / "out")
    assert reopened.to_dict() == found
    assert reopened["metiers"].catch.sel(fleet="B", metier="net").shape == (2, 3)
    assert_command_repeats(cli, "simulate", tmp_path / "out")


def test_a_users_float32_program_costs_the_tasks_no_precision():
    fishery = small()
    model = fishery.model(years=3)
    with jax.enable_x64(False):
        traced = jax.make_jaxpr(lambda: project(model, outputs=FEW))()
    assert traced.out_avals[0].dtype == np.float32
    assert run(fishery)["stocks"] == run(small())["stocks"]
