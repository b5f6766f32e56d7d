"""A whole least-squares fit: scale the data, search, find the intervals, and summarise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._results._data import StockData, catch_years, require_every_catch, year_after_catches
from jaxfish._results._groups import Group
from jaxfish._runtime._progress import Progress
from jaxfish.inference._catch_span import with_assumed_catches
from jaxfish.inference._convergence import LeastSquaresConvergence
from jaxfish.inference._result import POINTS, STATUS, Interval, ProductionFit, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.least_squares import _intervals as intervals
from jaxfish.inference.least_squares import _summary as summary
from jaxfish.inference.least_squares._bootstrap import bootstrap
from jaxfish.inference.least_squares._intervals import Reported
from jaxfish.inference.least_squares._model import Evaluation
from jaxfish.inference.least_squares._problem import Problem, build_problem
from jaxfish.inference.least_squares._profile import profile
from jaxfish.inference.least_squares._refit import Refit
from jaxfish.inference.least_squares._search import Optima, find_optima


class BootstrapOutcome(NamedTuple):
    replicates: int  # as asked for
    failed: int
    shares_on_a_bound: dict[str, float]  # of the refits that converged, by free parameter


class ProfileOutcome(NamedTuple):
    threshold: float  # the sum of squares at the limits
    unlimited: list[str]  # the quantities whose profile reaches a bound before the threshold


@dataclass(frozen=True, kw_only=True)
class LeastSquaresFit(ProductionFit):
    convergence: LeastSquaresConvergence
    free_parameters: list[str]
    curvature_intervals: dict[str, Interval]  # of every quantity, whichever intervals were asked for
    bootstrap: BootstrapOutcome | None
    profile: ProfileOutcome | None
    rivals: list[summary.Rival]
    autocorrelations: dict[str, summary.Autocorrelation]
    is_seen_on_one_side_of_bmsy: bool


class _Uncertainty(NamedTuple):
    curvature: Reported
    limits: Reported  # by the last of curvature, bootstrap and profile that covers each
    bootstrap: BootstrapOutcome | None
    profile: ProfileOutcome | None
    groups: dict[str, Group]


def _prepare(data: StockData, settings: FitSettings) -> Problem:
    filled = with_assumed_catches(data, settings.interim_catch)
    require_every_catch(filled, "least-squares")
    problem = build_problem(
        filled,
        model=settings.model,
        time=settings.time,
        residuals=settings.residuals,
        limits=settings.limits(),
        late_years=len(data.years) - catch_years(data),
    )
    if problem.degrees_of_freedom < 1:
        raise ComputationError(
            "too_few_points",
            f"Too few points: {problem.observations} observations cannot determine {len(problem.free)} "
            f"parameters ({', '.join(problem.free)}). Add years, or fix some.",
        )
    return problem


def _bootstrap(
    problem: Problem, optima: Optima, at: Evaluation, settings: FitSettings, progress: Progress
) -> tuple[Refit, BootstrapOutcome]:
    count = settings.bootstrap
    refits = bootstrap(
        problem,
        optima,
        at.residuals,
        count=count,
        autocorrelated=settings.resampling == "autocorrelated",
        seed=settings.seed,
        progress=progress,
    )
    failed = count - len(refits.status)
    if failed > count / 2:
        raise ComputationError("bootstrap_failed", f"{failed} of {count} refits failed. Bound r or k.")
    shares = problem.on_a_bound(refits.log_quantities).mean(0)
    of_free = {name: shares[problem.names.index(name)] for name in problem.free}
    return refits, BootstrapOutcome(count, failed, of_free)


def _to_profile(problem: Problem, logs: Reported, errors: Reported) -> list[int]:
    """The places of the reported quantities that can move: not fixed, and not an F of 0."""
    places = [problem.names.index(name) for name in (*problem.free, *POINTS, *STATUS)]
    return [at for at in places if errors.quantities[at] > 0 and logs.quantities[at] > summary.UNFISHED]


def _uncertainty(
    data: StockData,
    settings: FitSettings,
    problem: Problem,
    optima: Optima,
    linearised: tuple[Evaluation, Evaluation],
    progress: Progress,
) -> _Uncertainty:
    jacobian, at = linearised
    years = len(data.years)
    logs = intervals.reported_logs(at, years)
    errors = intervals.curvature_errors(problem, optima, jacobian, at, years)
    curvature = intervals.curvature_limits(problem, logs, errors)
    limits = curvature
    groups = {}

    bootstrapped = None
    if settings.bootstrap:
        refits, bootstrapped = _bootstrap(problem, optima, at, settings, progress)
        limits = intervals.with_bootstrap_limits(limits, intervals.reported_logs(refits, years))
        groups["replicates"] = summary.replicates(data, problem, refits)

    profiled = None
    if settings.profile:
        threshold = intervals.cost_threshold(problem, optima)
        places = _to_profile(problem, logs, errors)
        profiles = profile(problem, optima, places, threshold)
        limits = intervals.with_profile_limits(limits, places, profiles.limits)
        groups["profile"] = summary.profile_group(problem, places, profiles)
        unlimited = np.compress(np.isnan(profiles.limits).any(1), places)
        profiled = ProfileOutcome(threshold * problem.cost_unit, [problem.names[at] for at in unlimited])

    limits = summary.with_unfished_years_at_zero(limits, logs)
    return _Uncertainty(curvature, limits, bootstrapped, profiled, groups)


def _aic(problem: Problem, sum_of_squares: float) -> float:
    """For normal errors, whose variance counts as one more parameter."""
    count = problem.observations
    return count * (np.log(2 * np.pi * sum_of_squares / count) + 1) + 2 * (len(problem.free) + 1)


def _summarise(
    data: StockData, problem: Problem, optima: Optima, at: Evaluation, uncertainty: _Uncertainty
) -> LeastSquaresFit:
    table = summary.intervals(problem, uncertainty.limits)
    sum_of_squares = float(optima.best.sum_of_squares * problem.cost_unit)
    return LeastSquaresFit(
        objective=sum_of_squares,
        aic=_aic(problem, sum_of_squares),
        observations=problem.observations,
        parameters={name: table[name] for name in (*summary.CURVE_PARAMETERS, *q_names(data.indices))},
        points={name: table[name] for name in POINTS},
        stock_status={name: table[name] for name in STATUS},
        status_time=float(year_after_catches(data) - 1),
        projection_year=year_after_catches(data),
        groups=uncertainty.groups | {"series": summary.yearly_series(data, problem, at, uncertainty.limits)},
        convergence=summary.convergence(problem, optima.best),
        free_parameters=problem.free,
        curvature_intervals=summary.intervals(problem, uncertainty.curvature),
        bootstrap=uncertainty.bootstrap,
        profile=uncertainty.profile,
        rivals=summary.rivals(problem, optima, intervals.cost_threshold(problem, optima)),
        autocorrelations=summary.autocorrelations(data, problem, at),
        is_seen_on_one_side_of_bmsy=summary.is_seen_on_one_side_of_bmsy(problem, optima.best),
    )


def fit_least_squares(data: StockData, settings: FitSettings, progress: Progress) -> LeastSquaresFit:
    problem = _prepare(data, settings)
    optima = find_optima(problem, settings.seed)
    jacobian, at = problem.linearise(optima.best.log_quantities, optima.backward)
    uncertainty = _uncertainty(data, settings, problem, optima, (jacobian, at), progress)
    return _summarise(data, problem, optima, at, uncertainty)
