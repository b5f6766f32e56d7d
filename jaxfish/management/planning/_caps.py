"""Where caps and bounds shape an optimised policy."""

import math
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish.fishery._effort import sum_by_fleet
from jaxfish.fishery._layout import FLEETS
from jaxfish.fishery._model import Model
from jaxfish.management.fleets._settings import largest_f
from jaxfish.management.planning._goal import Results
from jaxfish.management.planning._policies import Controls, RulePolicy
from jaxfish.management.planning._problem import Problem

_TAKEN = 0.99  # of a TAC, on average
_AT_BOUND = 1e-6  # of a parameter's range
_AT_CAP = 0.999


class OnBound(NamedTuple):
    parameter: str
    side: str  # "lower" or "upper"
    bound: float


def f_max(problem: Problem) -> float:
    return largest_f(problem.layout.stock(problem.family.stock))


def at_f_max(problem: Problem, results: Results) -> Bool[Array, "replicate year"]:
    """In each managed year, whether the F of the managed stock has reached its cap."""
    position = problem.layout.names.index(problem.family.stock)
    return results["stocks.fbar"][:, 1:, position] >= _AT_CAP * f_max(problem)


def parameters_on_bounds(policy: RulePolicy, controls: Controls) -> list[OnBound]:
    """A lower bound of 0 is left out, since nothing lies below it."""
    names = [name for name, shape in policy.shapes for _ in range(math.prod(shape))]
    found = []
    for name, x, low, high in zip(names, controls.x, controls.low, controls.high, strict=True):
        if x > 1 - _AT_BOUND:
            found.append(OnBound(name, "upper", high))
        elif x < _AT_BOUND and low != 0:
            found.append(OnBound(name, "lower", low))
    return found


def years_on_upper_bound(problem: Problem, multiples: Float[Array, "year holder"]) -> np.ndarray:
    _, high = problem.family.bounds
    return problem.years[(multiples >= _AT_CAP * high).any(1)]


def years_of_untaken_tacs(
    problem: Problem, tacs: Float[Array, "year holder"], results: Results
) -> np.ndarray:
    """Past what the fleets can take a TAC changes nothing, so its figure means nothing."""
    family = problem.family
    output = "catches.catch" if family.has_quotas else "stocks.catch"
    taken = results[output][:, :, problem.layout.names.index(family.stock)].mean(0)
    if family.by == "fleet":
        taken = np.asarray(sum_by_fleet(problem.layout, taken))
    is_short = taken.reshape(tacs.shape) < _TAKEN * tacs
    return problem.years[1:][is_short[1:].any(1)]


def most_hours_at_sea(model: Model, efforts: Float[Array, "year #cell"]) -> float:
    """The most that these multiples of the reference year's effort ask of a vessel in a year."""
    inputs = model.inputs
    trip_hours = inputs.get((FLEETS, "trip_hours"), inputs[FLEETS, "trip_length"])
    hours = inputs[FLEETS, "metier_vessels"] * inputs[FLEETS, "trips"] * trip_hours
    by_fleet = np.asarray(sum_by_fleet(model.layout, efforts * hours))
    return float(np.nanmax(by_fleet / inputs[FLEETS, "fleet_vessels"]))
