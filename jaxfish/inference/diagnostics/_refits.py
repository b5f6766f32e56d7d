"""How each method is fitted again: to fewer years, and from other starts.

A peel blanks values and keeps the years, so it runs on the full fit's compiled program.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._input._kinds import SEED
from jaxfish._results._data import StockData, log_indices, stacked
from jaxfish.inference._convergence import StateSpaceConvergence
from jaxfish.inference._methods import estimate
from jaxfish.inference._result import ProductionFit, Refit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.diagnostics._findings import PATHS, Restart
from jaxfish.inference.state_space import _checks as state_space
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._mode import settings_used, solution_from
from jaxfish.inference.state_space._model import MSY
from jaxfish.inference.state_space._problem import TOTALS
from jaxfish.inference.state_space._solution import Solution
from jaxfish.inference.state_space._summary import fitted_log_indices


class Refitted(NamedTuple):
    paths: dict[str, np.ndarray]  # by year of the data
    log_fitted: np.ndarray  # by index and year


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
    """Least squares and Bayes. As in JABBA, a peel loses the last years of the indices and keeps the catches."""

    def __init__(self, data: StockData, settings: FitSettings, fit: ProductionFit) -> None:
        self._data = data
        self._fit = fit
        self._settings = for_estimates_only(settings)
        has_an_index = ~np.isnan(log_indices(data)).all(0)
        self._last_year = int(data.years[has_an_index][-1])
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
        return Refitted(paths, np.log(fit.series("fitted_index")[:, :-1]))

    def full(self) -> Refitted:
        return self._paths(self._fit)

    def residuals(self) -> dict[str, np.ndarray]:
        return dict(zip(self._data.indices, self._fit.series("residual")[:, :-1], strict=True))

    def peel(self, years: int) -> tuple[int, Refitted | None]:
        """The last year left, and the fit if it converged."""
        last_year = self._last_year - years
        if years not in self._peels:
            peeled = _blanked(self._data, self._data.years > last_year)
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


class StateSpaceRefits:
    """As in SPiCT, a peel loses all that was observed in the last years, and paths are yearly means."""

    def __init__(self, data: StockData, settings: FitSettings, fit: ProductionFit) -> None:
        self._data = data
        self._settings = settings_used(settings, fit.groups)
        self._fit = fit

    @cached_property
    def _solution(self) -> Solution:
        return solution_from(self._data, self._settings, self._fit.groups)

    def _paths(self, solution: Solution) -> Refitted:
        means = state_space.yearly_means(solution, len(self._data.years))
        return Refitted(means, fitted_log_indices(self._data, solution))

    def _start(self) -> dict[str, float]:
        """SPiCT's start, unless the fit needed others: from that start a peel could end in another optimum."""
        problem = self._solution.problem
        search = self._fit.convergence
        assert isinstance(search, StateSpaceConvergence)
        own_starts = 1 + len(problem.other_msy)
        theta = problem.start if search.starts <= own_starts else self._solution.theta
        return dict(zip(problem.names, theta, strict=True))

    def _refit(self, data: StockData) -> Refitted | None:
        solution = state_space.refit(data, self._settings, self._start())
        return None if solution is None else self._paths(solution)

    def full(self) -> Refitted:
        return self._paths(self._solution)

    def residuals(self) -> dict[str, np.ndarray]:
        found = state_space.one_step_ahead_residuals(self._solution)
        names = [name for name in (*TOTALS, *self._data.indices) if name in found]
        return {name: found[name][: len(self._data.years)] for name in names}

    def peel(self, years: int) -> tuple[int, Refitted | None]:
        data = self._data
        cut = self._fit.status_time - years
        last_whole_year = int(cut + 1 / STEPS) - 1
        dates = data.years + stacked(data, data.time_of_year, 0.0)
        is_late = dates > cut + 0.5 / STEPS  # its nearest grid point is past the cut
        return last_whole_year, self._refit(_blanked(data, is_late, data.years > last_whole_year))

    def hindcast(self, step: int) -> tuple[int, Refitted | None]:
        problem = self._solution.problem
        year = int(problem.time(problem.management_start)) - step
        if problem.last_state == problem.management_start:  # the last index value is of that 1 January
            year += 1
        return year, self._refit(_blanked(self._data, self._data.years >= year, self._data.years > year))

    def restart(self, trial: int) -> Restart | None:
        descent = state_space.jittered(self._solution, trial, self._settings.seed)
        if not descent.converged:
            return None
        solution = descent.solution
        return Restart(descent.optimum.value, np.exp(solution.theta[MSY]), **solution.status())
