"""The market, the fleets' accounts and their indicators."""

__all__: list[str] = []

DISCOUNTED = (
    "return_to_share_per_vessel", "crew_surplus_per_vessel", "gross_value_added_per_vessel",
    "gross_profit_per_vessel", "revenue", "gross_value_added", "gross_profit", "net_profit", "producer_surplus",
    "state_surplus",
)  # fmt: skip
