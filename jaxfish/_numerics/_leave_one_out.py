"""Leave-one-out predictive densities by Pareto-smoothed importance sampling (Vehtari and others 2024).

They equal ArviZ's, which takes longer to import than the sampler takes to run.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._mixing import relative_efficiency

_SHORTEST_TAIL = 5
_PRIOR_SHAPE = 0.5  # towards which the estimate of the shape is drawn, as if by `_PRIOR_COUNT` more values
_PRIOR_COUNT = 10


class LeftOut(NamedTuple):
    """By observation."""

    log_density: np.ndarray
    pareto_k: np.ndarray  # the shape of the weights' tail. Above 0.7, the density is not reliable


def _pareto_fit(excesses: np.ndarray) -> tuple[float, float]:
    """The shape and scale of a generalised Pareto law for sorted values (Zhang and Stephens 2009)."""
    count = len(excesses)
    points = 30 + math.isqrt(count)
    quartile = excesses[int(count / 4 + 0.5) - 1]
    rates = 1 / excesses[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excesses)).mean(1)
    profile = count * (np.log(-rates / shapes) - shapes - 1)
    rate = rates @ np.exp(profile - np.logaddexp.reduce(profile))
    shape = np.log1p(-rate * excesses).mean()
    return (count * shape + _PRIOR_COUNT * _PRIOR_SHAPE) / (count + _PRIOR_COUNT), -shape / rate


def smoothed_log_weights(log_ratios: np.ndarray, efficiency: float) -> tuple[np.ndarray, float]:
    """ln of weights that sum to 1, the largest replaced by the quantiles of a Pareto law, and that law's shape.

    `efficiency` is the effective number of draws over their number.
    """
    logs = log_ratios - log_ratios.max()
    order = np.argsort(logs)
    longest = math.ceil(min(len(logs) / 5, 3 * math.sqrt(len(logs) / efficiency)))
    threshold = max(logs[order[-longest - 1]], np.log(np.finfo(float).tiny))
    tail = order[logs[order] > threshold]
    shape = math.inf
    if len(tail) >= _SHORTEST_TAIL:
        shape, scale = _pareto_fit(np.exp(logs[tail]) - np.exp(threshold))
    if math.isfinite(shape):
        shares = (np.arange(len(tail)) + 0.5) / len(tail)
        quantiles = scale * np.expm1(-shape * np.log1p(-shares)) / shape
        logs[tail] = np.minimum(np.log(quantiles + np.exp(threshold)), 0.0)
    return logs - np.logaddexp.reduce(logs), shape


def _of_one(log_likelihood: np.ndarray, efficiency: float) -> tuple[float, float]:
    log_weights, shape = smoothed_log_weights(-log_likelihood, efficiency)
    return np.logaddexp.reduce(log_weights + log_likelihood), shape


def leave_one_out(log_likelihood: np.ndarray, posterior: Iterable[np.ndarray]) -> LeftOut:
    """All arrays are by chain and draw, and the first then by observation.

    The mean efficiency of the `posterior`'s quantities sets how many weights are smoothed.
    """
    chains, draws, _ = log_likelihood.shape
    quantities = np.concatenate([values.reshape(chains, draws, -1) for values in posterior], -1)
    efficiency = float(np.mean([relative_efficiency(one) for one in np.moveaxis(quantities, -1, 0)]))
    with np.errstate(all="ignore"):  # a tail that cannot be fitted shows in its shape
        found = [_of_one(of_one, efficiency) for of_one in log_likelihood.reshape(chains * draws, -1).T]
    return LeftOut(*np.array(found).T)
