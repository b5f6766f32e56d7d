"""A simulation that has passed its checks against the fishery. Making one loads no JAX."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jaxfish._input._errors import InputError
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._outputs import expand
from jaxfish.fishery._scenario import STATUS_QUO, Quotas, Scenario, Target
from jaxfish.management.fleets._model import Plan, with_rule
from jaxfish.management.planning._rules import FollowedRule
from jaxfish.tasks._shared._fishery import Fishery
from jaxfish.tasks._shared._managed_source import Source, open_given_source
from jaxfish.tasks.simulation._fit_as_fishery import outputs_of_a_fit
from jaxfish.tasks.simulation._run_settings import DEFAULT_QUANTILES, RunSettings

# It ends the description of a scenario whose own management has been set aside.
REPLACED = "Its own target or quotas are not used: those given for the run replace them."

GivenScenarios = Mapping[str, Scenario] | Sequence[str | Scenario | None]


@dataclass(frozen=True)
class Job:
    source: Source
    plans: dict[str, Plan]  # by scenario
    replicates: int  # 0 is one run without noise
    seed: int
    outputs: tuple[str, ...]  # spelled in full
    quantiles: tuple[float, ...] = DEFAULT_QUANTILES
    float32: bool = False
    checkpoint: Path | None = None

    @property
    def fishery(self) -> Fishery:
        return self.source.fishery

    @property
    def layout(self) -> Layout:
        return self.fishery._description.layout

    @property
    def years(self) -> int:
        return next(iter(self.plans.values())).years


def plan_job(
    fishery: Fishery,
    years: int,
    scenarios: Mapping[str, Scenario],
    replicates: int,
    seed: int,
    outputs: Sequence[str],
) -> Job:
    plans = {name: fishery._plan(name, scenario, years) for name, scenario in scenarios.items()}
    return Job(Source(fishery, is_fit=False), plans, replicates, seed, expand(outputs))


def _by_name(fishery: Fishery, given: GivenScenarios) -> dict[str, Scenario]:
    if isinstance(given, Mapping):
        return dict(given)
    named = dict(fishery._scenario(one) for one in given)
    if len(named) < len(given):
        raise InputError("Two scenarios have one name. Give a mapping from names to scenarios.")
    return named


def _under(management: Target | Quotas | None, scenario: Scenario) -> Scenario:
    """The scenario with this management in place of its own."""
    description = scenario.description
    if scenario.target is not None or scenario.quotas is not None:
        description = f"{description} {REPLACED}".strip()
    if isinstance(management, Quotas):
        return replace(scenario, target=None, quotas=management, description=description)
    return replace(scenario, target=management, quotas=None, description=description)


def _managed(scenarios: dict[str, Scenario], management: Target | Quotas | None) -> dict[str, Scenario]:
    """Under management the status quo is no longer that, and is renamed."""
    if management is None:
        return scenarios
    new_name = "quotas" if isinstance(management, Quotas) else "target"
    return {
        new_name if name == STATUS_QUO else name: _under(management, scenario)
        for name, scenario in scenarios.items()
    }


def under_rule(job: Job, rule: FollowedRule) -> Job:
    """The rule takes the place of each scenario's own management."""
    plans = {}
    for name, planned in job.plans.items():
        unmanaged = job.fishery._plan(name, _under(None, planned.scenario), planned.years)
        plans["rule" if name == STATUS_QUO else name] = with_rule(unmanaged, job.fishery._description, rule)
    return replace(job, plans=plans)


def open_job(settings: RunSettings, scenarios: GivenScenarios | None, outputs: Sequence[str]) -> Job:
    """Open the fishery or fit, and check the scenarios against it. None stands for all of its own."""
    source = open_given_source(settings)
    fishery = source.fishery
    chosen = fishery.scenarios if scenarios is None else _by_name(fishery, scenarios)
    job = plan_job(
        fishery,
        years=settings.years,
        scenarios=_managed(chosen, settings.target),
        replicates=settings.replicates,
        seed=settings.seed,
        outputs=outputs_of_a_fit(outputs) if source.is_fit else outputs,
    )
    return replace(job, source=source)
