"""The diagnostics of one fit. They share its residuals and refits, so each is computed once."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TypeVar

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._results._data import StockData
from jaxfish._results._groups import Group
from jaxfish._runtime._gathered import at_once
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._progress import Progress, silent
from jaxfish.inference._convergence import Convergence
from jaxfish.inference._methods import estimate
from jaxfish.inference._result import SHAPES, STATUS, Interval, ProductionFit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.diagnostics._curves import compare, fit_with_curve
from jaxfish.inference.diagnostics._findings import (
    PATHS,
    CurveComparison,
    Hindcast,
    Peel,
    Prediction,
    ResidualTable,
    ResidualTests,
    Restart,
    Retrospective,
    Trial,
)
from jaxfish.inference.diagnostics._refits import Refitted, YearlyRefits, for_estimates_only, observed_logs
from jaxfish.inference.diagnostics._residual_tests import tests_by_series
from jaxfish.inference.diagnostics._state_space_refits import StateSpaceRefits

PEELS = 5
TRIALS = {"least-squares": 10, "state-space": 10, "bayes": 2}  # a Bayesian trial has four scattered starts
_FEWEST_YEARS_LEFT = 3

Item = TypeVar("Item")
Found = TypeVar("Found")


def _finite_mean(values: Iterable[float]) -> np.float64:
    finite = [value for value in values if np.isfinite(value)]
    return np.float64(np.mean(finite) if finite else np.nan)


def _mase(predictions: list[Prediction]) -> float:
    error = _finite_mean(abs(one.error) for one in predictions)
    return error / _finite_mean(abs(one.naive_error) for one in predictions)


class Examination:
    """Call its methods in float64."""

    def __init__(
        self, data: StockData, settings: FitSettings, fit: ProductionFit, progress: Progress = silent
    ) -> None:
        self.fit = fit
        self._data = data
        self._settings = settings
        self._progress = progress
        self._observed = observed_logs(data, fit)
        refits = StateSpaceRefits if settings.method == "state-space" else YearlyRefits
        self._refits = refits(data, settings, fit)

    def _each(self, stage: str, function: Callable[[Item], Found], items: Iterable[Item]) -> list[Found]:
        items = list(items)
        found: list[Found] = []
        if not items:
            return found
        self._progress(stage, 0, len(items))
        for one in in_parallel(function, items, at_once=at_once(len(items))):
            found.append(one)
            self._progress(stage, len(found), len(items))
        return found

    @property
    def has_observations(self) -> bool:
        """If not, there is no residual, and nothing to peel, to predict or to score."""
        return bool(self._observed)

    def _depths(self, peels: int) -> range:
        if not self.has_observations:
            return range(0)
        return range(1, min(peels, len(self._data.years) - _FEWEST_YEARS_LEFT) + 1)

    def convergence(self) -> Convergence:
        """A stored least-squares fit does not keep how its search ended, so that search is repeated."""
        found = self.fit.convergence
        if found is None:
            found = estimate(self._data, for_estimates_only(self._settings)).convergence
        assert found is not None
        return found

    @cached_property
    def residuals(self) -> ResidualTable:
        return self._refits.residuals()

    def residual_tests(self) -> dict[str, ResidualTests]:
        return tests_by_series(self.residuals)

    def process_residuals(self, seed: int | None = None) -> ResidualTable | None:
        """Of a state-space fit, by default with its own seed. The other methods have none."""
        if not isinstance(self._refits, StateSpaceRefits):
            return None
        return self._refits.process_residuals(self._settings.seed if seed is None else seed)

    def retrospective(self, peels: int = PEELS) -> Retrospective:
        full = self._refits.full()
        refits = self._each("Peels", self._refits.peel, self._depths(peels))
        found = [self._peel(last_year, refitted, full) for last_year, refitted in refits]
        mohns_rho = {
            name: float(_finite_mean(peel.relative_errors[name] for peel in found)) for name in PATHS
        }
        return Retrospective(mohns_rho, found, self._peeled_paths(full, refits))

    def _peel(self, last_year: int, refitted: Refitted | None, full: Refitted) -> Peel:
        if refitted is None:
            return Peel(last_year, converged=False, relative_errors=dict.fromkeys(PATHS, np.nan))
        at = last_year - self._data.years[0]
        errors = {name: refitted.paths[name][at] / full.paths[name][at] - 1 for name in PATHS}

        def is_outside(name: str) -> bool:
            middle, lower, upper = self.fit.series(name)[at]
            moved = (1 + errors[name]) * middle
            return moved < lower or moved > upper

        return Peel(last_year, True, errors, within_intervals=not any(map(is_outside, STATUS)))

    def _peeled_paths(self, full: Refitted, refits: list[tuple[int, Refitted | None]]) -> Group:
        """Each peel's path ends in its last year."""
        years = self._data.years
        group: Group = {"year": (("year",), years), "peel": (("peel",), np.arange(len(refits) + 1))}
        for name in PATHS:
            paths = np.full((len(refits) + 1, len(years)), np.nan)
            paths[0] = full.paths[name]
            for row, (last_year, refitted) in enumerate(refits, 1):
                if refitted is not None:
                    paths[row] = np.where(years <= last_year, refitted.paths[name], np.nan)
            group[name] = (("peel", "year"), paths)
        return group

    def hindcast(self, peels: int = PEELS) -> Hindcast:
        predictions = []
        for year, refitted in self._each("Hindcasts", self._refits.hindcast, self._depths(peels)):
            if refitted is not None:
                predictions += self._predictions(year, refitted)
        mase = {name: _mase([one for one in predictions if one.series == name]) for name in self._observed}
        return Hindcast(mase, predictions)

    def _predictions(self, year: int, refitted: Refitted) -> list[Prediction]:
        """For each series that has a value in `year` and one before."""
        at = year - self._data.years[0]
        found = []
        series = zip(self._observed.items(), refitted.log_fitted, strict=True)
        for (name, observed), fitted in series:
            earlier = observed[:at][~np.isnan(observed[:at])]
            if earlier.size and not np.isnan(observed[at]):
                found.append(Prediction(name, year, observed[at] - fitted[at], observed[at] - earlier[-1]))
        return found

    def other_starts(self, trials: int | None = None) -> list[Trial]:
        count = trials or TRIALS[self._settings.method]
        restarts = self._each("Other starts", self._refits.restart, range(1, count + 1))
        return [Trial(one, None if one is None else self._agrees(one)) for one in restarts]

    def _agrees(self, restart: Restart) -> bool:
        msy_agrees = self._is_near(restart.msy, self.fit.points["msy"])
        return msy_agrees and self._is_near(restart.b_over_bmsy, self.fit.stock_status["b_over_bmsy"])

    def _is_near(self, value: float, ours: Interval) -> bool:
        """Within 1%, or for Bayes, whose estimates have Monte Carlo error, a tenth of the 95% interval."""
        allowed = ours.estimate / 100
        if self._settings.method == "bayes":
            allowed = (ours.upper - ours.lower) / 10
        return bool(abs(value - ours.estimate) <= allowed)

    def curves(self) -> CurveComparison:
        def with_curve(model: str) -> ProductionFit | ComputationError:
            if model == self._settings.model:
                return self.fit
            return fit_with_curve(self._data, self._settings, model, self.fit)

        fits = self._each("Curves", with_curve, SHAPES)
        return compare(dict(zip(SHAPES, fits, strict=True)), self.fit)
