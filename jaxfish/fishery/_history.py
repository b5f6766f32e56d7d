"""What was observed of a fishery, year by year."""

from typing import NamedTuple

import numpy as np

from jaxfish.fishery._inputs import FIXED_COSTS, UNKNOWN, VARIABLE_COSTS, Input

Series = dict[str, np.ndarray]  # by column. Each is by year first, and NaN where nothing was observed


def _column(table: str, column: str, meaning: str, domain: str = "amount") -> Input:
    return Input(f"history_{table}", column, (), domain, UNKNOWN, meaning)


_SIGNED = ("other_variable_cost", "capital_cost")
AGE_BIOLOGY = ("natural_mortality", "maturity", "stock_weight", "catch_weight", "discard_weight")
OBSERVED = (
    _column("fleets", "vessels", "vessels"),
    _column("fleets", "fuel_price", "a litre", "positive"),
    *(
        _column("fleets", cost, "of the whole fleet", "signed" if cost in _SIGNED else "amount")
        for cost in (*VARIABLE_COSTS, "personnel_cost", *FIXED_COSTS)
    ),
    _column("metiers", "effort", "of all vessels, in the unit of vessels x trips x trip_length"),
    *(
        _column("metiers", cost, "of all vessels", "signed" if cost in _SIGNED else "amount")
        for cost in VARIABLE_COSTS
    ),
    _column("catches", "landings", "t"),
    _column("catches", "value", "of those landings"),
    _column("stocks", "biomass", "t on 1 January"),
    _column("stocks", "ssb", "t on 1 January"),
    _column("stocks", "recruits", "individuals"),
    _column("stocks", "fbar", "of all fleets", "rate"),
    _column("stocks", "landings", "t, of all fleets"),
    _column("stocks", "catch", "t, of all fleets, with discards"),
    _column("ages", "numbers", "individuals on 1 January"),
    _column("ages", "f", "of all fleets", "rate"),
    _column("ages", "natural_mortality", "a year", "rate"),
    _column("ages", "maturity", "the share that is mature", "share"),
    _column("ages", "stock_weight", "kg a fish on 1 January"),
    _column("ages", "catch_weight", "kg a fish in the catch"),
    _column("ages", "discard_weight", "kg a fish discarded"),
    _column("ages", "discard_share", "of all fleets' catch in numbers", "share"),
)


class History(NamedTuple):
    """Every declared column is there, on one run of years."""

    years: np.ndarray
    fleets: Series  # by year and fleet
    metiers: Series  # by year and cell
    catches: Series  # by year, stock and cell
    stocks: Series  # by year and stock
    ages: dict[str, Series]  # under each stock with ages; by year and age

    def during(self, first: int, last: int) -> "History":
        """On those years. Any that it does not have are empty."""
        years = np.arange(first, last + 1)
        is_held = np.isin(years, self.years)

        def cut(series: Series) -> Series:
            found = {name: np.full((len(years), *x.shape[1:]), np.nan) for name, x in series.items()}
            for name, x in series.items():
                found[name][is_held] = x[np.isin(self.years, years)]
            return found

        ages = {stock: cut(series) for stock, series in self.ages.items()}
        return History(years, cut(self.fleets), cut(self.metiers), cut(self.catches), cut(self.stocks), ages)

    @property
    def fished_years(self) -> np.ndarray:
        """Those with an effort of any metier."""
        return self.years[~np.isnan(self.metiers["effort"]).all(1)]

    def is_assessed(self, position: int, stock: str) -> np.ndarray:
        """By year: whether the size of the stock is known."""
        known = ~np.isnan(self.stocks["ssb"][:, position]) | ~np.isnan(self.stocks["biomass"][:, position])
        if stock in self.ages:
            known |= ~np.isnan(self.ages[stock]["numbers"]).any(1)
        return known


def held_on(series: np.ndarray) -> np.ndarray:
    """Each missing value becomes the last one known, or before the first that one. By year first."""
    filled = series.copy()
    for order in (filled, filled[::-1]):
        for t in range(1, len(order)):
            order[t] = np.where(np.isnan(order[t]), order[t - 1], order[t])
    return filled


def given_or(given: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(given), otherwise, given)


def filled_effort(history: History) -> tuple[np.ndarray, np.ndarray]:
    """By year and cell, and where that is a guess.

    A metier without an effort did not fish, unless it has landings in that year or no metier has an effort then.
    Such a gap is filled on a straight line between the metier's other years.
    """
    effort = history.metiers["effort"]
    has_landings = (history.catches["landings"] > 0).any(1)
    is_gap = np.isnan(effort) & (has_landings | np.isnan(effort).all(1, keepdims=True))
    filled = np.nan_to_num(effort)
    for cell in np.flatnonzero(is_gap.any(0) & ~is_gap.all(0)):
        gap = is_gap[:, cell]
        filled[gap, cell] = np.interp(history.years[gap], history.years[~gap], filled[~gap, cell])
    return filled, is_gap
