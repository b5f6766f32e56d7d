"""How a state-space fit is made again: to fewer years, and from other starts."""

from functools import cached_property

import numpy as np

from jaxfish._results._data import StockData, stacked
from jaxfish.inference._convergence import StateSpaceConvergence
from jaxfish.inference._result import ProductionFit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.diagnostics._findings import Restart
from jaxfish.inference.diagnostics._refits import Refitted, _blanked
from jaxfish.inference.state_space import _checks as state_space
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._mode import settings_used, solution_from
from jaxfish.inference.state_space._model import MSY
from jaxfish.inference.state_space._problem import TOTALS
from jaxfish.inference.state_space._solution import Solution
from jaxfish.inference.state_space._summary import fitted_log_indices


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
