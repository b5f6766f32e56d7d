"""The keys and warnings of a Bayesian fit."""

from typing import TYPE_CHECKING

from jaxfish._results._data import StockData
from jaxfish._results._intervals import TAILS
from jaxfish.inference._convergence import MAX_RHAT, MIN_ESS, SamplerConvergence
from jaxfish.inference._priors import describe as prior_in_words
from jaxfish.inference._result import PriorAndPosterior
from jaxfish.inference._settings import FitSettings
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

Compared = dict[str, PriorAndPosterior]


def describe_bayes(data: StockData, settings: FitSettings, fit: "BayesFit") -> Description:
    compared = {one.parameter: one for one in fit.priors_and_posteriors}
    warnings = [
        *_depletion_warnings(data, settings, compared),
        *assumed_catch_warnings(data, settings.interim_catch),
        *_unused_input_warnings(data, settings),
        *_sampler_warnings(fit.convergence),
        *_reference_point_warnings(fit),
        *_unmoved_prior_warnings(compared),
        *_clashing_prior_warnings(compared),
    ]
    return Description(_record(data, settings, fit), warnings)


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
    """Those that shape the posterior as a prior does, where they were given."""
    words = {
        "fixed_observation_sd": f"{settings.fixed_observation_sd:g}, beside each observation_sd",
        "process_from_first_index": "almost no process noise before the first index value",
        "depletion_bounds": "soft, {:g} to {:g}".format(*settings.depletion_bounds),
    }
    return {name: text for name, text in words.items() if not settings.is_default(name)}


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
