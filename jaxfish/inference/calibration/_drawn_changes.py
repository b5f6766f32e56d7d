"""The calibrated inputs held to their domains, and their draws as changes to them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxfish.fishery._inputs import inputs_of
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, Key, Layout
from jaxfish.inference.calibration._choices import RECIPES
from jaxfish.inference.calibration._ending import Ending
from jaxfish.inference.calibration._estimates import Estimate, touched
from jaxfish.inference.calibration._past import start_key
from jaxfish.inference.calibration._series import Label

_LEAST_SPREAD = 1e-3  # of what only the simulator varies, relative to its size, for it to be drawn
# Their draws come out of the simulator, and not straight from a parameter.
_SIMULATED = ("numbers", "biomass", "seasonal_recruits", "other_f", "personnel_cost")


class DrawnChange(NamedTuple):
    label: Label
    operation: str  # "multiply" or "add"
    values: np.ndarray  # by draw
    age: int | None = None


def _bounds(layout: Layout, key: Key) -> tuple[float, float]:
    owner, name = key
    kind = None if owner == FLEETS else "static" if owner == STATIC else layout.stock(owner).kind
    declared = inputs_of(kind).get(name)
    return (-np.inf, np.inf) if declared is None else declared.bounds


def within_domains(layout: Layout, inputs: Inputs) -> Inputs:
    return {key: np.clip(x, *_bounds(layout, key)) for key, x in inputs.items()}


def _of_a_parameter(estimate: Estimate, ending: Ending, held: Inputs, count: int) -> DrawnChange:
    """`held` are the inputs within their domains, and no draw takes them out."""
    low, high = estimate.reaches[0].declared.bounds
    values = touched(held, estimate.reaches)
    unheld = np.nanmean(touched(ending.inputs, estimate.reaches))
    deviations = estimate.deviations[:count]
    if RECIPES[estimate.label.name].is_log:
        factors = np.exp(deviations) * np.nan_to_num(unheld / np.nanmean(values), nan=1.0)
        least = low / np.nanmin(values) if low > 0 else 0.0
        return DrawnChange(
            estimate.label, "multiply", np.clip(factors, least, high / np.nanmax(np.abs(values)))
        )
    shifts = deviations + unheld - np.nanmean(values)
    return DrawnChange(
        estimate.label, "add", np.clip(shifts, low - np.nanmin(values), high - np.nanmax(values))
    )


def _of_the_stocks(layout: Layout, ending: Ending, held: Inputs) -> Iterator[DrawnChange]:
    for stock in layout.dynamic:
        ages = stock.ages if stock.has_ages else (None,)
        key = start_key(stock)
        count = len(ending.drawn[key])
        numbers = ending.drawn[key].reshape(count, -1, len(ages)).sum(1)
        factors = np.nan_to_num(numbers / held[key].reshape(-1, len(ages)).sum(0), nan=1.0, posinf=1.0)
        for age, of_age in zip(ages, factors.T, strict=True):
            if of_age.std() > _LEAST_SPREAD:
                yield DrawnChange(Label(key[1], stock.name), "multiply", of_age, age)
        if stock.kind == "quarterly":
            continue
        other_f = held[stock.name, "other_f"]
        shifts = (ending.drawn[stock.name, "other_f"] - other_f).reshape(count, -1)
        for age, of_age in zip(ages, shifts.T, strict=True):
            if of_age.std() > _LEAST_SPREAD * np.max(other_f):
                yield DrawnChange(Label("other_f", stock.name), "add", of_age, age)


def _of_the_pay(layout: Layout, ending: Ending, held: Inputs) -> Iterator[DrawnChange]:
    key = (FLEETS, "personnel_cost")
    for fleet, cost, drawn in zip(layout.fleets, held[key], ending.drawn[key].T, strict=True):
        if drawn.std() > _LEAST_SPREAD * cost:
            yield DrawnChange(Label(key[1], fleet=fleet), "add", np.maximum(drawn, 0) - cost)


def drawn_changes(
    layout: Layout, ending: Ending, held: Inputs, estimates: list[Estimate]
) -> list[DrawnChange]:
    count = len(ending.drawn[FLEETS, "personnel_cost"])
    changes = [
        _of_a_parameter(estimate, ending, held, count)
        for estimate in estimates
        if estimate.label.name not in _SIMULATED
    ]
    return [*changes, *_of_the_stocks(layout, ending, held), *_of_the_pay(layout, ending, held)]
