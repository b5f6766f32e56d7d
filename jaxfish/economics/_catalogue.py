"""The names of the fleets' indicators. They stand apart from the equations, so that listing them loads no JAX.

To add an indicator, write its equation in `_indicators.py` and its name here, and give it a row in
docs/outputs.md. Results list the indicators in this order.
"""

from collections.abc import Iterable

# Of the whole fleet. Each also comes as NAME_per_vessel.
TOTALS = (
    "effort",
    "landings",
    "revenue",
    "crew_surplus",
    "gross_value_added",
    "gross_profit",
    "net_profit",
)
# These come only as NAME_per_vessel.
ONLY_PER_VESSEL = (
    "trips",
    "hours_at_sea",
    "net_revenue",
    "return_to_share",
    "crew_pay",
    "net_crew_pay",
    "labour_opportunity_cost",
    "personnel_cost",
    "profit_after_depreciation",
    "break_even_revenue",
)
# These have one form. Most new indicators belong here.
OTHERS = (
    "fuel",
    "crew_size",
    "producer_surplus",
    "state_surplus",
    "personnel_cost_per_person",
    "gross_wage",
    "net_wage",
    "gross_wage_per_fte",
    "gross_wage_per_hour",
    "value_added_margin",
    "value_added_per_fte",
    "gross_profit_margin",
    "net_profit_margin",
    "profitability_class",
    "margin_trend_class",
    "at_a_loss",
    "revenue_over_break_even",
    "fuel_per_tonne",
    "fuel_per_value_added",
    "gross_profit_over_value_added",
    "revenue_over_capital",
    "gross_profit_over_capital",
    "return_on_fixed_assets",
    "return_on_investment",
    "net_profit_over_capital",
    "revenue_per_person_effort",
)
# Of the above, those that also come as discounted_NAME.
DISCOUNTED = (
    "return_to_share_per_vessel",
    "crew_surplus_per_vessel",
    "gross_value_added_per_vessel",
    "gross_profit_per_vessel",
    "revenue",
    "gross_value_added",
    "gross_profit",
    "net_profit",
    "producer_surplus",
    "state_surplus",
)
FLEET_INDICATORS = (
    "vessels",
    *TOTALS,
    *(f"{name}_per_vessel" for name in (*TOTALS, *ONLY_PER_VESSEL)),
    *OTHERS,
    *(f"discounted_{name}" for name in DISCOUNTED),
)
# Flags that a fleet has met a limit. They come only by name, not with their group.
FLEET_LIMITS = ("at_max_crew", "over_a_year_at_sea", "at_effort_ceiling")

# Parts of the names of the indicators that the crew's size shapes, always and through its pay.
_OF_THE_CREW = ("crew_size", "wage", "_person", "labour", "crew_surplus", "producer_surplus")
_OF_ITS_PAY = ("crew_pay", "personnel_cost", "profit", "at_a_loss", "margin_trend", "return_on")
_PAID_BY_SHARE_ALONE = ("share", "implied-share")


def depends_on_crew(outputs: Iterable[str], crew_pay: str) -> bool:
    """Whether the size of the crews shapes any of the outputs."""
    words = _OF_THE_CREW if crew_pay in _PAID_BY_SHARE_ALONE else _OF_THE_CREW + _OF_ITS_PAY
    return any(word in name for name in outputs for word in words)
