"""Each fleet's indicators for one year.

To add one, write its equation in `_other_indicators`, and its name under OTHERS in `_catalogue.py`. Use `ratio`
and `product`, so that an input that is missing in one fleet spoils no other's value or gradient.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import product, ratio
from jaxfish.economics._accounts import Pay, Totals, crew_size
from jaxfish.economics._catalogue import DISCOUNTED, TOTALS
from jaxfish.economics._market import Values

TREND_YEARS = 5
_GOOD_MARGIN = 0.1
_STEADY_WITHIN = 0.05  # the relative change of a margin that counts as none


class Accounts(NamedTuple):
    """By fleet, of all its vessels, so that a fleet with none left has totals of 0."""

    vessels: Array
    crew: Array  # persons aboard one vessel
    persons: Array
    fte: Array
    capital: Array
    investment: Array
    pay: Array
    net_pay: Array  # after social contributions
    personnel_cost: Array
    labour_cost: Array  # what the crew's hours would earn at the minimum wage
    value_added: Array
    gross_profit: Array
    after_depreciation: Array
    net_profit: Array
    margin: Array  # net profit over revenue
    margin_trend: Array  # its relative change from the mean of the past years
    cover: Array  # the return to be shared over the costs that do not follow effort


def _accounts(now: Values, totals: Totals, pay: Pay, past_margins: Float[Array, "past fleet"]) -> Accounts:
    vessels = now["fleet_vessels"]
    crew = crew_size(totals)
    contributions = product(vessels, now["social_contributions"])
    depreciation = product(vessels, now["depreciation"])
    capital_cost = product(vessels, now["capital_cost"])
    capital = product(vessels, now["capital"])
    investment = product(vessels, now["investment"])
    fte = product(vessels, now["fte"])
    fixed_costs = product(vessels, now["repair_cost"] + now["gear_cost"] + now["fixed_cost"])

    persons = product(vessels, crew)
    net_pay = pay.crew - contributions
    labour_cost = product(now["minimum_wage"], totals.person_hours)

    value_added = totals.to_share - fixed_costs
    gross_profit = value_added - pay.personnel_cost
    if "quota_bill" in now:
        gross_profit -= now["quota_bill"]
    after_depreciation = gross_profit - depreciation
    net_profit = after_depreciation - capital_cost
    margin = ratio(net_profit, totals.revenue)
    usual_margin = past_margins.mean(0)
    return Accounts(
        vessels=vessels,
        crew=crew,
        persons=persons,
        fte=fte,
        capital=capital,
        investment=investment,
        pay=pay.crew,
        net_pay=net_pay,
        personnel_cost=pay.personnel_cost,
        labour_cost=labour_cost,
        value_added=value_added,
        gross_profit=gross_profit,
        after_depreciation=after_depreciation,
        net_profit=net_profit,
        margin=margin,
        margin_trend=ratio(margin - usual_margin, jnp.abs(usual_margin)),
        cover=ratio(totals.to_share, fixed_costs + depreciation + capital_cost),
    )


def _amounts(totals: Totals, fleet: Accounts) -> Values:
    """The indicators that are also given per vessel."""
    return {
        "effort": totals.effort,
        "landings": totals.landings,
        "revenue": totals.revenue,
        "crew_surplus": fleet.net_pay - fleet.labour_cost,
        "gross_value_added": fleet.value_added,
        "gross_profit": fleet.gross_profit,
        "net_profit": fleet.net_profit,
        "trips": totals.trips,
        "hours_at_sea": totals.hours,
        "net_revenue": totals.revenue - totals.levies,
        "return_to_share": totals.to_share,
        "crew_pay": fleet.pay,
        "net_crew_pay": fleet.net_pay,
        "labour_opportunity_cost": fleet.labour_cost,
        "personnel_cost": fleet.personnel_cost,
        "profit_after_depreciation": fleet.after_depreciation,
        "break_even_revenue": jnp.where(fleet.cover > 0, ratio(totals.revenue, fleet.cover), jnp.nan),
    }


def _class_of(x: Array, high: Array, low: Array) -> Array:
    """1 where `high`, -1 where `low` and else 0; missing where `x` is."""
    return jnp.where(jnp.isnan(x), jnp.nan, jnp.select([high, low], [1.0, -1.0], 0.0))


def _other_indicators(totals: Totals, fleet: Accounts) -> Values:
    profit = fleet.gross_profit
    trend = fleet.margin_trend
    return {
        "vessels": fleet.vessels,
        "fuel": totals.litres,
        "crew_size": fleet.crew,
        "at_max_crew": 1.0 * (totals.capped_crews > 0),
        "producer_surplus": fleet.net_pay - fleet.labour_cost + profit,
        "state_surplus": totals.levies,
        "personnel_cost_per_person": ratio(fleet.personnel_cost, fleet.persons),
        "gross_wage": ratio(fleet.pay, fleet.persons),
        "net_wage": ratio(fleet.net_pay, fleet.persons),
        "gross_wage_per_fte": ratio(fleet.pay, fleet.fte),
        "gross_wage_per_hour": ratio(fleet.pay, totals.person_hours),
        "value_added_margin": ratio(fleet.value_added, totals.revenue),
        "value_added_per_fte": ratio(fleet.value_added, fleet.fte),
        "gross_profit_margin": ratio(profit, totals.revenue),
        "net_profit_margin": fleet.margin,
        "profitability_class": _class_of(
            fleet.margin, high=fleet.margin > _GOOD_MARGIN, low=fleet.margin < 0
        ),
        "margin_trend_class": _class_of(trend, high=trend > _STEADY_WITHIN, low=trend <= -_STEADY_WITHIN),
        "at_a_loss": _class_of(profit, high=profit < 0, low=jnp.zeros_like(profit, bool)),
        "revenue_over_break_even": fleet.cover,
        "fuel_per_tonne": ratio(totals.litres, totals.landings),
        "fuel_per_value_added": ratio(totals.litres, fleet.value_added),
        "gross_profit_over_value_added": ratio(profit, fleet.value_added),
        "revenue_over_capital": ratio(totals.revenue, fleet.capital),
        "gross_profit_over_capital": ratio(profit, fleet.capital),
        "return_on_fixed_assets": ratio(fleet.after_depreciation, fleet.capital),
        "return_on_investment": ratio(profit - fleet.investment, fleet.investment),
        "net_profit_over_capital": ratio(fleet.net_profit, fleet.capital),
        "revenue_per_person_effort": ratio(totals.revenue, product(fleet.crew, totals.effort)),
    }


def fleet_indicators(
    now: Values, totals: Totals, pay: Pay, discount: Array, past_margins: Float[Array, "past fleet"]
) -> Values:
    """By name. `past_margins` are the net profit margins of the last `TREND_YEARS`."""
    fleet = _accounts(now, totals, pay, past_margins)
    amounts = _amounts(totals, fleet)
    found = {name: amounts[name] for name in TOTALS}
    found |= {f"{name}_per_vessel": ratio(amount, fleet.vessels) for name, amount in amounts.items()}
    found |= _other_indicators(totals, fleet)
    found |= {f"discounted_{name}": product(found[name], discount) for name in DISCOUNTED}
    return found
