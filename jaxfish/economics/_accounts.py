"""The yearly accounts of each fleet and metier. Money is per vessel unless a name says otherwise."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import product, ratio

Values = dict[str, Any]
Summation = Callable[[Array], Array]  # from cells to fleets


class Sales(NamedTuple):
    """Totals over a cell's vessels and over species."""

    landings: Float[Array, " cell"]
    revenue: Float[Array, " cell"]
    undersized_revenue: Float[Array, " cell"]  # a part of `revenue`


def effort(inputs: Values) -> Float[Array, " cell"]:
    """E = vessels x trips x trip_length."""
    return inputs["metier_vessels"] * inputs["trips"] * inputs["trip_length"]


def _hours(inputs: Values) -> Float[Array, " cell"]:
    return inputs["metier_vessels"] * inputs["trips"] * inputs.get("trip_hours", inputs["trip_length"])


def _or(given: Array, otherwise: Array) -> Array:
    return jnp.where(jnp.isnan(given), otherwise, given)


def _person_hours(now: Values, sorting_hours: Array) -> tuple[Array, Array]:
    """A cell's person-hours at sea, and whether `max_crew` cuts them.

    `sorting_hours` are those that the reference crew would need for the landings. With v the `variable_crew`,
    the crew is crew x (1 - v + v sorting_hours / hours at sea).
    """
    hours = _hours(now)
    variable = now.get("variable_crew", 1.0)
    needed = product(now["crew"], variable * sorting_hours + (1 - variable) * hours)
    if "max_crew" not in now:
        return needed, jnp.zeros(len(hours), bool)
    most = product(now["max_crew"], hours)
    capped = needed > most
    return jnp.where(capped, most, needed), capped


def metier_accounts(now: Values, first: Values, sales: Sales, first_landings: Array) -> tuple[Values, Values]:
    """Each cell's indicators, and the totals that its fleet sums. `first` is the reference year.

    Variable costs follow effort, and fuel its price too. The crew is as large as it takes to sort the
    landings at the reference year's tonnes per person-hour, unless it is fixed or capped.
    """
    vessels, hours = now["metier_vessels"], _hours(now)
    reference_vessels = ratio(effort(now), first["trips"] * first["trip_length"], 0.0)
    litres = ratio(now["fuel_cost"], first["fuel_price"], 0.0) * reference_vessels
    marketable = sales.revenue - sales.undersized_revenue
    levies = now["levy"] * marketable + now["undersized_levy"] * sales.undersized_revenue
    to_share = (
        sales.revenue - levies - litres * now["fuel_price"] - now["other_variable_cost"] * reference_vessels
    )
    sorted_per_hour = ratio(_or(first["reference_landings"], first_landings), _hours(first), 0.0)
    person_hours, capped = _person_hours(now, ratio(sales.landings, sorted_per_hour, 0.0))
    totals = {
        "effort": effort(now), "trips": vessels * now["trips"], "hours": hours, "landings": sales.landings,
        "revenue": sales.revenue, "levies": levies, "litres": litres, "to_share": to_share,
        "person_hours": person_hours, "capped_crews": 1.0 * capped,
    }  # fmt: skip
    indicators = {
        "vessels": vessels,
        "trips_per_vessel": now["trips"],
        "effort": totals["effort"],
        "landings": sales.landings,
        "revenue": sales.revenue,
        "revenue_per_vessel": ratio(sales.revenue, vessels),
        "net_revenue_per_vessel": ratio(sales.revenue - levies, vessels),
        "return_to_share_per_vessel": ratio(to_share, vessels),
        "sorting_rate": ratio(sorted_per_hour, now["crew"]),
        "crew_size": ratio(person_hours, hours, 0 * person_hours),
    }
    return indicators, totals


def reference_return(first: Values, first_to_share: Array, by_fleet: Summation) -> Float[Array, " fleet"]:
    """The return to be shared of the reference year: as observed, or as simulated where it was not."""
    observed = (
        product(first["reference_revenue"], 1 - first["levy"])
        - first["fuel_cost"]
        - first["other_variable_cost"]
    )
    return ratio(
        by_fleet(_or(product(observed, first["metier_vessels"]), first_to_share)), first["fleet_vessels"]
    )


class Base(NamedTuple):
    """What the reference year fixes for the crew's pay."""

    to_share: Float[Array, " fleet"]  # as simulated
    crew_size: Float[Array, " fleet"]
    reference_return: Float[Array, " fleet"]


def crew_size(totals: Values) -> Array:
    return ratio(totals["person_hours"], totals["hours"], 0 * totals["person_hours"])


def crew_pay(mode: str, now: Values, first: Values, totals: Values, base: Base) -> tuple[Array, Array]:
    """A fleet's total crew pay and personnel cost.

    The share is `crew_share`, or that implied by `personnel_cost`. It is taken of this year's return, of
    the reference year's in step with the crew ("fixed-wage"), or of this year's with the extra crew paid
    the reference wage ("-plus-crew").
    """
    vessels, growth = now["fleet_vessels"], ratio(crew_size(totals), base.crew_size)
    at_first_wage = product(vessels * jnp.nan_to_num(base.to_share), growth)
    shared = totals["to_share"]
    if mode == "fixed-wage":
        shared = at_first_wage
    elif mode.endswith("plus-crew"):
        shared = shared + at_first_wage - product(vessels, base.to_share)
    if mode.startswith("implied"):
        pay = product(ratio(now["personnel_cost"], base.reference_return), shared)
        return pay, pay
    pay = product(now["crew_share"], shared)
    other = now["personnel_cost"] - product(first["crew_share"], base.reference_return)
    return pay, pay + vessels * jnp.where(jnp.isnan(other), 0.0, other)
