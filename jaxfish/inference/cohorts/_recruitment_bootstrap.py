"""Stock-recruitment curves fitted to resampled pairs, of which each resample keeps the likeliest.

Every curve is proportional to a, so for a given b the best ln a is a mean. That leaves a search in b alone, on a
fine grid, which one matrix product does for all the resamples.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import OneOff
from jaxfish.biology._recruitment import recruitment

_GRID_POINTS = 4000
# Over the median SSB. At either end the curve is flat or straight through the data.
_HALF_SATURATION = (1e-6, 1e3)
_RICKER_DECAY = (1e-3, 20.0)  # b times the highest SSB
_MOST_CORRELATION = 0.95


class Curves(NamedTuple):
    """By draw. The first is the fit to the pairs as they are."""

    model: np.ndarray
    a: np.ndarray
    b: np.ndarray
    sd: np.ndarray  # of ln R, by maximum likelihood
    autocorrelation: np.ndarray  # of the original pairs' residuals about the draw's curve


def _grid(model: str, ssb: np.ndarray) -> np.ndarray:
    """Of b. Every breakpoint beyond the SSBs seen fits alike, and the nearest of them is the cautious choice."""
    if model == "hockey-stick":
        return np.geomspace(ssb.min(), ssb.max(), _GRID_POINTS)
    if model == "ricker":
        return np.geomspace(*_RICKER_DECAY, _GRID_POINTS) / ssb.max()
    return np.median(ssb) * np.geomspace(*_HALF_SATURATION, _GRID_POINTS)


@OneOff
def _log_shapes(ssb: Float[Array, " pair"], b: Float[Array, " b"], *, model: str) -> Float[Array, "b pair"]:
    return jnp.log(recruitment(model, ssb, 1.0, b[:, None]))


def _successive_correlation(residuals: np.ndarray, years: np.ndarray) -> np.ndarray:
    """By draw, between each year and the next."""
    has_next = np.flatnonzero(np.diff(years) == 1)
    if len(has_next) < 3:
        return np.zeros(len(residuals))
    before, after = (
        x - x.mean(1, keepdims=True) for x in (residuals[:, has_next], residuals[:, has_next + 1])
    )
    spread = np.sqrt(np.sum(before**2, 1) * np.sum(after**2, 1))
    correlation = np.sum(before * after, 1) / np.where(spread > 0, spread, 1.0)
    return np.clip(correlation, -_MOST_CORRELATION, _MOST_CORRELATION)


def _fitted(
    model: str, years: np.ndarray, ssb: np.ndarray, recruits: np.ndarray, weights: np.ndarray
) -> Curves:
    """`weights` are by draw and pair, and add up to 1."""
    b = _grid(model, ssb)
    log_ratios = np.log(recruits) - np.asarray(_log_shapes(ssb, b, model=model))
    centre = log_ratios.mean(1)
    centred = log_ratios - centre[:, None]
    means = weights @ centred.T
    variances = weights @ (centred**2).T - means**2
    best = variances.argmin(1)
    draws = np.arange(len(weights))
    return Curves(
        model=np.full(len(weights), model),
        a=np.exp(centre[best] + means[draws, best]),
        b=b[best],
        sd=np.sqrt(np.maximum(variances[draws, best], 0.0)),
        autocorrelation=_successive_correlation(centred[best], years),
    )


def bootstrap_curves(
    models: Sequence[str], years: np.ndarray, ssb: np.ndarray, recruits: np.ndarray, draws: int, seed: int
) -> Curves:
    """Each of the `recruits`, in its year, is paired with the `ssb` of its parents."""
    count = len(ssb)
    resamples = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), draws)
    weights = np.vstack([np.ones(count), resamples]) / count
    fits = [_fitted(model, years, ssb, recruits, weights) for model in models]
    likeliest = np.argmin([fit.sd for fit in fits], 0)
    return Curves(*(np.array(field)[likeliest, np.arange(len(weights))] for field in zip(*fits, strict=True)))
