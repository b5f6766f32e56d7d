"""How each method is fitted again: to fewer years, and from other starts.

A peel blanks values and keeps the years, so it runs on the full fit's compiled program.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._results._data import StockData, log_indices, stacked
from jaxfish.inference._methods import estimate
from jaxfish.inference._result import STATUS, Estimates
from jaxfish.inference._settings import FitSettings

PATHS = ("biomass", "f", "b_over_bmsy", "f_over_fmsy")
_CHECK_DRAWS = 500


class Refitted(NamedTuple):
    paths: dict[str, np.ndarray]  # by year of the data
    log_fitted: np.ndarray  # by index and year


def _blanked(data: StockData, indices: np.ndarray, catch: Any = False) -> StockData:
    """`indices` marks values to forget by index and year, and `catch` by year."""
    kept = dict(zip(data.indices, np.where(indices, np.nan, stacked(data, data.indices)), strict=True))
    effort = data.effort
    if effort is not None and data.effort_index is not None:
        forgotten = np.broadcast_to(indices, (len(kept), len(effort)))[list(kept).index(data.effort_index)]
        effort = np.where(forgotten | catch, np.nan, effort)
    return replace(data, catch=np.where(catch, np.nan, data.catch), indices=kept, effort=effort)


class YearlyRefits:
    """Least squares and Bayes. As in JABBA, a peel loses the last years of the indices and keeps the catches."""

    def __init__(self, data: StockData, settings: FitSettings, fitted: Estimates) -> None:
        self.data, self.settings, self.fitted = data, settings, fitted
        self._last_year = int(data.years[~np.isnan(log_indices(data)).all(0)][-1])
        self._peels: dict[int, Refitted | None] = {}

    def _estimate(self, data: StockData, **changes: Any) -> Estimates | None:
        if self.settings.method == "bayes":
            changes["draws"] = min(self.settings.draws or _CHECK_DRAWS, _CHECK_DRAWS)
        else:
            changes |= {"bootstrap": 0, "profile": False}
        try:
            found = estimate(data, replace(self.settings, **changes), as_check=True)
        except ComputationError:
            return None
        return found if found.status == "ok" else None

    def _described(self, found: Estimates) -> Refitted:
        series = {name: values for name, (_, values) in found.groups["series"].items()}
        return Refitted(
            {name: series[name][:-1, 0] for name in PATHS}, np.log(series["fitted_index"][:, :-1])
        )

    def full(self) -> Refitted:
        return self._described(self.fitted)

    def residuals(self) -> dict[str, np.ndarray]:
        return dict(zip(self.data.indices, self.fitted.groups["series"]["residual"][1][:, :-1], strict=True))

    def peel(self, years: int) -> tuple[int, Refitted | None]:
        """The last year left, and the fit if it converged."""
        if years not in self._peels:
            found = self._estimate(_blanked(self.data, self.data.years > self._last_year - years))
            self._peels[years] = None if found is None else self._described(found)
        return self._last_year - years, self._peels[years]

    def hindcast(self, step: int) -> tuple[int, Refitted | None]:
        """The year to predict, `step` 1 being the latest, and a fit that has not seen its indices."""
        last, found = self.peel(step)
        return last + 1, found

    def restart(self, trial: int) -> dict[str, float] | None:
        found = self._estimate(self.data, seed=(self.settings.seed + trial) % 2**32)
        if found is None:
            return None
        record = found.record
        return {
            "objective": record["objective"],
            "msy": record["reference_points"]["deterministic"]["msy"]["estimate"],
            **{name: record["stock_status"][name]["estimate"] for name in STATUS},
        }


class StateSpaceRefits:
    """As in SPiCT, a peel loses all that was observed in the last years, and paths are yearly means."""

    def __init__(self, data: StockData, settings: FitSettings, fitted: Estimates) -> None:
        from jaxfish.inference.state_space._fit import settings_used

        self.data, self.settings, self.fitted = data, settings_used(settings, fitted.groups), fitted

    @cached_property
    def solution(self) -> Any:
        from jaxfish.inference.state_space._fit import solution_from

        return solution_from(self.data, self.settings, self.fitted.groups)

    def _described(self, solution: Any) -> Refitted:
        from jaxfish.inference.state_space._checks import yearly_means
        from jaxfish.inference.state_space._fit import fitted_log_indices

        return Refitted(yearly_means(solution, len(self.data.years)), fitted_log_indices(self.data, solution))

    def _refit(self, data: StockData) -> Refitted | None:
        from jaxfish.inference.state_space._checks import refit

        # SPiCT's start, unless the fit needed others: from that start a peel could end in another optimum.
        problem = self.solution.problem
        was_smooth = self.fitted.record["diagnostics"]["starts"] <= 1 + len(problem.other_msy)
        found = refit(data, self.settings, problem.start if was_smooth else self.solution.theta)
        return None if found is None else self._described(found)

    def full(self) -> Refitted:
        return self._described(self.solution)

    def residuals(self) -> dict[str, np.ndarray]:
        from jaxfish.inference.state_space._checks import one_step_ahead_residuals

        found = one_step_ahead_residuals(self.solution)
        names = [name for name in ("catch", "effort", *self.data.indices) if name in found]
        return {name: found[name][: len(self.data.years)] for name in names}

    def peel(self, years: int) -> tuple[int, Refitted | None]:
        cut = self.fitted.record["status_time"] - years
        last_whole_year = int(cut + 1 / 16) - 1
        late = self.data.years + stacked(self.data, self.data.time_of_year, 0.0) > cut + 1 / 32
        return last_whole_year, self._refit(_blanked(self.data, late, self.data.years > last_whole_year))

    def hindcast(self, step: int) -> tuple[int, Refitted | None]:
        problem = self.solution.problem
        after_data = int(problem.time(problem.management_start))
        year = after_data - step + (problem.last_state == problem.management_start)
        return year, self._refit(_blanked(self.data, self.data.years >= year, self.data.years > year))

    def restart(self, trial: int) -> dict[str, float] | None:
        from jaxfish.inference.state_space._checks import jittered

        return jittered(self.solution, trial, self.settings.seed)
