"""The one entry to the fitting methods. Each is imported only when it is used."""

from jaxfish._results._data import StockData
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._progress import Progress, silent
from jaxfish.inference._index_order import in_fixed_order, in_users_order
from jaxfish.inference._result import ProductionFit
from jaxfish.inference._settings import FitSettings


def _by_method(data: StockData, settings: FitSettings, progress: Progress, as_check: bool) -> ProductionFit:
    if settings.method == "state-space":
        from jaxfish.inference.state_space._fit import fit_state_space

        return fit_state_space(data, settings)
    if settings.method == "bayes":
        from jaxfish.inference.bayes._fit import fit_bayes

        return fit_bayes(data, settings, progress, as_check=as_check)
    from jaxfish.inference.least_squares._fit import fit_least_squares

    return fit_least_squares(data, settings, progress)


@in_float64
def estimate(
    data: StockData, settings: FitSettings, progress: Progress = silent, *, as_check: bool = False
) -> ProductionFit:
    """`as_check` marks a refit for a diagnostic, which may be less precise."""
    fit = _by_method(in_fixed_order(data), settings, progress, as_check)
    return in_users_order(fit, data)
