import numpy as np
import pandas as pd
import pytest
from fisheries import small
from scipy.optimize import least_squares

import jaxfish
from jaxfish import Change, InputError, Quotas, Scenario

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


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: under("first-quota", tac={"z": 1}), "no stock 'z'"),
        (lambda: under("first-quota", shares={"x": {"A": 0.7, "B": 0.7}}), "add up to 1.4"),
    ],
)
def test_bad_options_are_refused_before_compiling(call, message, compilations):
    with pytest.raises(InputError, match=message):
        call()
    assert not compilations
