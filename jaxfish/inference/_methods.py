"""The one entry to the fitting methods. Each is imported only when it is used."""

from jaxfish._data import StockData
from jaxfish._progress import Progress, silent
from jaxfish._runtime import in_float64
from jaxfish.inference._result import Estimates
from jaxfish.inference._settings import FitSettings


@in_float64
def estimate(data: StockData, settings: FitSettings, progress: Progress = silent) -> Estimates:
    if settings.method == "state-space":
        from jaxfish.inference.state_space._fit import fit_state_space

        return fit_state_space(data, settings)
    if settings.method == "bayes":
        from jaxfish.inference.bayes._fit import fit_bayes

        return fit_bayes(data, settings, progress)
    from jaxfish.inference.least_squares._fit import fit_least_squares

    return fit_least_squares(data, settings, progress)
