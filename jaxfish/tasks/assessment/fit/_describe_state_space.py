"""The keys and warnings of a state-space fit."""

from typing import TYPE_CHECKING

import numpy as np

from jaxfish._results._data import StockData, dated_series, year_ranges
from jaxfish._results._intervals import interval
from jaxfish._results._yearly import TOTALS
from jaxfish.inference._convergence import LEAST_PROCESS_SD
from jaxfish.inference._priors import describe as prior_in_words
from jaxfish.inference._result import STATUS
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._settings import Productivity
from jaxfish.io._output import jsonable
from jaxfish.tasks.assessment.fit._records import (
    Description,
    Record,
    estimates_record,
    intervals_record,
    prior_posterior_rows,
)
from jaxfish.tasks.assessment.fit._warnings import (
    DEPLETION_PRIORS,
    depletion_warnings,
    other_optimum_warnings,
    unidentified_warnings,
)

if TYPE_CHECKING:
    from jaxfish.inference.state_space._fit import ChangingProductivity, StateSpaceFit
    from jaxfish.management.advice._scenario_table import ManagementScenario

PROCESS_SD_HELD = f"process_sd falls towards 0 and is held on its bound, {LEAST_PROCESS_SD:g}"
_LARGEST_NOISE_EFFECT = 0.3  # on MSY
_HIGHEST_FMSY = 2
_WILD_PROCESS_SD = 1.0
_NOTABLE_ROUNDING = 0.1  # of an interval's length
_FEW_REPLICATES = 0.005  # a tenth of the usual limit on risk


def describe_state_space(data: StockData, settings: FitSettings, fit: "StateSpaceFit") -> Description:
    watched = {name: fit.quantities[name] for name in ("r", "k", "n", "msy", *STATUS)}
    warnings = [
        *_added_prior_warnings(fit),
        *unidentified_warnings(watched),
        *_depletion_warnings(data, settings, fit),
        *_vanishing_noise_warnings(fit),
        *_wild_noise_warnings(fit),
        *_closure_warnings(data),
        *_held_season_warnings(fit),
        *_rounded_interval_warnings(data, settings),
        *_productivity_warnings(data, settings, fit),
        *_seasonal_prior_warnings(settings, fit),
        *_unused_factor_warnings(data, settings),
        *_reference_point_warnings(settings, fit),
        *_fmsy_warnings(fit),
        *other_optimum_warnings(fit.optimum, fit.convergence.other_optima),
    ]
    record = _record(fit)
    if fit.seasons > 1:
        record["seasons"] = fit.seasons
    if fit.productivity is not None:
        record["productivity"] = _productivity_record(settings, fit.productivity)
    return Description(record, warnings)


def _productivity_record(settings: FitSettings, productivity: "ChangingProductivity") -> Record:
    record: Record = {
        "kind": Productivity.parse(settings.productivity).kind,
        "current": intervals_record(productivity.current),
    }
    if productivity.regimes:
        record["regimes"] = [
            {"from": start, **intervals_record(one)} for start, one in productivity.regimes.items()
        ]
    return record


def _record(fit: "StateSpaceFit") -> Record:
    search = fit.convergence
    other_optima = [
        {"objective": one.objective, "b_over_bmsy": one.b_over_bmsy, "f_over_fmsy": one.f_over_fmsy}
        for one in search.other_optima
    ]
    return {
        "objective": fit.objective,
        "intervals": "delta method",
        **estimates_record(fit),
        "priors": {name: prior_in_words(prior) for name, prior in fit.priors.items()},
        "diagnostics": {
            "observations": fit.observations,
            "free_parameters": fit.free_parameters,
            "aic": fit.aic,
            "max_gradient": search.max_gradient,
            "starts": search.starts,
            "other_optima": other_optima,
            "added_priors": search.added_priors,
            "prior_posterior": prior_posterior_rows(fit.priors_and_posteriors),
        },
    }


def scenario_rows(scenarios: list["ManagementScenario"]) -> list[Record]:
    rows = [
        {
            "scenario": one.name,
            "year": int(one.period.start),
            "f_multiplier": one.f_multiplier,
            "catch": interval(one.catch),
            "b_over_bmsy": interval(one.states["b_over_bmsy"]),
            "f_over_fmsy": interval(one.states["f_over_fmsy"]),
            "status": "ok" if one.is_reached else "out_of_reach",
            "fractile_catch": one.fractile_catch,
            "biomass": interval(one.states["biomass"]),
            "f": interval(one.states["f"]),
            "start": one.period.date(one.period.start),
            "end": one.period.date(one.period.end),
            "evaluation_time": one.period.date(one.period.evaluation),
        }
        for one in scenarios
    ]
    return jsonable(rows)


def _added_prior_warnings(fit: "StateSpaceFit") -> list[str]:
    added = fit.convergence.added_priors
    if not added:
        return []
    listed = "; ".join(f"{name}: {prior_in_words(fit.priors[name])}" for name in added)
    return [
        "No start converged under the priors asked for, so this fit adds some and may rest on them "
        f"({listed}). Give your own instead."
    ]


def _depletion_warnings(data: StockData, settings: FitSettings, fit: "StateSpaceFit") -> list[str]:
    if DEPLETION_PRIORS & set(settings.priors) or settings.spin_up:
        return []
    return depletion_warnings(data, fit.parameters["initial_depletion"])


def _vanishing_noise_warnings(fit: "StateSpaceFit") -> list[str]:
    if not fit.convergence.is_process_sd_held:
        return []
    return [
        f"{PROCESS_SD_HELD}. The index may be a model's output, not an observation; if so the intervals are "
        "far too narrow."
    ]


def _wild_noise_warnings(fit: "StateSpaceFit") -> list[str]:
    """The replicates are normal in ln process_sd, which has a long upper tail if the data say little of it."""
    _, process_sd = fit.groups["replicates"]["process_sd"]
    share = (process_sd > _WILD_PROCESS_SD).mean()
    if share < _FEW_REPLICATES:
        return []
    return [
        f"process_sd is above {_WILD_PROCESS_SD:g} in {share:.1%} of the replicates. Those can collapse from noise "
        "alone, so projections may overstate the risk. Give process_sd or alpha a prior."
    ]


def _unused_factor_warnings(data: StockData, settings: FitSettings) -> list[str]:
    has_dated_errors = any(
        one.has_factors() or np.isfinite(one.standard_error).any() for one in data.dated.values()
    )
    if not settings.error_factors or data.standard_errors or has_dated_errors:
        return []
    return [
        "error_factors is not used, because the data have no column of errors. Add one, or drop the option."
    ]


def _closure_warnings(data: StockData) -> list[str]:
    catch = dated_series(data)["catch"]
    closed = catch.where(catch.value == 0)
    if not closed.time.size:
        return []
    years = year_ranges(np.unique(closed.time.astype(int)))
    if (closed.duration >= 1).all():
        return [f"The catch is 0 in {years}, taken to mean no fishing. If it is unknown, leave it blank."]
    return [
        f"The catch is 0 in parts of {years}, taken to mean no fishing, and forecasts repeat the closures of the "
        "last year. If it is unknown, leave it blank."
    ]


def _held_season_warnings(fit: "StateSpaceFit") -> list[str]:
    if not fit.idle_seasons:
        return []
    return [
        "Some season is never fished, so the pattern of F is fitted to the others, over the last of them. "
        f"That leaves {', '.join(fit.idle_seasons)} without any effect."
    ]


def _rounded_interval_warnings(data: StockData, settings: FitSettings) -> list[str]:
    durations = [data.dated[name].duration for name in TOTALS if name in data.dated]
    steps = np.concatenate([[], *durations]) / settings.euler_step
    if np.all(np.abs(np.round(steps) - steps) <= _NOTABLE_ROUNDING * steps):
        return []
    return [
        f"Some intervals of catch or effort are not whole steps of euler_step = 1/{round(1 / settings.euler_step)}. "
        "Each is moved to the nearest steps, at its own rate. For months, set euler_step to 1/24."
    ]


def _productivity_warnings(data: StockData, settings: FitSettings, fit: "StateSpaceFit") -> list[str]:
    if fit.productivity is None:
        return []
    current = fit.productivity.current
    warnings = [
        f"Productivity changes. The status is against the current one (MSY {current['msy'].estimate:.4g}, Fmsy "
        f"{current['fmsy'].estimate:.3g}), and projections over replicates hold it there."
    ]
    productivity = Productivity.parse(settings.productivity)
    if data.year_start and any(change % 1 for change in productivity.changes):
        dates = ", ".join(f"{change + data.year_start:.7g}" for change in productivity.changes)
        warnings.append(f"The regimes are dated in fishing years, so by the calendar they begin at {dates}.")
    name = productivity.covariate
    if name is None:
        return warnings
    covariate = data.covariates[name]
    if not covariate.value.min() <= 0 <= covariate.value.max():
        warnings.append(
            f"r and the reference points are given at {name} = 0, which is outside its range. Subtract its mean."
        )
    if covariate.time[0] > data.years[0] + 1 or covariate.time[-1] < data.years[-1]:
        warnings.append(
            f"{name} is known from {covariate.time[0]:.6g} to {covariate.time[-1]:.6g} only, and is continued as a "
            "straight line through the other years of the data."
        )
    return warnings


def _seasonal_prior_warnings(settings: FitSettings, fit: "StateSpaceFit") -> list[str]:
    on_f = [name for name in ("f", "f_over_fmsy") if isinstance(settings.priors.get(name), dict)]
    if fit.seasons == 1 or not on_f:
        return []
    return [
        f"As in SPiCT, the prior on {' and '.join(on_f)} is on F before the seasonal factor, which is about that "
        "of the last season. The F that is reported is the year's mean."
    ]


def _reference_point_warnings(settings: FitSettings, fit: "StateSpaceFit") -> list[str]:
    if settings.reference_points == "deterministic":
        return []
    if fit.has_stochastic_formula_failed:
        return [
            "The formula for stochastic reference points fails at this process_sd and Fmsy, so the ratios use "
            "the deterministic ones. Give priors on r and process_sd."
        ]
    change = fit.stochastic_points["msy"].estimate / fit.points["msy"].estimate - 1
    if abs(change) > _LARGEST_NOISE_EFFECT:
        return [
            f"Process noise changes MSY by {change:+.0%}, too much for a first-order formula. Give process_sd "
            "a prior."
        ]
    return []


def _fmsy_warnings(fit: "StateSpaceFit") -> list[str]:
    fmsy = fit.points["fmsy"].estimate
    if fmsy > _HIGHEST_FMSY:
        return [f"Fmsy = {fmsy:.3g} a year is implausibly high. Give r a prior."]
    return []
