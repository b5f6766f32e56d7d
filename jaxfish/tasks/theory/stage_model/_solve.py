"""The stages that `stage_model` was given, analysed and projected by the core."""

from typing import NamedTuple

import numpy as np

from jaxfish._runtime._float64 import in_float64
from jaxfish.biology import _stage_analysis as core
from jaxfish.biology._stage_projection import Paths, project, schedule
from jaxfish.biology._stages import Stages
from jaxfish.tasks.theory.stage_model._settings import StageSettings


class Outcome(NamedTuple):
    stages: Stages
    effort: np.ndarray  # by year
    steady: core.SteadyState  # under the last effort
    hypotheses: core.Hypotheses
    largest_pre_recruits: float
    curve: core.EmergentCurve | None
    paths: Paths | None


@in_float64
def solve(settings: StageSettings) -> Outcome:
    stages = Stages(
        ageing_rate=np.float64(settings.ageing_rate),
        epsilon=np.float64(settings.epsilon),
        **settings.rates(),
    )
    effort = np.array(settings.effort)
    steady = core.steady_state(stages, effort[-1])
    return Outcome(
        stages=stages,
        effort=effort,
        steady=steady,
        hypotheses=core.hypotheses(stages, steady, settings.starts),
        largest_pre_recruits=core.largest_pre_recruits(stages),
        curve=core.emergent_curve(stages, steady),
        paths=_paths(settings, stages, effort),
    )


def _paths(settings: StageSettings, stages: Stages, effort: np.ndarray) -> Paths | None:
    if not len(settings.starts):
        return None
    times = np.linspace(0, settings.horizon, settings.points)
    plan = schedule(times, effort, settings.season)
    return project(
        stages, settings.starts, times, plan, reduced=settings.reduced, tolerance=settings.tolerance
    )
