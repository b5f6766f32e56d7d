"""The yearly accounts of each fleet and metier. A cell is one fleet in one metier.

`now` holds this year's inputs of the fleets by name, and `first` those of the reference year. Their money is
per vessel, as in the tables.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._safe import product, ratio
from jaxfish.economics._market import Values

Summation = Callable[[Array], Array]  # from cells to fleets


class Sales(NamedTuple):
    """Totals over a cell's vessels and over species."""

    landings: Float[Array, " cell"]
    revenue: Float[Array, " cell"]
    undersized_revenue: Float[Array, " cell"]  # a part of `revenue`


class Totals(NamedTuple):
    """What adds up over vessels and metiers. It is by cell or, once summed, by fleet."""

    effort: Array
    trips: Array
    hours: Array  # at sea
    landings: Array  # tonnes
    revenue: Array
    levies: Array
    litres: Array  # of fuel
    to_share: Array  # the return to be shared: revenue less levies, fuel and other variable costs
    person_hours: Array
    capped_crews: Array  # how many metiers have a crew that stops at `max_crew`


class PayBase(NamedTuple):
    """What the reference year fixes for the crew's pay, per vessel."""

    to_share: Float[Array, " fleet"]  # as simulated
    crew_size: Float[Array, " fleet"]
    reference_return: Float[Array, " fleet"]  # as observed


class Pay(NamedTuple):
    """Of all of a fleet's vessels."""

    crew: Float[Array, " fleet"]
    personnel_cost: Float[Array, " fleet"]  # the crew's pay and any other personnel costs


def effort(inputs: Values) -> Float[Array, " cell"]:
    """E = vessels x trips x trip_length."""
    return inputs["metier_vessels"] * inputs["trips"] * inputs["trip_length"]


def _hours_at_sea(inputs: Values) -> Float[Array, " cell"]:
    return inputs["metier_vessels"] * inputs["trips"] * inputs.get("trip_hours", inputs["trip_length"])


def _given_or(given: Array, otherwise: Array) -> Array:
    return jnp.where(jnp.isnan(given), otherwise, given)


def _person_hours(now: Values, sorting_hours: Array) -> tuple[Float[Array, " cell"], Bool[Array, " cell"]]:
    """A cell's person-hours at sea, and whether `max_crew` cuts them.

    `sorting_hours` are those that the reference crew would need for the landings. With v the `variable_crew`,
    the crew is crew x (1 - v + v sorting_hours / hours at sea).
    """
    hours = _hours_at_sea(now)
    variable = now.get("variable_crew", 1.0)
    needed = product(now["crew"], variable * sorting_hours + (1 - variable) * hours)
    if "max_crew" not in now:
        return needed, jnp.zeros(len(hours), bool)
    most = product(now["max_crew"], hours)
    is_capped = needed > most
    return jnp.where(is_capped, most, needed), is_capped


def crew_size(totals: Totals) -> Array:
    """Persons aboard a vessel. Without time at sea it is 0, or missing if the crew is not known."""
    return ratio(totals.person_hours, totals.hours, 0 * totals.person_hours)


def metier_accounts(now: Values, first: Values, sales: Sales, first_landings: Array) -> tuple[Values, Totals]:
    """Each cell's indicators by name, and the totals that its fleet sums.

    Variable costs follow effort, and fuel its price too. The crew is as large as it takes to sort the
    landings at the reference year's tonnes per person-hour, unless it is fixed or capped.
    """
    vessels = now["metier_vessels"]
    hours = _hours_at_sea(now)
    # Costs are given for a vessel at the reference effort. This many such vessels would make this effort.
    reference_vessels = ratio(effort(now), first["trips"] * first["trip_length"], 0.0)
    litres = ratio(now["fuel_cost"], first["fuel_price"], 0.0) * reference_vessels
    marketable = sales.revenue - sales.undersized_revenue
    levies = now["levy"] * marketable + now["undersized_levy"] * sales.undersized_revenue
    fuel_cost = litres * now["fuel_price"]
    other_variable_cost = now["other_variable_cost"] * reference_vessels
    to_share = sales.revenue - levies - fuel_cost - other_variable_cost

    reference_landings = _given_or(first["reference_landings"], first_landings)
    sorted_per_hour = ratio(reference_landings, _hours_at_sea(first), 0.0)
    sorting_hours = ratio(sales.landings, sorted_per_hour, 0.0)
    person_hours, is_capped = _person_hours(now, sorting_hours)

    totals = Totals(
        effort=effort(now),
        trips=vessels * now["trips"],
        hours=hours,
        landings=sales.landings,
        revenue=sales.revenue,
        levies=levies,
        litres=litres,
        to_share=to_share,
        person_hours=person_hours,
        capped_crews=1.0 * is_capped,
    )
    indicators = {
        "vessels": vessels,
        "trips_per_vessel": now["trips"],
        "effort": totals.effort,
        "landings": sales.landings,
        "revenue": sales.revenue,
        "revenue_per_vessel": ratio(sales.revenue, vessels),
        "net_revenue_per_vessel": ratio(sales.revenue - levies, vessels),
        "return_to_share_per_vessel": ratio(to_share, vessels),
        "sorting_rate": ratio(sorted_per_hour, now["crew"]),
        "crew_size": crew_size(totals),
        "fuel_cost": fuel_cost,
        "other_variable_cost": other_variable_cost,
    }
    return indicators, totals


def reference_return(first: Values, simulated: Float[Array, " cell"], by_fleet: Summation) -> Array:
    """A vessel's return to be shared in the reference year: as observed, or as simulated where it was not."""
    net_revenue = product(first["reference_revenue"], 1 - first["levy"])
    per_vessel = net_revenue - first["fuel_cost"] - first["other_variable_cost"]
    observed = product(per_vessel, first["metier_vessels"])
    return ratio(by_fleet(_given_or(observed, simulated)), first["fleet_vessels"])


def crew_pay(mode: str, now: Values, first: Values, totals: Totals, base: PayBase) -> Pay:
    """A share of the return to be shared.

    The share is `crew_share`, or that implied by `personnel_cost`. It is taken of this year's return, of
    the reference year's in step with the crew ("fixed-wage"), or of this year's with the extra crew paid
    the reference wage ("-plus-crew").
    """
    vessels = now["fleet_vessels"]
    crew_growth = ratio(crew_size(totals), base.crew_size)
    at_first_wage = product(vessels * jnp.nan_to_num(base.to_share), crew_growth)
    if mode == "fixed-wage":
        shared = at_first_wage
    elif mode.endswith("plus-crew"):
        shared = totals.to_share + at_first_wage - product(vessels, base.to_share)
    else:
        shared = totals.to_share

    if mode.startswith("implied"):
        implied_share = ratio(now["personnel_cost"], base.reference_return)
        pay = product(implied_share, shared)
        return Pay(crew=pay, personnel_cost=pay)
    pay = product(now["crew_share"], shared)
    other_costs = now["personnel_cost"] - product(first["crew_share"], base.reference_return)
    return Pay(crew=pay, personnel_cost=pay + vessels * _given_or(other_costs, 0.0))


def owners_share(mode: str, now: Values, base: PayBase) -> Float[Array, " fleet"]:
    """What the crew leaves of any further return to be shared. A share that is missing counts as 0."""
    if mode == "fixed-wage":
        return jnp.ones_like(now["crew_share"])
    if mode.startswith("implied"):
        return 1 - ratio(now["personnel_cost"], base.reference_return, 0.0)
    return 1 - _given_or(now["crew_share"], jnp.zeros(()))


def metier_crew_pay(mode: str, now: Values, fleet_of_cell: Array, to_share: Array) -> Float[Array, " cell"]:
    """A metier's own share, or else its fleet's, of `to_share`. Missing in the modes that pay by fleet."""
    has_no_share = jnp.isnan(now["metier_crew_share"])
    share = jnp.where(has_no_share, now["crew_share"][fleet_of_cell], now["metier_crew_share"])
    return product(share if mode in ("fixed-wage", "share") else jnp.nan, to_share)
