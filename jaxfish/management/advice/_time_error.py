"""What it costs to move an ensemble's yearly members in continuous time, as the simulator has to."""

from typing import NamedTuple

import numpy as np

from jaxfish.inference._fitted_stock import Draws
from jaxfish.management.advice._deviations import future_shocks
from jaxfish.management.advice._interim import starting_outlook
from jaxfish.management.advice._outlook import Basis

_YEARS = 10


class TimeError(NamedTuple):
    """The largest relative change, in any of `years` at the last F, of the ensemble's medians."""

    years: int
    biomass: float
    catch: float


def continuous_time_error(draws: Draws, seed: int) -> TimeError:
    all_continuous = {name: values for name, values in draws.items() if name != "is_yearly"}
    right = _medians(draws, seed)
    converted = _medians(all_continuous, seed)
    ratios = np.divide(converted, right, out=np.ones_like(right), where=right > 0)
    return TimeError(_YEARS, *np.abs(ratios - 1).max(1))


def _medians(draws: Draws, seed: int) -> np.ndarray:
    """Of biomass and of catch, by year."""
    shocks = future_shocks(draws, _YEARS, 0, "continuous", seed, autocorrelation=0.0)
    takes = starting_outlook(draws, shocks, 0, "continuous", None).run(Basis.F, draws["f"], _YEARS)
    return np.median([takes.biomass, takes.catch], 1)
