"""How a state-space fit is made again: to fewer years, and from other starts."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData, dated_series
from jaxfish._results._dated import Dated
from jaxfish._results._yearly import A_DAY, TOTALS
from jaxfish.inference._convergence import StateSpaceConvergence
from jaxfish.inference._result import ProductionFit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.diagnostics._findings import ResidualTable, Restart
from jaxfish.inference.diagnostics._refits import Refitted
from jaxfish.inference.state_space import _checks as state_space
from jaxfish.inference.state_space._checks import Residuals
from jaxfish.inference.state_space._mode import settings_used, solution_from
from jaxfish.inference.state_space._parameters import MSY
from jaxfish.inference.state_space._solution import Solution
from jaxfish.inference.state_space._summary import fitted_log_indices

_FEWEST_CATCHES = 3


def _on_one_axis(found: dict[str, Residuals], years: np.ndarray) -> ResidualTable:
    """By year if no series has two values in one, and otherwise by date."""
    in_years = {name: np.floor(one.time) for name, one in found.items()}
    if all(np.all(np.diff(own) > 0) for own in in_years.values()):
        found = {name: one._replace(time=in_years[name]) for name, one in found.items()}
        table = ResidualTable("year", years, {})
    else:
        table = ResidualTable("time", np.unique(np.concatenate([one.time for one in found.values()])), {})
    for name, one in found.items():
        table.series[name] = np.full(len(table.labels), np.nan)
        table.series[name][np.searchsorted(table.labels, one.time)] = one.value
    return table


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
        return Refitted(
            state_space.yearly_means(self._data, solution), fitted_log_indices(self._data, solution)
        )

    def _start(self) -> dict[str, float]:
        """SPiCT's start, or the fit's optimum if that start could lead a peel to another."""
        problem = self._solution.problem
        search = self._fit.convergence
        assert isinstance(search, StateSpaceConvergence)
        needed_other_starts = search.starts > 1 + len(problem.other_msy)
        theta = self._solution.theta if self._settings.start or needed_other_starts else problem.start
        return dict(zip(problem.unknowns.names, theta, strict=True))

    def _refit(self, is_kept: Callable[[str, Dated], np.ndarray]) -> Refitted | None:
        """The years stay, so that the full fit's compiled program serves."""
        kept = {
            name: values.where(is_kept(name, values)) for name, values in dated_series(self._data).items()
        }
        if np.count_nonzero(kept["catch"].value) < _FEWEST_CATCHES:
            return None
        try:
            solution = state_space.refit(replace(self._data, dated=kept), self._settings, self._start())
        except InputError:  # what is left does not suit an option, as years without seasons do not suit those
            return None
        return None if solution is None else self._paths(solution)

    def full(self) -> Refitted:
        return self._paths(self._solution)

    def residuals(self) -> ResidualTable:
        found = state_space.one_step_ahead_residuals(self._solution)
        in_users_order = {name: found[name] for name in (*TOTALS, *self._data.indices) if name in found}
        return _on_one_axis(in_users_order, self._data.years)

    def process_residuals(self, seed: int) -> ResidualTable:
        return _on_one_axis(state_space.process_residuals(self._solution, seed), self._data.years)

    def peel(self, years: int) -> tuple[int, Refitted | None]:
        clock = self._solution.problem.clock
        cut = self._solution.problem.span.last_state - years * clock.steps

        def is_kept(name: str, values: Dated) -> np.ndarray:
            last_point = clock.points(values.end) - (name in TOTALS)
            return last_point <= cut

        last_whole_year = int(clock.time(cut + 1)) - 1
        return last_whole_year, self._refit(is_kept)

    def hindcast(self, step: int) -> tuple[int, Refitted | None]:
        problem = self._solution.problem
        last_year = int(problem.clock.time(problem.span.last_state))
        year = last_year + 1 - step

        def is_kept(name: str, values: Dated) -> np.ndarray:
            if name == "catch":
                return values.time < year + 1 - A_DAY
            return values.end < year + A_DAY if name in TOTALS else values.time < year

        return year, self._refit(is_kept)

    def restart(self, trial: int) -> Restart | None:
        descent = state_space.jittered(self._solution, trial, self._settings.seed)
        if not descent.converged:
            return None
        solution = descent.solution
        return Restart(descent.optimum.value, np.exp(solution.theta[MSY]), **solution.status())
