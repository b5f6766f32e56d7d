"""The model that `identify` was given, fitted and examined by the core."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._runtime._float64 import in_float64
from jaxfish.inference import _ode_fit as core
from jaxfish.inference._identifiability import Identification, examine
from jaxfish.tasks.theory.identify._settings import IdentifySettings


class Outcome(NamedTuple):
    starts: int  # how many were searched from
    identification: Identification


@in_float64
def solve(settings: IdentifySettings) -> Outcome:
    problem = _problem(settings)
    shape = core.predicted_shape(problem)
    if shape != settings.observed.shape:
        raise InputError(
            f"observation gives the shape {shape} over the times, and observed has {settings.observed.shape}."
        )
    found = core.search(problem, settings.starts, settings.seed)
    if not np.isfinite(found.cost).any():
        raise ComputationError(
            "not_converged", "The model is not finite at any start. Narrow the bounds, or raise steps."
        )
    return Outcome(starts=len(found.cost), identification=examine(problem, found))


def _problem(settings: IdentifySettings) -> core.Problem:
    bounds = list(settings.parameters.values())
    system = core.System(
        dynamics=settings.dynamics,
        observation=settings.observation,
        initial=settings.initial,
        names=tuple(settings.parameters),
        is_logged=tuple(low > 0 for low, _ in bounds),
        has_log_residuals=settings.residuals == "log",
        steps=settings.steps,
    )
    return core.build_problem(system, settings.times, settings.observed, limits=np.transpose(bounds))
