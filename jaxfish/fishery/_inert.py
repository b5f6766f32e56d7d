"""The inputs that can have no effect in a fishery, for want of another."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from jaxfish.fishery._inputs import ENTRY_MODELS
from jaxfish.fishery._layout import FLEETS, Inputs, Key, Layout, owned

_DISCARDS = ("discard_share", "other_discard_share", "discards_rate", "other_discards_rate")
_OF_THE_OBLIGATION = (
    "exemption",
    "total_exemption",
    "discard_price_ratio",
    "undersized_price",
    "undersized_share",
)
_UNDERSIZED = ("undersized", "undersized_share")

Reasons = Iterator[tuple[str, str]]  # an input's name, and the end of "It has no effect ..."


def _lacks(p: dict[str, Any], enabled: Collection[str], *names: str) -> bool:
    return not any(name in enabled or np.any(np.nan_to_num(p.get(name, 0.0))) for name in names)


def _of_stock(p: dict[str, Any], enabled: Collection[str]) -> Reasons:
    if _lacks(p, enabled, *_DISCARDS):
        for name in ("discard_survival", "discard_weight", "obligation_from", *_OF_THE_OBLIGATION):
            yield name, "without discards"
    if "obligation_from" not in enabled and np.isnan(p["obligation_from"]).all():
        for name in _OF_THE_OBLIGATION:
            yield name, "without obligation_from"
    elif not np.isnan(p["exemption"]).any():
        yield "total_exemption", "where there is an exemption"
    if _lacks(p, enabled, "other_f"):
        yield "other_discard_share", "when the fleets not modelled have no F"
    if _lacks(p, enabled, "recruitment_sd"):
        yield "recruitment_autocorrelation", "without recruitment_sd"
    if len(p.get("cross_elasticity", ())) == 1:
        yield "cross_elasticity", "with one category"


def _of_fleets(layout: Layout, inputs: Inputs, enabled: Collection[str]) -> Reasons:
    p = owned(inputs, FLEETS)
    if _lacks(p, enabled, "fuel_cost"):
        yield "fuel_price", "without a fuel_cost"
    owners = {stock.owner for stock in layout.stocks}
    if all(_lacks(owned(inputs, owner), enabled, *_UNDERSIZED) for owner in owners):
        yield "undersized_levy", "without undersized fish"
    if "personnel_cost" not in enabled and np.isnan(p["personnel_cost"]).all():
        yield "reference_revenue", "without a personnel_cost"
    if "crew" not in enabled and np.isnan(p["crew"]).all():
        for name in ("variable_crew", "max_crew", "minimum_wage"):
            yield name, "without a crew"
    if _lacks(p, enabled, *ENTRY_MODELS):
        for name in ("max_entry", "max_exit"):
            yield name, "without an investment_share or an entry_rate"
    if len(layout.cells) == len(layout.fleets):
        yield "profit_sensitivity", "when every fleet has one metier"
    if layout.crew_pay.startswith("implied"):
        yield "crew_share", f"when crew_pay is {layout.crew_pay}"
    if layout.crew_pay not in ("share", "fixed-wage"):
        yield "metier_crew_share", f"when crew_pay is {layout.crew_pay}"


def inert_inputs(
    layout: Layout, inputs: Inputs, samples: dict[str, dict], enabled: Collection[str]
) -> dict[Key, str]:
    """Each with its reason. `enabled` are the inputs that changes touch, which may be what another lacks."""
    found = {(FLEETS, name): reason for name, reason in _of_fleets(layout, inputs, enabled)}
    owners = dict.fromkeys(stock.owner for stock in layout.stocks)
    for owner in owners:
        p = owned(inputs, owner) | samples.get(owner, {})
        found |= {(owner, name): reason for name, reason in _of_stock(p, enabled)}
    return found
