"""A whole Bayesian fit: prepare the inputs, sample, and summarise the draws."""

from dataclasses import dataclass, field, replace

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._results._data import StockData, year_after_catches
from jaxfish._runtime._progress import Progress
from jaxfish.inference._catch_span import surveyed_until
from jaxfish.inference._convergence import SamplerConvergence
from jaxfish.inference._result import POINTS, STATUS, PriorAndPosterior, ProductionFit, Refit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes import _summary as summary
from jaxfish.inference.bayes._checks import plan_check
from jaxfish.inference.bayes._inputs import Inputs, build_inputs
from jaxfish.inference.bayes._posterior import Posterior, sample_for_check, sample_posterior
from jaxfish.inference.bayes._predictive import posterior_groups, predictive_groups, sample_prior
from jaxfish.inference.bayes._priors import ChosenPriors
from jaxfish.inference.bayes._sampler import prepare_programs

_FEWEST_OBSERVATIONS = 3


@dataclass(frozen=True, kw_only=True)
class BayesFit(ProductionFit):
    convergence: SamplerConvergence
    priors: ChosenPriors
    # A refit for a diagnostic has neither of these.
    priors_and_posteriors: list[PriorAndPosterior] = field(default_factory=list)
    share_without_stochastic_points: float = 0.0  # of the draws, in which they count as 0


def _check_enough_points(inputs: Inputs) -> None:
    if inputs.counts.observations < _FEWEST_OBSERVATIONS:
        raise ComputationError(
            "too_few_points",
            f"Too few points: with under {_FEWEST_OBSERVATIONS} index values the posterior is the prior.",
        )


def _check_finite(posterior: Posterior) -> None:
    if not all(np.isfinite(x).all() for x in posterior.quantities.values()):
        raise ComputationError(
            "not_converged", "The sampler left the model's domain. Give narrower priors on r and k."
        )


def _summarise(data: StockData, inputs: Inputs, priors: ChosenPriors, posterior: Posterior) -> BayesFit:
    _check_finite(posterior)
    values = summary.pooled(posterior.values)
    table = summary.intervals(summary.pooled(posterior.quantities))
    return BayesFit(
        status=posterior.convergence.status,
        observations=len(inputs.observed().year),
        parameters={name: one for name, one in table.items() if name not in (*POINTS, *STATUS)},
        points={name: table[name] for name in POINTS},
        stock_status={name: table[name] for name in STATUS},
        status_time=float(year_after_catches(data) - 1),
        projection_year=year_after_catches(data),
        surveyed_until=surveyed_until(data),
        groups={"series": summary.yearly_series(data, inputs, values)},
        convergence=posterior.convergence,
        priors=priors,
    )


def _with_replicates(fit: BayesFit, data: StockData, inputs: Inputs, posterior: Posterior) -> BayesFit:
    """And with the stochastic reference points of each."""
    values = summary.pooled(posterior.values)
    stochastic = summary.stochastic_points(values)
    lacks_stochastic_points = np.any([x == 0 for x in stochastic.values()], axis=0)
    return replace(
        fit,
        groups=fit.groups | {"replicates": summary.replicates(data, inputs, values)},
        stochastic_points=summary.intervals(stochastic),
        share_without_stochastic_points=float(lacks_stochastic_points.mean()),
    )


def _with_deviations(fit: BayesFit, posterior: Posterior) -> BayesFit:
    series = fit.groups["series"] | summary.deviation_series(summary.pooled(posterior.values))
    return replace(fit, groups=fit.groups | {"series": series})


def _with_posterior_draws(fit: BayesFit, data: StockData, inputs: Inputs, posterior: Posterior) -> BayesFit:
    return replace(fit, groups=fit.groups | posterior_groups(data, inputs, posterior))


def _with_prior_draws(
    fit: BayesFit, data: StockData, inputs: Inputs, posterior: Posterior, seed: int
) -> BayesFit:
    prior = sample_prior(inputs, seed)
    compared = summary.priors_and_posteriors(
        data, summary.pooled(prior), summary.pooled(posterior.quantities)
    )
    groups = fit.groups | predictive_groups(data, inputs, posterior.values, prior, seed)
    return replace(fit, groups=groups, priors_and_posteriors=compared)


def _main_fit(
    data: StockData, inputs: Inputs, priors: ChosenPriors, settings: FitSettings, progress: Progress
) -> BayesFit:
    prepare_programs(inputs)
    posterior = sample_posterior(data, inputs, settings, progress)
    fit = _summarise(data, inputs, priors, posterior)
    fit = _with_deviations(fit, posterior)
    fit = _with_replicates(fit, data, inputs, posterior)
    fit = _with_posterior_draws(fit, data, inputs, posterior)
    return _with_prior_draws(fit, data, inputs, posterior, settings.seed)


def fit_bayes(data: StockData, settings: FitSettings, progress: Progress, refit: Refit | None) -> BayesFit:
    """A `refit` for a diagnostic has only the draws and groups that the diagnostic needs."""
    inputs, priors = build_inputs(data, settings)
    _check_enough_points(inputs)
    if refit is None:
        return _main_fit(data, inputs, priors, settings, progress)
    posterior = sample_for_check(data, inputs, settings, plan_check(refit, data, inputs, settings))
    fit = _summarise(data, inputs, priors, posterior)
    if refit.purpose == "curve":
        return _with_posterior_draws(fit, data, inputs, posterior)
    return fit
