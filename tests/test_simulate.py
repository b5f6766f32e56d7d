import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from conftest import slow
from fisheries import MATURITY, NUMBERS, WEIGHT, small, tables, year_by_hand
from hypothesis import given
from hypothesis import strategies as st
from invented import invented_stock, production

import jaxfish
from jaxfish import Change, Scenario, Target
from jaxfish._compile import OneOff
from jaxfish.biology import recruitment
from jaxfish.fishery import project

SMALL = small()
FEW = ["stocks.ssb", "stocks.fbar", "stocks.catch", "stocks.landings", "fleets.effort", "fleets.vessels"]


def run(fishery=SMALL, years=5, outputs=FEW, **options):
    return jaxfish.simulate(fishery, years=years, outputs=outputs, **options).to_dict()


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


@given(st.floats(1, 1500), st.floats(0.01, 3), st.just(0) | st.floats(1e-9, 2))
def test_a_tac_is_met_to_1e_10_by_the_effort_reported(tac, weight, other):
    found = run(years=2, target=Target("cod", tac=tac, weights={"B": weight}, other_weight=other))
    mu = found["target"]["multiplier"][1]
    catch = year_by_hand(year_by_hand(NUMBERS)[3], *np.maximum(1 + mu * np.array([1, weight, other]), 0))[1]
    assert catch == pytest.approx(found["stocks"]["cod"]["catch"][1], rel=1e-10)
    if found["target"]["status"][1] == "ok":
        assert catch == pytest.approx(tac, rel=1e-10)
    else:
        assert other == 0 and catch > tac


def test_targets_out_of_reach_are_flagged_and_a_closed_fishery_reopens():
    found = run(target=Target("cod", tac={2021: 0, 2022: 700, 2023: 1e9, 2024: 300}))
    cod, target = found["stocks"]["cod"], found["target"]
    assert target["status"] == [None, "ok", "ok", "out_of_reach", "ok"]
    assert [cod["catch"][t] for t in (1, 2, 4)] == pytest.approx([0, 700, 300], rel=1e-10, abs=1e-10)
    assert (cod["fbar"][3], target["achieved"][3]) == pytest.approx((5, cod["catch"][3]))
    assert "out of reach in 2023" in found["warnings"][0]


def test_next_years_ssb_counts_next_years_recruits_and_weights():
    fishery = small({"recruitment": "beverton-holt", "recruitment_a": 6e6, "recruitment_b": 900})
    changes = [Change("stock_weight", multiply=1.05, compound=True)]
    found = run(
        fishery, scenarios=Scenario(changes=changes), target=Target("cod", ssb={2021: 3000, 2023: 1e6})
    )
    assert found["stocks"]["cod"]["ssb"][2:4] == pytest.approx([3000, 3000], rel=1e-10)
    assert (found["target"]["status"][3], found["stocks"]["cod"]["catch"][3]) == ("out_of_reach", 0)


def test_tac_then_fbar_through_vessels_added():
    found = run(
        years=9, target=Target("cod", tac=950, fbar=0.22, on="landings", control="vessels", form="additive")
    )
    cod, basis = found["stocks"]["cod"], found["target"]["basis"]
    switch = basis.index("fbar")
    assert switch > 2 and cod["fbar"][switch - 1] <= 0.22 < cod["fbar"][switch - 2]
    assert cod["landings"][1:switch] == pytest.approx([950] * (switch - 1), rel=1e-10)
    assert cod["fbar"][switch:] == pytest.approx([0.22] * (9 - switch), rel=1e-10)
    a, b = (np.array(found["fleets"][name]["vessels"]) for name in "AB")
    assert 0.8 * a - 8 == pytest.approx(b - 5)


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


@pytest.fixture(scope="module")
def noisy():
    """Cod with autocorrelated noise, two stocks resampled jointly, and a fitted one."""
    given = tables(recruitment_sd=0.4, recruitment_autocorrelation=0.6, blim=2800)
    for name in ("ages", "fishing"):
        given[name] = pd.concat([given[name].assign(stock=stock) for stock in ("cod", "x", "y")])
    more = pd.DataFrame(
        {
            "stock": ["x", "y", "fitted"],
            "kind": ["annual", "annual", ""],
            "recruitment": ["jointly-resampled"] * 2 + [""],
        }
    )
    given["stocks"] = pd.concat([given["stocks"], more], ignore_index=True)
    given["recruits"] = pd.DataFrame(
        {
            "stock": list("xxxyy"),
            "year": [1990, 1991, 1992, 1991, 1992],
            "recruits": [9, 1e6, 2e6, 5e6, 7e6],
            "weight": [1, 1, 3, 1, 3],
        }
    )
    fit = jaxfish.fit(invented_stock(noise=0.1), bootstrap=60)
    given["catches"] = pd.DataFrame({"stock": ["fitted"], "fleet": "A", "landings": fit.data.catch[-1] / 4})
    changes = [
        Change("trips", fleet="B", multiply=dist.Uniform(0.5, 1.5)),
        Change(
            "price",
            stock="cod",
            multiply={"distribution": "LogNormal", "loc": 0, "scale": 0.2},
            redraw=True,
            autocorrelation=0.5,
        ),
    ]
    fishery = small(**given, fits={"fitted": fit}, changes=changes, first_year=int(fit.data.years[-1]) + 1)
    options = {
        "years": 8,
        "outputs": ["stocks.recruits", "stocks.ssb", "stocks.fbar", "fleets.effort", "categories.price"],
    }
    return fit, fishery, options, jaxfish.simulate(fishery, replicates=3000, **options)


def test_replicates_follow_their_laws(noisy):
    *_, result = noisy
    recruits = result["stocks_replicates"].recruits[0].isel(year=slice(1, None))
    for series, sd, rho in (
        (np.log(recruits.sel(stock="cod").values / NUMBERS[0]), 0.4, 0.6),
        (np.log(result["categories_replicates"].price.values[0, :, 1:, 0, 0, 0] / 3), 0.2, 0.5),
    ):
        assert (series.mean(), series[:, 0].std(), series.std()) == pytest.approx((0, sd, sd), abs=0.05 * sd)
        assert np.corrcoef(series[:, 1:].ravel(), series[:, :-1].ravel())[0, 1] == pytest.approx(
            rho, abs=0.02
        )
    x, y = (recruits.sel(stock=name).values for name in "xy")
    assert set(zip(x.flat, y.flat, strict=True)) == {(1e6, 5e6), (2e6, 7e6)}
    assert np.mean(x == 2e6) == pytest.approx(0.75, abs=0.01)
    effort = result["fleets_replicates"].effort.sel(fleet="B").values[0] / 5000
    assert (effort[:, 1] == effort[:, -1]).all() and effort[:, 1].std() == pytest.approx(12**-0.5, rel=0.05)


def test_each_replicate_takes_one_draw_of_a_fit(noisy):
    fit, *_, result = noisy
    draws, stock = fit.replicates, result["stocks_replicates"].sel(stock="fitted").isel(scenario=0)
    taken = np.abs(stock.ssb.values[:, :1] - draws.biomass.values).argmin(1)
    r, k, biomass, f = (draws[name].values[taken] for name in ("r", "k", "biomass", "f"))
    assert len(set(taken)) == 60
    np.testing.assert_allclose(stock.ssb[:, 1], biomass * (1 - f) + production(biomass, r, k, 2), 1e-12)


def test_summaries_are_of_the_replicates_and_each_is_the_same_however_many(noisy, monkeypatch, tmp_path):
    _, fishery, options, result = noisy
    ssb = result["stocks_replicates"].ssb
    np.testing.assert_allclose(result["stocks"].ssb, ssb.mean("replicate"), 1e-12)
    np.testing.assert_allclose(
        result["stocks_quantiles"].ssb[0], np.quantile(ssb[0], [0.05, 0.5, 0.95], axis=0), 1e-12
    )
    below = ssb.sel(stock="cod").values[0, :, 1:] < 2800
    expected = {"prob1": below.mean(), "prob2": below.any(1).mean(), "prob3": below.mean(0).max()}
    assert result.to_dict()["risks"]["cod"] == pytest.approx(expected) and expected["prob1"] > 0
    monkeypatch.setattr("jaxfish.tasks._simulate.KEPT_VALUES", 100_000)
    fewer = jaxfish.simulate(fishery.save(tmp_path / "saved"), replicates=700, **options)
    kept = fewer.to_dict()["replicates_kept"]
    assert kept < 700 and f"first {kept}" in fewer.summary()
    np.testing.assert_array_equal(fewer["stocks_replicates"].ssb, ssb[:, :kept])
    np.testing.assert_allclose(fewer["stocks"].ssb, ssb[:, :700].mean("replicate"), 1e-12)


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


@pytest.mark.usefixtures("float64")
def test_the_rounded_hockey_sticks():
    s = np.array([0.0, 70, 100, 500])
    np.testing.assert_allclose(recruitment("quadratic-hockey-stick", s, 2, 100, 0.2), [0, 140, 190, 200])
    np.testing.assert_allclose(recruitment("smooth-hockey-stick", s, 2, 100), [0, 280, 400, 400], atol=0.1)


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


def test_a_users_float32_program_costs_the_tasks_no_precision():
    fishery = small()
    model = fishery.model(years=3)
    with jax.enable_x64(False):
        traced = jax.make_jaxpr(lambda: project(model, outputs=FEW))()
    assert traced.out_avals[0].dtype == np.float32
    assert run(fishery)["stocks"] == run(small())["stocks"]
