"""Elasticities as JSON, a ranked table and a finding."""

from typing import Any

import numpy as np

from jaxfish._results._groups import Group
from jaxfish.io.fishery._folder import plain
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.simulation._fit_as_fishery import how_a_fit_is_fished
from jaxfish.tasks.simulation.elasticities._settings import ElasticitySettings
from jaxfish.tasks.simulation.elasticities._solve import Sensitivity
from jaxfish.tasks.simulation.simulate._warnings import simulation_warnings

_SHOWN = 20  # rows, in the summary and the report
_NUMBERS = ("elasticity", "change_per_percent")


def _columns(found: Sensitivity) -> dict[str, list]:
    columns: dict[str, list] = {"input": [row.input for row in found.slopes]}
    for i, index in enumerate(found.by):
        columns[index] = [row.labels[i] for row in found.slopes]
    columns["elasticity"] = [slope / abs(found.value) for slope in found.slopes.values()]
    columns["change_per_percent"] = [slope / 100 for slope in found.slopes.values()]
    return columns


def _group(columns: dict[str, list]) -> Group:
    group: Group = {"rank": (("rank",), 1 + np.arange(len(columns["input"])))}
    for name, values in columns.items():
        group[name] = (("rank",), np.array(values, float if name in _NUMBERS else str))
    return group


def _findings(found: Sensitivity) -> list[str]:
    job = found.simulation.job
    (scenario,) = job.plans
    summed = ", summed over the projected years" if found.subject.year is None else ""
    findings = [
        f"Under {scenario} it is {number(found.value, 4)}{summed}. An elasticity is its change in percent when "
        "an input is 1% larger from the first projected year on."
    ]
    if job.source.is_fit:
        findings.append(how_a_fit_is_fished(job.source))
    return findings


def _echoed_settings(settings: ElasticitySettings, found: Sensitivity) -> dict[str, Any]:
    echoed = {
        "stock": settings.stock,
        "fleet": settings.fleet,
        "metier": settings.metier,
        "year": settings.year,
        "years": settings.years,
        "replicates": settings.replicates,
        "seed": settings.seed,
        "by": found.by,
        "scenarios": {name: planned.scenario for name, planned in found.simulation.job.plans.items()},
    }
    return plain(echoed)


def describe(settings: ElasticitySettings, found: Sensitivity) -> Result:
    columns = _columns(found)
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    stored = assemble(
        "elasticities",
        {"output": settings.output, "value": found.value, "elasticities": rows},
        {"elasticities": _group(columns)},
        title=f"What moves {found.subject}",
        findings=_findings(found),
        tables={"The largest elasticities": {name: values[:_SHOWN] for name, values in columns.items()}},
        settings=_echoed_settings(settings, found),
        warnings=simulation_warnings(found.simulation),
    )
    return Result(stored)
