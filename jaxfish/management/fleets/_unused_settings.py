"""Warnings about settings of a checked `Target` or `Quotas` that do nothing, or not what they seem to."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxfish._input._errors import find_label
from jaxfish.fishery._description import Description
from jaxfish.fishery._layout import FLEETS, STATIC, StockLayout
from jaxfish.fishery._scenario import Quotas, Target

_LEAST_SHARE = 1e-3  # of a TAC, for a word about it
_COSTS = ("repair_cost", "gear_cost", "fixed_cost")


def _stock(fishery: Description, name: str) -> StockLayout:
    return fishery.layout.stocks[find_label("stock", name, fishery.layout.names)]


def _has_other_fleets(fishery: Description, stock: StockLayout) -> bool:
    key = stock.name, "other_f"
    return bool(np.any(fishery.later.get(key, fishery.inputs.get(key, 0.0))))


def _fleets_that_catch(fishery: Description, stock: StockLayout) -> set[str]:
    layout = fishery.layout
    if stock.kind == "static":
        rates = fishery.inputs[STATIC, "lpue"][layout.static.index(stock)]
    else:
        rates = fishery.later.get((stock.name, "f"), fishery.inputs[stock.name, "f"])
    return {fleet for (fleet, _), rate in zip(layout.cells, rates, strict=True) if np.any(rate)}


def target_notes(fishery: Description, target: Target) -> Iterator[str]:
    stock = _stock(fishery, target.stock)
    if target.on != "catch" and target.tac is None:
        yield "on has no effect without a tac."
    if target.other_weight and target.form == "multiplicative" and not _has_other_fleets(fishery, stock):
        yield f"other_weight has no effect, as the fleets not modelled have no F on {stock.name}."
    if target.f_max is None:
        return
    if stock.kind == "static":
        yield f"f_max has no effect, as {stock.name} has no F."
    elif stock.has_ages and target.fbar is not None:
        goals = target.fbar.values() if isinstance(target.fbar, Mapping) else [target.fbar]
        if max(goals) > target.f_max:
            yield "f_max does not limit an fbar that is above it. Lower the fbar."


def _share_notes(fishery: Description, quotas: Quotas, name: str, given: Mapping[str, Any]) -> Iterator[str]:
    fleets = fishery.layout.fleets
    stock = _stock(fishery, name)
    shares = {fleets[find_label("fleet", fleet, fleets)]: share for fleet, share in given.items()}
    listed = fleets if quotas.fleets is None else quotas.fleets
    on_quota = {fleets[find_label("fleet", fleet, fleets)] for fleet in listed}
    catching = _fleets_that_catch(fishery, stock)
    if left_out := sorted((catching & on_quota) - set(shares)):
        yield (
            f"the shares of {stock.name} leave out {', '.join(left_out)}, whose quota of it is then 0. "
            "Give a share to each fleet that catches it, or write 0."
        )
    if quotas.other_fleets == "quota":
        return
    if off_quota := sorted(set(shares) - on_quota):
        yield f"the share of {stock.name} has no effect for {', '.join(off_quota)}, which is not on quota."
    first_shares = [x[min(x)] if isinstance(x, Mapping) else x for x in shares.values()]
    rest = 1 - sum(first_shares)
    if rest > _LEAST_SHARE and catching <= on_quota and not _has_other_fleets(fishery, stock):
        yield f"{rest:.1%} of the TAC of {stock.name} is no fleet's share, and is not taken."


def _discarding_notes(fishery: Description, quotas: Quotas) -> Iterator[str]:
    if quotas.behaviour in ("first-quota", "market") and quotas.other_fleets == "quota":
        yield f"over_quota has no effect, as no fleet passes its quota when the behaviour is {quotas.behaviour}."
    for name in {**(quotas.tac or {}), **(quotas.fbar or {})}:
        stock = _stock(fishery, name)
        since = fishery.inputs[stock.owner, "obligation_from"]
        if stock.owner == STATIC:
            since = since[fishery.layout.static.index(stock)]
        if not np.isnan(since):
            yield f"from {since:.0f} the landing obligation has {stock.name} landed, even beyond a quota."


def quota_notes(fishery: Description, quotas: Quotas) -> Iterator[str]:
    if quotas.over_quota == "discard":
        yield from _discarding_notes(fishery, quotas)
    if quotas.recruits != Quotas.recruits and not any(_stock(fishery, x).has_ages for x in quotas.fbar or ()):
        yield "recruits has no effect without an fbar on a stock with ages."
    for name, given in (quotas.shares or {}).items():
        yield from _share_notes(fishery, quotas, name, given)
    if quotas.behaviour != "adaptive":
        for name in ("profit_gain", "quota_gain"):
            if getattr(quotas, name) != getattr(Quotas, name):
                yield f"{name} has no effect unless the behaviour is adaptive."
        return
    pay = "personnel_cost" if fishery.layout.crew_pay.startswith("implied") else "crew_share"
    absent = [name for name in (*_COSTS, pay) if np.isnan(fishery.inputs[FLEETS, name]).any()]
    if absent and quotas.profit_gain:
        yield f"profit_gain has no effect on a fleet without {', '.join(absent)}, as it has no gross margin."
