"""Tests of one series of residuals."""

import numpy as np
from scipy import stats

from jaxfish.inference.diagnostics._findings import ResidualTests

_LAGS = np.arange(1, 5)
_FEWEST = 6
_ALL_OF_ONE_SIGN_P = 0.001


def _runs_p(values: np.ndarray) -> float:
    """One-sided, for too few runs of equal sign."""
    count = len(values)
    is_positive = values > 0
    pairs = 2 * is_positive.sum() * (count - is_positive.sum())
    if pairs == 0:
        return _ALL_OF_ONE_SIGN_P
    if pairs <= count:  # the number of runs then has no variance
        return np.nan
    changes = np.count_nonzero(np.diff(is_positive))
    sd = np.sqrt(pairs * (pairs - count) / (count**2 * (count - 1)))
    return stats.norm.cdf((changes - pairs / count) / sd)


def residual_tests(residuals: np.ndarray) -> ResidualTests:
    """Gaps are closed up."""
    values = residuals[~np.isnan(residuals)]
    count = len(values)
    rmse = np.sqrt(np.mean(values**2)) if count else np.nan
    if count < _FEWEST or np.ptp(values) < 1e-9:
        return ResidualTests(count, rmse)
    centred = values - values.mean()
    rho = np.array([centred[lag:] @ centred[:-lag] for lag in _LAGS]) / (centred @ centred)
    ljung_box = count * (count + 2) * np.sum(rho**2 / (count - _LAGS))
    return ResidualTests(
        count=count,
        rmse=rmse,
        bias_p=stats.ttest_1samp(values, 0).pvalue,
        normality_p=stats.shapiro(values).pvalue,
        autocorrelation_p=2 * stats.norm.sf(np.abs(rho).max() * np.sqrt(count)),
        ljung_box_p=stats.chi2.sf(ljung_box, len(_LAGS)),
        box_pierce_p=stats.chi2.sf(count * np.sum(rho**2), len(_LAGS) - 1),
        runs_p=_runs_p(values),
    )
