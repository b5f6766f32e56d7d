"""The one entry to the fitting methods. Each is imported only when it is used."""

import importlib
from types import ModuleType

from jaxfish._results._data import StockData
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._progress import Progress, silent
from jaxfish.inference._index_order import in_fixed_order, in_users_order
from jaxfish.inference._result import ProductionFit, Refit
from jaxfish.inference._settings import FitSettings


def import_method(method: str) -> ModuleType:
    return importlib.import_module(f"jaxfish.inference.{method.replace('-', '_')}._fit")


def _by_method(
    data: StockData, settings: FitSettings, progress: Progress, refit: Refit | None
) -> ProductionFit:
    module = import_method(settings.method)
    if settings.method == "state-space":
        return module.fit_state_space(data, settings, is_refit=refit is not None)
    if settings.method == "bayes":
        return module.fit_bayes(data, settings, progress, refit)
    return module.fit_least_squares(data, settings, progress)


@in_float64
def estimate(
    data: StockData, settings: FitSettings, progress: Progress = silent, *, refit: Refit | None = None
) -> ProductionFit:
    fit = _by_method(in_fixed_order(data), settings, progress, refit)
    return in_users_order(fit, data)
