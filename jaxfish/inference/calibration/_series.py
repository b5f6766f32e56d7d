"""The observed series of each kind, in the order in which `predict` gives its predictions."""

from typing import NamedTuple

import numpy as np

from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._history import History, given_or
from jaxfish.fishery._inputs import FIXED_COSTS, VARIABLE_COSTS
from jaxfish.fishery._layout import FLEETS, Layout, owned
from jaxfish.inference.calibration._past import Past


class Label(NamedTuple):
    """Of a series or a parameter. "" stands for all, or for what does not apply."""

    name: str
    stock: str = ""
    fleet: str = ""
    metier: str = ""
    product: str = ""
    other_product: str = ""


class Observed(NamedTuple):
    labels: list[Label]
    values: np.ndarray  # by year and series; NaN where there is none


def _landings(layout: Layout, history: History) -> Observed:
    has_effort = history.metiers["effort"] > 0
    values = np.where(has_effort[:, None], history.catches["landings"], np.nan)
    labels = [Label("landings", stock, *cell) for stock in layout.names for cell in layout.cells]
    return Observed(labels, values.reshape(len(values), -1))


def _biomass(past: Past, history: History) -> Observed:
    """A stock's first year is where it starts, and so is no observation."""
    layout = past.model.layout
    values = np.full((len(history.years), len(layout.dynamic)), np.nan)
    for position, stock in enumerate(layout.dynamic):
        ssb = history.stocks["ssb"][:, position]
        biomass = history.stocks["biomass"][:, position]
        if stock.kind == "production":
            values[:, position] = ssb if np.isnan(biomass).all() else biomass
        else:
            values[:, position] = ssb if past.stocks[stock.name].is_ssb else biomass
        if stock.kind == "annual":  # an assessment's own SSB may be of another time of year
            own = owned(past.model.inputs | past.forced, stock.name)
            mature = history.ages[stock.name]["numbers"] * own["stock_weight"] * own["maturity"]
            if not np.isnan(mature).all():
                values[:, position] = given_or(mature.sum(1) / KG_PER_TONNE, values[:, position])
        values[np.isfinite(values[:, position]).argmax(), position] = np.nan
    return Observed([Label("biomass", stock.name) for stock in layout.dynamic], values)


def _fbar(past: Past, history: History) -> Observed:
    """Where the stock is not given the assessed F anyway."""
    layout = past.model.layout
    values = history.stocks["fbar"][:, : len(layout.dynamic)].copy()
    for position, stock in enumerate(layout.dynamic):
        known = past.stocks[stock.name]
        if stock.kind == "annual":
            weights = past.model.inputs[stock.name, "fbar_weight"]
            values[:, position] = given_or(
                history.ages[stock.name]["f"] @ weights / weights.sum(), values[:, position]
            )
        is_given = ~np.isnan(known.fbar) | ~np.isnan(known.total_f.reshape(len(values), -1)).any(1)
        values[is_given, position] = np.nan
    return Observed([Label("fbar", stock.name) for stock in layout.dynamic], values)


def cell_prices(past: Past, history: History) -> np.ndarray:
    """A kg, by year, stock and cell."""
    return np.where(
        past.price_weights > 0, history.catches["value"] / past.price_weights / KG_PER_TONNE, np.nan
    )


def _price(past: Past, history: History) -> Observed:
    value = np.nansum(cell_prices(past, history) * past.price_weights, 2)
    return Observed(
        [Label("price", stock) for stock in past.model.layout.names], value / past.price_weights.sum(2)
    )


def _costs(layout: Layout, history: History) -> Observed:
    """A variable cost that is known by metier is not fitted again as its fleet's total."""
    of_fleets = dict(history.fleets)
    for name in VARIABLE_COSTS:
        is_by_metier = np.bincount(layout.fleet_of_cell, (history.metiers[name] > 0).any(0)) > 0
        of_fleets[name] = np.where(is_by_metier, np.nan, of_fleets[name])
    names = (*VARIABLE_COSTS, *FIXED_COSTS)
    labels = [Label(name, fleet=fleet) for name in names for fleet in layout.fleets]
    labels += [Label(name, "", *cell) for name in VARIABLE_COSTS for cell in layout.cells]
    values = [*(of_fleets[name] for name in names), *(history.metiers[name] for name in VARIABLE_COSTS)]
    return Observed(labels, np.hstack(values))


def _next_year(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[1:], np.nan * values[:1]])


def _shares(past: Past, history: History) -> Observed:
    """Next year's effort over that of the fleet's main metier, where both were practised this year too."""
    layout = past.model.layout
    effort = np.where(history.metiers["effort"] > 0, history.metiers["effort"], np.nan)
    relative = effort / effort[:, past.main_cells]
    is_observed = ~np.isnan(relative) & (past.main_cells != np.arange(len(layout.cells)))
    return Observed(
        [Label("shares", "", *cell) for cell in layout.cells],
        np.where(is_observed, _next_year(relative), np.nan),
    )


def _vessels(past: Past, history: History) -> Observed:
    """Next year's over this year's, of the fleets whose profit is known."""
    vessels = history.fleets["vessels"]
    has_costs = ~np.isnan(sum(past.model.inputs[FLEETS, name] for name in FIXED_COSTS))
    growth = np.where(has_costs & (vessels > 0), _next_year(vessels) / vessels, np.nan)
    return Observed([Label("vessels", fleet=fleet) for fleet in past.model.layout.fleets], growth)


def observed_series(past: Past, history: History) -> dict[str, Observed]:
    """By kind."""
    layout = past.model.layout
    return {
        "landings": _landings(layout, history),
        "biomass": _biomass(past, history),
        "fbar": _fbar(past, history),
        "price": _price(past, history),
        "costs": _costs(layout, history),
        "pay": Observed(
            [Label("pay", fleet=fleet) for fleet in layout.fleets], history.fleets["personnel_cost"]
        ),
        "shares": _shares(past, history),
        "vessels": _vessels(past, history),
    }
