"""What fleets need before they can answer their profits."""

from collections.abc import Collection

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.fishery._description import Description
from jaxfish.fishery._inputs import ENTRY_MODELS, FIXED_COSTS
from jaxfish.fishery._layout import FLEETS, Key, Layout, owned


def require_prices(fishery: Description, what: str) -> None:
    if not any(np.any(x) for (_, name), x in fishery.inputs.items() if name == "price"):
        raise InputError(f"{what} follows profits, and the fishery has no prices. Give them.")


def needed_for_net_profit(layout: Layout) -> tuple[str, ...]:
    pay = "personnel_cost" if layout.crew_pay.startswith("implied") else "crew_share"
    return (pay, *FIXED_COSTS)


def check_responses(fishery: Description, changed: Collection[Key]) -> None:
    """A response that a scenario has `changed` counts as on for every fleet."""
    layout = fishery.layout
    inputs = owned(fishery.inputs, FLEETS)

    def fleets_with(name: str) -> np.ndarray:
        return (inputs[name] != 0) | ((FLEETS, name) in changed and not inputs[name].any())

    def refuse(flags: np.ndarray, cause: str) -> None:
        if flags.any():
            raise InputError(f"The fleet {layout.fleets[flags.argmax()]} {cause}")

    for name in ("profit_sensitivity", *ENTRY_MODELS):
        if fleets_with(name).any():
            require_prices(fishery, name)
    for name in ENTRY_MODELS:
        for cost in needed_for_net_profit(layout):
            lacks = fleets_with(name) & np.isnan(inputs[cost])
            refuse(lacks, f"has no {cost}, and {name} follows the net profit. Give it; write 0 for none.")
    is_unlimited = np.isnan(inputs["max_exit"]) & ((FLEETS, "max_exit") not in changed)
    refuse(fleets_with("investment_share") & is_unlimited, "has an investment_share, which needs a max_exit.")
    has_both = (inputs["investment_share"] > 0) & (inputs["entry_rate"] > 0)
    refuse(
        has_both, "has an investment_share and an entry_rate, which are two models of one thing. Keep one."
    )
