"""`fit`: a production model fitted to one stock."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxfish._input._errors import InputError, announce
from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish._runtime._progress import Progress, progress_bars
from jaxfish.inference._result import kobe_shares
from jaxfish.inference._settings import FitSettings
from jaxfish.io._output import jsonable
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks._shared._result import versions
from jaxfish.tasks.assessment.fit._run import run_fit
from jaxfish.tasks.assessment.read import as_stock_data


def fit(
    data: Any,
    *,
    method: str = "least-squares",
    model: str = "schaefer",
    fixed: Mapping[str, float] | None = None,
    seed: int = 0,
    time: str | None = None,
    residuals: str | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    bootstrap: int | None = None,
    resampling: str | None = None,
    profile: bool | None = None,
    priors: Any = None,
    robust: bool | Sequence[str] | None = None,
    chains: int | None = None,
    draws: int | None = None,
    warmup: int | None = None,
    diagnostics: bool = False,
    progress: bool = False,
) -> Fit:
    """Fit a production model to `data`: a `StockData`, a path or a DataFrame.

    `model` is "schaefer", "fox" or "pella-tomlinson", which estimates the shape n. `fixed` holds
    parameters at given values, in the data's units. `progress` shows bars on standard error.

    Least squares takes `time` ("discrete" or "continuous"), `residuals` ("log-index" or "catch") and
    `bounds` (name -> lower, upper). Intervals come from the curvature, from `bootstrap` refits with
    "autocorrelated" or "independent" `resampling`, or from the likelihood `profile`.

    The "state-space" `method` is SPiCT's model and "bayes" is JABBA's. `priors` is a mapping, a TOML file
    or, for Bayes, "jabba". `robust` allows outliers in all series of a state-space fit, or in those named.
    Bayes runs `chains` (4) of `draws` (1000) after `warmup` (500). `diagnostics` adds the checks of
    `jaxfish.diagnostics` to the result and its report.

    Raises `InputError` for bad input and `ComputationError` if there is no result. A sampler that has
    not converged returns its draws, with a `status` other than "ok".
    """
    options = {
        name: value for name, value in locals().items() if name not in ("data", "diagnostics", "progress")
    }
    settings = FitSettings.from_options(options)
    with progress_bars(progress) as report:
        result = Fit(run_fit(as_stock_data(data), settings, report, diagnostics), settings)
    announce(result.warnings)
    return result
