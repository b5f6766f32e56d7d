"""A stage model as JSON, arrays and sentences."""

import math
from typing import Any

import numpy as np

from jaxfish._input._settings import options_of
from jaxfish._numerics._status import Status
from jaxfish._results._groups import Group, along
from jaxfish.biology._stage_analysis import EmergentCurve, recruits_of, spawners_of
from jaxfish.biology._stage_projection import Paths
from jaxfish.biology._stages import Stages
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory.stage_model._settings import PathSettings, StageSettings
from jaxfish.tasks.theory.stage_model._solve import Outcome

# In the order of the fields of `Hypotheses`.
_HYPOTHESES = {
    "H1": "some predation on pre-recruits is above 0",
    "H2": "the stock can replace itself",
    "H3": "at equilibrium each stage lays more eggs than it eats, so the linearisation is cooperative and stable",
    "H4": "the last stage spawns, so an empty sea is unstable",
    "H5": "every start lies in the invariant box",
}


def describe(settings: StageSettings, outcome: Outcome) -> Result:
    findings = [_equilibrium_finding(settings, outcome), _curve_finding(outcome)]
    if settings.reduced and outcome.paths is not None:
        findings.append(
            "The paths are of the reduced system, which sets its own pre-recruits; the equilibrium is the full one's."
        )
    warnings = [
        *_hypothesis_warnings(outcome),
        *_fishing_warnings(outcome),
        *_unused_warnings(settings, outcome),
        *_failure_warnings(outcome.paths),
    ]
    stored = assemble(
        "stage-model",
        _record(outcome),
        _groups(outcome),
        title="Stages with pre-recruits",
        findings=findings,
        settings=_settings_record(settings, outcome),
        warnings=warnings,
    )
    return Result(stored)


def _record(outcome: Outcome) -> dict[str, Any]:
    steady = outcome.steady
    have_all_failed = outcome.paths is not None and (outcome.paths.status != Status.OK).all()
    return {
        "status": "not_converged" if have_all_failed else "ok",
        "equilibrium": {
            "numbers": steady.numbers,
            "recruits": recruits_of(outcome.stages, steady.numbers),
            "spawners": spawners_of(outcome.stages, steady.numbers),
        },
        "stable": steady.is_stable,
        "eigenvalues": {"real": steady.eigenvalues.real, "imaginary": steady.eigenvalues.imag},
        "hypotheses": dict(zip(_HYPOTHESES, outcome.hypotheses, strict=True)),
        "largest_pre_recruits": outcome.largest_pre_recruits,
        "recruitment_curve": None if outcome.curve is None else _curve_name(outcome.curve),
    }


def _settings_record(settings: StageSettings, outcome: Outcome) -> dict[str, Any]:
    return outcome.stages._asdict() | {
        "effort": outcome.effort,
        "season": settings.season,
        "reduced": settings.reduced,
        "tolerance": settings.tolerance,
    }


def _groups(outcome: Outcome) -> dict[str, Group]:
    groups = {}
    if outcome.curve is not None:
        groups["recruitment"] = along("spawners", outcome.curve.spawners, recruits=outcome.curve.recruits)
    numbers = outcome.steady.numbers
    groups["equilibrium"] = along("stage", np.arange(len(numbers)), numbers=numbers)
    if outcome.paths is not None:
        groups["paths"] = _paths_group(outcome.stages, outcome.paths)
    return groups


def _paths_group(stages: Stages, paths: Paths) -> Group:
    path_count, _, stage_count = paths.numbers.shape
    return {
        **along("path", np.arange(path_count)),
        **along("time", paths.times),
        **along("stage", np.arange(stage_count)),
        "numbers": (("path", "time", "stage"), paths.numbers),
        "recruits": (("path", "time"), recruits_of(stages, paths.numbers)),
        "spawners": (("path", "time"), spawners_of(stages, paths.numbers)),
    }


def _curve_name(curve: EmergentCurve) -> str:
    if curve.pre_recruits_compete and curve.parents_prey:
        return "bounded"
    if curve.pre_recruits_compete:
        return "square-root"
    if curve.parents_prey:
        return "beverton-holt"
    return "linear"


def _equilibrium_finding(settings: StageSettings, outcome: Outcome) -> str:
    numbers = outcome.steady.numbers
    if np.isnan(numbers).any():
        return "There is no equilibrium with fish: nothing limits the stock's growth."
    recruits = number(recruits_of(outcome.stages, numbers), 6)
    spawners = number(spawners_of(outcome.stages, numbers), 6)
    stability = "locally stable" if outcome.steady.is_stable else "not locally stable"
    if settings.season is not None:
        stability += ", if spawning is spread over the year"
    return f"The equilibrium has {recruits} recruits a year from {spawners} spawners, and is {stability}."


def _curve_finding(outcome: Outcome) -> str:
    if not outcome.stages.spawning_share.any():
        return "No stage spawns."
    if outcome.curve is None:
        return "Recruitment is no function of the spawners, since the stages that spawn or prey differ."
    return f"A {_curve_name(outcome.curve)} stock-recruitment curve emerges as epsilon goes to 0."


def _hypothesis_warnings(outcome: Outcome) -> list[str]:
    return [
        f"{name} fails. It requires that {requirement}."
        for (name, requirement), holds in zip(_HYPOTHESES.items(), outcome.hypotheses, strict=True)
        if not holds
    ]


def _fishing_warnings(outcome: Outcome) -> list[str]:
    has_effort = outcome.effort.any()
    is_catchable = outcome.stages.catchability.any()
    if has_effort and not is_catchable:
        return ["effort has no effect, since catchability is 0."]
    if is_catchable and not has_effort:
        return ["catchability has no effect, since effort is 0."]
    return []


def _unused_warnings(settings: StageSettings, outcome: Outcome) -> list[str]:
    if outcome.paths is None:
        return _no_path_warnings(settings, outcome)
    if len(outcome.effort) > math.ceil(settings.horizon):
        return [
            "effort goes on past the horizon. The paths stop there; the equilibrium takes its last value."
        ]
    return []


def _no_path_warnings(settings: StageSettings, outcome: Outcome) -> list[str]:
    of_paths = options_of(PathSettings)
    unused = [name for name, option in of_paths.items() if getattr(settings, name) != option.default]
    if np.ptp(outcome.effort):
        unused.append("every effort but the last")
    if not unused:
        return []
    return [f"Without a start there are no paths, so these were not used: {', '.join(unused)}."]


def _failure_warnings(paths: Paths | None) -> list[str]:
    if paths is None:
        return []
    failed = int(np.sum(paths.status != Status.OK))
    if not failed:
        return []
    return [
        f"{failed} of {len(paths.status)} paths could not be solved, and are missing. Shorten the horizon, or "
        "loosen the tolerance."
    ]
