"""`fit`: a production model fitted to one stock."""

import platform
import sys
from collections.abc import Mapping
from typing import Any

from jaxfish._data import StockData
from jaxfish._errors import InputError
from jaxfish._progress import Progress, progress_bars
from jaxfish._version import __version__
from jaxfish.inference._settings import FitSettings
from jaxfish.io._output import jsonable
from jaxfish.io._results import Stored
from jaxfish.tasks._read import announce, as_stock_data
from jaxfish.tasks._results import Fit


def versions() -> dict[str, str]:
    """Of the packages that shaped a result."""
    loaded = (
        name
        for name in ("jax", "jaxlib", "numpy", "scipy", "optax", "numpyro", "arviz")
        if name in sys.modules
    )
    return {"jaxfish": __version__, "python": platform.python_version()} | {
        name: sys.modules[name].__version__ for name in loaded
    }


def run_fit(data: StockData, settings: FitSettings, progress: Progress) -> Stored:
    if not any((values > 0).any() for values in data.indices.values()):
        raise InputError(
            f"{data.source}: has no effort or index above 0 to fit. Name its column with "
            "--index-column or --effort-column."
        )
    if not (data.catch > 0).any():
        raise InputError(
            f"{data.source}: every catch is 0, so nothing sets the size of the stock. Check the catch column."
        )
    from jaxfish.inference._methods import estimate

    estimates = estimate(data, settings, progress)
    record = {
        "status": estimates.status,
        "warnings": [*data.warnings, *estimates.warnings],
        "stock": data.name,
        "year_range": data.years[[0, -1]],
        **estimates.record,
        "settings": settings.as_dict(),
        "versions": versions(),
    }
    return Stored("fit", jsonable(record), estimates.groups, data)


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
    progress: bool = False,
) -> Fit:
    """Fit a production model to `data`: a `StockData`, a path or a DataFrame.

    `model` is "schaefer", "fox" or "pella-tomlinson", which estimates the shape n. `fixed` holds
    parameters at given values, in the data's units. `progress` shows bars on standard error.

    Least squares takes `time` ("discrete" or "continuous"), `residuals` ("log-index" or "catch") and
    `bounds` (name -> lower, upper). Intervals come from the curvature, from `bootstrap` refits with
    "autocorrelated" or "independent" `resampling`, or from the likelihood `profile`.

    Raises `InputError` for bad input and `ComputationError` if there is no result.
    """
    options = {name: value for name, value in locals().items() if name not in ("data", "progress")}
    settings = FitSettings.from_options(options)
    with progress_bars(progress) as report:
        result = Fit(run_fit(as_stock_data(data), settings, report))
    announce(result.warnings)
    return result
