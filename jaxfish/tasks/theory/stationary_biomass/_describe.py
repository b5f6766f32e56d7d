"""A stationary distribution as JSON, arrays and sentences."""

from typing import Any

import numpy as np

from jaxfish._results._groups import Group, along
from jaxfish._results._intervals import TAILS
from jaxfish.biology._stationary_analysis import FOX_STAND_IN, Chains
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory._fitted_curve import fitted_curve_warnings
from jaxfish.tasks.theory.stationary_biomass._settings import StationarySettings
from jaxfish.tasks.theory.stationary_biomass._solve import Outcome

_QUANTILES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
_TABLE_ROWS = 400


def describe(settings: StationarySettings, outcome: Outcome) -> Result:
    probabilities = (np.arange(_TABLE_ROWS) + 0.5) / _TABLE_ROWS
    groups = {
        "law": along("probability", probabilities, biomass=outcome.distribution.quantiles(probabilities))
    }
    if outcome.chains is not None:
        groups["draws"] = _draws_group(outcome.chains)
    stored = assemble(
        "stationary-biomass",
        _record(outcome),
        groups,
        title="The stationary law",
        findings=_findings(outcome),
        settings=_settings_record(settings, outcome),
        warnings=[*fitted_curve_warnings(outcome.given), *_noise_warnings(outcome)],
    )
    return Result(stored)


def _record(outcome: Outcome) -> dict[str, Any]:
    distribution = outcome.distribution
    quantiles = distribution.quantiles(_QUANTILES)
    order, terms = outcome.hausdorff_failure or (None, None)
    return {
        "law": "gamma" if distribution.is_gamma else "beta",
        "alpha": distribution.law.alpha,
        "beta": distribution.law.beta,
        "scale": distribution.law.scale,
        "mean": distribution.mean,
        "sd": distribution.sd,
        "quantiles": dict(zip(map(str, _QUANTILES), quantiles, strict=True)),
        "variance_bound": outcome.variance_bound,
        "largest_n": distribution.largest_n,
        "hausdorff": {"holds": outcome.hausdorff_failure is None, "order": order, "terms": terms},
        "noise_top": outcome.largest_noise,
        "sampler_error": outcome.sampler.error,
    }


def _settings_record(settings: StationarySettings, outcome: Outcome) -> dict[str, Any]:
    stock = outcome.stock
    return stock.curve._asdict() | {
        "f": stock.f,
        "variance": stock.variance,
        "noise_mean": stock.noise_mean,
        "seed": settings.seed,
    }


def _draws_group(chains: Chains) -> Group:
    years, replicates = chains.noise.shape
    axes = ("year", "replicate")
    return {
        **along("year", 1 + np.arange(years)),
        **along("replicate", np.arange(replicates)),
        "noise": (axes, chains.noise),
        "biomass": (axes, chains.biomass),
    }


def _findings(outcome: Outcome) -> list[str]:
    distribution = outcome.distribution
    low, high = distribution.quantiles(TAILS)
    share_of_bound = outcome.stock.variance / outcome.variance_bound
    findings = [
        f"At f = {outcome.stock.f:.4g} the mean biomass is {number(distribution.mean, 5)}, and 95% of years "
        f"lie between {number(low)} and {number(high)}.",
        f"The variance is {share_of_bound:.0%} of the bound past which the stock goes extinct.",
    ]
    if outcome.chains is not None and distribution.is_gamma:
        findings.append(f"The draws are of the noise for n = {FOX_STAND_IN:.4f}, which stands in for Fox's.")
    return findings


def _noise_warnings(outcome: Outcome) -> list[str]:
    if outcome.hausdorff_failure:
        order, terms = outcome.hausdorff_failure
        return [
            f"No such noise exists: Hausdorff's test fails at differences of order {order}, in {terms} term(s). "
            "The law is then only a guide."
        ]
    if outcome.sampler.obstacle:
        return [f"The noise passes Hausdorff's test but cannot be drawn exactly: {outcome.sampler.obstacle}."]
    return []
