"""Running each scenario's replicates."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._runtime._progress import Progress
from jaxfish.economics._catalogue import depends_on_crew
from jaxfish.fishery._layout import FLEETS
from jaxfish.fishery._outputs import OF_QUOTAS, OF_TARGETS, OF_THE_MARKET, expand, values_per_replicate
from jaxfish.fishery._scenario import STATUS_QUO
from jaxfish.fishery._summaries import Risks, are_all_alike, quantiles_of, risks_of
from jaxfish.management.fleets._model import Plan
from jaxfish.tasks.simulation._given_rule import followed_rule
from jaxfish.tasks.simulation._job import Job, open_job, under_rule
from jaxfish.tasks.simulation.simulate._settings import SimulateSettings

if TYPE_CHECKING:
    from jaxfish.fishery import Model
    from jaxfish.fishery._replicates import Tally

MAX_MEAN_VALUES = 20_000_000  # in one replicate of all scenarios
KEPT_VALUES = 25_000_000  # of single replicates, which the quantiles come from
_FEWEST_KEPT = 100
# What the warnings and risks need, whatever the user asks for.
_ALWAYS = (
    "stocks.ssb",
    "stocks.below_blim",
    "stocks.ever_below_blim",
    "stocks.collapsed",
    "fleets.over_a_year_at_sea",
)
_OF_CREWS = ("fleets.crew_size", "fleets.at_max_crew")
_OF_LANDINGS = ("stocks.landings", "stocks.other_landings")

Arrays = dict[str, np.ndarray]  # by the output's full name


class ScenarioRun(NamedTuple):
    """Arrays are by year, then by the axes of their group."""

    plan: Plan
    means: Arrays  # of the job's outputs, and of those that the warnings need
    counts: Arrays  # the replicates in which each value is defined
    quantiles: Arrays  # of the job's outputs, on a first axis; none without replicates
    risks: dict[str, Risks]  # by stock


class Simulation(NamedTuple):
    job: Job
    runs: dict[str, ScenarioRun]  # by scenario
    kept: int  # how many of the first replicates are kept whole
    replicates: Arrays  # those, by scenario and replicate; none without replicates
    are_alike: bool  # there are several, and nothing random tells them apart
    shows_crew: bool  # the size of the crews shapes an output
    drawn_landings: dict[str, float]  # as given, of the stocks whose reference year each replicate draws


def _drawn_landings(job: Job) -> dict[str, float]:
    if not job.replicates:
        return {}
    described = job.fishery._description
    drawn = {stock for stock, draws in described.samples.items() if {"biomass", "f_factor"} & set(draws)}
    return {stock: tonnes for stock, tonnes in described.landings.items() if stock in drawn}


def _has_ceilings(job: Job) -> bool:
    key = (FLEETS, "effort_ceiling")
    changed = set().union(*(planned.changes.keys() for planned in job.plans.values()))
    return key in changed or key not in job.fishery._description.dormant


def _how_many_to_keep(job: Job, outputs: tuple[str, ...]) -> int:
    """As many replicates as fit in `KEPT_VALUES`. To keep `_FEWEST_KEPT`, twice that is allowed."""
    size = len(job.plans) * values_per_replicate(job.layout, job.years, outputs)
    fewest = min(job.replicates, _FEWEST_KEPT)
    if size > MAX_MEAN_VALUES or size * fewest > 2 * KEPT_VALUES:
        limit = min(MAX_MEAN_VALUES, 2 * KEPT_VALUES // max(fewest, 1))
        raise InputError(
            f"These outputs come to {size:,} values a replicate, past the limit of {limit:,}. "
            "Ask for fewer outputs, years or scenarios."
        )
    return min(job.replicates, max(KEPT_VALUES // size, fewest))


def _with_records_of_management(outputs: tuple[str, ...], planned: Plan) -> tuple[str, ...]:
    names = list(outputs)
    if planned.lever:
        names += OF_TARGETS
    if planned.sharing:
        names += ["quotas", "stocks.tac", *OF_QUOTAS]
    if planned.has_market:
        names += OF_THE_MARKET
    return expand(names)


def _summarised(job: Job, planned: Plan, tally: "Tally") -> ScenarioRun:
    means = tally.means()
    quantiles = {}
    if job.replicates:
        quantiles = {output: quantiles_of(tally.kept[output], job.quantiles) for output in job.outputs}
    risks = {}
    for i, stock in enumerate(job.layout.names):
        found = risks_of(means["stocks.below_blim"][:, i], means["stocks.ever_below_blim"][:, i])
        if found is not None:
            risks[stock] = found
    return ScenarioRun(planned, means, tally.counts, quantiles, risks)


def _stacked(scenarios: list[Arrays]) -> Arrays:
    """By scenario. The given arrays are let go one by one, so that the replicates are not held twice."""
    stacked = {}
    for output in list(scenarios[0]):
        parts = [arrays.pop(output) for arrays in scenarios]
        stacked[output] = parts[0][None] if len(parts) == 1 else np.stack(parts)
    return stacked


def _report(progress: Progress, scenario: str, total: int, done: int) -> None:
    progress(scenario, done, total)


def _run_scenarios(job: Job, progress: Progress, given_models: Mapping[str, "Model"]) -> Simulation:
    from jaxfish.fishery._replicates import Run, run_replicates

    shows_crew = depends_on_crew(job.outputs, job.layout.crew_pay)
    drawn_landings = _drawn_landings(job)
    needed = [*job.outputs, *_ALWAYS]
    if shows_crew:
        needed += _OF_CREWS
    if _has_ceilings(job):
        needed.append("fleets.at_effort_ceiling")
    if drawn_landings:
        needed += _OF_LANDINGS
    outputs = expand(needed)
    kept = _how_many_to_keep(job, outputs)
    # All are built first, so that a fault in the last scenario is found before the first is run.
    models = {name: job.fishery._model(one, noisy=bool(job.replicates)) for name, one in job.plans.items()}
    models |= given_models

    runs = {}
    singles = []
    for name, planned in job.plans.items():
        tally = run_replicates(
            models[name],
            _with_records_of_management(outputs, planned),
            Run(job.replicates, job.seed, kept, job.float32),
            report=partial(_report, progress, name, job.replicates),
            folder=job.checkpoint,
        )
        runs[name] = _summarised(job, planned, tally)
        singles.append({output: tally.kept[output] for output in job.outputs if job.replicates})
        del tally
    are_alike = job.replicates > 1 and all(are_all_alike(x) for arrays in singles for x in arrays.values())
    return Simulation(
        job=job,
        runs=runs,
        kept=kept,
        replicates=_stacked(singles),
        are_alike=are_alike,
        shows_crew=shows_crew,
        drawn_landings=drawn_landings,
    )


def run_scenarios(job: Job, progress: Progress, models: Mapping[str, "Model"] | None = None) -> Simulation:
    """`models` stand in for the scenarios' own, by name."""
    # Imported here because it loads JAX, which a fault in the fishery should not wait for.
    from jaxfish._runtime._float64 import in_float64

    return in_float64(_run_scenarios)(job, progress, models or {})


def solve(settings: SimulateSettings, progress: Progress) -> Simulation:
    scenarios = None if settings.all_scenarios else settings.scenarios or [STATUS_QUO]
    job = replace(
        open_job(settings, scenarios, settings.outputs),
        quantiles=tuple(sorted(set(settings.quantiles))),
        float32=settings.float32,
        checkpoint=None if settings.checkpoint is None else Path(settings.checkpoint),
    )
    if settings.rule is not None:
        job = under_rule(job, followed_rule(settings.rule, job.layout, settings.stock))
    return run_scenarios(job, progress)
