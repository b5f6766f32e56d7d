"""The state-space model carried past its data, as SPiCT does: the parameters stay, and the states are found again."""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish.inference.state_space._descent import with_fresh_covariance
from jaxfish.inference.state_space._grid import CATCH
from jaxfish.inference.state_space._observations import Observations
from jaxfish.inference.state_space._problem import Course, Problem
from jaxfish.inference.state_space._programs import Laplace
from jaxfish.inference.state_space._solution import Logged, Solution


def _solved(solution: Solution, problem: Problem, failure: str) -> Solution:
    """The states that `problem` gives. New points start from the last known state."""
    last = np.flatnonzero(solution.problem.course.active)[-1]
    start = solution.states.copy()
    start[last:] = start[last]
    states = Laplace(problem).mode(solution.theta, start)
    if states is None:
        raise ComputationError("not_converged", failure)
    return replace(solution, problem=problem, states=states)


def _multiplied(course: Course, first: int, multiplier: float) -> Course:
    is_managed = np.arange(len(course.active)) >= first
    return course._replace(log_multiplier=course.log_multiplier + is_managed * np.log(multiplier))


def _with_catch(problem: Problem, first: int, end: int, catch: float) -> Problem:
    """`catch` observed between two grid points, with the catch's usual error. A catch of 0 is a closure."""
    is_closed = problem.course.is_closed.copy()
    if not catch or is_closed[first:end].all():
        is_closed[first:] = not catch
    problem = replace(problem, course=problem.course._replace(is_closed=is_closed))
    if not catch:
        return problem
    row = (CATCH, first, end, np.log(catch), 1.0, problem.clock.time(first))
    added = Observations(*(np.array([value]) for value in row))
    return replace(problem, observations=Observations.joined([problem.observations, added]))


def fractile_of(solution: Solution, quantity: Logged, fractile: float) -> float:
    """The quantity is lognormal, with the delta method's error."""
    return float(np.exp(quantity.value + NormalDist().inv_cdf(fractile) * solution.log_se(quantity)))


@dataclass(frozen=True)
class StateSpaceForecast:
    """The interval that its problem is `advised` for, from whose start on F may be multiplied."""

    solution: Solution

    @property
    def start(self) -> int:
        return self.solution.problem.advised[0]

    def _estimate(self, name: str) -> float:
        return float(np.exp(self.solution.paths[name].value[self.start]))

    @property
    def b_over_bmsy(self) -> float:
        return self._estimate("b_over_bmsy")

    @property
    def f_over_fmsy(self) -> float:
        return self._estimate("f_over_fmsy")

    def managed(self, multiplier: float) -> Solution:
        problem = self.solution.problem
        problem = replace(problem, course=_multiplied(problem.course, self.start, multiplier))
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

    def interim_catches(self) -> np.ndarray:
        """The model's catch in each year between the last recorded one and `start`."""
        problem = self.solution.problem
        steps = problem.clock.steps
        januaries = range(problem.span.catches_end, self.start, steps)
        return np.exp([self.solution.log_catch(first, first + steps) for first in januaries])


def forecast_after(solution: Solution, interim_years: int, interim_catch: float | None) -> StateSpaceForecast:
    """The year that follows the catches by `interim_years`, in which F stays or `interim_catch` is taken."""
    problem = solution.problem
    steps = problem.clock.steps
    start = problem.span.catches_end + interim_years * steps
    points = np.arange(len(problem.course.active))
    reached = (points >= problem.span.first_state) & (points <= start + steps)
    course = problem.course._replace(active=problem.course.active | reached)
    problem = replace(problem, course=course, advised=(start, start + steps))
    if interim_catch is None:
        failure = "The stock cannot be projected to the advice year at its last F. Give an interim_catch."
        return StateSpaceForecast(_solved(solution, problem, failure))
    for first in range(problem.span.catches_end, start, steps):
        problem = _with_catch(problem, first, first + steps, interim_catch)
    failure = f"The fitted stock cannot yield an interim_catch of {interim_catch:g}. Check its units."
    return StateSpaceForecast(with_fresh_covariance(_solved(solution, problem, failure)))
