"""One stock laid out on the grid, with its priors and starting values."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import check_number
from jaxfish._results._data import StockData, catch_years, stacked
from jaxfish._runtime._float64 import pad
from jaxfish.inference._index_order import fixed_order
from jaxfish.inference._priors import check_names
from jaxfish.inference._result import fixed_shape, per_index, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._model import CATCH, LOG_B, LOG_F, PARAMETERS, Grid, K, Observed
from jaxfish.inference.state_space._priors import Lognormal, chosen_priors, parameter_priors, state_priors
from jaxfish.inference.state_space._start import other_starting_msy, starting_theta

CLOSED = np.log(1e-6)  # the factor on F in a year whose catch is 0
TOTALS = ("catch", "effort")


@dataclass(frozen=True)
class Problem:
    grid: Grid
    names: list[str]  # of theta; "" for padding and for what this stock lacks
    start: np.ndarray
    free: np.ndarray
    indices: list[str]  # those fitted: not the one that only repeats the effort
    priors: dict[str, Lognormal]
    first_year: int
    first_state: int  # the grid point of the earliest observation
    last_state: int  # the grid point of the current status
    catches_end: int  # the grid point of the first 1 January after the catches
    management_start: int  # the grid point of the first 1 January after the data
    other_msy: tuple[float, ...]  # starting values that the other indices suggest

    @property
    def picked(self) -> list[tuple[int, int]]:
        """The states that replicates draw jointly, as grid point and column."""
        return [
            (self.last_state, LOG_B),
            (self.last_state, LOG_F),
            (self.catches_end, LOG_B),
            (self.management_start, LOG_B),
        ]

    @property
    def observations(self) -> int:
        return int(np.count_nonzero(np.hstack(self.grid.weights)))

    @property
    def years_with_catch(self) -> np.ndarray:
        """Counted from the first year. A closure is not an observed catch."""
        return np.flatnonzero(self.grid.weights.totals[:, CATCH])

    def time(self, point: int) -> float:
        return self.first_year + point / STEPS

    def first_states(self, theta: np.ndarray) -> np.ndarray:
        """Half of k, fished at whatever takes the catches, up to F = 1."""
        seen = self.years_with_catch
        times = np.arange(len(self.grid.active)) / STEPS - 0.5  # a catch is dated at mid-year
        log_catch = np.interp(times, seen, self.grid.logs.totals[seen, CATCH])
        log_b = np.full_like(log_catch, theta[K] - np.log(2))
        log_f = np.minimum(log_catch - log_b, 0.0)
        return self.grid.active[:, None] * np.column_stack([log_b, log_f])


class _Series(NamedTuple):
    """By year and series."""

    logs: np.ndarray
    weights: np.ndarray  # 0 where nothing is observed


class _Span(NamedTuple):
    """Where the observations lie on the grid; see `Problem`."""

    first_state: int
    last_state: int
    management_start: int
    years_of_totals: int  # up to the last catch, effort or closure


def _series(values: np.ndarray, errors: np.ndarray, are_factors: bool) -> _Series:
    """From arrays by series and year. Errors multiply the series' estimated sd.

    Unless they `are_factors` already, they are first scaled to mean 1.
    """
    seen = values > 0
    errors = np.where(seen, np.nan_to_num(errors, nan=1.0), 0.0)
    mean_error = errors.sum(1, keepdims=True) / np.maximum(seen.sum(1, keepdims=True), 1)
    unit = 1.0 if are_factors else mean_error
    logs = np.log(np.where(seen, values, 1.0))
    weights = seen * unit / np.where(seen, errors, 1.0)
    return _Series(logs.T, weights.T)


def _totals(data: StockData, are_factors: bool) -> _Series:
    """Catch and any effort. A closure observes neither."""
    absent = np.full(len(data.years), np.nan)
    values = [data.catch]
    errors = [data.standard_errors.get("catch", absent)]
    if data.effort is not None:
        values.append(data.effort)
        errors.append(data.standard_errors.get(data.effort_index or "", absent))
    return _series(np.where(data.catch == 0, np.nan, values), np.array(errors), are_factors)


def _nearest_step(time_of_year: np.ndarray) -> np.ndarray:
    """The earlier of two on a tie."""
    return np.ceil(time_of_year * STEPS - 0.5).astype(int)


def _span(data: StockData, totals: _Series, indices: _Series, time_of_year: np.ndarray) -> _Span:
    years = np.arange(len(data.years))[:, None]
    seen = indices.weights > 0
    index_points = (years * STEPS + _nearest_step(time_of_year))[seen]
    januaries_after = np.ceil(years + time_of_year)[seen]
    with_totals = np.flatnonzero(totals.weights.any(1) | (data.catch == 0))
    end = int(with_totals[-1]) + 1
    return _Span(
        first_state=int(index_points.min(initial=with_totals[0] * STEPS)),
        last_state=int(index_points.max(initial=end * STEPS - 1)),
        management_start=STEPS * int(januaries_after.max(initial=end)),
        years_of_totals=end,
    )


def _log_f_factor(data: StockData, span: _Span, years: int) -> np.ndarray:
    """By grid point. A closure at the end of the data lasts on."""
    is_closed = pad(data.catch == 0, (years,))
    end = span.years_of_totals
    last_known = np.flatnonzero(~np.isnan(data.catch[:end])).max(initial=0)
    is_closed[end:] = is_closed[last_known]
    return np.repeat(CLOSED * is_closed, STEPS)


def _theta_names(data: StockData, indices: list[str], padded_count: int) -> list[str]:
    names = list(PARAMETERS)
    if data.effort is None:
        names = ["" if "effort" in name else name for name in names]
    padding = [""] * (padded_count - len(indices))
    return [*names, *q_names(indices), *padding, *q_names(indices, "observation_sd"), *padding]


def _fixed_logs(settings: FitSettings, parameters: list[str], indices: list[str]) -> dict[str, float]:
    fixed = per_index(settings.fixed, indices)
    check_names("A fixed state-space parameter", fixed, parameters)
    return {
        name: np.log(check_number(f"The fixed value of {name}", value, 0, exclusive=True))
        for name, value in (fixed | fixed_shape(settings.model)).items()
    }


def _robust(
    settings: FitSettings, totals: list[str], indices: list[str], padded_count: int
) -> Observed | None:
    every = [*totals, *indices]
    robust = every if settings.robust is True else list(settings.robust or ())
    check_names("A robust series", robust, every)
    if not robust:
        return None
    return Observed(1.0 * np.isin(totals, robust), pad(1.0 * np.isin(indices, robust), (padded_count,)))


def build_problem(data: StockData, settings: FitSettings, spare_years: int = 2) -> Problem:
    """The grid goes on for `spare_years` after the data, for forecasts."""
    indices = [name for name in fixed_order(data) if name != data.effort_index]
    rows = [list(data.indices).index(name) for name in indices]
    totals = _totals(data, settings.error_factors)
    errors = stacked(data, data.standard_errors)[rows]
    surveys = _series(stacked(data, data.indices)[rows], errors, settings.error_factors)
    time_of_year = stacked(data, data.time_of_year, 0.0)[rows].T
    span = _span(data, totals, surveys, time_of_year)

    years = len(data.years) + spare_years
    width = max(len(indices), 1)
    total_names = list(TOTALS[: totals.logs.shape[1]])
    names = _theta_names(data, indices, width)
    parameters = [name for name in names if name]

    start = starting_theta(data, indices, width)
    free = np.array([bool(name) for name in names])
    has_values = pad(surveys.weights.sum(0), (width,)) > 0
    free[len(PARAMETERS) :] &= np.tile(has_values, 2)
    for name, log_value in _fixed_logs(settings, parameters, indices).items():
        start[names.index(name)] = log_value
        free[names.index(name)] = False

    def padded(of_totals: np.ndarray, of_indices: np.ndarray) -> Observed:
        return Observed(pad(of_totals, (years, len(total_names))), pad(of_indices, (years, width)))

    robust = _robust(settings, total_names, indices, width)
    first_year = int(data.years[0])
    priors = chosen_priors(settings, parameters, indices, first_year)
    points = np.arange(years * STEPS)
    grid = Grid(
        logs=padded(totals.logs, surveys.logs),
        weights=padded(totals.weights, surveys.weights),
        robust=robust,
        index_step=pad(_nearest_step(time_of_year), (years, width)),
        active=(points >= span.first_state) & (points <= span.management_start + STEPS),
        log_f_factor=_log_f_factor(data, span, years),
        priors=parameter_priors(priors, names, indices),
        state_priors=state_priors(priors, data.years, span.first_state, years),
    )
    if data.effort is None:
        del priors["effort_sd"]  # it is only a constant in the objective
    return Problem(
        grid=grid,
        names=names,
        start=start,
        free=free,
        indices=indices,
        priors=priors,
        first_year=first_year,
        first_state=span.first_state,
        last_state=span.last_state,
        catches_end=STEPS * catch_years(data),
        management_start=span.management_start,
        other_msy=other_starting_msy(data, indices),
    )
