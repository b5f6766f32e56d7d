"""What each diagnostic finds. Loads no JAX."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfish._results._groups import Group
from jaxfish.inference._convergence import LocalOptimum

PATHS = ("biomass", "f", "b_over_bmsy", "f_over_fmsy")
HIGH_PARETO_K = 0.7  # PSIS-LOO fails for an index value above it
_MOST_HIGH_PARETO_K = 0.1  # as a share of the index values


@dataclass(frozen=True)
class ResidualTests:
    """Of one series. A p-value is small where something is wrong, and NaN if there are too few values."""

    count: int
    rmse: float
    bias_p: float = np.nan
    normality_p: float = np.nan
    autocorrelation_p: float = np.nan  # of the worst of lags 1 to 4
    ljung_box_p: float = np.nan
    box_pierce_p: float = np.nan
    runs_p: float = np.nan


class ResidualTable(NamedTuple):
    """The residuals of several series on one axis."""

    axis: str  # "year", or "time" if a series has several in a year
    labels: np.ndarray
    series: dict[str, np.ndarray]  # NaN where one has none


class Peel(NamedTuple):
    last_year: int
    converged: bool
    relative_errors: dict[str, float]  # by PATHS: peel / full fit - 1 in its last year, or NaN
    within_intervals: bool | None = None  # whether its status is within the full fit's


class Retrospective(NamedTuple):
    mohns_rho: dict[str, float]  # by PATHS: the mean relative error of the peels that converged
    peels: list[Peel]
    paths: Group  # by peel and year, the full fit first


class Prediction(NamedTuple):
    """Of one withheld index value. Errors are in ln(index)."""

    series: str
    year: int
    error: float
    naive_error: float  # of repeating the value before


class Hindcast(NamedTuple):
    mase: dict[str, float]  # by index: the mean absolute error over the mean absolute naive error
    predictions: list[Prediction]


class Restart(NamedTuple):
    """Where a refit from other starting values ended."""

    objective: float | None  # None for a sampler
    msy: float
    b_over_bmsy: float
    f_over_fmsy: float

    @property
    def optimum(self) -> LocalOptimum | None:
        if self.objective is None:
            return None
        return LocalOptimum(self.objective, self.b_over_bmsy, self.f_over_fmsy)


class Trial(NamedTuple):
    restart: Restart | None  # None if it did not converge
    agrees: bool | None


class CurveScore(NamedTuple):
    """The numbers are NaN unless the status is "ok"."""

    model: str
    status: str
    score: float = np.nan  # lower is better
    difference: float = np.nan  # from the best score
    msy: float = np.nan
    b_over_bmsy: float = np.nan
    # Of PSIS-LOO only:
    difference_se: float = np.nan
    high_pareto_k: float = np.nan  # how many index values have one


class CurveComparison(NamedTuple):
    is_by_loo: bool  # the scores are -2 times PSIS-LOO's expected log density, not AIC
    curves: list[CurveScore]
    is_reliable: bool


def can_rank(high_pareto_counts: Iterable[float], observations: int) -> bool:
    """Whether the curves' scores mean anything."""
    return observations > 0 and not any(
        count > _MOST_HIGH_PARETO_K * observations for count in high_pareto_counts
    )
