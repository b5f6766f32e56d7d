"""One stock placed on the time grid, with its priors and starting values."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData, dated_series, year_after_catches
from jaxfish._results._dated import Dated
from jaxfish._results._yearly import TOTALS
from jaxfish.inference._index_order import fixed_order
from jaxfish.inference._priors import check_names
from jaxfish.inference._result import fixed_shape, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._grid import CATCH, LOG_B, LOG_F, LOG_PRODUCTIVITY
from jaxfish.inference.state_space._observations import Clock, Observations, closures, placed
from jaxfish.inference.state_space._parameters import K
from jaxfish.inference.state_space._priors import Priors, chosen_priors
from jaxfish.inference.state_space._productivity import effects_on_productivity
from jaxfish.inference.state_space._seasons import season_weights
from jaxfish.inference.state_space._start import other_starting_msy, starting_theta
from jaxfish.inference.state_space._unknowns import Unknowns, unknowns_of

CLOSED = np.log(1e-6)  # the factor on F while the catch is 0
MOST_POINTS = 20_000


class Course(NamedTuple):
    """What is known beforehand at each grid point."""

    active: np.ndarray  # the others have no states
    is_closed: np.ndarray
    log_multiplier: np.ndarray  # of F, by management
    season: np.ndarray | None  # as in `Points`, like the next
    effects: np.ndarray | None

    @property
    def log_f_factor(self) -> np.ndarray:
        return CLOSED * self.is_closed + self.log_multiplier


class Span(NamedTuple):
    """Grid points that mark where the data lie."""

    first_state: int  # the earliest observation, or the start of a spin-up before it
    first_observed: int
    last_state: int  # that of the current status
    current_productivity: int  # the same point, which stays when replicates are drawn at a later one
    last_catch_end: int
    catches_end: int  # the first 1 January after the whole years of catches
    management_start: int  # the first 1 January after the data


@dataclass(frozen=True)
class Problem:
    clock: Clock
    span: Span
    course: Course
    totals: list[str]  # catch, and effort if there is any
    observations: Observations
    robust: list[str]  # the series whose errors allow outliers
    unknowns: Unknowns
    start: np.ndarray  # of theta
    free: np.ndarray
    priors: Priors
    is_productivity_random: bool
    is_stochastic: bool  # whether the status is to be against the stochastic reference points
    advised: tuple[int, int]  # the first and the end point of the catch whose error is wanted
    other_msy: tuple[float, ...]  # starting values that the other indices suggest

    @property
    def series(self) -> list[str]:
        return [*self.totals, *self.unknowns.indices]

    @property
    def state_count(self) -> int:
        return 3 if self.is_productivity_random else 2

    @property
    def productivity_changes(self) -> bool:
        return self.is_productivity_random or self.course.effects is not None

    @property
    def catches(self) -> Observations:
        """A closure is not an observed catch."""
        return self.observations.where(self.observations.series == CATCH)

    @property
    def last_catch_year(self) -> np.ndarray:
        """The grid points of the last twelve months of catches, whose closures recur from then on."""
        end = max(self.span.last_catch_end, self.clock.steps)
        return np.arange(end - self.clock.steps, end)

    @property
    def ends_closed(self) -> bool:
        return bool(self.course.is_closed[self.last_catch_year].all())

    @property
    def picked(self) -> list[tuple[int, int]]:
        """The states that replicates draw jointly, as grid point and column. Each is listed once."""
        span = self.span
        picks = [
            (span.last_state, LOG_B),
            (span.last_state, LOG_F),
            (span.catches_end, LOG_B),
            (span.management_start, LOG_B),
        ]
        if self.is_productivity_random:
            picks.append((span.current_productivity, LOG_PRODUCTIVITY))
        return list(dict.fromkeys(picks))

    def log_catch_rates(self) -> np.ndarray:
        """Of each observed catch, per year."""
        catches = self.catches
        return catches.logs - np.log((catches.end - catches.first) / self.clock.steps)

    def first_states(self, theta: np.ndarray) -> np.ndarray:
        """Half of k, fished at whatever takes the catches, up to F = 1."""
        catches = self.catches
        active = self.course.active
        log_catch = np.interp(
            np.arange(len(active)), (catches.first + catches.end) / 2, self.log_catch_rates()
        )
        states = np.zeros((len(active), self.state_count))
        states[:, LOG_B] = theta[K] - np.log(2)
        states[:, LOG_F] = np.minimum(log_catch - states[:, LOG_B], 0.0)
        return active[:, None] * states


def _observed(
    series: dict[str, Dated], clock: Clock, is_closed: np.ndarray, are_factors: bool
) -> Observations:
    """The values above 0. A closure observes no effort either."""
    open_before = np.append(0, np.cumsum(~is_closed))
    parts = []
    for number, (name, values) in enumerate(series.items()):
        is_seen = values.value > 0
        if values.duration.any() and is_closed.any():
            is_seen &= open_before[clock.points(values.end)] > open_before[clock.points(values.time)]
        parts.append(placed(number, name, values.where(is_seen), clock, are_factors))
    return Observations.joined(parts)


def _span(data: StockData, series: dict[str, Dated], clock: Clock, spin_up: float) -> Span:
    """A closure counts as data."""
    known = [values.where((values.value > 0) | (name == "catch")) for name, values in series.items()]
    starts = np.concatenate([values.time for values in known])
    ends = np.concatenate([values.end for values in known])
    first_observed = clock.point(starts.min())
    last_state = int(np.max(clock.points(ends) - (ends > starts)))  # a total's last step
    management_start = clock.january_from(ends.max())
    return Span(
        first_state=first_observed - round(spin_up * clock.steps),
        first_observed=first_observed,
        last_state=last_state,
        current_productivity=last_state,
        last_catch_end=clock.point(series["catch"].end.max()),
        catches_end=min(clock.point(year_after_catches(data)), management_start),
        management_start=management_start,
    )


def _robust(settings: FitSettings, series: list[str]) -> list[str]:
    robust = series if settings.robust is True else list(settings.robust or ())
    check_names("A robust series", robust, series)
    return robust


def _with_values(unknowns: Unknowns, observed: list[str]) -> np.ndarray:
    """For each of theta, whether the data bear on it. In a peel an index may have no values."""
    is_informed = np.array([bool(name) for name in unknowns.names])
    is_seen = np.isin(unknowns.indices, observed)
    for prefix in ("q", "observation_sd"):
        places = np.array([unknowns.place(name) for name in q_names(unknowns.indices, prefix)], int)
        is_informed[places] = False
        is_informed[places[is_seen]] = True
    return is_informed


def _length(data: StockData, clock: Clock, spare_years: int) -> int:
    length = (int(data.years[-1]) + 1 + spare_years - clock.first_year) * clock.steps + 1
    if length > MOST_POINTS:
        raise InputError(
            f"{data.source}: at euler_step = 1/{clock.steps} its years make {length:,} grid points, past the limit "
            f"of {MOST_POINTS:,}. Use a longer step."
        )
    return length


def build_problem(data: StockData, settings: FitSettings, spare_years: int = 2) -> Problem:
    """The grid goes on for `spare_years` after the data, for forecasts."""
    totals = list(TOTALS[: 1 if data.effort is None else 2])
    indices = [name for name in fixed_order(data) if name != data.effort_index]
    every_series = dated_series(data)
    series = {name: every_series[name] for name in (*totals, *indices)}
    clock = Clock(int(data.years[0]) - math.ceil(settings.spin_up), round(1 / settings.euler_step))
    length = _length(data, clock, spare_years)
    is_closed = closures(series["catch"], clock, length)
    observations = _observed(series, clock, is_closed, settings.error_factors)
    span = _span(data, series, clock, settings.spin_up)

    season = season_weights(settings, [every_series[name] for name in totals], clock.steps, length)
    effects = effects_on_productivity(data, settings, clock, length, span.last_state)
    points = np.arange(length)
    course = Course(
        active=(points >= span.first_state) & (points <= span.management_start + clock.steps),
        is_closed=is_closed,
        log_multiplier=np.zeros(length),
        season=season,
        effects=None if effects is None else effects.weights,
    )

    unknowns = unknowns_of(settings, indices, data.effort is not None, season, effects)
    start = starting_theta(data, unknowns)
    free = _with_values(
        unknowns, [name for number, name in enumerate(series) if number in observations.series]
    )
    if season is not None:
        free[[unknowns.place(name) for name in unknowns.seasons]] = season.any(0)
    fixed = unknowns.by_leader("fixed value", settings.fixed, unknowns.reported) | fixed_shape(settings.model)
    for name, value in fixed.items():
        start[unknowns.place(name)] = unknowns.to_theta("The fixed value", name, value)
        free[unknowns.place(name)] = False

    return Problem(
        clock=clock,
        span=span,
        course=course,
        totals=totals,
        observations=observations,
        robust=_robust(settings, list(series)),
        unknowns=unknowns,
        start=start,
        free=free,
        priors=chosen_priors(settings, unknowns, clock, span.first_state, int(data.years[-1]) + 1),
        is_productivity_random=settings.productivity == "random",
        is_stochastic=settings.reference_points == "stochastic",
        advised=(span.management_start, span.management_start + clock.steps),
        other_msy=other_starting_msy(data, indices),
    )
