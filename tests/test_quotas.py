import numpy as np
import pandas as pd
import pytest
from fisheries import small
from invented import invented_stock
from scipy.optimize import least_squares

import jaxfish
from jaxfish import Change, InputError, Procedure, Quotas, Scenario

F = np.array([[0.2, 0.1], [0.05, 0.3]])  # by stock and fleet
STOCKS = pd.DataFrame({"stock": ["x", "y"], "kind": "annual"})
AGES = pd.DataFrame(
    {
        "stock": list("xxyy"),
        "age": [1, 2] * 2,
        "numbers": 1e6,
        "natural_mortality": 0.2,
        "maturity": 1,
        "stock_weight": 1,
        "catch_weight": 1,
        "other_f": 0.1,
        "fbar_weight": 1,
    }
)
FISHING = pd.DataFrame({"stock": list("xxyy"), "fleet": list("ABAB"), "f": F.ravel()})
MIXED = small(stocks=STOCKS, ages=AGES, fishing=FISHING, prices=STOCKS[["stock"]].assign(price=3))
TAC, SHARES = np.array([400.0, 900.0]), np.array([[0.5, 0.3], [0.1, 0.7]])
QUOTAS = TAC[:, None] * SHARES


def catches(effort, other=(1, 1), year=1):
    """By stock and fleet, the fleets not modelled last."""
    f = np.column_stack([F * effort, 0.1 * np.array(other)])
    z, numbers = 0.2 + f.sum(1), 2000 if year == 0 else 1000 + 2000 * np.exp(-0.3 - F.sum(1))
    return f * (numbers * -np.expm1(-z) / z)[:, None]


def under(behaviour, changes=(), outputs=("fleets.effort", "stocks.catch"), **options):
    shares = {stock: dict(zip("AB", row, strict=True)) for stock, row in zip("xy", SHARES, strict=True)}
    quotas = Quotas(
        **{"tac": dict(zip("xy", TAC, strict=True)), "shares": shares, "other_fleets": "effort"} | options,
        behaviour=behaviour,
    )
    found = jaxfish.simulate(
        MIXED, years=2, scenarios=Scenario(changes=changes, quotas=quotas), outputs=outputs
    ).to_dict()
    return np.array([one["effort"][1] / one["effort"][0] for one in found["fleets"].values()]), found


@pytest.mark.parametrize(
    ("behaviour", "worst", "chokes"),
    [("first-quota", np.max, ["x", "x"]), ("last-quota", np.min, ["y", "y"])],
)
def test_each_fleet_stops_at_its_first_or_last_quota(behaviour, worst, chokes):
    effort, found = under(behaviour)
    np.testing.assert_allclose(worst(catches(effort)[:, :2] / QUOTAS, 0), 1, 1e-10)
    assert [one["choke_stock"] for one in found["quotas"].values()] == [[None, name] for name in chokes]


def test_least_squares_is_the_joint_minimum():
    direct = least_squares(
        lambda effort: (catches(effort)[:, :2] - QUOTAS).ravel(), np.ones(2), xtol=1e-15, ftol=1e-15
    )
    np.testing.assert_allclose(under("least-squares")[0], direct.x, 1e-6)


def test_an_adaptive_fleet_follows_its_margin_and_its_gap():
    effort, found = under("adaptive", outputs=("fleets.effort", "fleets.gross_profit_margin"))
    last = catches(np.ones(2), year=0)[:, :2]
    margins = np.array([one["gross_profit_margin"][0] for one in found["fleets"].values()])
    np.testing.assert_allclose(
        effort, 1 + 0.2 * margins + 0.5 * np.mean((QUOTAS - last) / np.maximum(QUOTAS, last), 0)
    )


def test_a_fleet_on_effort_undeclared_fishing_and_the_other_fleets_share():
    effort, found = under("first-quota", fleets=["A"], undeclared={"A": 0.25, "B": 0.1})
    assert (effort[1], np.max(catches(effort)[:, 0] / QUOTAS[:, 0])) == pytest.approx((1.1, 1.25))
    assert found["quotas"]["B"]["choke_stock"] == [None, None]
    _, found = under("first-quota", shares=None, other_fleets="quota")
    assert found["stocks"]["x"]["catch"][1] == pytest.approx(400, rel=1e-10)
    effort, found = under("first-quota", tac={"x": 0, "y": 900})
    assert effort.tolist() == [0, 0]
    assert "stops at max_effort" in under("first-quota", tac={"x": 1e6, "y": 1e6})[1]["warnings"][-1]


@pytest.mark.slow
def test_avoiding_the_choke_stock_frees_effort_and_gradients_pass_through_the_solve():
    avoiding = under("first-quota", [Change("f", stock="x", fleet="A", multiply=0.5)])[1]
    assert avoiding["quotas"]["A"]["choke_stock"][1] == "y"
    result = jaxfish.elasticities(
        MIXED,
        "fleets.effort",
        fleet="A",
        years=2,
        target=Quotas(tac={"x": 400, "y": 900}, other_fleets="effort"),
    )
    up, down = (
        under("first-quota", shares=None, tac={"x": 400 * np.exp(step), "y": 900})[0][0]
        for step in (1e-5, -1e-5)
    )
    table = result.tables["elasticities"].set_index(["input", "stock"]).elasticity.sort_index()
    assert table["target", "x"].item() == pytest.approx(np.log(up / down) / 2e-5, rel=1e-6)


def exact_stock():
    """An invented stock whose history is free of error, so that a refit can find the truth."""
    history = invented_stock(noise=0.0)
    return jaxfish.fit(history), history


def test_without_error_the_loop_estimates_the_truth_and_settles_at_msy(tmp_path):
    fit, _ = exact_stock()
    r, k = fit.parameters.estimate[["r", "k"]]
    procedures = {
        "yearly": Procedure("production-model"),
        "slow": Procedure("production-model", every=3, lag=2, max_change=0.05),
    }
    result = jaxfish.compare_procedures(fit, procedures, years=60, replicates=0)
    stock = result["stocks"].isel(stock=0)
    np.testing.assert_allclose(stock.estimated_biomass[0, 1:], stock.ssb[0, 1:], 1e-4)
    assert (stock.ssb[0, -1], stock.catch[0, -1]) == pytest.approx((k / 2, r * k / 4), rel=1e-3)
    tac = stock.tac.values[1, 1:58].reshape(-1, 3)
    assert (tac == tac[:, :1]).all() and np.abs(tac[1:, 0] / tac[:-1, 0] - 1).max() == pytest.approx(0.05)
    assert "Procedures" in (result.save(tmp_path) / "report.html").read_text(encoding="utf-8")


def test_the_index_rule_and_the_errors_are_as_stated():
    fit, _ = exact_stock()
    options = {"years": 8, "replicates": 1000, "catch_sd": 0}
    exact = jaxfish.compare_procedures(fit, ["index"], index_sd=0, implementation_sd=0.1, **options)
    stock = exact["stocks_replicates"].isel(scenario=0, stock=0)
    ssb, tac = stock.ssb.values, stock.tac.values
    np.testing.assert_allclose(tac[:, 7] / tac[:, 6], ssb[:, 5:7].mean(1) / ssb[:, 2:5].mean(1))
    missed = np.log(stock.catch.values / tac)[:, 1:]
    assert (np.exp(missed).mean(), missed.std()) == pytest.approx((1, 0.1), abs=0.004)
    assert exact.tables["procedures"].mean_catch.item() == pytest.approx(stock.catch[:, 1:].mean())


@pytest.mark.slow
def test_procedures_run_on_a_mixed_fishery(cli):
    code, found = cli(
        "procedures",
        "--example",
        "mixed",
        "--years",
        16,
        "--from",
        2036,
        "--replicates",
        100,
        "--max-change",
        0.2,
    )
    assert code == 0 and len(found["procedures"]) == 9
    assert all(row["mean_catch"] > 0 for row in found["procedures"])
    assert found["quotas"]["longliners"]["choke_stock"][-1] == "hake"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: under("first-quota", tac={"z": 1}), "no stock 'z'"),
        (lambda: under("first-quota", shares={"x": {"A": 0.7, "B": 0.7}}), "add up to 1.4"),
        (lambda: jaxfish.compare_procedures(MIXED, years=5), "needs 10 index values"),
        (lambda: Procedure("index", lag=0), "lag must be"),
    ],
)
def test_bad_options_are_refused_before_compiling(call, message, compilations):
    with pytest.raises(InputError, match=message):
        call()
    assert not compilations


@pytest.mark.slow
def test_the_refits_of_a_healthy_stock_converge():
    """Hake starts far above Bmsy, where the model is ill posed backwards."""
    fit = jaxfish.fit(jaxfish.read(example="hake"), bootstrap=20)
    found = jaxfish.compare_procedures(fit, ["production-model"], years=21, replicates=200)
    assert found.tables["procedures"].failed_refits[0] < 0.01
