"""A `Target` or `Quotas` checked against a fishery and laid out by year and cell, before anything is compiled."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from jaxfish._input._errors import InputError, check_number, find_label
from jaxfish.biology._conventions import F_MAX
from jaxfish.fishery._description import Description
from jaxfish.fishery._layout import Layout, StockLayout
from jaxfish.fishery._scenario import MAX_YEARS, ByYear, Quotas, Target, checked_by_year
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
    discards_over_quota: bool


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


def _shares_of_stock(layout: Layout, stock: str, given: Any) -> dict[int, np.ndarray]:
    """By fleet, with the rest for the fleets not modelled, under each year from which they hold."""
    if not isinstance(given, Mapping):
        raise InputError(f"The shares of {stock} must be given by fleet; got {given!r}.")
    what = f"The share of {stock}"
    yearly: dict[str, Any] = {
        fleet: checked_by_year(f"{what} of {fleet}", x)
        for fleet, x in given.items()
        if isinstance(x, Mapping)
    }
    if len({min(years) for years in yearly.values()}) > 1:
        raise InputError(f"The shares of {stock} by year must start in the same year for every fleet.")
    shares = {}
    in_force = dict(given)
    for year in sorted({year for years in yearly.values() for year in years}) or [layout.first_year]:
        in_force |= {fleet: years[year] for fleet, years in yearly.items() if year in years}
        own = _by_fleet(layout, what, in_force, default=0.0, most=1)
        if own.sum() > 1 + _ROUNDING:
            when = f" in {year}" if yearly else ""
            raise InputError(f"The shares of {stock} add up to {own.sum():g}{when}, which is over 1.")
        shares[year] = np.append(own, max(1 - own.sum(), 0))
    return shares


def _shares(layout: Layout, quotas: Quotas, stocks: list[str]) -> np.ndarray:
    """By year until they stay the same, stock and holder. NaN where they are not given."""
    given = {
        find_label("stock with a tac called", stock, stocks): _shares_of_stock(layout, stock, of_stock)
        for stock, of_stock in (quotas.shares or {}).items()
    }
    last = max((year for by_start in given.values() for year in by_start), default=0)
    calendar = layout.first_year + np.arange(np.clip(last - layout.first_year, 0, MAX_YEARS) + 1)
    shares = np.full((len(calendar), len(stocks), len(layout.fleets) + 1), np.nan)
    for row, by_start in given.items():
        for start, values in by_start.items():
            shares[calendar >= start, row] = values
    return shares


def assumed_recruits(layout: Layout, quotas: Quotas, on_f: list[str], years: int) -> dict[str, np.ndarray]:
    """Those that are given by stock and year, and NaN in the other years."""
    if not isinstance(quotas.recruits, Mapping):
        return {}
    with_ages = [stock for stock in on_f if layout.stock(stock).has_ages]
    return {
        with_ages[find_label("stock with ages and an fbar called", stock, with_ages)]: by_year(
            given, None, None, layout, years
        )
        for stock, given in quotas.recruits.items()
    }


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
        "discards_over_quota": quotas.over_quota == "discard",
    }
