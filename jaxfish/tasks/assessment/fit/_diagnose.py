"""Running every diagnostic of a fit, and adding the findings to its result."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxfish._results._stored import Stored
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._progress import Progress, silent
from jaxfish.inference._result import STATUS, Estimates
from jaxfish.inference._settings import FitSettings
from jaxfish.inference._warnings import has_another_status, other_optimum_warnings
from jaxfish.inference.diagnostics._checklist import checklist
from jaxfish.inference.diagnostics._examination import Examination
from jaxfish.io._output import jsonable


def examine(stored: Stored, settings: FitSettings, progress: Progress = silent) -> Examination:
    return Examination(
        stored.data,
        settings,
        Estimates(stored.record, stored.groups, [], status=stored.record["status"]),
        progress,
    )


@in_float64
def scenario_rows(stored: Stored, settings: FitSettings) -> list[dict[str, Any]]:
    from jaxfish.inference.state_space._fit import solution_from
    from jaxfish.management.advice._scenario_table import management_table

    return jsonable(management_table(solution_from(stored.data, settings, stored.groups)))


def _other_optimum_warnings(record: dict[str, Any], trials: list[dict[str, Any]]) -> list[str]:
    """Of optima that the other starts found and the fit's own search did not. A sampler has no optimum."""
    if record["objective"] is None:
        return []
    ours = {name: record["stock_status"][name]["estimate"] for name in STATUS} | {
        "objective": record["objective"]
    }
    known = record["diagnostics"].get("other_optima", [])
    new = [
        trial
        for trial in trials
        if trial["converged"] and all(has_another_status(one, trial) for one in known)
    ]
    return other_optimum_warnings(ours, new)


@in_float64
def with_diagnostics(stored: Stored, settings: FitSettings, progress: Progress) -> Stored:
    examination = examine(stored, settings, progress)
    retrospective = examination.retrospective()
    groups = {"retrospective": retrospective.pop("paths")}
    found = jsonable({
        "residual_tests": examination.residual_tests(),
        "retrospective": retrospective,
        "hindcast": examination.hindcast(),
        "other_starts": examination.other_starts(),
        "curves": examination.curves(),
    })  # fmt: skip
    found["checklist"] = checklist(
        stored.record, found["residual_tests"], found["retrospective"], found["other_starts"]
    )
    record = stored.record | {"diagnostics": stored.record["diagnostics"] | found}
    if failed := [row["check"].lower() for row in found["checklist"] if not row["passed"]]:
        note = (
            f"The fit fails {len(failed)} of the 7 acceptance checks: {', '.join(failed)}. The checklist "
            "gives the reasons."
        )
        record["warnings"] = [*record["warnings"], note]
    record["warnings"] = record["warnings"] + _other_optimum_warnings(stored.record, found["other_starts"])
    if settings.method == "state-space":
        record["management"] = scenario_rows(stored, settings)
        groups["one_step_ahead"] = {
            "year": (("year",), stored.data.years),
            "series": (("series",), np.array(list(examination.residuals), dtype=str)),
            "residual": (("series", "year"), np.array(list(examination.residuals.values()))),
        }
    return replace(stored, record=record, groups=stored.groups | groups)
