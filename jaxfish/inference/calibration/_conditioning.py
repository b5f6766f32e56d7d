"""Giving the later stages what an earlier one observed, so that its errors do not become theirs."""

import numpy as np

from jaxfish.fishery._history import History, held_on
from jaxfish.fishery._inputs import FIXED_COSTS, VARIABLE_COSTS
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, Layout
from jaxfish.inference.calibration._past import Past
from jaxfish.inference.calibration._problem import Problem
from jaxfish.inference.calibration._series import cell_prices

_ROUNDS = 3  # one metier's landings depend a little on the others'
_WIDEST = 100.0  # of a factor in one round


def _misses(observed: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Observed over predicted, by year first. A year without an observation has the last one's."""
    misses = np.where((observed > 0) & (predicted > 0), observed / predicted, np.nan)
    return np.clip(np.nan_to_num(held_on(misses), nan=1.0), 1 / _WIDEST, _WIDEST)


def _by_owner(layout: Layout, name: str, by_stock: np.ndarray) -> Inputs:
    """From an array by year and stock."""
    found = {(stock.name, name): by_stock[:, i] for i, stock in enumerate(layout.dynamic)}
    if layout.static:
        found[STATIC, name] = by_stock[:, len(layout.dynamic) :]
    return found


def with_landings_met(problem: Problem, values: np.ndarray) -> tuple[Past, np.ndarray]:
    """The past in which each metier's catchability varies so that it lands what was observed, and then stays as
    it last was; and its landings, by year and series."""
    first = problem.past
    layout = first.model.layout
    past = first
    predicted = problem.predictions(values)["landings"]
    for _ in range(_ROUNDS):
        misses = _misses(problem.observed["landings"].values, predicted)
        factors = _by_owner(layout, "catchability", misses.reshape(len(misses), len(layout.stocks), -1))
        past = past._replace(scaled={key: past.scaled[key] * x for key, x in factors.items()})
        predicted = problem.predictions(values, past)["landings"]
    return past, predicted


def with_market_met(past: Past, problem: Problem, predicted: dict[str, np.ndarray], history: History) -> Past:
    """After the history, each metier keeps only how its price last stood to the stock's mean."""
    layout = past.model.layout
    scaled = dict(past.scaled)
    if "price" in predicted:
        observed = cell_prices(past, history)
        of_stocks = _misses(problem.observed["price"].values, predicted["price"])[..., None]
        relative = _misses(observed / of_stocks, predicted["cell_price"].reshape(observed.shape))
        of_stocks[-1] = 1
        scaled |= _by_owner(layout, "price", (of_stocks * relative)[..., None])
    if "costs" in predicted:
        misses = _misses(problem.observed["costs"].values, predicted["costs"])
        misses[-1] = 1
        names = (*VARIABLE_COSTS, *FIXED_COSTS)
        of_fleets, of_cells = np.split(misses, [len(names) * len(layout.fleets)], 1)
        by_name = dict(zip(names, np.split(of_fleets, len(names), 1), strict=True))
        for name, own in zip(VARIABLE_COSTS, np.split(of_cells, len(VARIABLE_COSTS), 1), strict=True):
            by_name[name] = by_name[name][:, layout.fleet_of_cell] * own
        scaled |= {(FLEETS, name): x for name, x in by_name.items()}
    return past._replace(scaled=scaled)


def with_pay_met(past: Past, problem: Problem, predicted: dict[str, np.ndarray]) -> Past:
    misses = _misses(problem.observed["pay"].values, predicted["pay"])
    misses[-1] = 1
    return past._replace(
        scaled=past.scaled | {(FLEETS, name): misses for name in ("crew_share", "personnel_cost")}
    )
