"""An estimate with its 95% limits, as every result states it."""

import math
from typing import Any

import numpy as np

BOUNDS = ("estimate", "lower", "upper")
LEVEL = 0.95
TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)


def interval(values: Any) -> dict[str, float]:
    """Estimate, lower and upper limit by name. Limits apart by rounding alone are those of a fixed value."""
    estimate, lower, upper = map(float, values)
    if math.isclose(lower, estimate, rel_tol=1e-13) and math.isclose(upper, estimate, rel_tol=1e-13):
        lower = upper = estimate
    return dict(zip(BOUNDS, (estimate, lower, upper), strict=True))


def log_normal_limits(log_estimate: np.ndarray, log_se: np.ndarray, quantile: float) -> np.ndarray:
    """exp(estimate, estimate -+ quantile se) on a new last axis; NaN where the error leaves no limit."""
    half = np.where(quantile * log_se < 100, quantile * log_se, np.nan)
    return np.exp(np.stack([log_estimate, log_estimate - half, log_estimate + half], -1))


def quantile_limits(draws: np.ndarray) -> np.ndarray:
    """Median and 95% limits over the first axis, on a new last axis."""
    return np.moveaxis(np.quantile(draws, (0.5, *TAILS), axis=0), 0, -1)
