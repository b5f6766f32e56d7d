"""Stocks drawn from the priors, and by rejection from the posterior of a catch-only fit.

With no series to fit, the posterior is the prior times a weight of at most 1, from the priors on a year's status
and the soft bounds. A draw that is kept with that probability is an exact and independent one from the posterior.
NUTS is slow there, because nothing guides the path and a small change early on decides whether the stock collapses.
"""

from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Float
from jaxfish._runtime._float64 import pad
from jaxfish._runtime._progress import Progress
from jaxfish.inference.bayes import _metric as metrics
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._laws import draw, unconstrained_under
from jaxfish.inference.bayes._programs import BLOCK, PREDICTORS, Metric, log_weights
from jaxfish.inference.bayes._sampler import Values, evaluate

# In place of infinity, which a very wide prior draws and which would spoil the other parameters.
_FARTHEST = 1e4
_TRIED_AT_ONCE = 1024
_TRIAL = 200_000  # draws from the priors, after which the share that is kept is known well enough
_LEAST_SHARE_KEPT = 5e-5
_PATIENCE = 1_000_000  # draws from the priors, after which the fewest that will do are enough


class Kept(NamedTuple):
    values: Values  # by draw
    share: float  # of the draws from the priors


def draw_numbers(at: int, count: int, inputs: Inputs, rng: np.random.Generator) -> np.ndarray:
    """Those behind the parameter with law number `at`."""
    if at in inputs.users_laws:
        law = inputs.users_laws[at]
        numbers = unconstrained_under(law, law.sample(jax.random.key(rng.integers(2**32)), (count,)))
    else:
        numbers = draw(inputs.laws.of_one(at), count, rng)
    return np.clip(numbers, -_FARTHEST, _FARTHEST)


def unguided(positions: Float[np.ndarray, "draw position"], inputs: Inputs) -> Values:
    """The model's quantities by draw. With no evidence to guide it, the path follows the process model alone."""
    without_evidence = inputs._replace(
        counts=inputs.counts._replace(observations=0 * inputs.counts.observations),
        is_informed=0 * inputs.is_informed,
        dated_priors=0 * inputs.dated_priors,
    )
    if inputs.auxiliary is not None:
        unseen = inputs.auxiliary._replace(weight=0 * inputs.auxiliary.weight)
        without_evidence = without_evidence._replace(auxiliary=unseen)
    size = positions.shape[1]
    no_guess = np.zeros((PREDICTORS, len(inputs.catch)))
    root = np.eye(metrics.parameter_count(inputs))
    as_they_are = Metric(np.zeros(size), np.ones(size), root, no_guess[0], no_guess)
    blocks = [
        evaluate(pad(block, (BLOCK, size)), len(block), as_they_are, without_evidence)
        for block in np.split(positions, range(BLOCK, len(positions), BLOCK))
    ]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _tried(inputs: Inputs, rng: np.random.Generator) -> Float[np.ndarray, "position draw"]:
    is_used = metrics.numbers_used(inputs, inputs.counts.years) > 0
    positions = np.zeros((len(is_used), _TRIED_AT_ONCE))
    is_used[: len(inputs.laws.is_free)] = False
    positions[is_used] = rng.standard_normal((is_used.sum(), _TRIED_AT_ONCE))
    for at in np.flatnonzero(inputs.laws.is_free).tolist():
        positions[at] = draw_numbers(at, _TRIED_AT_ONCE, inputs, rng)
    return positions


def by_rejection(
    inputs: Inputs, fewest: int, most: int, rng: np.random.Generator, progress: Progress
) -> Kept | None:
    """Draws from the posterior of a model without observations. None if too few would be kept."""
    kept = []
    found = tried = 0
    while found < (most if tried < _PATIENCE else fewest):
        share_to_go = 1 - found / fewest  # so that a run that is nearly done is not given up
        if tried >= _TRIAL and found < _LEAST_SHARE_KEPT * tried * share_to_go:
            return None
        positions = _tried(inputs, rng)
        is_kept = np.log(rng.random(_TRIED_AT_ONCE)) < np.asarray(log_weights(positions, inputs))
        kept.append(positions[:, is_kept].T)
        found += int(is_kept.sum())
        tried += _TRIED_AT_ONCE
        progress("Sampling", min(found, most - 1), most)
    progress("Sampling", most, most)
    return Kept(unguided(np.concatenate(kept)[:most], inputs), found / tried)
