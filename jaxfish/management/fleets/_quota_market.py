"""A market in which fleets lease quota from each other within the year.

With L(s) the take of the fleets on quota and Q(s) the sum of their quotas, it finds prices p and each fleet's
use u of its largest effort, such that

    p(s) >= 0,    L(s) <= Q(s),    p(s) (Q(s) - L(s)) = 0,
    u(f) = 1 if G(f) > 0,    0 if G(f) < 0,    and anywhere between if G(f) = 0.

G is the fleet's profit for a unit of effort, after variable costs, the crew's share and the price of the quota
that its take needs. What it would pay in port too does not count against sailing.
"""

from typing import TYPE_CHECKING, NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._complementarity import balance
from jaxfish._numerics._safe import product, ratio
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._effort import sum_by_fleet
from jaxfish.fishery._fleet_year import fleet_year
from jaxfish.fishery._layout import FLEETS, Inputs
from jaxfish.fishery._step import harvest_of, no_margins
from jaxfish.fishery._year import Year

if TYPE_CHECKING:
    from jaxfish.management.fleets._quotas import Limits, Sharing

_DEAREST = 1e6  # a price, over the fleets' revenue from all species for each tonne of the stock
_SMALL_QUOTA = 1e-3  # of the take without management; below it, a gap to the quota is not taken as relative


class Cleared(NamedTuple):
    efforts: Array  # as in `Sharing`
    prices: Float[Array, " stock"]  # a tonne
    is_solved: Array


class _Trade(NamedTuple):
    """At some efforts. All is for one unit of a holder's effort."""

    profit: Float[Array, " fleet"]  # before any lease
    revenue: Float[Array, " fleet"]
    take: Float[Array, "stock holder+1"]  # as declared


def _trade(sharing: "Sharing", year: Year, efforts: Array) -> _Trade:
    layout = year.model.layout
    lifted = sharing.lifted(efforts)
    inputs = year.inputs(sharing.managed(year, lifted))
    lots = harvest_of(year, inputs).lots
    accounts = fleet_year(year, inputs, lots, past_margins=no_margins(layout), calibrates=year.t == 0)
    by_cell = jnp.nan_to_num(product(accounts.metiers["profit_per_effort"], accounts.metiers["effort"]))
    of_fleets = lifted[: len(layout.fleets)]
    return _Trade(
        profit=sum_by_fleet(layout, by_cell) / of_fleets,
        revenue=accounts.fleets["revenue"] / of_fleets,
        take=sharing.per_effort(year, efforts),
    )


def clear(sharing: "Sharing", year: Year, limits: "Limits") -> Cleared:
    """The fleets not modelled take their own share and do not trade. A fleet that takes none of the stocks, or
    is not on quota, keeps its effort."""
    fleets = len(year.model.layout.fleets)
    stocks = len(sharing.stocks)
    has_quota: Bool[Array, "stock holder+1"] = ~jnp.isnan(limits.quotas)
    quotas = jnp.nan_to_num(limits.quotas)
    unbound = jnp.append(limits.without_quota, jnp.ones(stocks))

    # The year without management sets the units, so that prices and gains are of order 1.
    usual = _trade(sharing, year, jnp.ones(fleets + stocks))
    usual_take = has_quota * usual.take
    is_bound = jnp.append((usual_take[:, :-1] > 0).any(0), usual_take[:, -1] > 0)
    of_traders = usual_take[:, :-1].sum(1)
    price_unit = ratio(usual.revenue.sum(), of_traders, 0.0)
    supply = quotas[:, :-1].sum(1)

    def unpacked(x: Array) -> tuple[Array, Array]:
        use, prices = jnp.split(x, [fleets + stocks])
        return jnp.where(is_bound, use * limits.of_efforts, unbound), prices * price_unit

    def gain(x: Array) -> Array:
        efforts, prices = unpacked(x)
        trade = _trade(sharing, year, efforts)
        rates = has_quota * trade.take
        after_lease = trade.profit - prices @ rates[:, :-1]
        of_fleets = ratio(after_lease, usual.revenue, jnp.sign(after_lease))
        unused = quotas[:, -1] - rates[:, -1] * efforts[fleets:]
        of_others = ratio(unused, usual_take[:, -1], 0.0)
        excess = rates[:, :-1] @ efforts[:fleets] - supply
        of_prices = ratio(excess, supply + _SMALL_QUOTA * of_traders, 0.0)
        of_efforts = jnp.where(is_bound, jnp.append(of_fleets, of_others), -1.0)
        return jnp.append(of_efforts, jnp.where(of_traders > 0, of_prices, -1.0))

    high = jnp.append(jnp.ones(fleets + stocks), jnp.full(stocks, _DEAREST))
    x, is_solved = balance(gain, jnp.full(len(high), 0.5), high)
    return Cleared(*unpacked(x), is_solved)


def leases(sharing: "Sharing", year: Year, limits: "Limits", cleared: Cleared) -> Inputs:
    """Each fleet's `quota_bill`, sum p(s) (its take - its quota), and each cell's `lease_cost` of its take."""
    layout = year.model.layout
    prices = jnp.where(jnp.isnan(limits.quotas[:, :-1]), 0.0, cleared.prices[:, None])
    by_cell, _ = sharing.take_by_cell(year, cleared.efforts)
    declared = by_cell / (1 + sharing.undeclared[layout.fleet_of_cell])
    lease_cost = jnp.sum(prices[:, layout.fleet_of_cell] * declared, 0)
    worth = jnp.sum(prices * jnp.nan_to_num(limits.quotas[:, :-1]), 0)
    return {
        (FLEETS, "lease_cost"): lease_cost,
        (FLEETS, "quota_bill"): sum_by_fleet(layout, lease_cost) - worth,
    }


def price_records(sharing: "Sharing", limits: "Limits", cleared: Cleared) -> dict[str, Array]:
    """A kg, by stock. Where there is no quota to lease there is no price."""
    is_traded = jnp.nansum(limits.quotas[:, :-1], 1) > 0
    prices = jnp.where(is_traded, cleared.prices / KG_PER_TONNE, jnp.nan)
    return dict(zip(sharing.stocks, prices, strict=True))
