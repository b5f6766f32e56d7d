"""The diagnostics' findings as rows, for a fit's JSON and for the tables of `jaxfish.diagnostics`."""

from dataclasses import asdict, replace

import numpy as np

from jaxfish._results._groups import Group
from jaxfish._results._stored import Stored
from jaxfish.inference._convergence import SamplerConvergence, StateSpaceConvergence
from jaxfish.inference._result import ProductionFit
from jaxfish.inference.diagnostics._findings import (
    CurveComparison,
    Hindcast,
    ResidualTable,
    ResidualTests,
    Restart,
    Retrospective,
    Trial,
)
from jaxfish.inference.diagnostics._residual_tests import tests_by_series
from jaxfish.io._output import jsonable
from jaxfish.tasks.assessment.fit._checklist import Check, acceptance_checks
from jaxfish.tasks.assessment.fit._describe_state_space import scenario_rows
from jaxfish.tasks.assessment.fit._records import Record
from jaxfish.tasks.assessment.fit._solve import Findings
from jaxfish.tasks.assessment.fit._warnings import other_optimum_warnings

_NO_RESTART = Restart(np.nan, np.nan, np.nan, np.nan)


def with_findings(stored: Stored, fit: ProductionFit, findings: Findings) -> Stored:
    """`stored`, which describes `fit`, with all its diagnostics."""
    assert fit.convergence is not None
    checks = acceptance_checks(
        fit,
        convergence=fit.convergence,
        residual_tests=findings.residual_tests,
        retrospective=findings.retrospective,
        trials=findings.trials,
    )
    found = {
        "residual_tests": residual_test_rows(findings.residual_tests),
        "retrospective": {
            "mohns_rho": findings.retrospective.mohns_rho,
            "peels": peel_rows(findings.retrospective),
        },
        "hindcast": {"mase": findings.hindcast.mase, "errors": prediction_rows(findings.hindcast)},
        "other_starts": trial_rows(findings.trials),
        "curves": curve_rows(findings.curves),
        "checklist": check_rows(checks),
    }
    groups = stored.groups | {"retrospective": findings.retrospective.paths}
    if findings.process_residuals is not None:
        found["process_residual_tests"] = residual_test_rows(tests_by_series(findings.process_residuals))
        groups["process_residuals"] = _residual_group(findings.process_residuals)
    warnings = [*_failed_check_warnings(checks), *_new_optimum_warnings(fit, findings.trials)]
    record = stored.record | {
        "warnings": stored.record["warnings"] + warnings,
        "diagnostics": stored.record["diagnostics"] | jsonable(found),
    }
    if isinstance(fit.convergence, StateSpaceConvergence):
        record["management"] = scenario_rows(findings.scenarios)
        groups["one_step_ahead"] = _residual_group(findings.residuals)
    return replace(stored, record=record, groups=groups)


def residual_test_rows(tests: dict[str, ResidualTests]) -> list[Record]:
    return [{"series": series, **asdict(one)} for series, one in tests.items()]


def peel_rows(retrospective: Retrospective) -> list[Record]:
    return [
        {
            "last_year": peel.last_year,
            "converged": peel.converged,
            **peel.relative_errors,
            "within_intervals": peel.within_intervals,
        }
        for peel in retrospective.peels
    ]


def prediction_rows(hindcast: Hindcast) -> list[Record]:
    return [
        {"index": one.series, "year": one.year, "prediction_error": one.error, "naive_error": one.naive_error}
        for one in hindcast.predictions
    ]


def trial_rows(trials: list[Trial]) -> list[Record]:
    rows = []
    for number, trial in enumerate(trials, 1):
        restart = trial.restart or _NO_RESTART
        row = {
            "trial": number,
            "converged": trial.restart is not None,
            "objective": restart.objective,
            "msy": restart.msy,
            "b_over_bmsy": restart.b_over_bmsy,
            "f_over_fmsy": restart.f_over_fmsy,
            "agrees": trial.agrees,
        }
        rows.append(row)
    return rows


def curve_rows(comparison: CurveComparison) -> list[Record]:
    rows = []
    for curve in comparison.curves:
        row: Record = {
            "model": curve.model,
            "status": curve.status,
            "criterion": "looic" if comparison.is_by_loo else "aic",
            "score": curve.score,
            "difference": curve.difference,
            "msy": curve.msy,
            "b_over_bmsy": curve.b_over_bmsy,
        }
        if comparison.is_by_loo:
            row["difference_se"] = curve.difference_se
            row["high_pareto_k"] = curve.high_pareto_k
        row["reliable"] = comparison.is_reliable
        rows.append(row)
    return rows


def check_rows(checks: dict[str, Check]) -> list[Record]:
    return [{"check": name, "passed": one.has_passed, "reason": one.reason} for name, one in checks.items()]


def _residual_group(table: ResidualTable) -> Group:
    return {
        table.axis: ((table.axis,), table.labels),
        "series": (("series",), np.array(list(table.series), dtype=str)),
        "residual": (("series", table.axis), np.array(list(table.series.values()))),
    }


def _failed_check_warnings(checks: dict[str, Check]) -> list[str]:
    failed = [name.lower() for name, check in checks.items() if not check.has_passed]
    if not failed:
        return []
    return [
        f"The fit fails {len(failed)} of the {len(checks)} acceptance checks: {', '.join(failed)}. The "
        "checklist gives the reasons."
    ]


def _new_optimum_warnings(fit: ProductionFit, trials: list[Trial]) -> list[str]:
    """Of optima that the other starts found and the fit's own search did not."""
    search = fit.convergence
    if isinstance(search, SamplerConvergence):
        return []
    known = search.other_optima if isinstance(search, StateSpaceConvergence) else []
    reached = [trial.restart.optimum for trial in trials if trial.restart is not None]
    new = [one for one in reached if one and all(other.has_another_status(one) for other in known)]
    return other_optimum_warnings(fit.optimum, new)
