"""A whole Bayesian fit: prepare the inputs, sample, and summarise the draws."""

from dataclasses import dataclass, field, replace

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._results._data import StockData, year_after_catches
from jaxfish._runtime._progress import Progress
from jaxfish.inference._catch_span import surveyed_until
from jaxfish.inference._convergence import SamplerConvergence
from jaxfish.inference._result import POINTS, STATUS, PriorAndPosterior, ProductionFit, Refit, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes import _summary as summary
from jaxfish.inference.bayes._auxiliary_series import auxiliary_series, require_values
from jaxfish.inference.bayes._checks import plan_check
from jaxfish.inference.bayes._inputs import Inputs, build_inputs
from jaxfish.inference.bayes._posterior import (
    Posterior,
    by_series,
    sample_by_rejection,
    sample_for_check,
    sample_posterior,
)
from jaxfish.inference.bayes._predictive import posterior_groups, predictive_groups, sample_prior
from jaxfish.inference.bayes._priors import SCALARS, ChosenPriors
from jaxfish.inference.bayes._sampler import prepare_programs

_FEWEST_OBSERVATIONS = 3


@dataclass(frozen=True, kw_only=True)
class BayesFit(ProductionFit):
    convergence: SamplerConvergence
    priors: ChosenPriors
    share_kept: float | None  # of the draws from the priors, if the fit is by rejection
    # A refit for a diagnostic has neither of these.
    priors_and_posteriors: list[PriorAndPosterior] = field(default_factory=list)
    share_without_stochastic_points: float = 0.0  # of the draws, in which they count as 0


def _check_enough_points(inputs: Inputs, settings: FitSettings) -> None:
    if inputs.values_fitted() < _FEWEST_OBSERVATIONS and not settings.catch_only:
        raise ComputationError(
            "too_few_points",
            f"Too few points: with under {_FEWEST_OBSERVATIONS} index values the posterior is the prior.",
        )


def _check_finite(posterior: Posterior) -> None:
    if not all(np.isfinite(x).all() for x in posterior.quantities.values()):
        raise ComputationError(
            "not_converged", "The sampler left the model's domain. Give narrower priors on r and k."
        )


def _summarise(
    data: StockData, settings: FitSettings, inputs: Inputs, priors: ChosenPriors, posterior: Posterior
) -> BayesFit:
    _check_finite(posterior)
    values = summary.pooled(posterior.values)
    table = summary.intervals(summary.pooled(posterior.quantities))
    groups = {"series": summary.yearly_series(data, inputs, values)}
    if settings.auxiliary:
        groups["auxiliary"] = summary.auxiliary_group(data, auxiliary_series(data, settings), values)
    return BayesFit(
        status=posterior.convergence.status,
        observations=inputs.values_fitted(),
        parameters={name: one for name, one in table.items() if name not in (*POINTS, *STATUS)},
        points={name: table[name] for name in POINTS},
        stock_status={name: table[name] for name in STATUS},
        status_time=float(year_after_catches(data) - 1),
        projection_year=year_after_catches(data),
        surveyed_until=surveyed_until(data),
        groups=groups,
        convergence=posterior.convergence,
        priors=priors,
        share_kept=posterior.share_kept,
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


def _auxiliary_labels(fit: BayesFit) -> np.ndarray:
    """The names of the auxiliary series."""
    return fit.groups["auxiliary"]["series"][1] if "auxiliary" in fit.groups else np.array([], str)


def _with_posterior_draws(fit: BayesFit, data: StockData, inputs: Inputs, posterior: Posterior) -> BayesFit:
    return replace(fit, groups=fit.groups | posterior_groups(data, inputs, posterior, _auxiliary_labels(fit)))


def _with_prior_draws(
    fit: BayesFit, data: StockData, inputs: Inputs, posterior: Posterior, settings: FitSettings
) -> BayesFit:
    prior = sample_prior(inputs, settings.seed)
    not_drawn = [*q_names(data.indices), *fit.priors.flat]
    before = {name: prior[name] for name in (*SCALARS, "msy")}
    before |= {name: x for name, x in by_series(data, settings, prior).items() if name not in not_drawn}
    compared = summary.priors_and_posteriors(summary.pooled(before), summary.pooled(posterior.quantities))
    names = _auxiliary_labels(fit)
    groups = fit.groups | predictive_groups(data, inputs, posterior.values, prior, names, settings.seed)
    return replace(fit, groups=groups, priors_and_posteriors=compared)


def _main_fit(
    data: StockData, inputs: Inputs, priors: ChosenPriors, settings: FitSettings, progress: Progress
) -> BayesFit:
    posterior = sample_by_rejection(data, inputs, settings, progress, is_check=False)
    if posterior is None:
        prepare_programs(inputs)
        posterior = sample_posterior(data, inputs, settings, progress)
    fit = _summarise(data, settings, inputs, priors, posterior)
    fit = _with_deviations(fit, posterior)
    fit = _with_replicates(fit, data, inputs, posterior)
    fit = _with_posterior_draws(fit, data, inputs, posterior)
    return _with_prior_draws(fit, data, inputs, posterior, settings)


def fit_bayes(data: StockData, settings: FitSettings, progress: Progress, refit: Refit | None) -> BayesFit:
    """A `refit` for a diagnostic has only the draws and groups that the diagnostic needs."""
    inputs, priors = build_inputs(data, settings)
    if refit is None:
        require_values(auxiliary_series(data, settings))
    _check_enough_points(inputs, settings)
    if refit is None:
        return _main_fit(data, inputs, priors, settings, progress)
    posterior = sample_by_rejection(data, inputs, settings, progress, is_check=True)
    if posterior is None:
        posterior = sample_for_check(data, inputs, settings, plan_check(refit, data, inputs, settings))
    fit = _summarise(data, settings, inputs, priors, posterior)
    if refit.purpose == "curve":
        return _with_posterior_draws(fit, data, inputs, posterior)
    return fit
