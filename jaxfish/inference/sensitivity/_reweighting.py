"""A posterior under another prior, from the same draws, by Pareto-smoothed importance sampling.

Each draw is weighted by the new prior's density over the old one's. The likelihood cancels.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxfish._numerics._leave_one_out import smoothed_log_weights
from jaxfish._numerics._mixing import relative_efficiency
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_batches
from jaxfish.inference._convergence import MIN_ESS
from jaxfish.inference.bayes._laws import Law, constrained, law_of, unconstrained
from jaxfish.inference.bayes._priors import choose_priors
from jaxfish.inference.sensitivity._variant import Model, without

HIGHEST_PARETO_K = 0.5  # above it the weights have no finite variance
_AT_ONCE = 4096

Posterior = Mapping[str, np.ndarray]  # a fit's group of that name

_constrained = OneOff(constrained)


class Reweighted(NamedTuple):
    chosen: np.ndarray  # draws, by their place in the chains laid end to end, that are equally likely again
    pareto_k: float
    effective_draws: float

    @property
    def is_accurate(self) -> bool:
        """It asks for as many effective draws as a sound fit has."""
        return self.pareto_k <= HIGHEST_PARETO_K and self.effective_draws >= MIN_ESS


def _draws_of(name: str, prior: Mapping[str, Any], posterior: Posterior, model: Model) -> np.ndarray:
    """By chain and draw, the quantity that the prior is on."""
    if "year" in prior:
        at = int(prior["year"] - model.data.years[0])
        states = {
            "depletion": ("biomass", "k"),
            "b_over_bmsy": ("biomass", "bmsy"),
            "f_over_fmsy": ("f", "fmsy"),
        }
        state, reference = states[name]
        return posterior[state][..., at] / posterior[reference]
    for prefix, names in model.names_by_series().items():
        for series, own in names.items():
            if own == name:
                labels = posterior["series" if prefix.startswith("auxiliary") else "index"]
                return posterior[prefix][..., labels.tolist().index(series)]
    return posterior[name]


def _log_density(numbers: np.ndarray, law: Law) -> np.ndarray:
    law = Law(*map(float, law))
    return in_batches(lambda batch: _constrained(batch, law)[1], numbers.ravel(), _AT_ONCE)


def _range_of(law: Law) -> tuple:
    return law.is_log, law.offset, law.stretch, law.width


def _log_ratios(posterior: Posterior, model: Model, changed: Mapping[str, Any]) -> np.ndarray | None:
    """None if a prior's range moves: no draw lies in the new part."""
    priors = choose_priors(*model).priors
    followers = [name for group in model.shared_parameters() for name in group[1:]]  # a group counts once
    total = np.zeros(posterior["k"].size)
    for name, prior in without(changed, followers).items():
        old = law_of(priors[name])
        new = law_of(prior)
        if _range_of(old) != _range_of(new):
            return None
        numbers = unconstrained(_draws_of(name, prior, posterior, model), old)
        total += _log_density(numbers, new) - _log_density(numbers, old)
    return total


def resampled(weights: np.ndarray) -> np.ndarray:
    """Systematic resampling, in which a draw that is kept also keeps its place, and copies fill the others.

    A place has its own future process noise. So the change from the base holds little noise of that kind.
    """
    count = len(weights)
    reached = np.floor(count * np.cumsum(weights) / weights.sum() + 0.5).astype(int)
    copies = np.diff(reached, prepend=0)
    chosen = np.arange(count)
    chosen[copies == 0] = np.repeat(chosen, np.maximum(copies - 1, 0))
    return chosen


def reweighted(posterior: Posterior, model: Model, changed: Mapping[str, Any]) -> Reweighted | None:
    """`posterior` is of `model`, and `changed` has the new priors. None if there are no such weights."""
    log_ratios = _log_ratios(posterior, model, changed)
    if log_ratios is None or not np.isfinite(log_ratios).all():
        return None
    by_chain = [log_ratios.reshape(posterior["k"].shape), posterior["b_over_bmsy"], posterior["msy"]]
    efficiency = min(1.0, *map(relative_efficiency, by_chain))
    log_weights, pareto_k = smoothed_log_weights(log_ratios, efficiency)
    weights = np.exp(log_weights)
    return Reweighted(resampled(weights), float(pareto_k), float(efficiency / np.sum(weights**2)))
