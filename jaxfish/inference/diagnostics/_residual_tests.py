"""Tests of one series of residuals."""

from typing import Any

import numpy as np
from scipy import stats

_LAGS = np.arange(1, 5)
_FEWEST = 6
P_VALUES = ("bias_p", "normality_p", "autocorrelation_p", "ljung_box_p", "box_pierce_p", "runs_p")


def _runs_p(values: np.ndarray) -> float:
    """One-sided, for too few runs of equal sign."""
    positive, count = values > 0, len(values)
    pairs = 2 * positive.sum() * (count - positive.sum())
    if pairs <= count:
        return 0.001 if pairs == 0 else np.nan
    changes = np.count_nonzero(np.diff(positive))
    return stats.norm.cdf(
        (changes - pairs / count) / np.sqrt(pairs * (pairs - count) / (count**2 * (count - 1)))
    )


def residual_tests(residuals: np.ndarray) -> dict[str, Any]:
    """p-values, small where something is wrong. Gaps are closed up; too few values give NaN."""
    values = residuals[~np.isnan(residuals)]
    count = len(values)
    found = {"count": count, "rmse": np.sqrt(np.mean(values**2)) if count else np.nan}
    if count < _FEWEST or np.ptp(values) < 1e-9:
        return found | dict.fromkeys(P_VALUES, np.nan)
    centred = values - values.mean()
    rho = np.array([centred[lag:] @ centred[:-lag] for lag in _LAGS]) / (centred @ centred)
    return found | {
        "bias_p": stats.ttest_1samp(values, 0).pvalue,
        "normality_p": stats.shapiro(values).pvalue,
        "autocorrelation_p": 2 * stats.norm.sf(np.abs(rho).max() * np.sqrt(count)),
        "ljung_box_p": stats.chi2.sf(count * (count + 2) * np.sum(rho**2 / (count - _LAGS)), len(_LAGS)),
        "box_pierce_p": stats.chi2.sf(count * np.sum(rho**2), len(_LAGS) - 1),
        "runs_p": _runs_p(values),
    }
