"""The quota market against the ranking of fleets, and against its own conditions. All is invented."""

import jax
import numpy as np
import pytest
from flat_fishery import BIOMASS, K, R, arrays, flat
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxfish
from jaxfish import Quotas, Scenario
from jaxfish.fishery import Controls, project

F = np.array([0.05, 0.1, 0.08, 0.02])
CEILING = 1.5  # times the effort of the reference year
OUTPUTS = ["stocks.lease_price", "fleets.landings", "fleets.quota_bill", "fleets.gross_profit"]


def market(profit_a_kg):
    """Fish sell at 1 a kg. Each fleet's costs leave it that profit in the first managed year."""
    biomass = BIOMASS * (1 + R * (1 - BIOMASS / K) - F.sum())
    costs = (1 - np.array(profit_a_kg)) * 1000 * F * biomass / 10
    metiers = {"fleet": list("ABCD"), "metier": "all", "f": F, "trips": 100, "other_variable_cost": costs}
    return flat(metiers, {"effort_ceiling": 100 * CEILING}), CEILING * F * biomass


def cleared(fishery, tac):
    found = arrays(fishery, 2, OUTPUTS, target=Quotas(tac={"fish": tac}, behaviour="market"))
    return {name: values[1] for name, values in found.items()}


@settings(max_examples=15)
@given(st.permutations([-0.2, 0.1, 0.35, 0.6]), st.floats(0.02, 1.1))
def test_the_price_is_the_profit_of_the_fleet_at_which_the_tac_runs_out(profits, share):
    fishery, most = market(profits)
    left = share * most.sum()
    found = cleared(fishery, left)
    price = 0.0
    expected = np.zeros(4)
    for fleet in np.argsort(profits)[::-1][:3]:
        expected[fleet] = min(most[fleet], left)
        price = profits[fleet] if 0 < left < most[fleet] else price
        left -= expected[fleet]
    assert found["lease_price"] == pytest.approx(price, abs=1e-7)
    np.testing.assert_allclose(found["landings"], expected, atol=1e-4)
    assert found["quota_bill"].sum() == pytest.approx(0, abs=0.1)
    np.testing.assert_allclose(
        found["gross_profit"], 1000 * expected * profits - found["quota_bill"], atol=0.1
    )


def test_fleets_that_are_tied_share_what_is_left():
    fishery, most = market([0.3, 0.3, 0.6, -0.1])
    found = cleared(fishery, most[2] + 100)
    assert found["lease_price"] == pytest.approx(0.3, abs=1e-7)
    assert found["landings"][:2].sum() == pytest.approx(100) and (found["landings"][:2] > 10).all()


def test_a_tac_of_0_keeps_every_fleet_in_port():
    found = cleared(market([0.1, 0.3, 0.6, 0.2])[0], 0)
    assert found["landings"] == pytest.approx(0, abs=1e-6) and np.isnan(found["lease_price"])


MIXED = jaxfish.read_fishery(example="mixed")
USUAL = jaxfish.simulate(MIXED, years=1, outputs=["stocks.catch"]).to_dict()["stocks"]
TACS = {
    stock: share * USUAL[stock]["catch"][0] for stock, share in zip(MIXED.stocks, (0.6, 0.9), strict=False)
}
LEASING = Quotas(tac=TACS, behaviour="market", max_effort=1.4)


def test_on_several_stocks_prices_and_efforts_are_complementary():
    outputs = ["stocks.lease_price", "quotas", "fleets.effort", "metiers.effort", "metiers.profit_per_effort"]
    result = jaxfish.simulate(MIXED, years=4, target=LEASING, outputs=outputs)
    assert not any("did not settle" in warning for warning in result.warnings)
    prices = result["stocks"].lease_price.values[0, 1:, :2]
    unused = (result["quotas"].quota - result["quotas"].taken).sum("fleet").values[0, 1:, :2]
    assert (prices >= 0).all() and (prices > 0).any() and (unused > -1e-5).all()
    np.testing.assert_allclose(prices * unused, 0, atol=1e-4)
    metiers = result["metiers"]
    profit = (
        (metiers.effort * metiers.profit_per_effort)
        .groupby("fleet")
        .sum()
        .sel(fleet=MIXED.fleets)
        .values[0, 1:]
    )
    effort = result["fleets"].effort.values[0]
    use = effort[1:] / effort[0] / 1.4
    assert (profit > -1).all() and (np.abs(profit[use < 1 - 1e-9]) < 1).all()
    assert result.to_dict()["lease_prices"][MIXED.stocks[0]][1:] == pytest.approx(prices[:, 0])


def test_the_price_has_the_slope_of_finite_differences(float64):
    model = MIXED.model(years=3, scenario=Scenario(quotas=LEASING))
    stock = MIXED.stocks[0]

    @jax.jit
    @jax.value_and_grad
    def worth(tac):
        found = project(model, outputs=OUTPUTS, controls=Controls(tac={stock: tac}))
        return 1e6 * found["stocks.lease_price"][-1, 0] + found["fleets.gross_profit"][-1].sum()

    tac = np.full(2, TACS[stock])
    _, slopes = worth(tac)
    expected = [(worth(tac + step)[0] - worth(tac - step)[0]) / 0.02 for step in 0.01 * np.eye(2)]
    np.testing.assert_allclose(slopes, expected, rtol=1e-4)
