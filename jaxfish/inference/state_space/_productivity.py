"""Regimes and a covariate, as effects on the logarithm of productivity."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData
from jaxfish._results._dated import Dated
from jaxfish.inference.state_space._observations import Clock
from jaxfish.inference.state_space._settings import Productivity, StateSpaceOptions

COVARIATE_EFFECT = "covariate_effect"
WANDERING = ("productivity_sd", "productivity_reversion")  # the parameters of random productivity
_FEWEST_COVARIATE_VALUES = 4


class Effects(NamedTuple):
    names: list[str]  # of parameters, each of which is a factor on msy and r
    weights: np.ndarray  # by grid point and effect, of its logarithm times its scale
    scale: float = 1.0  # a covariate's sd, so that the search is the same in any unit


def _regimes(changes: list[float], clock: Clock, length: int) -> Effects:
    """The last regime is the base, and each earlier one has its productivity over that."""
    regime = np.searchsorted(clock.points(np.array(changes)), np.arange(length), side="right")
    names = [f"productivity_before_{change:.7g}" for change in changes]
    return Effects(names, 1.0 * (regime[:, None] == np.arange(len(changes))))


def covariate_values(data: StockData, name: str) -> Dated:
    if name not in data.covariates:
        raise InputError(
            f"{data.source}: productivity names the covariate {name}, which the data do not have."
        )
    values = data.covariates[name]
    if len(np.unique(values.time)) < _FEWEST_COVARIATE_VALUES or np.ptp(values.value) == 0:
        raise InputError(
            f"{data.source}: productivity needs a covariate that varies, with at least "
            f"{_FEWEST_COVARIATE_VALUES} dates, and {name} is not one."
        )
    return values


def _covariate(values: Dated, smoothing: float, clock: Clock, length: int) -> Effects:
    from jaxfish._numerics._smoothing_spline import smoothing_spline  # it loads SciPy

    times = clock.first_year + np.arange(length) / clock.steps
    smooth = smoothing_spline(values.time, values.value, smoothing, at=times)
    scale = float(values.value.std())
    return Effects([COVARIATE_EFFECT], smooth[:, None] / scale, scale)


def effects_on_productivity(
    data: StockData, options: StateSpaceOptions, clock: Clock, length: int, last_state: int
) -> Effects | None:
    """A regime that begins after the `last_state`, as it may in a peel, is left out."""
    productivity = Productivity.parse(options.productivity)
    if productivity.covariate is not None:
        values = covariate_values(data, productivity.covariate)
        return _covariate(values, options.covariate_smoothing, clock, length)
    changes = [change for change in productivity.changes if clock.point(change) < last_state]
    return _regimes(changes, clock, length) if changes else None
