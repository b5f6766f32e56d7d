"""Tests of one series of residuals."""

import numpy as np

from jaxfish._numerics._normality import shapiro_wilk_p
from jaxfish._numerics._student import student_tails
from jaxfish._numerics._tails import chi_squared_tail, normal_tail
from jaxfish.inference.diagnostics._findings import ResidualTable, ResidualTests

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
    return normal_tail((pairs / count - changes) / sd)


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
    student = values.mean() / values.std(ddof=1) * np.sqrt(count)
    return ResidualTests(
        count=count,
        rmse=rmse,
        bias_p=student_tails(count - 1, student),
        normality_p=shapiro_wilk_p(values),
        autocorrelation_p=2 * normal_tail(np.abs(rho).max() * np.sqrt(count)),
        ljung_box_p=chi_squared_tail(len(_LAGS), ljung_box),
        box_pierce_p=chi_squared_tail(len(_LAGS) - 1, count * np.sum(rho**2)),
        runs_p=_runs_p(values),
    )


def tests_by_series(table: ResidualTable) -> dict[str, ResidualTests]:
    return {name: residual_tests(values) for name, values in table.series.items()}
