"""Each fleet's indicators for one year, from its totals."""

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import product, ratio
from jaxfish.economics._accounts import Values, crew_size
from jaxfish.economics._catalogue import DISCOUNTED

TREND_YEARS = 5
_GOOD_MARGIN, _STEADY_WITHIN = 0.1, 0.05


def _classes(x: Array, high: Array, low: Array) -> Array:
    return jnp.where(jnp.isnan(x), jnp.nan, jnp.select([high, low], [1.0, -1.0], 0.0))


def fleet_indicators(
    now: Values,
    totals: Values,
    pay: Array,
    personnel: Array,
    discount: Array,
    margins: Float[Array, "past fleet"],
) -> Values:
    """`totals`, `pay` and `personnel` are of all vessels, so a fleet with none left has totals of 0 and no
    figures per vessel. `margins` are the net profit margins of the last `TREND_YEARS`."""
    vessels, revenue, crew = now["fleet_vessels"], totals["revenue"], crew_size(totals)
    of_all = {
        name: product(vessels, now[name])
        for name in ("social_contributions", "depreciation", "capital_cost", "capital", "investment", "fte")
    }
    fixed = product(vessels, now["repair_cost"] + now["gear_cost"] + now["fixed_cost"])
    persons, net_pay = product(vessels, crew), pay - of_all["social_contributions"]
    labour = product(now["minimum_wage"], totals["person_hours"])
    value_added = totals["to_share"] - fixed
    gross = value_added - personnel
    after_depreciation = gross - of_all["depreciation"]
    net = after_depreciation - of_all["capital_cost"]
    margin, usual = ratio(net, revenue), margins.mean(0)
    trend = ratio(margin - usual, jnp.abs(usual))
    cover = ratio(totals["to_share"], fixed + of_all["depreciation"] + of_all["capital_cost"])
    whole = {
        "effort": totals["effort"],
        "landings": totals["landings"],
        "revenue": revenue,
        "crew_surplus": net_pay - labour,
        "gross_value_added": value_added,
        "gross_profit": gross,
        "net_profit": net,
    }
    each = whole | {
        "trips": totals["trips"],
        "hours_at_sea": totals["hours"],
        "net_revenue": revenue - totals["levies"],
        "return_to_share": totals["to_share"],
        "crew_pay": pay,
        "net_crew_pay": net_pay,
        "labour_opportunity_cost": labour,
        "personnel_cost": personnel,
        "profit_after_depreciation": after_depreciation,
        "break_even_revenue": jnp.where(cover > 0, ratio(revenue, cover), jnp.nan),
    }
    found = {
        "vessels": vessels,
        **whole,
        **{f"{name}_per_vessel": ratio(total, vessels) for name, total in each.items()},
        "fuel": totals["litres"],
        "crew_size": crew,
        "at_max_crew": 1.0 * (totals["capped_crews"] > 0),
        "producer_surplus": net_pay - labour + gross,
        "state_surplus": totals["levies"],
        "personnel_cost_per_person": ratio(personnel, persons),
        "gross_wage": ratio(pay, persons),
        "net_wage": ratio(net_pay, persons),
        "gross_wage_per_fte": ratio(pay, of_all["fte"]),
        "gross_wage_per_hour": ratio(pay, totals["person_hours"]),
        "value_added_margin": ratio(value_added, revenue),
        "value_added_per_fte": ratio(value_added, of_all["fte"]),
        "gross_profit_margin": ratio(gross, revenue),
        "net_profit_margin": margin,
        "profitability_class": _classes(margin, margin > _GOOD_MARGIN, margin < 0),
        "margin_trend_class": _classes(trend, trend > _STEADY_WITHIN, trend <= -_STEADY_WITHIN),
        "at_a_loss": _classes(gross, gross < 0, jnp.zeros_like(gross, bool)),
        "revenue_over_break_even": cover,
        "fuel_per_tonne": ratio(totals["litres"], totals["landings"]),
        "fuel_per_value_added": ratio(totals["litres"], value_added),
        "gross_profit_over_value_added": ratio(gross, value_added),
        "revenue_over_capital": ratio(revenue, of_all["capital"]),
        "gross_profit_over_capital": ratio(gross, of_all["capital"]),
        "return_on_fixed_assets": ratio(after_depreciation, of_all["capital"]),
        "return_on_investment": ratio(gross - of_all["investment"], of_all["investment"]),
        "net_profit_over_capital": ratio(net, of_all["capital"]),
        "revenue_per_person_effort": ratio(revenue, product(crew, totals["effort"])),
    }
    return found | {f"discounted_{name}": product(found[name], discount) for name in DISCOUNTED}
