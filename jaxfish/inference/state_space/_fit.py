"""A whole state-space fit: lay the stock out on the grid, search, and summarise the best minimum."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._results._data import StockData
from jaxfish.inference._convergence import LocalOptimum, StateSpaceConvergence
from jaxfish.inference._result import Interval, PriorAndPosterior, ProductionFit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space import _summary as summary
from jaxfish.inference.state_space._descent import Descent
from jaxfish.inference.state_space._mode import mode_group
from jaxfish.inference.state_space._parameters import PROCESS_SD
from jaxfish.inference.state_space._priors import LOG_SHAPE
from jaxfish.inference.state_space._problem import Problem, build_problem
from jaxfish.inference.state_space._programs import Laplace
from jaxfish.inference.state_space._replicates import draw_replicates
from jaxfish.inference.state_space._search import Search, search
from jaxfish.inference.state_space._settings import Productivity
from jaxfish.inference.state_space._solution import Solution
from jaxfish.inference.state_space._unknowns import OUTLIERS

_FEWEST_OBSERVATIONS = 5
_PART_OF_A_RIDGE = 0.3  # of the largest component of the flattest direction


class ChangingProductivity(NamedTuple):
    """r and the reference points of the status, by name."""

    current: dict[str, Interval]  # at the last state
    regimes: dict[float, dict[str, Interval]]  # by the date on which each begins


@dataclass(frozen=True, kw_only=True)
class StateSpaceFit(ProductionFit):
    stochastic_points: dict[str, Interval] = field()  # without the default of None
    convergence: StateSpaceConvergence
    free_parameters: int
    priors: dict[str, Any]  # with any that the search added
    priors_and_posteriors: list[PriorAndPosterior]
    has_stochastic_formula_failed: bool  # at the base or the current productivity
    productivity: ChangingProductivity | None
    seasons: int
    idle_seasons: list[str]  # their parameters, where a season that is never fished leaves any without weight


def _check_enough_points(problem: Problem) -> None:
    catches = len(problem.catches.logs)
    if min(catches, len(problem.observations.logs) - catches) < _FEWEST_OBSERVATIONS:
        raise ComputationError(
            "too_few_points",
            f"Too few points: the state-space model needs {_FEWEST_OBSERVATIONS} catches and as many "
            "values of effort or an index.",
        )


def _check_regimes(data: StockData, settings: FitSettings, problem: Problem) -> None:
    """Each regime needs at least a year of the data."""
    span = problem.span
    changes = Productivity.parse(settings.productivity).changes
    edges = [span.first_observed, *map(problem.clock.point, changes), span.last_state + 1]
    if changes and np.diff(edges).min() < problem.clock.steps:
        first, *_, last = map(problem.clock.time, edges)
        raise InputError(
            f"{data.source}: productivity = {settings.productivity} leaves a regime less than a year of the data, "
            f"which run from {first:.6g} to {last:.6g}. Choose years within them."
        )


def _cause_of_failure(descent: Descent) -> str:
    optimum = descent.optimum
    problem = descent.solution.problem
    names = np.array(problem.unknowns.names)[problem.free]
    if optimum.status == "singular_hessian":
        _, axes = np.linalg.eigh(optimum.hessian)
        flattest = np.abs(axes[:, 0])
        return f"the fit lies on a ridge in {', '.join(names[flattest > _PART_OF_A_RIDGE * flattest.max()])}"
    if np.isfinite(optimum.value):
        return f"the objective was still falling in {names[np.argmax(np.abs(optimum.gradient))]}"
    return "the states have no mode"


def _check_converged(found: Search, settings: FitSettings) -> None:
    if found.best.converged:
        return
    status = found.best.optimum.status
    cause = _cause_of_failure(found.best)
    if any(name in cause for name in OUTLIERS):
        raise ComputationError(
            status,
            f"The search did not converge: {cause}. The data may have too few outliers to estimate them. Fix "
            "outlier_share or outlier_width, or drop estimate_outliers.",
        )
    if settings.start:
        raise ComputationError(
            status, f"The search from the given start did not converge: {cause}. Give another start, or none."
        )
    raise ComputationError(
        status,
        f"None of {found.starts} starts converged: {cause}. Give priors on r and initial_depletion, fix the "
        "shape with the schaefer model, or use the bayes method.",
    )


def _convergence(found: Search, settings: FitSettings) -> StateSpaceConvergence:
    optimum, solution = found.best
    return StateSpaceConvergence(
        max_gradient=np.abs(optimum.gradient).max(initial=0),
        starts=found.starts,
        other_optima=[LocalOptimum(one.optimum.value, **one.solution.status()) for one in found.others],
        added_priors=list(found.added_priors),
        is_process_sd_held="process_sd" not in settings.fixed and not solution.problem.free[PROCESS_SD],
    )


def _productivity(solution: Solution, settings: FitSettings) -> ChangingProductivity | None:
    problem = solution.problem
    if not problem.productivity_changes:
        return None
    changes = Productivity.parse(settings.productivity).changes
    starts = [problem.clock.time(problem.span.first_state), *changes] if changes else []
    return ChangingProductivity(
        current=summary.productivity_intervals(solution, problem.span.last_state),
        regimes={
            start: summary.productivity_intervals(solution, problem.clock.point(start)) for start in starts
        },
    )


def _has_stochastic_formula_failed(solution: Solution) -> bool:
    problem = solution.problem
    if not problem.is_stochastic:
        return False
    if solution.points("preferred")["msy"].value != solution.points("stochastic")["msy"].value:
        return True
    return problem.productivity_changes and not solution.productivity.holds[problem.span.last_state]


def _priors(problem: Problem) -> dict[str, Any]:
    priors: dict[str, Any] = dict(problem.priors.lognormal)
    if "effort" not in problem.totals:
        del priors["effort_sd"]  # it is only a constant in the objective
    if problem.priors.of_log_shape is not None:
        priors[LOG_SHAPE] = problem.priors.of_log_shape
    return priors


def _idle_seasons(problem: Problem) -> list[str]:
    if problem.course.season is None:
        return []
    by_season = zip(problem.unknowns.seasons, problem.course.season.T, strict=True)
    return [name for name, weights in by_season if not weights.any()]


def _summarise(data: StockData, settings: FitSettings, found: Search) -> StateSpaceFit:
    optimum, solution = found.best
    problem = solution.problem
    span = problem.span
    time = problem.clock.time
    free_parameters = int(problem.free.sum())
    has_late_survey = span.management_start > span.catches_end
    groups = {
        "series": summary.yearly_series(data, solution),
        "replicates": draw_replicates(solution, settings.seed),
        "mode": mode_group(solution, found.added_priors),
    }
    if data.dated:
        groups["observations"] = summary.observations_group(data, solution)
    if problem.unknowns.seasons:
        groups["season"] = summary.season_group(solution)
    return StateSpaceFit(
        objective=optimum.value,
        aic=2 * optimum.value + 2 * free_parameters,
        observations=len(problem.observations.logs),
        parameters=summary.parameter_intervals(solution),
        points=summary.point_intervals(solution, "deterministic"),
        stochastic_points=summary.point_intervals(solution, "stochastic"),
        stock_status=summary.status_intervals(solution),
        status_time=time(span.last_state),
        projection_year=int(time(span.catches_end)),
        surveyed_until=int(time(span.management_start)) if has_late_survey else None,
        groups=groups,
        convergence=_convergence(found, settings),
        free_parameters=free_parameters,
        priors=_priors(problem),
        priors_and_posteriors=summary.priors_and_posteriors(solution),
        has_stochastic_formula_failed=_has_stochastic_formula_failed(solution),
        productivity=_productivity(solution, settings),
        seasons=len(problem.unknowns.seasons) + 1,
        idle_seasons=_idle_seasons(problem),
    )


def fit_state_space(data: StockData, settings: FitSettings, is_refit: bool = False) -> StateSpaceFit:
    problem = build_problem(data, settings)
    _check_enough_points(problem)
    _check_regimes(data, settings, problem)
    Laplace(problem).prepare()
    found = search(data, settings, problem, is_refit)
    _check_converged(found, settings)
    return _summarise(data, settings, found)
