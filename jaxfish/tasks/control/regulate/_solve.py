"""The problem that `regulate` was given, solved by the core."""

import math
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._runtime._float64 import in_float64
from jaxfish.management.control import _regulator as core
from jaxfish.report._words import number
from jaxfish.tasks.control._stock import GivenStock, given_stock
from jaxfish.tasks.control.regulate._settings import RegulateSettings


class Outcome(NamedTuple):
    stock: GivenStock
    problem: core.Regulation
    limits: core.Limits
    feedback: core.Feedback
    linear: core.Path  # the linearised model under the feedback
    nonlinear: core.Path  # the true stock under the same feedback
    optimal: core.Path
    gain: np.ndarray  # at the start, on the deviations of biomass and effort
    has_converged: bool


@in_float64
def solve(settings: RegulateSettings) -> Outcome:
    stock = given_stock(settings)
    problem = _problem(settings, stock)
    limits = _limits(settings, problem)
    feedback = core.design_feedback(problem, settings.horizon)
    if feedback is None:
        raise ComputationError(
            "not_stabilisable",
            "With these weights no feedback settles the stock for ever. Give alpha or beta a weight above 0.",
        )
    steps = core.steps_for(feedback)
    if steps is None:
        raise InputError(
            "The horizon is too long for so fast a control. Shorten it, or raise gamma, the third weight."
        )
    gains, linear, nonlinear = core.follow_feedback(problem, feedback, steps)
    optimal, has_converged = core.optimal_path(problem, feedback, nonlinear, limits)
    return Outcome(stock, problem, limits, feedback, linear, nonlinear, optimal, gains[0], has_converged)


def _problem(settings: RegulateSettings, stock: GivenStock) -> core.Regulation:
    fished = stock.build()
    steady_effort = float(fished.steady_effort(settings.equilibrium))
    if not steady_effort >= 0:
        raise InputError(
            f"At a biomass of {settings.equilibrium:g} the stock does not grow, so no effort holds it "
            "there. Choose one below k."
        )
    return core.Regulation(
        stock=fished,
        equilibrium=np.array([settings.equilibrium, steady_effort]),
        start=np.array(stock.today(settings.biomass, settings.effort)),
        weights=np.array(settings.weights),
    )


def _limits(settings: RegulateSettings, problem: core.Regulation) -> core.Limits:
    low, high = settings.effort_bounds or (None, None)
    limits = core.Limits(
        lowest_effort=-math.inf if low is None else low,
        highest_effort=math.inf if high is None else high,
        max_change=settings.max_change or math.inf,
    )
    starting_effort = problem.start[1]
    if not limits.allow(starting_effort):
        raise InputError(f"The starting effort, {starting_effort:g}, is outside effort_bounds.")
    steady_effort = problem.equilibrium[1]
    if math.isinf(settings.horizon) and not limits.allow(steady_effort):
        raise InputError(
            f"The equilibrium needs an effort of {number(steady_effort, 5)}, outside effort_bounds, so the "
            "cost would never end. Widen them, or give a finite horizon."
        )
    return limits
