"""The state-space model carried past its data, as SPiCT does: the parameters stay, and the states are found again."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError
from jaxfish.inference.state_space._descent import with_fresh_covariance
from jaxfish.inference.state_space._grid import CATCH
from jaxfish.inference.state_space._observations import Observations
from jaxfish.inference.state_space._problem import CLOSED, Problem
from jaxfish.inference.state_space._programs import Laplace
from jaxfish.inference.state_space._solution import Logged, Solution
from jaxfish.management.advice._forecast import Ratios
from jaxfish.management.advice._forecast_settings import ForecastSettings, Period

CLOSURE = 1e-8  # the multiplier that stands for 0, F being a logarithm
_CANNOT_PROJECT = "The stock cannot be projected to the advice year at that F. Give an interim_catch."


class Gap(NamedTuple):
    """The time from the last catch to the start of the advice."""

    start: float
    end: float
    given_catch: float | None  # in all of it
    fitted_catch: float  # the model's estimate of that


def _solved(solution: Solution, problem: Problem, failure: str) -> Solution:
    """The states that `problem` gives. New points start from the last known state."""
    last = np.flatnonzero(solution.problem.course.active)[-1]
    start = solution.states.copy()
    start[last:] = start[last]
    states = Laplace(problem).mode(solution.theta, start)
    if states is None:
        raise ComputationError("not_converged", failure)
    return replace(solution, problem=problem, states=states)


def _multiplied(problem: Problem, first: int, multiplier: float) -> Problem:
    """With F multiplied from that grid point on."""
    course = problem.course
    is_managed = np.arange(len(course.active)) >= first
    log_multiplier = course.log_multiplier + is_managed * np.log(max(multiplier, CLOSURE))
    return replace(problem, course=course._replace(log_multiplier=log_multiplier))


def _observing(problem: Problem, first: int, end: int, catch: float, error_factor: float) -> Problem:
    """With `catch` observed between two grid points. A closure that it contradicts is lifted."""
    if problem.course.is_closed[first:end].all() and not problem.ends_closed:
        is_closed = problem.course.is_closed.copy()
        is_closed[first:end] = False
        problem = replace(problem, course=problem.course._replace(is_closed=is_closed))
    row = (CATCH, first, end, np.log(catch), 1 / error_factor, problem.clock.time(first))
    added = Observations(*(np.array([value]) for value in row))
    return replace(problem, observations=Observations.joined([problem.observations, added]))


def fractile_of(solution: Solution, quantity: Logged, fractile: float) -> float:
    """The quantity is lognormal, with the delta method's error."""
    return float(np.exp(quantity.value + NormalDist().inv_cdf(fractile) * solution.log_se(quantity)))


@dataclass(frozen=True)
class StateSpaceForecast:
    """A `Forecast` of the interval that its problem is `advised` for, from whose start on F may be multiplied."""

    solution: Solution
    evaluation: int  # the grid point at which the stock left is judged
    usual_catch: float  # the fit's own, in the same seasons of its last twelve months of catches
    given_catch: float | None  # in all the time between those and the start
    given_f: float | None
    year_start: float
    ignored_effort_from: float | None  # the time from which management takes the place of observed effort

    @property
    def start(self) -> int:
        return self.solution.problem.advised[0]

    @property
    def period(self) -> Period:
        """On the grid."""
        problem = self.solution.problem
        start, end, evaluation = map(problem.clock.time, (*problem.advised, self.evaluation))
        return Period(start, end, evaluation, self.year_start)

    def estimate(self, name: str) -> float:
        """Of one of the solution's paths, at the start."""
        return float(np.exp(self.solution.paths[name].value[self.start]))

    @property
    def b_over_bmsy(self) -> float:
        return self.estimate("b_over_bmsy")

    @property
    def f_over_fmsy(self) -> float:
        return self.estimate("f") / self.fmsy

    @property
    def fmsy(self) -> float:
        """At the current productivity, which is that of the status."""
        paths = self.solution.paths
        now = self.solution.problem.span.current_productivity
        return float(np.exp(paths["f"].value[now] - paths["f_over_fmsy"].value[now]))

    @property
    def fishing_years(self) -> float:
        """The fishing that the interval holds, in whole years' worth. Without seasons that is its length."""
        problem = self.solution.problem
        pattern = np.exp(self.solution.season.value + CLOSED * problem.course.is_closed)
        whole_year = pattern[self.start : self.start + problem.clock.steps].sum()
        return float(pattern[slice(*problem.advised)].sum() / whole_year)

    @property
    def gap(self) -> Gap | None:
        problem = self.solution.problem
        first = problem.span.last_catch_end
        if first == self.start:
            return None
        fitted_catch = float(np.exp(self.solution.log_catch(first, self.start)))
        return Gap(problem.clock.time(first), problem.clock.time(self.start), self.given_catch, fitted_catch)

    def ratios(self, fractile: float) -> Ratios:
        def spread(name: str) -> float:
            ratio = self.solution.paths[name].at(self.start)
            return fractile_of(self.solution, ratio, fractile) / self.estimate(name)

        return Ratios(self.b_over_bmsy * spread("b_over_bmsy"), self.f_over_fmsy * spread("f_over_fmsy"))

    def managed(self, multiplier: float) -> Solution:
        problem = _multiplied(self.solution.problem, self.start, multiplier)
        return _solved(
            self.solution, problem, f"The stock cannot be projected at {multiplier:.3g} times its F."
        )

    def log_catch(self, multiplier: float) -> float:
        """Without its error, which costs more than the catch itself."""
        return self.managed(multiplier).log_catch(*self.solution.problem.advised)

    def catch(self, multiplier: float, fractile: float) -> float:
        if multiplier == 0:
            return 0.0
        managed = self.managed(multiplier)
        return fractile_of(managed, managed.advised_catch(), fractile)

    def biomass_left(self, multiplier: float, fractile: float) -> float:
        managed = self.managed(multiplier)
        return fractile_of(managed, managed.paths["b_over_bmsy"].at(self.evaluation), fractile)


def _on_the_grid(problem: Problem, period: Period, settings: ForecastSettings) -> tuple[int, int, int]:
    """The grid points nearest to the period's dates."""
    clock = problem.clock
    start, end, evaluation = map(clock.point, period.times)
    catches_end = period.date(clock.time(problem.span.last_catch_end))
    first_date = period.date(period.start)
    if start < problem.span.last_catch_end:
        raise InputError(
            f"The advice would start at {first_date:.7g}, but the catches run to {catches_end:.7g}. Advise on "
            "a later year, or give an advice_interval from then on."
        )
    if min(end, evaluation) <= start:
        name = "advice_interval ends" if end <= start else "evaluation_time is"
        raise InputError(
            f"{name} within half a step of the advice's start, at euler_step = 1/{clock.steps}. Give a later "
            "date, or a shorter step."
        )
    for name in settings.changed(["interim_catch", "interim_f"]):
        if start == problem.span.last_catch_end:
            raise InputError(
                f"The advice starts where the catches end, at {catches_end:.7g}, which leaves no time for {name}. "
                "Drop that, or advise on a later year."
            )
    if problem.course.is_closed[start:end].all() and not problem.ends_closed:
        raise InputError(
            f"The last catches were 0 in the season from {first_date:.7g} to {period.date(period.end):.7g}, and a "
            "forecast keeps such closures. Give an advice_interval that holds an open season."
        )
    return start, end, evaluation


def _usual_catch(solution: Solution, start: int, end: int) -> float:
    problem = solution.problem
    last_year = problem.last_catch_year
    same_seasons = last_year[(np.arange(start, end) - last_year[0]) % len(last_year)]
    is_open = ~problem.course.is_closed[same_seasons]
    return float(np.sum(is_open * np.exp(solution.log_step_catches[same_seasons])))


def _after_interim_catch(
    solution: Solution, problem: Problem, catch: float, error_factor: float
) -> tuple[Solution, float]:
    """The solution, and the whole interim's catch. `catch` is that of each year, if the interim is whole years."""
    first = problem.span.last_catch_end
    start = problem.advised[0]
    steps = problem.clock.steps
    length = start - first if (start - first) % steps else steps
    firsts = range(first, start, length)
    if problem.ends_closed:
        problem = _multiplied(problem, first, np.exp(-CLOSED))
    for point in firsts:
        problem = _observing(problem, point, point + length, catch, error_factor)
    failure = f"The fitted stock cannot yield an interim_catch of {catch:g}. Check its units."
    return with_fresh_covariance(_solved(solution, problem, failure)), catch * len(firsts)


def _after_interim_f(solution: Solution, problem: Problem, f: float) -> Solution:
    """F is multiplied by `f` over its estimate, or by as much as a closure in the data. Later surveys revise it."""
    first = problem.span.last_catch_end
    if f:
        unmanaged = _solved(solution, problem, _CANNOT_PROJECT)
        multiplier = f / np.exp(unmanaged.paths["f"].value[problem.advised[0]])
    else:
        multiplier = 1.0 if problem.ends_closed else np.exp(CLOSED)
    return _solved(solution, _multiplied(problem, first, multiplier), _CANNOT_PROJECT)


def _without_effort_after(problem: Problem, first: int) -> tuple[Problem, float | None]:
    """Observed effort would undo a multiplier of F. Also the time of the first value that is set aside."""
    seen = problem.observations
    is_overruled = seen.is_total & (seen.series != CATCH) & (seen.end > first)
    if not is_overruled.any():
        return problem, None
    return replace(problem, observations=seen.where(~is_overruled)), float(seen.time[is_overruled].min())


def forecast_of(solution: Solution, period: Period, settings: ForecastSettings) -> StateSpaceForecast:
    """Until the `period`, F stays as it is, or follows the settings' interim catch or F."""
    problem = solution.problem
    start, end, evaluation = _on_the_grid(problem, period, settings)
    points = np.arange(len(problem.course.active))
    reached = (points >= problem.span.first_state) & (points <= max(end, evaluation))
    course = problem.course._replace(active=problem.course.active | reached)
    problem = replace(problem, course=course, advised=(start, end))
    interim_f = 0.0 if settings.interim_catch == 0 else settings.interim_f
    first_managed = start if interim_f is None else problem.span.last_catch_end
    problem, ignored_effort_from = _without_effort_after(problem, first_managed)

    given_catch = settings.interim_catch
    if interim_f is not None:
        ahead = _after_interim_f(solution, problem, interim_f)
    elif given_catch:
        ahead, given_catch = _after_interim_catch(
            solution, problem, given_catch, settings.interim_error_factor
        )
    else:
        ahead = _solved(solution, problem, _CANNOT_PROJECT)
    return StateSpaceForecast(
        solution=ahead,
        evaluation=evaluation,
        usual_catch=_usual_catch(solution, start, end),
        given_catch=given_catch,
        given_f=settings.interim_f,
        year_start=period.year_start,
        ignored_effort_from=ignored_effort_from,
    )
