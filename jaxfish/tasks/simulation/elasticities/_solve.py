"""The slopes of one output in every input, and the run that they are taken along."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._runtime._progress import Progress
from jaxfish.fishery._elasticities import (
    GOAL_INPUT,
    Row,
    Slopes,
    Subject,
    output_weights,
    ranked,
    slopes_by_row,
)
from jaxfish.management.fleets._model import Plan
from jaxfish.tasks.simulation._fit_as_fishery import FITTED_INPUTS
from jaxfish.tasks.simulation._job import Job, open_job
from jaxfish.tasks.simulation.elasticities._settings import ElasticitySettings
from jaxfish.tasks.simulation.simulate._solve import Simulation, run_scenarios


class Sensitivity(NamedTuple):
    subject: Subject
    value: float  # of the output
    by: list[str]
    slopes: dict[Row, float]  # dy / d ln x, the steepest first
    simulation: Simulation  # a cap that shapes the output shapes its slopes too, so its warnings count


def _goal_shape(planned: Plan) -> tuple[int, ...] | None:
    """One factor scales all of a target's goals, whereas each stock's TAC has its own."""
    if not planned.goals:
        return None
    return (len(planned.goals), 1) if planned.sharing else ()


def _differentiate(job: Job, planned: Plan, subject: Subject, progress: Progress) -> Slopes:
    weights = output_weights(job.layout, job.years, subject)

    # Imported here because they load JAX, which a mistyped name should not wait for.
    from jaxfish._runtime._float64 import in_float64
    from jaxfish.fishery._sensitivity import mean_slopes

    model = in_float64(job.fishery._model)(planned, noisy=bool(job.replicates))
    return in_float64(mean_slopes)(
        model,
        subject.output,
        weights,
        goal_shape=_goal_shape(planned),
        replicates=job.replicates,
        seed=job.seed,
        progress=progress,
    )


def _require_defined(subject: Subject, slopes: Slopes) -> None:
    is_finite = np.isfinite(slopes.value) and all(np.isfinite(x).all() for x in slopes.by_input.values())
    if is_finite and slopes.value != 0:
        return
    state = "0" if slopes.value == 0 else "missing in some of its parts"
    raise ComputationError(
        "undefined_output",
        f"{subject} is {state}, so it has no elasticities. Name a stock, fleet or year that has it.",
    )


def solve(settings: ElasticitySettings, progress: Progress) -> Sensitivity:
    job = open_job(settings, [settings.scenario], [settings.output])
    (planned,) = job.plans.values()
    subject = Subject(settings.output, settings.stock, settings.fleet, settings.metier, settings.year)
    slopes = _differentiate(job, planned, subject, progress)
    _require_defined(subject, slopes)

    by = list(dict.fromkeys(settings.by))
    managed_stocks = [planned.lever["stock"]] if planned.lever else list(planned.goals)
    rows = slopes_by_row(job.layout, slopes, by, managed_stocks)
    if job.source.is_fit:  # the made-up fleet's vessels and trips would only repeat the row of f
        rows = {row: slope for row, slope in rows.items() if row.input in (*FITTED_INPUTS, GOAL_INPUT)}
    return Sensitivity(subject, slopes.value, by, ranked(rows, slopes.value), run_scenarios(job, progress))
