"""The keys and warnings of a Bayesian fit."""

from typing import TYPE_CHECKING

import numpy as np

from jaxfish._results._data import StockData, year_after_catches
from jaxfish._results._intervals import TAILS
from jaxfish.inference._convergence import MAX_RHAT, MIN_ESS, SamplerConvergence
from jaxfish.inference._priors import DATED
from jaxfish.inference._priors import describe as prior_in_words
from jaxfish.inference._result import PriorAndPosterior
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._auxiliary_series import auxiliary_series
from jaxfish.inference.bayes._settings import auxiliary_sources
from jaxfish.tasks.assessment.fit._records import Description, Record, estimates_record, prior_posterior_rows
from jaxfish.tasks.assessment.fit._warnings import (
    DEPLETION_PRIORS,
    assumed_catch_warnings,
    depletion_warnings,
)

if TYPE_CHECKING:
    from jaxfish.inference.bayes._fit import BayesFit
    from jaxfish.inference.bayes._priors import ChosenPriors

_UNMOVED = 0.85  # the width of a posterior's interval over its prior's
_LATE_YEARS = 5  # the last ones with a catch

Compared = dict[str, PriorAndPosterior]


def describe_bayes(data: StockData, settings: FitSettings, fit: "BayesFit") -> Description:
    compared = {one.parameter: one for one in fit.priors_and_posteriors}
    warnings = [
        *_depletion_warnings(data, settings, compared),
        *assumed_catch_warnings(data, settings.interim_catch),
        *_unused_input_warnings(data, settings),
        *auxiliary_warnings(data, settings),
        *_depletion_limit_warnings(settings, fit),
        *_sampler_warnings(fit.convergence),
        *_reference_point_warnings(fit),
        *_unmoved_prior_warnings(compared),
        *_clashing_prior_warnings(compared),
    ]
    record = _record(data, settings, fit)
    if settings.catch_only and not settings.auxiliary:
        record["catch_only"] = True
    if fit.share_kept is not None:
        record["diagnostics"]["share_kept"] = fit.share_kept
    return Description(record, warnings)


def catch_only_warnings(data: StockData, settings: FitSettings) -> list[str]:
    """They come before all others."""
    if not settings.catch_only:
        return []
    if settings.auxiliary:
        names = ", ".join(source.name for source in auxiliary_sources(settings.auxiliary))
        return [
            f"No index is fitted, so the status comes from the priors and the auxiliary series ({names})."
        ]
    warnings = [
        "This is a catch-only fit: its status comes from the priors, not from any measure of the stock. The "
        "catches only rule out a stock too small to have given them."
    ]
    last = year_after_catches(data) - 1
    first_late = last - _LATE_YEARS + 1
    if not any(settings.priors[name]["year"] >= first_late for name in DATED if name in settings.priors):
        warnings.append(
            f"No prior speaks of the status in {first_late}-{last}, so it follows mostly from the prior on k, and "
            "may be far too hopeful. Give a prior on depletion, b_over_bmsy or f_over_fmsy in one of those years."
        )
    return warnings


def auxiliary_warnings(data: StockData, settings: FitSettings) -> list[str]:
    return [warning for series in auxiliary_series(data, settings).values() for warning in series.warnings]


def _depletion_limit_warnings(settings: FitSettings, fit: "BayesFit") -> list[str]:
    limit = settings.depletion_limit
    if not limit:
        return []
    draws = {name: values for name, (_, values) in fit.groups["replicates"].items()}
    peak = np.median(draws["bmsy"] / draws["k"])
    if limit <= peak:
        return []
    return [
        f"depletion_limit is above Bmsy/k ({peak:.2f}). The reference points ignore it, so the fitted stock "
        "cannot yield their MSY."
    ]


def _record(data: StockData, settings: FitSettings, fit: "BayesFit") -> Record:
    sampler = fit.convergence
    return {
        "objective": None,
        "intervals": "posterior",
        **estimates_record(fit),
        "priors": priors_in_words(data, fit.priors) | _options_in_words(settings),
        "diagnostics": {
            "max_rhat": sampler.max_rhat,
            "max_rhat_of": sampler.max_rhat_of,
            "min_ess_bulk": sampler.min_ess,
            "min_ess_bulk_of": sampler.min_ess_of,
            "divergences": sampler.divergences,
            "chains": sampler.chains,
            "draws": sampler.draws,
            "attempts": sampler.attempts,
            "target_acceptance": sampler.target_acceptance,
            "observations": fit.observations,
            "prior_posterior": prior_posterior_rows(fit.priors_and_posteriors),
        },
    }


def priors_in_words(data: StockData, chosen: "ChosenPriors") -> dict[str, str]:
    words = {name: prior_in_words(prior) for name, prior in chosen.priors.items()}
    words |= dict.fromkeys(chosen.flat, "flat in q" if chosen.is_jabba else "flat in ln q")
    words |= {name: f"fixed at {value:g}" for name, value in chosen.fixed.items()}
    if "catch" in data.standard_errors:
        words["catch_sd"] = "as given in the data"
    return words


def _options_in_words(settings: FitSettings) -> dict[str, str]:
    """Those that shape the posterior as a prior does, where they were given or another brings them in."""
    words = {
        "fixed_observation_sd": f"{settings.fixed_observation_sd:g}, beside each observation_sd",
        "process_from_first_index": "almost no process noise before the first index value",
        "depletion_bounds": "soft, {:g} to {:g}".format(*settings.depletion_bounds),
        "depletion_limit": f"production falls in proportion below a B/k of {settings.depletion_limit:g}",
        "shared_q": "; ".join(map(" = ".join, settings.shared_q)),
        "shared_sd": "; ".join(map(" = ".join, settings.shared_sd)),
        "auxiliary": ", ".join(settings.auxiliary),
        "auxiliary_lag": f"the mean of the {settings.auxiliary_lag} year(s) before",
        "fixed_auxiliary_sd": f"{settings.fixed_auxiliary_sd:g}, beside each auxiliary_sd",
    }
    implied = {"depletion_bounds": settings.catch_only, "fixed_auxiliary_sd": bool(settings.auxiliary)}
    return {name: text for name, text in words.items() if implied.get(name) or not settings.is_default(name)}


def _depletion_warnings(data: StockData, settings: FitSettings, compared: Compared) -> list[str]:
    if DEPLETION_PRIORS & {*settings.priors, *settings.fixed}:
        return []
    depletion = compared["initial_depletion"]
    return depletion_warnings(data, depletion.posterior, narrowed=depletion.width_ratio <= _UNMOVED)


def _unused_input_warnings(data: StockData, settings: FitSettings) -> list[str]:
    if "catch_sd" in settings.fixed and "catch" in data.standard_errors:
        return [
            "The fixed catch_sd is not used, because the data give the catches' errors. Drop one of them."
        ]
    return []


def _sampler_warnings(sampler: SamplerConvergence) -> list[str]:
    faults = []
    if not sampler.chains_agree:
        faults.append(f"R-hat is {sampler.max_rhat:.3f} for {sampler.max_rhat_of} (over {MAX_RHAT})")
    if not sampler.has_enough_draws:
        faults.append(f"{sampler.min_ess_of} has {sampler.min_ess:.0f} effective draws (under {MIN_ESS})")
    if sampler.divergences:
        faults.append(f"{sampler.divergences} of {sampler.transitions} transitions diverged")
    if not faults:
        return []
    return [
        f"After {sampler.attempts} attempt(s) the sampler is still in doubt: {'; '.join(faults)}. The tails may "
        "be wrong. Ask for more draws, narrow the priors of r, k and initial_depletion, or drop early years "
        "without an index."
    ]


def _reference_point_warnings(fit: "BayesFit") -> list[str]:
    share = fit.share_without_stochastic_points
    if share <= TAILS[0]:  # too few to reach the lower limit
        return []
    return [
        f"In {share:.0%} of draws process_sd is too large for the stochastic reference points, which count as 0."
    ]


def _unmoved_prior_warnings(compared: Compared) -> list[str]:
    unmoved = [name for name in ("r", "k") if name in compared and compared[name].width_ratio > _UNMOVED]
    if not unmoved:
        return []
    return [
        f"The data hardly narrow the prior of {', '.join(unmoved)}, so the results rest on it. "
        "Check that it suits this stock."
    ]


def _clashing_prior_warnings(compared: Compared) -> list[str]:
    watched = [compared[name] for name in ("r", "k", "initial_depletion") if name in compared]
    clashing = [
        one.parameter for one in watched if not one.prior.lower <= one.posterior.estimate <= one.prior.upper
    ]
    if not clashing:
        return []
    return [
        f"The posterior of {', '.join(clashing)} lies outside its prior's 95% range. Check the prior and the data."
    ]
