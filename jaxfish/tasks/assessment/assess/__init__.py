"""`assess`: a fit with its uncertainty, and the advice that follows."""

import math
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any, NamedTuple

from jaxfish._input._errors import ComputationError, InputError, announce
from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish._runtime._progress import Progress, progress_bars
from jaxfish.inference._result import Estimates
from jaxfish.inference._settings import METHODS, FitSettings
from jaxfish.io._output import jsonable
from jaxfish.management.advice._settings import AdviceSettings
from jaxfish.tasks._shared._fit_result import Assessment
from jaxfish.tasks._shared._result import versions
from jaxfish.tasks.assessment.fit._run import run_fit
from jaxfish.tasks.assessment.read import as_stock_data

_DEFAULT_BOOTSTRAP = 1000


class Plan(NamedTuple):
    fit: FitSettings
    beside: FitSettings | None  # the least-squares fit that stands beside another method's
    advice: AdviceSettings


def plan_assessment(options: dict[str, Any]) -> Plan:
    """Sort keyword options, None standing for the default, among the fits and the advice."""
    given: dict[str, Any] = {"method": "bayes"} | {
        name: value for name, value in options.items() if value is not None
    }
    advice = AdviceSettings(
        **{one.name: given.pop(one.name) for one in fields(AdviceSettings) if one.name in given}
    )
    if given["method"] == "least-squares":
        settings = FitSettings.from_options({"bootstrap": _DEFAULT_BOOTSTRAP} | given)
        if settings.bootstrap < 20:
            raise InputError("Advice is computed over replicates, so bootstrap must be at least 20.")
        return Plan(settings, None, advice)
    own = {name: given.pop(name) for name in METHODS["least-squares"] if name in given}
    settings = FitSettings.from_options(given)
    shared = {name: x for name, x in settings.fixed.items() if name in ("r", "k", "n", "initial_depletion")}
    return Plan(
        settings,
        FitSettings.from_options(own | {"model": settings.model, "fixed": shared, "seed": settings.seed}),
        advice,
    )


def _with_interim_catch(settings: FitSettings, data: StockData, advice: AdviceSettings) -> FitSettings:
    """A yearly method needs the interim catch to reach a survey that follows the last catch."""
    if settings.method == "state-space" or not math.isnan(data.catch[-1]):
        return settings
    return replace(settings, interim_catch=advice.interim_catch)


def _with_least_squares(stored: Stored, settings: FitSettings, progress: Progress) -> Stored:
    notes = []
    if any(getattr(settings, name) != getattr(FitSettings(), name) for name in METHODS["least-squares"]):
        notes.append(
            "The least-squares options shape only the fit shown for comparison. To advise from it, choose that method."
        )
    try:
        fitted = run_fit(stored.data, settings, progress)
        beside, groups = fitted.record, {"least_squares": fitted.groups["series"]}
        beside["warnings"] = beside["warnings"][len(stored.data.warnings) :]
        ours, theirs = (one["stock_status"]["b_over_bmsy"] for one in (stored.record, beside))
        if stored.record["status_time"] == beside["status_time"] and not (ours["lower"] or 0) <= theirs[
            "estimate"
        ] <= (ours["upper"] or math.inf):
            notes.append(
                f"Least squares puts B/Bmsy at {theirs['estimate']:.2f}, outside this assessment's interval: the "
                "status depends on the priors and on allowing process noise. Try other priors before relying on it."
            )
    except (ComputationError, InputError) as error:
        beside, groups = (
            {"status": getattr(error, "status", "bad_input"), "message": str(error), "warnings": []},
            {},
        )
        notes.append(f"There is no least-squares fit to compare with. {error}")
    record = stored.record | {"least_squares": beside, "warnings": stored.record["warnings"] + notes}
    return replace(stored, record=record, groups=stored.groups | groups)


def run_assessment(data: StockData, plan: Plan, diagnostics: bool, progress: Progress) -> Assessment:
    from jaxfish._runtime._float64 import in_float64
    from jaxfish.management.advice._advice import advise, check_size

    settings, advice = _with_interim_catch(plan.fit, data, plan.advice), plan.advice
    check_size(settings.chains * (settings.draws or 0) + settings.bootstrap, advice)
    fitted = run_fit(data, settings, progress, diagnostics)
    if plan.beside is not None:
        fitted = _with_least_squares(fitted, _with_interim_catch(plan.beside, data, advice), progress)
    estimates = Estimates(fitted.record, fitted.groups, [])
    advised = in_float64(advise)(fitted.data, estimates, settings, advice, progress)
    record = fitted.record | advised.record | {"advice_settings": asdict(advice), "versions": versions()}
    record["warnings"] = fitted.record["warnings"] + advised.warnings
    stored = Stored("assessment", jsonable(record), fitted.groups | advised.groups, fitted.data)
    return Assessment(stored, settings)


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
    diagnostics: bool = True,
    progress: bool = False,
    **fit_options: Any,
) -> Assessment:
    """Fit `data` as `fit` does with `fit_options`, and advise over its replicates.

    The method is "bayes" unless given. A least-squares fit stands beside it, and takes the options of
    that method. `diagnostics` adds the checks of `jaxfish.diagnostics`, which need some ten more fits.

    The advice year follows `interim_years` (1) fished at status-quo F or at `interim_catch`. `catches` are
    further options, `previous_advice` is what changes are measured from, `f_max` caps F, and projections
    last `horizon` years (10).

    The effort path maximises catch discounted at `discount_rate` (0.03). Effort moves by at most
    `max_change` (0.2) a year, B/Bmsy is below `biomass_floor` (0.3) with at most `max_risk` (0.05) in any
    year, and its median ends at `final_biomass` (1) or more.
    """
    options = {
        name: value
        for name, value in locals().items()
        if name not in ("data", "diagnostics", "progress", "fit_options")
    }
    plan = plan_assessment(options | fit_options)
    with progress_bars(progress) as report:
        result = run_assessment(as_stock_data(data), plan, diagnostics, report)
    announce(result.warnings)
    return result
