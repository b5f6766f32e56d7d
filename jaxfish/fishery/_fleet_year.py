"""The fleets' year, from what all species sold for to each fleet's and metier's indicators."""

from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import ratio
from jaxfish.economics import _accounts as accounts
from jaxfish.economics._accounts import PayBase, Sales, Totals
from jaxfish.economics._indicators import fleet_indicators
from jaxfish.economics._market import Values
from jaxfish.fishery._inputs import HOURS_A_YEAR
from jaxfish.fishery._layout import FLEETS, Inputs, owned
from jaxfish.fishery._year import Year, sum_by_fleet

T = TypeVar("T")


class FleetBase(NamedTuple):
    """What the reference year fixes for the fleets, for the whole run."""

    pay: PayBase
    landings: Float[Array, " cell"]  # which set the rate at which a crew sorts fish


class FleetYear(NamedTuple):
    fleets: Values  # indicators by name
    metiers: Values
    base: FleetBase


def fixed_when(calibrates: Array, now: T, earlier: T) -> T:
    """`now` in the year that calibrates, and `earlier` after it. The year is traced, so `if` would not do."""
    return jax.tree.map(partial(jnp.where, calibrates), now, earlier)


def fleet_year(
    year: Year,
    inputs: Inputs,
    sold: dict[str, Values],
    *,
    base: FleetBase,
    past_margins: Float[Array, "past fleet"],
    calibrates: Array,
) -> FleetYear:
    """`sold` are the outputs of each stock, and of the static species together."""
    layout = year.model.layout
    now = owned(inputs, FLEETS)
    first = owned(year.reference, FLEETS)
    by_fleet = partial(sum_by_fleet, layout)

    def of_all_species(output: str) -> Float[Array, " cell"]:
        return sum(found[output].reshape(-1, len(layout.cells)).sum(0) for found in sold.values())

    sales = Sales(
        landings=of_all_species("catches.landings"),
        revenue=of_all_species("catches.revenue"),
        undersized_revenue=of_all_species("catches.undersized_revenue"),
    )
    first_landings = fixed_when(calibrates, sales.landings, base.landings)
    metiers, of_cells = accounts.metier_accounts(now, first, sales, first_landings)
    totals = Totals(*map(by_fleet, of_cells))

    this_year = PayBase(
        to_share=ratio(totals.to_share, now["fleet_vessels"]),
        crew_size=accounts.crew_size(totals),
        reference_return=accounts.reference_return(first, of_cells.to_share, by_fleet),
    )
    pay_base = fixed_when(calibrates, this_year, base.pay)
    pay = accounts.crew_pay(layout.crew_pay, now, first, totals, pay_base)

    discount = (1 + year.model.discount_rate) ** (-1.0 * year.t)
    fleets = fleet_indicators(now, totals, pay, discount, past_margins)
    fleets["over_a_year_at_sea"] = 1.0 * (fleets["hours_at_sea_per_vessel"] > HOURS_A_YEAR)
    metiers["crew_pay_per_vessel"] = accounts.metier_crew_pay(
        layout.crew_pay, now, layout.fleet_of_cell, metiers["return_to_share_per_vessel"]
    )
    modelled_catch = of_all_species("catches.catch")
    metiers["catch"] = modelled_catch + first["unmodelled_landings"] * year.relative_effort(inputs)
    return FleetYear(fleets, metiers, FleetBase(pay_base, first_landings))
