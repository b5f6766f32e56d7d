"""What a fishery consists of, without its numbers. A compiled program serves one layout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxfish.fishery._inputs import SEASONS

# Inputs are keyed by (owner, name). The owner is a stock's name, or one of these.
FLEETS = ""
STATIC = "*"  # all the static species, stacked on a first axis

Key = tuple[str, str]
Inputs = dict[Key, Any]


@dataclass(frozen=True)
class StockLayout:
    name: str
    kind: str
    ages: tuple[int, ...] = (0,)  # the last is a plus group
    categories: tuple[str, ...] = ("all",)
    recruitment: str = "mean"
    recruitment_noise: str = "lognormal"
    time: str = "discrete"
    all_seasons_given: bool = False  # numbers in the reference year
    product: str = ""  # as which it is sold; "" for none

    @property
    def has_ages(self) -> bool:
        return self.kind in ("annual", "quarterly")

    @property
    def owner(self) -> str:
        return STATIC if self.kind == "static" else self.name


@dataclass(frozen=True)
class Layout:
    first_year: int
    fleets: tuple[str, ...]
    cells: tuple[tuple[str, str], ...]  # the fleet and metier pairs that are practised
    stocks: tuple[StockLayout, ...]  # the static species last
    crew_pay: str = "share"

    @cached_property
    def names(self) -> list[str]:
        return [stock.name for stock in self.stocks]

    @cached_property
    def dynamic(self) -> tuple[StockLayout, ...]:
        return tuple(stock for stock in self.stocks if stock.kind != "static")

    @cached_property
    def static(self) -> tuple[StockLayout, ...]:
        return self.stocks[len(self.dynamic) :]

    @cached_property
    def ages(self) -> list[int]:
        return sorted({age for stock in self.stocks if stock.has_ages for age in stock.ages})

    @cached_property
    def categories(self) -> list[str]:
        return list(dict.fromkeys(name for stock in self.dynamic for name in stock.categories))

    @cached_property
    def products(self) -> list[str]:
        return list(dict.fromkeys(stock.product for stock in self.stocks if stock.product))

    @cached_property
    def fleet_of_cell(self) -> np.ndarray:
        """In int32: JAX remembers an array's type, and a layout may serve in both precisions."""
        position = {name: i for i, name in enumerate(self.fleets)}
        return np.array([position[fleet] for fleet, _ in self.cells], np.int32)

    @cached_property
    def cells_of_fleet(self) -> np.ndarray:
        """By fleet and place; a place past the fleet's metiers holds the number of cells."""
        members = [np.flatnonzero(self.fleet_of_cell == i) for i in range(len(self.fleets))]
        most = max(map(len, members))
        return np.array(
            [np.pad(one, (0, most - len(one)), constant_values=len(self.cells)) for one in members],
            np.int32,
        )

    def stock(self, name: str) -> StockLayout:
        return self.stocks[self.names.index(name)]

    def labels(self, axis: str, stock: StockLayout | None = None) -> list:
        if axis in ("age", "category"):
            owner: Any = stock or self
            return list(owner.ages if axis == "age" else owner.categories)
        named: dict[str, Any] = {
            "fleet": self.fleets,
            "cell": self.cells,
            "stock": self.names,
            "other_stock": self.names,
            "product": self.products,
            "other_product": self.products,
        }
        return list(named.get(axis, range(1, SEASONS + 1)))


def owned(inputs: Inputs, owner: str) -> dict[str, Any]:
    """One owner's inputs by name."""
    return {name: value for (whose, name), value in inputs.items() if whose == owner}
