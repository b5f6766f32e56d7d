"""The data that `equilibrium_fit` was given, regressed by the core for each window."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError, check_choice
from jaxfish._results._data import StockData
from jaxfish._runtime._float64 import in_float64
from jaxfish.inference import _equilibrium_regression as core
from jaxfish.tasks.assessment.fit._usable_data import check_fittable
from jaxfish.tasks.assessment.read import as_stock_data
from jaxfish.tasks.theory.equilibrium_fit._settings import EquilibriumFitSettings

_FEWEST_POINTS = 4
_CURVE_POINTS = 100


class Outcome(NamedTuple):
    data: StockData
    index_name: str
    effort: np.ndarray  # by year
    curve_efforts: np.ndarray  # at which each regression gives its equilibrium catch
    regressions: list[core.Regression]  # one for each window


@in_float64
def solve(settings: EquilibriumFitSettings) -> Outcome:
    data = as_stock_data(settings.data)
    check_fittable(data)
    name = _index_name(settings, data)
    index = np.where(data.indices[name] > 0, data.indices[name], np.nan)
    effort = data.catch / index
    curve_efforts = np.linspace(0, 2 * np.nanmax(effort), _CURVE_POINTS)
    regressions = []
    for window in settings.windows:
        points = core.known_points(effort, index, window)
        if len(points.effort) < _FEWEST_POINTS:
            raise InputError(
                f"{data.source}: a window of {window} years leaves under {_FEWEST_POINTS} points. "
                "Choose shorter ones."
            )
        regressions.append(core.regress(points, is_fox=settings.model == "fox", efforts=curve_efforts))
    if all(np.isnan(regression.catch).all() for regression in regressions):
        raise ComputationError(
            "no_decline", f"{name} does not fall as effort rises, so the regression gives no MSY."
        )
    return Outcome(data, name, effort, curve_efforts, regressions)


def _index_name(settings: EquilibriumFitSettings, data: StockData) -> str:
    first = next(iter(data.indices))
    return check_choice("index", settings.index or data.effort_index or first, data.indices)
