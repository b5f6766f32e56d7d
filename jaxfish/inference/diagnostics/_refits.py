"""How least squares and Bayes are fitted again: to fewer years, and from other starts.

A peel blanks values and keeps the years, so it runs on the full fit's compiled program.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._input._kinds import SEED
from jaxfish._results._data import StockData, log_indices, stacked
from jaxfish.inference._methods import estimate
from jaxfish.inference._result import ProductionFit, Refit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._auxiliary_series import auxiliary_until
from jaxfish.inference.diagnostics._findings import PATHS, ResidualTable, Restart


class Refitted(NamedTuple):
    paths: dict[str, np.ndarray]  # by year of the data
    log_fitted: np.ndarray  # by series and year, as in `observed_logs`


def _auxiliary(fit: ProductionFit, variable: str) -> dict[str, np.ndarray]:
    """By auxiliary series and year."""
    if "auxiliary" not in fit.groups:
        return {}
    _, names = fit.groups["auxiliary"]["series"]
    _, values = fit.groups["auxiliary"][variable]
    return dict(zip(names.tolist(), values, strict=True))


def observed_logs(data: StockData, fit: ProductionFit) -> dict[str, np.ndarray]:
    """By year, of each index and then of each auxiliary series. A fit to the catches alone has none."""
    of_auxiliary = {name: np.log(values) for name, values in _auxiliary(fit, "observed").items()}
    return dict(zip(data.indices, log_indices(data), strict=True)) | of_auxiliary


def _blanked(data: StockData, indices: np.ndarray, catch: np.ndarray | bool = False) -> StockData:
    """`indices` marks values to forget by index and year, and `catch` by year."""
    values = stacked(data, data.indices)
    forgotten = np.broadcast_to(indices, values.shape)
    kept = dict(zip(data.indices, np.where(forgotten, np.nan, values), strict=True))
    effort = data.effort
    if effort is not None and data.effort_index is not None:
        row = list(data.indices).index(data.effort_index)
        effort = np.where(forgotten[row] | catch, np.nan, effort)
    return replace(data, catch=np.where(catch, np.nan, data.catch), indices=kept, effort=effort)


def for_estimates_only(settings: FitSettings) -> FitSettings:
    """Without the costly intervals of least squares, which no diagnostic reads."""
    return replace(settings, bootstrap=0, profile=False)


class YearlyRefits:
    """Least squares and Bayes. A peel loses the last years of every series but the catches, which JABBA keeps too."""

    def __init__(self, data: StockData, settings: FitSettings, fit: ProductionFit) -> None:
        self._data = data
        self._fit = fit
        self._settings = for_estimates_only(settings)
        seen = [data.years[~np.isnan(logs)] for logs in observed_logs(data, fit).values()]
        self._last_year = int(np.concatenate([data.years[:1], *seen]).max())
        self._peels: dict[int, Refitted | None] = {}  # a hindcast uses them again

    @staticmethod
    def _refit(data: StockData, settings: FitSettings, refit: Refit) -> ProductionFit | None:
        try:
            fit = estimate(data, settings, refit=refit)
        except ComputationError:
            return None
        return fit if fit.status == "ok" else None

    @staticmethod
    def _paths(fit: ProductionFit) -> Refitted:
        paths = {name: fit.series(name)[:-1, 0] for name in PATHS}
        fitted = [*fit.series("fitted_index")[:, :-1], *_auxiliary(fit, "fitted").values()]
        return Refitted(paths, np.log(fitted))

    def full(self) -> Refitted:
        return self._paths(self._fit)

    def residuals(self) -> ResidualTable:
        of_indices = dict(zip(self._data.indices, self._fit.series("residual")[:, :-1], strict=True))
        return ResidualTable("year", self._data.years, of_indices | _auxiliary(self._fit, "residual"))

    def peel(self, years: int) -> tuple[int, Refitted | None]:
        """The last year left, and the fit if it converged."""
        last_year = self._last_year - years
        if years not in self._peels:
            peeled = _blanked(self._data, self._data.years > last_year)
            peeled = auxiliary_until(last_year, peeled, self._settings)
            fit = self._refit(peeled, self._settings, Refit("peel", self._fit))
            self._peels[years] = None if fit is None else self._paths(fit)
        return last_year, self._peels[years]

    def hindcast(self, step: int) -> tuple[int, Refitted | None]:
        """The year to predict, `step` 1 being the latest, and a fit that has not seen its indices."""
        last_year, refitted = self.peel(step)
        return last_year + 1, refitted

    def restart(self, trial: int) -> Restart | None:
        seed = (self._settings.seed + trial) % (SEED.high + 1)
        fit = self._refit(self._data, replace(self._settings, seed=seed), Refit("restart", self._fit))
        if fit is None:
            return None
        status = {name: ratio.estimate for name, ratio in fit.stock_status.items()}
        return Restart(fit.objective, fit.points["msy"].estimate, **status)
