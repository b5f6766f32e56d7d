"""The fleets' rows in the fishery's tables, from the last year of their history."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._history import History, filled_effort, given_or, held_on
from jaxfish.fishery._inputs import FIXED_COSTS, VARIABLE_COSTS
from jaxfish.fishery._layout import Layout
from jaxfish.io.fishery._as_tables import Rows
from jaxfish.io.fleets._reference_stocks import REPLACED_BY_CALIBRATING

_HOURS_A_DAY = 24.0
Columns = Mapping[str, np.ndarray]


def _rows(index: list[dict[str, str]], columns: Columns) -> list[dict[str, Any]]:
    filled = {name: x for name, x in columns.items() if not np.isnan(x).all()}
    return [labels | {name: x[i] for name, x in filled.items()} for i, labels in enumerate(index)]


def _prices(history: History) -> np.ndarray:
    """A kg, by stock and cell: the last known, or else the stock's mean in the last year that has one."""
    landings = history.catches["landings"]
    value = np.where((landings > 0) & (history.catches["value"] > 0), history.catches["value"], np.nan)
    of_stock = np.nansum(value, 2) / np.where(np.isnan(value), 0.0, landings).sum(2)
    last = given_or(held_on(value / landings)[-1], held_on(of_stock)[-1][:, None])
    return np.where((landings > 0).any(0), last / KG_PER_TONNE, np.nan)


def _landings(history: History, effort: np.ndarray) -> np.ndarray:
    """By stock and cell. A metier with no record of any stock in the last year keeps its last catch rates."""
    landings = history.catches["landings"]
    rates = np.where(effort[:, None] > 0, landings / effort[:, None], np.nan)
    is_unrecorded = np.isnan(landings[-1]).all(0)
    return np.where(
        effort[-1] > 0, np.where(is_unrecorded, held_on(rates)[-1] * effort[-1], landings[-1]), np.nan
    )


def _given_up(layout: Layout, history: History, effort: np.ndarray, landings: np.ndarray) -> Iterator[str]:
    """A missing record cannot be told from a stock that a metier no longer catches."""
    year_before = history.catches["landings"][-2:-1]
    is_given_up = (year_before > 0).any(0) & np.isnan(landings) & (effort[-1] > 0)
    for stock, cell in np.argwhere(is_given_up)[:1]:
        yield (
            f"In {is_given_up.sum()} case(s) a metier has no landings in {history.years[-1]} of a stock that it landed "
            f"the year before, as {' '.join(layout.cells[cell])} of {layout.names[stock]}. It is taken not to catch "
            f"that stock. {REPLACED_BY_CALIBRATING}"
        )


def _variable_cost(layout: Layout, history: History, name: str, effort: np.ndarray) -> np.ndarray:
    """By cell, of all vessels: its own last cost for a unit of effort, or else its fleet's."""
    of_fleets = np.stack([np.bincount(layout.fleet_of_cell, row) for row in effort])
    fleet_rate = np.where(of_fleets > 0, history.fleets[name] / of_fleets, np.nan)
    own_rate = np.where(effort > 0, history.metiers[name] / effort, np.nan)
    return effort[-1] * given_or(held_on(own_rate)[-1], held_on(fleet_rate)[-1][layout.fleet_of_cell])


def fleet_rows(layout: Layout, history: History, days: np.ndarray, more: Columns, notes: list[str]) -> Rows:
    """`days` are each cell's at sea in the last year, and `more` the other columns of the fleets' records."""
    of_fleet = layout.fleet_of_cell
    effort, _ = filled_effort(history)
    counted = held_on(history.fleets["vessels"])
    vessels = np.where(counted[-1] > 0, counted[-1], 1.0)
    is_counted = ~np.isnan(counted[-1])
    if not is_counted.all():
        notes.append(
            f"{(~is_counted).sum()} fleet(s) have no count of vessels, so each stands as one vessel. What is given "
            "per vessel is then of the whole fleet."
        )
    landings = _landings(history, effort)
    notes += _given_up(layout, history, effort, landings)
    prices = _prices(history)
    days = np.where(days > 0, days, effort[-1])
    costs = {name: _variable_cost(layout, history, name, effort) for name in VARIABLE_COSTS}

    def per_vessel(name: str) -> np.ndarray:
        return held_on(history.fleets[name] / given_or(counted, 1.0))[-1]

    fleets = {name: per_vessel(name) for name in ("personnel_cost", *FIXED_COSTS)}
    # Gear has no line of its own in most accounts. A fleet without its variable costs gets no profit at all.
    has_variable_costs = np.bincount(of_fleet, np.isnan(sum(costs.values()))) == 0
    has_accounts = has_variable_costs & ~np.isnan(fleets["repair_cost"])
    fleets["gear_cost"] = np.where(has_accounts, np.nan_to_num(fleets["gear_cost"]), np.nan)
    revenue = np.nansum(KG_PER_TONNE * landings * prices, 0)
    to_share = np.bincount(of_fleet, revenue - np.nan_to_num(sum(costs.values()))) / vessels
    implied = np.where(to_share > 0, fleets["personnel_cost"] / to_share, np.inf * fleets["personnel_cost"])
    fleets["crew_share"] = np.clip(np.where(fleets["personnel_cost"] == 0, 0.0, implied), 0, 1)
    if (implied > 1).any():
        notes.append(
            f"The personnel cost of {', '.join(np.array(layout.fleets)[implied > 1][:5])} is more than the return to "
            "be shared. Its crew_share is 1, and the rest is a fixed cost."
        )
    fleets |= {name: more[name] / vessels for name in ("capital", "investment", "fte")}
    fleet_days = np.bincount(of_fleet, days)
    power = np.bincount(of_fleet, effort[-1]) / fleet_days
    fleets["effort_ceiling"] = np.maximum(more["max_days"], fleet_days / vessels) * power

    crew = more["employment"] / vessels
    hours_a_day = more["hours_worked"] / (crew * fleet_days)
    usual_hours = np.where(is_counted, _HOURS_A_DAY, 0.0)  # a whole fleet's hours are not one vessel's
    metiers = {
        "trips": days * (effort[-1] > 0) / vessels[of_fleet],
        "trip_length": np.where(effort[-1] > 0, effort[-1] / days, 1.0),
        "trip_hours": np.where(np.isfinite(hours_a_day), hours_a_day, usual_hours)[of_fleet],
        "crew": crew[of_fleet],
        **{name: cost / vessels[of_fleet] for name, cost in costs.items()},
    }
    fuel_price = held_on(history.fleets["fuel_price"])[-1][of_fleet]
    lacks_price = np.isnan(fuel_price) & (costs["fuel_cost"] > 0)
    metiers["fuel_price"] = np.where(lacks_price, 1.0, fuel_price)
    if lacks_price.any():
        notes.append("Where there is no fuel_price it is 1, an index, and fuel in litres then means nothing.")

    cells = [{"fleet": fleet, "metier": metier} for fleet, metier in layout.cells]
    by_stock = [{"stock": stock} | cell for stock in layout.names for cell in cells]
    return {
        "fleets": _rows([{"fleet": fleet} for fleet in layout.fleets], {"vessels": vessels} | fleets),
        "metiers": _rows(cells, metiers),
        "catches": [
            row for row in _rows(by_stock, {"landings": landings.ravel()}) if row.get("landings", 0) > 0
        ],
        "prices": [row for row in _rows(by_stock, {"price": prices.ravel()}) if row.get("price", 0) > 0],
    }
