"""A `Target` or `Quotas` checked against a fishery and laid out by year and cell, before anything is compiled."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from jaxfish._input._errors import InputError, check_number, find_label
from jaxfish.biology._conventions import F_MAX
from jaxfish.fishery._description import Description
from jaxfish.fishery._layout import Layout, StockLayout
from jaxfish.fishery._scenario import ByYear, Quotas, Target
from jaxfish.fishery._select import Selector

FBAR_MAX = 5.0
MAX_SHARERS = 200  # their efforts are one dense system
_WEIGHT_RANGE = (1e-9, 1e9)
_LARGEST_UNDECLARED = 10
_ROUNDING = 1e-9  # of a sum of shares


class LeverFields(TypedDict):
    """The fields of a `Lever`, which cannot be made without JAX."""

    weights: np.ndarray
    other_weight: np.float64
    f_max: np.float64
    stock: str
    control: str
    additive: bool


class SharingFields(TypedDict):
    """Likewise, those of a `Sharing` among fleets."""

    shares: np.ndarray
    on_quota: np.ndarray
    undeclared: np.ndarray
    max_effort: np.float64
    gains: np.ndarray
    stocks: tuple[str, ...]
    behaviour: str
    on: str


def by_year(goal: ByYear, year: int | None, until: int | None, layout: Layout, years: int) -> np.ndarray:
    """NaN in the years without a goal."""
    calendar = layout.first_year + np.arange(years)
    values = np.full(years, np.nan)
    first = layout.first_year + 1 if year is None else year
    starts = goal if isinstance(goal, Mapping) else {first: goal}
    for start, value in sorted(starts.items()):
        if start <= layout.first_year:
            raise InputError(
                f"Management can start in {layout.first_year + 1}, after the reference year; got {start}."
            )
        values[calendar >= max(start, year or 0)] = np.nan if value is None else value
    return np.where(calendar <= (until or 9999), values, np.nan)


def cell_weights(layout: Layout, given: Mapping[str, Any] | None, what: str = "weight") -> np.ndarray:
    weights = np.ones(len(layout.cells))
    selector = Selector(layout)
    for fleet, value in (given or {}).items():
        by_metier = value if isinstance(value, Mapping) else {None: value}
        for metier, weight in by_metier.items():
            weights[selector.cells(fleet, metier)] = check_number(f"The {what} of {fleet}", weight, 0)
    return weights


def largest_f(stock: StockLayout) -> float:
    return F_MAX[stock.time] if stock.kind == "production" else FBAR_MAX


def lever_fields(fishery: Description, target: Target) -> LeverFields:
    layout = fishery.layout
    additive = target.form == "additive"
    stock = layout.stocks[find_label("stock", target.stock, layout.names)]
    weights = cell_weights(layout, target.weights)
    other_weight = float(not additive) if target.other_weight is None else target.other_weight
    if not weights.any() and (not other_weight or stock.kind == "static"):
        raise InputError("Every weight is 0, so nothing could move.")
    least, most = _WEIGHT_RANGE
    if any(weight and not least <= weight <= most for weight in (*weights, other_weight)):
        raise InputError("A weight must be 0, or from 1e-9 to 1e9.")
    return {
        "weights": weights,
        "other_weight": np.float64(other_weight),
        "f_max": np.float64(target.f_max or largest_f(stock)),
        "stock": stock.name,
        "control": "trips" if target.control == "time-at-sea" else "metier_vessels",
        "additive": additive,
    }


def target_goals(fishery: Description, target: Target, years: int) -> dict[str, np.ndarray]:
    """By basis, in the order in which `Targets` tries them."""
    layout = fishery.layout
    given = {target.on: target.tac, "ssb": target.ssb, "fbar": target.fbar}
    goals = {
        basis: by_year(x, target.year, target.until, layout, years)
        for basis, x in given.items()
        if x is not None
    }
    stock = layout.stocks[find_label("stock", target.stock, layout.names)]
    if stock.kind == "static" and set(goals) != {target.on}:
        raise InputError(f"{stock.name} is a static species, with no F or SSB. Give it a tac.")
    goals_a_year = np.sum(~np.isnan(list(goals.values())), 0)
    if "ssb" in goals and (goals_a_year[~np.isnan(goals["ssb"])] > 1).any():
        raise InputError("A year cannot have both an ssb and another goal.")
    return goals


def _by_fleet(layout: Layout, what: str, given: Any, default: float, most: float) -> np.ndarray:
    if not isinstance(given, Mapping):
        return np.full(len(layout.fleets), check_number(what, given, 0, most))
    values = np.full(len(layout.fleets), default)
    for fleet, value in given.items():
        values[find_label("fleet", fleet, layout.fleets)] = check_number(f"{what} of {fleet}", value, 0, most)
    return values


def _shares(layout: Layout, quotas: Quotas, stocks: list[str]) -> np.ndarray:
    """By stock and fleet, with the rest for the fleets not modelled. NaN where they are not given."""
    shares = np.full((len(stocks), len(layout.fleets) + 1), np.nan)
    for stock, given in (quotas.shares or {}).items():
        if not isinstance(given, Mapping):
            raise InputError(f"The shares of {stock} must be given by fleet; got {given!r}.")
        own = _by_fleet(layout, f"The share of {stock}", given, default=0.0, most=1)
        if own.sum() > 1 + _ROUNDING:
            raise InputError(f"The shares of {stock} add up to {own.sum():g}, which is over 1.")
        rest = max(1 - own.sum(), 0)
        shares[find_label("stock with a tac called", stock, stocks)] = np.append(own, rest)
    return shares


def _on_quota(layout: Layout, quotas: Quotas) -> np.ndarray:
    """By fleet, and last for the fleets not modelled."""
    on_quota = np.full(len(layout.fleets), quotas.fleets is None)
    for fleet in quotas.fleets or ():
        on_quota[find_label("fleet", fleet, layout.fleets)] = True
    return np.append(on_quota, quotas.other_fleets == "quota")


def sharing_fields(layout: Layout, quotas: Quotas, stocks: list[str]) -> SharingFields:
    names = [layout.names[find_label("stock", name, layout.names)] for name in stocks]
    if len(set(names)) < len(names) or len(layout.fleets) > MAX_SHARERS:
        raise InputError(f"Quotas need each stock named once, and at most {MAX_SHARERS} fleets.")
    return {
        "shares": _shares(layout, quotas, names),
        "on_quota": _on_quota(layout, quotas),
        "undeclared": _by_fleet(
            layout, "undeclared", quotas.undeclared, default=0.0, most=_LARGEST_UNDECLARED
        ),
        "max_effort": np.float64(quotas.max_effort),
        "gains": np.array([quotas.profit_gain, quotas.quota_gain], float),
        "stocks": tuple(names),
        "behaviour": quotas.behaviour,
        "on": quotas.on,
    }
