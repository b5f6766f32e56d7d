"""Normal scores, and the Shapiro-Wilk test by Royston's (1992) approximations.

The test equals SciPy's, whose `stats` module takes longer to import than the diagnostics take to run.
"""

from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.polynomial.polynomial import polyval

from jaxfish._numerics._tails import normal_tail

# Royston's polynomials, from the constant term up.
_LAST_WEIGHTS = (  # corrections to the last two, in 1 / sqrt(count)
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
    (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
)
_LARGEST_SMALL_SAMPLE = 11
_SMALL_LIMIT = (-2.273, 0.459)  # in the count
_SMALL_MEAN = (0.5440, -0.39978, 0.025054, -0.0006714)
_SMALL_LOG_SD = (1.3822, -0.77857, 0.062767, -0.0020322)
_LARGE_MEAN = (-1.5861, -0.31082, -0.083751, 0.0038915)  # in ln(count)
_LARGE_LOG_SD = (-0.4803, -0.082676, 0.0030302)


@lru_cache(8)
def normal_scores(count: int) -> np.ndarray:
    """Blom's, for each whole and half rank from 1 to `count`."""
    ranks = np.arange(2, 2 * count + 1) / 2
    return np.array(list(map(NormalDist().inv_cdf, (ranks - 3 / 8) / (count + 1 / 4))))


def _weights(count: int) -> np.ndarray:
    """Of the sorted values. Their squares sum to 1."""
    scores = normal_scores(count)[::2]
    corrections = [polyval(count**-0.5, terms) for terms in _LAST_WEIGHTS]
    last = scores[-2:] / np.linalg.norm(scores) + corrections
    middle = scores[2:-2] / np.linalg.norm(scores[2:-2]) * np.sqrt(1 - 2 * last @ last)
    return np.concatenate([-last[::-1], middle, last])


def shapiro_wilk_p(values: np.ndarray) -> float:
    """For 6 to 5,000 values that are not all equal. It is small if they are not from a normal distribution."""
    count = len(values)
    centred = np.sort(values) - values.mean()
    w = (_weights(count) @ centred) ** 2 / (centred @ centred)
    statistic = np.log(max(1 - w, np.finfo(float).tiny))
    if count <= _LARGEST_SMALL_SAMPLE:
        statistic = -np.log(polyval(count, _SMALL_LIMIT) - statistic)
        mean = polyval(count, _SMALL_MEAN)
        log_sd = polyval(count, _SMALL_LOG_SD)
    else:
        mean = polyval(np.log(count), _LARGE_MEAN)
        log_sd = polyval(np.log(count), _LARGE_LOG_SD)
    return normal_tail((statistic - mean) / np.exp(log_sd))
