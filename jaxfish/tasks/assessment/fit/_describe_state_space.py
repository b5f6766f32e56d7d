"""The keys and warnings of a state-space fit."""

from typing import TYPE_CHECKING

from jaxfish._results._data import StockData, year_ranges
from jaxfish._results._intervals import interval
from jaxfish.inference._convergence import LEAST_PROCESS_SD
from jaxfish.inference._priors import describe as prior_in_words
from jaxfish.inference._result import STATUS
from jaxfish.inference._settings import FitSettings
from jaxfish.io._output import jsonable
from jaxfish.tasks.assessment.fit._records import Description, Record, estimates_record, prior_posterior_rows
from jaxfish.tasks.assessment.fit._warnings import (
    DEPLETION_PRIORS,
    depletion_warnings,
    other_optimum_warnings,
    unidentified_warnings,
)

if TYPE_CHECKING:
    from jaxfish.inference.state_space._fit import StateSpaceFit
    from jaxfish.management.advice._scenario_table import ManagementScenario

PROCESS_SD_HELD = f"process_sd falls towards 0 and is held on its bound, {LEAST_PROCESS_SD:g}"
_LARGEST_NOISE_EFFECT = 0.3  # on MSY
_HIGHEST_FMSY = 2
_WILD_PROCESS_SD = 1.0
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
        *_unused_factor_warnings(data, settings),
        *_reference_point_warnings(fit),
        *_fmsy_warnings(fit),
        *other_optimum_warnings(fit.optimum, fit.convergence.other_optima),
    ]
    return Description(_record(fit), warnings)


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
            "year": one.year,
            "f_multiplier": one.f_multiplier,
            "catch": interval(one.catch),
            "b_over_bmsy": interval(one.b_over_bmsy),
            "f_over_fmsy": interval(one.f_over_fmsy),
            "status": "ok" if one.is_reached else "out_of_reach",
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
    if DEPLETION_PRIORS & set(settings.priors):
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
    if not settings.error_factors or data.standard_errors:
        return []
    return [
        "error_factors is not used, because the data have no column of errors. Add one, or drop the option."
    ]


def _closure_warnings(data: StockData) -> list[str]:
    closed = data.years[data.catch == 0]
    if not closed.size:
        return []
    return [
        f"The catch is 0 in {year_ranges(closed)}, taken to mean no fishing. If it is unknown, leave it blank."
    ]


def _reference_point_warnings(fit: "StateSpaceFit") -> list[str]:
    if not fit.uses_stochastic_points:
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
