"""Warnings about inputs that are allowed, but are more likely in the wrong unit or left out."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jaxfish.fishery._inputs import HOURS_A_YEAR
from jaxfish.fishery._layout import Layout, StockLayout

NOT_LANDED = "No fleet lands"  # how that warning starts
Values = dict[str, Any]
Warn = Callable[[str, StockLayout | None, Any, str], None]
_HEAVIEST_KG = 1000
_DEAREST_KG = 500
_WIDEST_NORMAL = 0.43  # sd over the mean, at which 1% of the draws are negative
_RECRUITS_WITHIN = 200  # times the median of the past; thousands taken for individuals are well beyond
_YEARLY_COSTS = ("personnel_cost", "repair_cost", "gear_cost", "fixed_cost", "depreciation")
_NEEDED_FOR = {
    "value added and profits": ("repair_cost", "gear_cost", "fixed_cost"),
    "net profits": ("depreciation", "capital_cost"),
    "net wages and surpluses": ("social_contributions", "minimum_wage"),
}


def _rough_landings(stock: StockLayout, p: Values, effort: np.ndarray) -> np.ndarray:
    """By cell, in tonnes, as if the stock did not fall during the year."""
    if stock.kind == "static":
        return p["lpue"] * effort / 1000
    if stock.kind == "production":
        return p["f"] * p["biomass"]
    if stock.kind == "annual":
        return p["f"] @ (p["numbers"] * p["catch_weight"]) / 1000
    return np.sum(p["landings_rate"].mean(1) * p["numbers"][0], (1, 2)) / 1000


def _reference_recruits(stock: StockLayout, p: Values) -> float:
    return p["numbers"][0] if stock.kind == "annual" else p["seasonal_recruits"].sum()


def recruits_in_another_unit(stock: StockLayout, p: Values, past: np.ndarray) -> Iterator[str]:
    """`past` are the recruits that the stock resamples, or that its curve was fitted to."""
    now = _reference_recruits(stock, p)
    usual = np.median(past)
    if now > 0 and not 1 / _RECRUITS_WITHIN < usual / now < _RECRUITS_WITHIN:
        yield (
            f"{stock.name} has {now:,.0f} recruits in the reference year, but those that it draws on have a median "
            f"of {usual:,.0f}. Check that both are individuals, not thousands."
        )


def _stock(stock: StockLayout, p: Values, landings: np.ndarray, has_prices: bool, warn: Warn) -> None:
    if has_prices:
        warn(
            "price",
            stock,
            np.isnan(p["price"]) & (landings > 0)[:, None],
            "fish are landed but have no price, which counts as 0.",
        )
    warn(
        "price",
        stock,
        p["price"] > _DEAREST_KG,
        "the price looks like one a tonne. Give it a kg, or ignore this if your currency is small.",
    )
    if stock.kind == "annual":
        caught = p["f"].sum(0) + p["other_f"] > 0
        warn(
            "catch_weight",
            stock,
            caught & (p["catch_weight"] == 0),
            "catch_weight is 0 at an age that is caught.",
        )
        warn(
            "stock_weight",
            stock,
            (p["maturity"] > 0) & (p["stock_weight"] == 0),
            "stock_weight is 0 at an age that is mature.",
        )
        heavy = np.maximum(p["catch_weight"], p["stock_weight"]) > _HEAVIEST_KG
        warn("stock_weight", stock, heavy, "the weight looks like grams. Give kg.")
        overdrawn = p["discard_share"] * p["discard_weight"] > p["catch_weight"] * (1 + 1e-9)
        warn(
            "discard_share",
            stock,
            overdrawn,
            "the discards weigh more than the catch, so landings are negative. Check discard_weight.",
        )
    if stock.has_ages:
        warn(
            "natural_mortality",
            stock,
            p["natural_mortality"] > 5,
            "natural_mortality looks like percent. Give a rate a year.",
        )
        warn(
            "recruitment_sd",
            stock,
            stock.recruitment_noise == "normal"
            and p["recruitment_sd"] > _WIDEST_NORMAL * _reference_recruits(stock, p),
            "normal noise this wide draws negative recruits, which are held at 0. That raises their mean.",
        )
    if stock.kind == "production":
        warn(
            "biomass",
            stock,
            p["biomass"] > 3 * p["k"],
            "biomass is over three times k. Check that both are in tonnes.",
        )


def implausible(
    layout: Layout, fleets: Values, stocks: dict[str, Values], warn: Warn, notes: list[str]
) -> None:
    vessels = fleets["metier_vessels"]
    of_fleet = layout.fleet_of_cell
    effort = vessels * fleets["trips"] * fleets["trip_length"]
    has_prices = any(not np.isnan(p["price"]).all() for p in stocks.values())
    revenue = np.zeros(len(effort))
    for stock in layout.stocks:
        p = stocks[stock.name]
        landings = _rough_landings(stock, p, effort)
        _stock(stock, p, landings, has_prices, warn)
        revenue += 1000 * landings * np.nan_to_num(p["price"]).mean(1)
        if not landings.any():
            notes.append(f"{NOT_LANDED} {stock.name}. Give its landings or f, if some do.")
    revenue = np.where(np.isnan(fleets["reference_revenue"]), revenue, fleets["reference_revenue"] * vessels)

    def per_vessel(by_cell: np.ndarray) -> np.ndarray:
        return np.bincount(of_fleet, by_cell) / fleets["fleet_vessels"]

    warn(
        "metier_vessels",
        None,
        vessels > fleets["fleet_vessels"][of_fleet] * (1 + 1e-9),
        "the metier has more vessels than its fleet.",
    )
    hours = per_vessel(vessels * fleets["trips"] * fleets["trip_hours"])
    warn(
        "fleet_vessels",
        None,
        hours > HOURS_A_YEAR,
        "each vessel is at sea for more hours than a year has. Give trips per vessel.",
    )
    warn(
        "effort_ceiling",
        None,
        per_vessel(effort) > fleets["effort_ceiling"] * (1 + 1e-9),
        "the reference year's effort is above the ceiling, which cuts it from the next year on.",
    )
    if not has_prices:
        notes.append("There are no prices, so every revenue is 0.")
        return
    earned = np.where(fleets["fleet_vessels"] > 1, per_vessel(revenue), np.inf)
    costs = {name: fleets[name] for name in _YEARLY_COSTS}
    costs |= {name: per_vessel(vessels * fleets[name]) for name in ("fuel_cost", "other_variable_cost")}
    if large := [name for name, cost in costs.items() if np.any(cost > earned)]:
        flags = np.any([costs[name] > earned for name in large], 0)
        warn(
            "fleet_vessels",
            None,
            flags,
            f"{', '.join(large)} exceed(s) a vessel's revenue in {flags.sum()} fleet(s). They look like "
            f"fleet totals; give costs per vessel.",
        )
    has_accounts = any(np.any(np.nan_to_num(cost)) for cost in (*costs.values(), fleets["crew_share"]))
    if not has_accounts and np.isnan([fleets[name] for name in _YEARLY_COSTS]).all():
        notes.append("There are no costs, so value added, profits and wages are missing.")
        return
    if not fleets["fuel_cost"].any():
        notes.append("There is no fuel_cost, so it counts as 0.")
    pay = "personnel_cost" if layout.crew_pay.startswith("implied") else "crew_share"
    for results, names in (_NEEDED_FOR | {"wages and profits": (pay,)}).items():
        if absent := [name for name in names if np.isnan(fleets[name]).any()]:
            warn(
                absent[0],
                None,
                np.isnan(fleets[absent[0]]),
                f"without {', '.join(absent)}, {results} are missing. Write 0 for none.",
            )
    warn("crew", None, np.isnan(fleets["crew"]), "without crew, the crew's size and wages are missing.")
