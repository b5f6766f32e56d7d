"""A whole state-space fit: lay the stock out on the grid, search, and summarise the best minimum."""

from dataclasses import dataclass, field

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._results._data import StockData
from jaxfish.inference._convergence import LocalOptimum, StateSpaceConvergence
from jaxfish.inference._result import Interval, PriorAndPosterior, ProductionFit
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space import _summary as summary
from jaxfish.inference.state_space._mode import mode_group
from jaxfish.inference.state_space._model import PROCESS_SD
from jaxfish.inference.state_space._priors import Lognormal
from jaxfish.inference.state_space._problem import Problem, build_problem
from jaxfish.inference.state_space._programs import Laplace
from jaxfish.inference.state_space._replicates import draw_replicates
from jaxfish.inference.state_space._search import Search, search
from jaxfish.inference.state_space._solution import Descent

_FEWEST_OBSERVATIONS = 5
_PART_OF_A_RIDGE = 0.3  # of the largest component of the flattest direction


@dataclass(frozen=True, kw_only=True)
class StateSpaceFit(ProductionFit):
    stochastic_points: dict[str, Interval] = field()  # without the default of None
    convergence: StateSpaceConvergence
    free_parameters: int
    priors: dict[str, Lognormal]  # with any that the search added
    priors_and_posteriors: list[PriorAndPosterior]
    uses_stochastic_points: bool  # false if their formula failed


def _check_enough_points(problem: Problem) -> None:
    catches = len(problem.years_with_catch)
    if min(catches, problem.observations - catches) < _FEWEST_OBSERVATIONS:
        raise ComputationError(
            "too_few_points",
            f"Too few points: the state-space model needs {_FEWEST_OBSERVATIONS} catches and as many "
            "values of effort or an index.",
        )


def _cause_of_failure(descent: Descent) -> str:
    optimum = descent.optimum
    problem = descent.solution.problem
    names = np.array(problem.names)[problem.free]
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


def _summarise(data: StockData, settings: FitSettings, found: Search) -> StateSpaceFit:
    optimum, solution = found.best
    problem = solution.problem
    free_parameters = int(problem.free.sum())
    has_late_survey = problem.management_start > problem.catches_end
    used_msy = solution.points("used")["msy"]
    return StateSpaceFit(
        objective=optimum.value,
        aic=2 * optimum.value + 2 * free_parameters,
        observations=problem.observations,
        parameters=summary.parameter_intervals(solution),
        points=summary.point_intervals(solution, "deterministic"),
        stochastic_points=summary.point_intervals(solution, "stochastic"),
        stock_status=summary.status_intervals(solution),
        status_time=problem.time(problem.last_state),
        projection_year=int(problem.time(problem.catches_end)),
        surveyed_until=int(problem.time(problem.management_start)) if has_late_survey else None,
        groups={
            "series": summary.yearly_series(data, solution),
            "replicates": draw_replicates(solution, settings.seed),
            "mode": mode_group(solution, found.added_priors),
        },
        convergence=_convergence(found, settings),
        free_parameters=free_parameters,
        priors=problem.priors,
        priors_and_posteriors=summary.priors_and_posteriors(solution),
        uses_stochastic_points=bool(used_msy.value == solution.points("stochastic")["msy"].value),
    )


def fit_state_space(data: StockData, settings: FitSettings) -> StateSpaceFit:
    problem = build_problem(data, settings)
    _check_enough_points(problem)
    Laplace(problem.grid).prepare(problem.start)
    found = search(data, settings, problem)
    _check_converged(found, settings)
    return _summarise(data, settings, found)
