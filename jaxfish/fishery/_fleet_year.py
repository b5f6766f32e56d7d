"""The fleets' year, from what they landed to each fleet's and metier's indicators."""

from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._safe import product, ratio
from jaxfish.economics import _accounts as accounts
from jaxfish.economics._accounts import PayBase, Sales, Totals
from jaxfish.economics._indicators import fleet_indicators
from jaxfish.economics._market import Values
from jaxfish.economics._responses import vessel_growth
from jaxfish.fishery._effort import CEILING, fleet_effort, room_under_ceiling, sum_by_fleet
from jaxfish.fishery._inputs import ENTRY_MODELS, HOURS_A_YEAR
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, Layout, owned
from jaxfish.fishery._sales import Lot, sell, supplies
from jaxfish.fishery._year import Year

T = TypeVar("T")
_AT_CEILING = 1 + 1e-9  # of the room under it


class Base(NamedTuple):
    """What the reference year fixes for the whole run."""

    supply: dict[str, Array]  # the landings at which the input prices hold, by owner and category
    pay: PayBase
    landings: Float[Array, " cell"]  # which set the rate at which a crew sorts fish
    profit_rate: Float[Array, " cell"]  # for a unit of effort
    revenue_rate: Float[Array, " fleet"]

    @classmethod
    def empty(cls, layout: Layout) -> "Base":
        """Zeros in the shapes that the reference year fills."""
        by_cell = jnp.zeros(len(layout.cells))
        by_fleet = jnp.zeros(len(layout.fleets))
        supply = {stock.name: jnp.zeros(len(stock.categories)) for stock in layout.dynamic}
        if layout.static:
            supply[STATIC] = jnp.zeros((len(layout.static), 1))
        return cls(supply, PayBase(by_fleet, by_fleet, by_fleet), by_cell, by_cell, by_fleet)


class FleetYear(NamedTuple):
    sold: dict[str, Values]  # the outputs of each stock, and of the static species together
    fleets: Values  # indicators by name
    metiers: Values
    base: Base
    advantage: Float[Array, " cell"]  # see `attraction`; missing in a metier that was not practised
    growth: Float[Array, " fleet"] | None  # of the vessels, by next year; None without entry and exit


def fixed_when(calibrates: ArrayLike, now: T, earlier: T) -> T:
    """`now` in the year that calibrates, and `earlier` after it. The year is traced, so `if` would not do."""
    return jax.tree.map(partial(jnp.where, calibrates), now, earlier)


def has_entry_and_exit(inputs: Inputs) -> bool:
    return any((FLEETS, name) in inputs for name in ENTRY_MODELS)


def _profit_rate(layout: Layout, now: Values, of_cells: Totals, base: PayBase) -> Float[Array, " cell"]:
    """A metier's profit for a unit of effort, after variable costs, the crew's share and leased quota."""
    kept = accounts.owners_share(layout.crew_pay, now, base)[layout.fleet_of_cell]
    return ratio(kept * of_cells.to_share - now.get("lease_cost", 0.0), of_cells.effort)


def _capacity(year: Year, inputs: Inputs) -> Float[Array, " fleet"]:
    """The effort at a fleet's ceiling or, without one, what it would be without management."""
    unmanaged = fleet_effort(year.model.layout, year.unmanaged)
    at_ceiling = product(inputs.get(CEILING, jnp.nan), inputs[FLEETS, "fleet_vessels"])
    return jnp.where(jnp.isnan(at_ceiling), unmanaged, at_ceiling)


def fleet_year(
    year: Year,
    inputs: Inputs,
    lots: dict[str, Lot],
    *,
    past_margins: Float[Array, "past fleet"],
    calibrates: ArrayLike,
) -> FleetYear:
    """Sell the `lots`, and draw up the accounts. A year that `calibrates` fixes the base."""
    layout = year.model.layout
    base = year.base
    assert base is not None
    now = owned(inputs, FLEETS)
    first = owned(year.reference, FLEETS)
    by_fleet = partial(sum_by_fleet, layout)
    fixed = partial(fixed_when, calibrates)

    supply = supplies(lots)
    first_supply = fixed(supply, base.supply)
    sold = sell(layout, inputs, lots, supply, first_supply)

    def of_all_species(output: str) -> Float[Array, " cell"]:
        return sum(found[output].reshape(-1, len(layout.cells)).sum(0) for found in sold.values())

    sales = Sales(
        landings=of_all_species("catches.landings"),
        revenue=of_all_species("catches.revenue"),
        undersized_revenue=of_all_species("catches.undersized_revenue"),
    )
    first_landings = fixed(sales.landings, base.landings)
    metiers, of_cells = accounts.metier_accounts(now, first, sales, first_landings)
    totals = Totals(*map(by_fleet, of_cells))

    this_year = PayBase(
        to_share=ratio(totals.to_share, now["fleet_vessels"]),
        crew_size=accounts.crew_size(totals),
        reference_return=accounts.reference_return(first, of_cells.to_share, by_fleet),
    )
    pay_base = fixed(this_year, base.pay)
    pay = accounts.crew_pay(layout.crew_pay, now, first, totals, pay_base)

    discount = (1 + year.model.discount_rate) ** (-1.0 * year.t)
    fleets = fleet_indicators(now, totals, pay, discount, past_margins)
    fleets["over_a_year_at_sea"] = 1.0 * (fleets["hours_at_sea_per_vessel"] > HOURS_A_YEAR)
    if CEILING in inputs:
        fleets["at_effort_ceiling"] = 1.0 * (room_under_ceiling(layout, inputs) <= _AT_CEILING)
    metiers["crew_pay_per_vessel"] = accounts.metier_crew_pay(
        layout.crew_pay, now, layout.fleet_of_cell, metiers["return_to_share_per_vessel"]
    )
    modelled_catch = of_all_species("catches.catch")
    metiers["catch"] = modelled_catch + first["unmodelled_landings"] * year.relative_effort(inputs)

    profit_rate = _profit_rate(layout, now, of_cells, pay_base)
    metiers["profit_per_effort"] = profit_rate
    first_profit_rate = fixed(profit_rate, base.profit_rate)
    revenue_rate = fixed(ratio(totals.revenue, totals.effort), base.revenue_rate)
    growth = None
    if has_entry_and_exit(inputs):
        growth = vessel_growth(now, fleets, _capacity(year, inputs))
    return FleetYear(
        sold=sold,
        fleets=fleets,
        metiers=metiers,
        base=Base(first_supply, pay_base, first_landings, first_profit_rate, revenue_rate),
        advantage=ratio(profit_rate - first_profit_rate, revenue_rate[layout.fleet_of_cell]),
        growth=growth,
    )
