"""`assess`: a fit with its uncertainty, and the advice that follows."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

from jaxfish._advice_settings import AdviceSettings
from jaxfish._data import StockData
from jaxfish._errors import InputError
from jaxfish._progress import Progress, progress_bars
from jaxfish.inference._settings import FitSettings
from jaxfish.io._output import jsonable
from jaxfish.io._results import Stored
from jaxfish.tasks._fit import run_fit, versions
from jaxfish.tasks._read import announce, as_stock_data
from jaxfish.tasks._results import Assessment

_DEFAULT_BOOTSTRAP = 1000


def assessment_settings(options: dict[str, Any]) -> tuple[FitSettings, AdviceSettings]:
    """Split keyword options, None standing for the default, into those of the fit and of the advice."""
    given = {name: value for name, value in options.items() if value is not None}
    advice = AdviceSettings(
        **{one.name: given.pop(one.name) for one in fields(AdviceSettings) if one.name in given}
    )
    settings = FitSettings.from_options({"bootstrap": _DEFAULT_BOOTSTRAP} | given)
    if settings.bootstrap < 20:
        raise InputError("Advice is computed over replicates, so bootstrap must be at least 20.")
    return settings, advice


def run_assessment(
    data: StockData, settings: FitSettings, advice: AdviceSettings, progress: Progress
) -> Stored:
    from jaxfish._runtime import in_float64
    from jaxfish.management._advice import advise, check_size

    check_size(settings.bootstrap, advice)
    fitted = run_fit(data, settings, progress)
    advised = in_float64(advise)(
        data,
        fitted.groups["replicates"],
        settings.time,
        int(data.years[-1]) + 1,
        advice,
        settings.seed,
        progress,
    )
    record = fitted.record | advised.record | {"advice_settings": asdict(advice), "versions": versions()}
    record["warnings"] = fitted.record["warnings"] + advised.warnings
    return Stored("assessment", jsonable(record), fitted.groups | advised.groups, data)


def assess(
    data: Any,
    *,
    horizon: int | None = None,
    interim_years: int | None = None,
    interim_catch: float | None = None,
    catches: Sequence[float] | None = None,
    previous_advice: float | None = None,
    f_max: float | None = None,
    discount_rate: float | None = None,
    max_change: float | None = None,
    biomass_floor: float | None = None,
    max_risk: float | None = None,
    final_biomass: float | None = None,
    progress: bool = False,
    **fit_options: Any,
) -> Assessment:
    """Fit `data` as `fit` does with `fit_options`, and advise over its replicates.

    The advice year follows `interim_years` (1) fished at status-quo F or at `interim_catch`. `catches` are
    further options, `previous_advice` is what changes are measured from, `f_max` caps F, and projections
    last `horizon` years (10).

    The effort path maximises catch discounted at `discount_rate` (0.03). Effort moves by at most
    `max_change` (0.2) a year, B/Bmsy is below `biomass_floor` (0.3) with at most `max_risk` (0.05) in any
    year, and its median ends at `final_biomass` (1) or more.
    """
    options = {
        name: value for name, value in locals().items() if name not in ("data", "progress", "fit_options")
    }
    settings = assessment_settings(options | fit_options)
    with progress_bars(progress) as report:
        result = Assessment(run_assessment(as_stock_data(data), *settings, report))
    announce(result.warnings)
    return result
