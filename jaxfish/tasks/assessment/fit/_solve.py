"""One stock fitted by the core and, if asked, examined."""

from typing import TYPE_CHECKING, NamedTuple

from jaxfish._results._data import StockData
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._progress import Progress
from jaxfish.inference._methods import estimate
from jaxfish.inference._result import ProductionFit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.diagnostics._findings import (
    CurveComparison,
    Hindcast,
    ResidualTable,
    ResidualTests,
    Retrospective,
    Trial,
)
from jaxfish.tasks.assessment.fit._scenarios import solve_scenarios

if TYPE_CHECKING:
    from jaxfish.management.advice._scenario_table import ManagementScenario


class Findings(NamedTuple):
    """Of every diagnostic."""

    retrospective: Retrospective
    residuals: ResidualTable
    residual_tests: dict[str, ResidualTests]
    process_residuals: ResidualTable | None  # of a state-space fit only
    hindcast: Hindcast
    trials: list[Trial]
    curves: CurveComparison
    scenarios: list["ManagementScenario"]  # of a state-space fit only


class Outcome(NamedTuple):
    data: StockData
    fit: ProductionFit


@in_float64
def solve(data: StockData, settings: FitSettings, progress: Progress) -> Outcome:
    """`data` is as `data_to_fit` returns it."""
    return Outcome(data, estimate(data, settings, progress))


@in_float64
def examine(data: StockData, settings: FitSettings, fit: ProductionFit, progress: Progress) -> Findings:
    from jaxfish.inference.diagnostics._examination import Examination  # a plain fit need not load it

    examination = Examination(data, settings, fit, progress)
    return Findings(
        retrospective=examination.retrospective(),
        residuals=examination.residuals,
        residual_tests=examination.residual_tests(),
        process_residuals=examination.process_residuals(),
        hindcast=examination.hindcast(),
        trials=examination.other_starts(),
        curves=examination.curves(),
        scenarios=solve_scenarios(data, settings, fit.groups).rows
        if settings.method == "state-space"
        else [],
    )
