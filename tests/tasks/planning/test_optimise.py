import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from fisheries import DISCARDED, NET, NUMBERS, OTHER, SURVIVAL, TRAWL, WEIGHT, M, small, year_by_hand
from invented import invented_stock
from one_stock import NOISY, SD, K, R, by_hand, hockey, one_stock, rule_problem
from repeating import assert_command_repeats, assert_same_numbers
from scipy.optimize import minimize, minimize_scalar
from scipy.special import ndtri

import jaxfish
from jaxfish import InputError, Rule
from jaxfish.management.planning._rules import RULES, Parameter, built_in
from jaxfish.tasks.planning.optimise import TASK


@pytest.fixture(scope="module")
def tuned():
    return jaxfish.optimise(NOISY, years=20, rule="hockey-stick", risk=0.002, final_ssb=450)


def test_a_two_parameter_rule_is_the_best_of_a_fine_grid(tuned):
    found = tuned.to_dict()
    catch, risk, final = by_hand(hockey(found["rule"]["f"], found["rule"]["trigger"]), 20)
    assert found["status"] == "ok" and risk < 0.003 and final > 445
    assert found["performance"]["mean_catch"] == pytest.approx(
        catch, abs=4 * found["performance"]["mean_catch_error"]
    )
    grid = [
        by_hand(hockey(f, trigger), 20, 2000)
        for f in np.linspace(0.15, 0.75, 25)
        for trigger in np.linspace(100, 1500, 25)
    ]
    own = by_hand(hockey(found["rule"]["f"], found["rule"]["trigger"]), 20, 2000)[0]
    assert own > 0.995 * max(catch for catch, risk, final in grid if risk <= 0.002 and final >= 450)
    baseline = by_hand(lambda biomass, _: R / 2 * biomass, 20)
    assert (found["baseline"]["mean_catch"], found["baseline"]["risk"]) == pytest.approx(
        baseline[:2], rel=0.01, abs=0.006
    )


def test_a_constant_catch_that_can_collapse_the_stock_is_tuned_to_its_risk():
    found = jaxfish.optimise(NOISY, years=20, rule="constant-catch").to_dict()
    catches, risks, _ = np.transpose([by_hand(lambda *_, c=c: c, 20) for c in range(86, 104, 2)])
    assert found["performance"]["mean_catch"] == pytest.approx(np.interp(0.05, risks, catches), rel=0.025)
    price = np.diff(np.interp([0.04, 0.06], risks, catches))[0] / 0.02
    assert price / 2.5 < found["constraints"][0]["shadow_price"] < price * 2.5
    assert "shadow prices are rough" in " ".join(found["warnings"])
    # A catch that the stock cannot give is cut by the cap on F, which is named.
    assert found["baseline"]["share_at_f_max"] == 0
    assert 0.01 < found["performance"]["share_at_f_max"] < 1.1 * found["performance"]["risk"]
    assert "stops at its cap of 0.95" in " ".join(found["warnings"])


def test_the_search_gets_past_the_steady_optimum_to_fishing_in_pulses():
    def ramp(parameters, state):
        return jnp.interp(state.ssb, np.linspace(10_000, 18_000, 5), parameters["f"])

    starter, rule = jaxfish.read_fishery(example="starter"), Rule(ramp, {"f": ([0.3] * 5, 0, 1.5)})
    free, steady = (
        jaxfish.optimise(starter, years=50, rule=rule, max_variation=limit).to_dict() for limit in (None, 0.3)
    )
    assert free["status"] == steady["status"] == "ok" and steady["performance"]["variation"] < 0.31
    gain = free["performance"]["mean_catch"] - steady["performance"]["mean_catch"]
    assert gain > 10 * free["performance"]["mean_catch_error"]
    assert ["pulses" in " ".join(one["warnings"]) for one in (free, steady)] == [True, False]


def test_the_result_reopens_with_its_report(tuned, tmp_path):
    assert jaxfish.load(tuned.save(tmp_path)).summary() == tuned.summary()
    assert {"rule.csv", "stocks.csv", "report.html"} <= {path.name for path in tmp_path.iterdir()}


def test_a_shadow_price_is_the_slope_of_the_optimum():
    low, high = (
        jaxfish.optimise(NOISY, years=20, rule="hockey-stick", risk=None, final_ssb=x, steps=200).to_dict()
        for x in (600, 640)
    )
    slope = (high["performance"]["objective"] - low["performance"]["objective"]) / 40
    assert np.mean([one["constraints"][0]["shadow_price"] for one in (low, high)]) == pytest.approx(
        slope, rel=0.1
    )


def test_a_constraint_that_cannot_be_met_is_named():
    result = jaxfish.optimise(NOISY, years=20, rule="hockey-stick", final_ssb=5000, steps=36)
    assert result.status == "constraints_not_met"
    assert "final_ssb of p" in " ".join(result.warnings)


def test_an_interrupt_returns_the_best_so_far():
    def interrupt(stage, done, total):
        if done == 5:
            raise KeyboardInterrupt

    settings = TASK.settings(source=NOISY, years=20, rule="hockey-stick", risk=0.2)
    found = TASK.run(settings, interrupt).to_dict()
    assert found["status"] == "interrupted"
    assert found["performance"]["mean_catch"] >= 0.999 * found["baseline"]["mean_catch"]


def test_maximising_equilibrium_yield_finds_fmsy():
    rule = Rule(lambda parameters, state: parameters["f"], {"f": (0.05, 0, 0.9)})

    def last_catch(results):
        return jnp.mean(results["stocks.catch"][:, -1])

    found = jaxfish.optimise(
        one_stock(0, n=3), years=120, rule=rule, objective=last_catch, risk=None, final_ssb=0, steps=150
    ).to_dict()
    assert found["rule"]["f"] == pytest.approx(R / 3, rel=2e-3)


def test_the_escapement_is_that_of_dynamic_programming():
    grid = np.linspace(1, 1400, 700)
    following = grid[:, None] * np.exp(SD * ndtri((np.arange(200) + 0.5) / 200))
    grown, value = np.maximum(following + R * following * (1 - following / K), 0), np.zeros(len(grid))
    for _ in range(60):  # by the stock after growth: take down to any escapement, and go on from there
        keeping = np.interp(grown, grid, value).mean(1) - grid
        value = grid + np.maximum.accumulate(keeping)
    best = grid[keeping.argmax()]

    def settled_catch(results):
        return jnp.mean(results["stocks.catch"][:, 15:])

    found = jaxfish.optimise(
        NOISY, years=60, rule="escapement", objective=settled_catch, risk=None, final_ssb=0, steps=120
    ).to_dict()
    assert found["rule"]["escapement"] == pytest.approx(best, rel=0.015)


def test_effort_by_fleet_is_that_of_a_direct_search_under_a_floor_on_profit():
    def outcome(x):
        numbers, profits = year_by_hand(NUMBERS)[3], []
        for efforts in x.reshape(3, 2):
            landings, _, _, numbers = year_by_hand(numbers, *efforts)
            profits.append(0.6 * (2850 * landings - efforts * [384_000, 90_000]) - [150_000, 75_000])
        return np.array(profits), numbers @ [0.02, 0.42, 1.5] / 1000

    def slack(x):
        profits, ssb = outcome(x)
        plan = np.vstack([np.ones(2), x.reshape(3, 2)])
        steps = np.ravel([plan[1:] - 0.7 * plan[:-1], 1.3 * plan[:-1] - plan[1:]])
        return np.concatenate([(profits[:, 0] - 330_000) / 1e5, [ssb / 2500 - 1], steps])

    discount = 1.05 ** -np.arange(1.0, 4)
    direct = minimize(
        lambda x: -discount @ outcome(x)[0].sum(1) / 1e6,
        np.ones(6),
        bounds=[(0, 2)] * 6,
        constraints={"type": "ineq", "fun": slack},
        tol=1e-10,
    )
    options = {
        "objective": "profit",
        "min_profit": {"A": 330_000},
        "final_ssb": 2500,
        "bounds": (0, 2),
        "max_change": 0.3,
    }
    found = jaxfish.optimise(small(discount_rate=0.05), years=4, **options).to_dict()
    assert direct.success and found["status"] == "ok"
    assert found["performance"]["objective"] == pytest.approx(-1e6 * direct.fun, rel=2e-3)
    assert slack(np.array([found["effort"][name][1:] for name in "AB"]).T.ravel()).min() > -1e-9

    def settled(factor):
        """Landings and Fbar. Only the trawlers discard."""
        numbers = NUMBERS
        for _ in range(300):
            _, catch, fbar, numbers = year_by_hand(numbers, factor, factor, factor)
        z = M + factor * (TRAWL * (1 - SURVIVAL * DISCARDED) + NET + OTHER)
        return catch - factor * TRAWL * DISCARDED @ (numbers * -np.expm1(-z) / z * WEIGHT) / 1000, fbar

    best = minimize_scalar(lambda factor: -settled(factor)[0], bounds=(0.1, 5)).x
    assert found["reference_points"]["cod"]["fmsy"] == pytest.approx(settled(best)[1], rel=5e-3)


FOUR_YEARS = {"years": 4, "stock": "cod", "final_ssb": 2500, "risk": None, "steps": 200}


def test_a_plan_of_tacs_leaves_the_stock_that_it_says():
    tacs = jaxfish.optimise(small(), control="tac", by="year", **FOUR_YEARS).to_dict()
    target = jaxfish.Target("cod", tac=dict(zip((2021, 2022, 2023), tacs["tac"][1:], strict=True)))
    replayed = jaxfish.simulate(small(), years=4, target=target, outputs=["stocks.next_ssb"]).to_dict()
    assert replayed["stocks"]["cod"]["next_ssb"][-1] == pytest.approx(2500, rel=2e-3)
    assert "can take" not in " ".join(tacs["warnings"])


def test_quotas_and_efforts_reach_the_same_top_of_a_flat_ridge():
    quotas, efforts = (
        jaxfish.optimise(small(), control=control, by="metier", bounds=(0, most), **FOUR_YEARS).to_dict()
        for control, most in (("tac", 20), ("effort", 10))
    )
    assert quotas["performance"]["mean_catch"] == pytest.approx(
        efforts["performance"]["mean_catch"], rel=2e-4
    )
    assert quotas["constraints"][-1]["shadow_price"] == 0 < efforts["constraints"][-1]["shadow_price"]


@pytest.mark.parametrize("by", ["year", "fleet"])
def test_a_tac_that_cannot_be_taken_is_flagged(by):
    found = jaxfish.optimise(
        small(), years=3, control="tac", by=by, bounds=(50, 60), risk=None, final_ssb=0, steps=12
    )
    assert "In 2021-2022 a TAC is more than the fleets can take" in " ".join(found.warnings)


def test_on_a_fit_the_rule_keeps_up_with_fmsy_and_the_trade_off_falls(cli, tmp_path):
    saved = jaxfish.fit(jaxfish.read(example="albacore"), method="bayes").save(tmp_path / "fit")
    code, found = cli(
        "optimise",
        saved,
        "--years",
        15,
        "--risk",
        0.3,
        "--max-change",
        0.3,
        "--trade-off",
        "--steps",
        96,
        "--out",
        tmp_path / "out",
    )
    assert code == 0 and found["baseline"]["risk"] < 0.3
    assert found["performance"]["mean_catch"] >= 0.98 * found["baseline"]["mean_catch"]
    steadier = [row for row in found["trade_off"] if row["varied"] == "max_change"]
    assert len(steadier) == 4 and steadier[-1]["variation"] < 0.5 * steadier[0]["variation"]
    assert all(row["variation"] < 1.5 * row["limit"] and row["risk"] < 0.3 for row in steadier)
    assert all(row["met"] == (not row["missed"]) for row in found["trade_off"])
    assert f"prob3 of albacore {found['trade_off'][0]['risk']:.4}" in found["trade_off"][0]["missed"]
    fitted = jaxfish.load(saved).to_dict()["reference_points"]["deterministic"]
    assert found["baseline"]["f"] == fitted["fmsy"]["estimate"]
    safer = [row for row in found["trade_off"] if row["varied"] == "risk" and row["met"]]
    assert safer and all(row["mean_catch"] < 1.01 * found["performance"]["mean_catch"] for row in safer)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (2, 1)}, "upper bound of bounds"),
        ({"bounds": (0, 0.5), "max_change": 0.1}, "cannot come within bounds"),
        ({"stock": "hake"}, "no stock with dynamics called 'hake'"),
        ({"min_profit": {"C": 0}}, "no fleet 'C'"),
        ({"risk": 5}, "at most 0.5"),
        ({"rule": "hockey"}, "rule must be one of"),
        ({"rule": hockey}, r"rule=jaxfish.Rule\(function"),
        ({"rule": "constant-f", "by": "fleet"}, "rule goes with the control 'rule'"),
        ({"control": "rule", "bounds": (0, 2)}, "bounds are for effort or a TAC"),
        ({"outputs": "stocks.ssb"}, "outputs are for an objective"),
        ({"risk_from": 2030}, "risk_from must be"),
    ],
)
def test_bad_options_are_refused_before_compiling(options, message, compilations):
    with pytest.raises(InputError, match=message):
        jaxfish.optimise(small(), years=5, **options)
    assert not compilations


def test_a_fit_has_no_profit():
    with pytest.raises(InputError, match="no prices or costs"):
        jaxfish.optimise(jaxfish.fit(invented_stock(noise=0.1)), years=5, objective="profit")


def test_a_steadier_plan_keeps_its_limit_and_catches_less():
    found = jaxfish.optimise(small(), trade_off=True, **FOUR_YEARS).to_dict()
    rows = found["trade_off"]
    assert len(rows) == 4 and all(row["met"] and row["variation"] <= 1.001 * row["limit"] for row in rows)
    assert (np.diff([one["mean_catch"] for one in (found["performance"], *rows)]) < 0).all()


def test_a_search_that_is_cut_short_says_that_it_was_still_gaining():
    hasty = jaxfish.optimise(small(), **FOUR_YEARS | {"steps": 12})
    patient = jaxfish.optimise(small(), **FOUR_YEARS)
    assert "still gaining" in " ".join(hasty.warnings)
    assert "still gaining" not in " ".join(patient.warnings)
    assert hasty.to_dict()["performance"]["objective"] < patient.to_dict()["performance"]["objective"]


def test_a_plan_on_the_default_bound_names_it():
    greedy = FOUR_YEARS | {"final_ssb": 0}
    assert "default upper bound of 3" in " ".join(jaxfish.optimise(small(), **greedy).warnings)
    assert "upper bound" not in " ".join(jaxfish.optimise(small(), bounds=(0, 3), **greedy).warnings)


def test_a_closed_fishery_can_open_under_a_limit_on_change_but_has_no_plan_of_tacs(float64):
    history = invented_stock()
    history.loc[history.index[-1], "catch"] = 0
    fit = jaxfish.fit(history)
    problem = rule_problem(fit, years=4, rule="constant-f", max_change=0.01)
    results = problem.samples.tuning.results(*problem.start, is_searched=False)
    catches = results["stocks.catch"][0, :, 0]
    assert catches[:2] == pytest.approx([0, 0.8 * R / 2 * results["stocks.ssb"][0, 1, 0]], rel=1e-5)
    assert catches[2] / catches[1] == pytest.approx(0.99)
    with pytest.raises(InputError, match="multiples of the reference year's catch"):
        jaxfish.optimise(fit, years=4, control="tac")


def test_a_command_repeats_from_its_settings_and_a_flag_overrules_them(cli, tmp_path):
    fishery = small().save(tmp_path / "fishery")
    flags = (
        "--years 4 --stock cod --risk none --final-ssb cod=2500 --bounds 0.1:2 --discount-rate 0.1 --steps 12"
    )
    code, found = cli("optimise", fishery, *flags.split(), "--out", tmp_path / "plan")
    assert code == 0
    assert found["settings"]["risk"] is None
    assert "--discount-rate is not used" in " ".join(found["warnings"])
    assert_command_repeats(cli, "optimise", tmp_path / "plan")

    _, limited = cli("optimise", "--settings", tmp_path / "plan", "--risk", 0.1)
    assert limited["constraints"][0]["constraint"] == "prob3"
    assert limited["settings"] == found["settings"] | {"risk": 0.1}


def test_a_run_from_python_repeats_with_its_scenario_and_random_numbers(tmp_path):
    fishery = one_stock()
    fishery.save(tmp_path / "fishery")
    options = {"rule": "hockey-stick", "risk_measure": "prob1", "risk_from": 2025, "seed": 7, "steps": 12}
    first = jaxfish.optimise(fishery, years=np.int64(20), scenario=jaxfish.Scenario(), **options)
    assert_same_numbers(first, jaxfish.repeat(first.save(tmp_path / "rule")))


def test_a_users_rule_and_objective_are_named_as_not_stored_and_given_again(tmp_path):
    def steady_f(parameters, state):
        return parameters["f"]

    def last_catch(results):
        return jnp.mean(results["stocks.catch"][:, -1])

    own = {"rule": Rule(steady_f, {"f": (0.05, 0, 0.9)}), "objective": last_catch}
    fishery = one_stock(0).save(tmp_path / "fishery")
    first = jaxfish.optimise(fishery, years=5, outputs="stocks.biomass", steps=12, **own)
    folder = first.save(tmp_path / "rule")
    with pytest.raises(InputError, match=r"rule, which was your Rule.*steady_f; objective.*last_catch"):
        jaxfish.repeat(folder)
    assert_same_numbers(first, jaxfish.repeat(folder, **own))


def test_one_declaration_builds_a_rule_in(cli, tmp_path, monkeypatch):
    """Only a catch of MSY leaves Bmsy, so the best that does so from Bmsy is r k / 4."""
    monkeypatch.setitem(RULES, "in-pairs", None)  # so that it is removed afterwards

    @built_in("in-pairs", {"half": Parameter("msy", start=0.2, low=0.1, high=1)}, sets="catch")
    def in_pairs(parameters, state):
        return 2 * parameters["half"]

    catches = pd.DataFrame({"stock": ["p"], "fleet": "A", "f": R / 2})
    fishery = one_stock(0, biomass=K / 2).replace(catches=catches).save(tmp_path)
    code, found = cli("optimise", fishery, "--years", 5, "--rule", "in-pairs")
    assert code == 0
    assert found["rule"] == {"name": "in-pairs", "stock": "p", "half": pytest.approx(R * K / 8, rel=1e-3)}


def test_a_built_in_rule_starts_within_the_cap_on_f_where_fmsy_lies_above_it():
    """A Fox stock's Fmsy is its r, here 1.3, and the cap is 0.95."""

    def mean_catch(f):
        biomass = 600.0
        catches = []
        for share in (0.2, f, f, f, f):
            catches.append(share * biomass)
            biomass += 1.3 * biomass * np.log(K / biomass) - catches[-1]
        return np.mean(catches[1:])

    best = minimize_scalar(lambda f: -mean_catch(f), bounds=(0, 0.95))
    fast = one_stock(0, r=1.3, n=1)
    found = jaxfish.optimise(fast, years=5, rule="constant-f", risk=None, final_ssb=0, steps=60).to_dict()
    assert found["rule"]["f"] == pytest.approx(best.x, rel=1e-3)
