"""A least-squares optimum in the user's units: intervals, series, replicates, and what may be wrong with it."""

from typing import NamedTuple

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish._results._data import StockData, catch_years
from jaxfish._results._groups import Group
from jaxfish.inference._convergence import BoundReached, LeastSquaresConvergence, LocalOptimum
from jaxfish.inference._residuals import lag_one_autocorrelation
from jaxfish.inference._result import POINTS, STATUS, Interval, replicates_group, series_group
from jaxfish.inference.least_squares._intervals import Reported
from jaxfish.inference.least_squares._model import QUANTITIES, Evaluation
from jaxfish.inference.least_squares._problem import AT, ON_A_BOUND, Problem, take
from jaxfish.inference.least_squares._profile import Profiles
from jaxfish.inference.least_squares._refit import Refit
from jaxfish.inference.least_squares._search import DISTINCT, Optima

UNFISHED = -600.0  # any ln F below this is a year without catch
CURVE_PARAMETERS = ("r", "k", "n", "initial_depletion")


class Rival(NamedTuple):
    """Another optimum that the data do not rule out."""

    optimum: LocalOptimum
    has_another_status: bool
    values: dict[str, float]  # of the parameters in which it differs from the best, and of MSY


class Autocorrelation(NamedTuple):
    """Of one index's weighted residuals."""

    lag_one: float
    values: int


def with_unfished_years_at_zero(limits: Reported, logs: Reported) -> Reported:
    def zeroed(limits: np.ndarray, logs: np.ndarray) -> np.ndarray:
        return np.where((logs < UNFISHED)[:, None], 0.0, limits)

    return Reported(*map(zeroed, limits, logs))


def intervals(problem: Problem, limits: Reported) -> dict[str, Interval]:
    """By quantity."""
    in_users_units = limits.quantities * np.exp(problem.log_units)[:, None]
    return dict(zip(problem.names, map(Interval.of, in_users_units), strict=False))


def yearly_series(data: StockData, problem: Problem, at: Evaluation, limits: Reported) -> Group:
    """F is left out in the years whose catch is only assumed."""
    recorded = catch_years(data)
    log_mass_unit = problem.log_units[AT["k"]]
    states = {
        "biomass": limits.biomass * np.exp(log_mass_unit),
        "f": limits.f[:recorded],
        "b_over_bmsy": limits.b_over_bmsy,
        "f_over_fmsy": limits.f_over_fmsy[:recorded],
    }
    log_index_units = problem.log_units[len(QUANTITIES) : len(problem.names)] + log_mass_unit
    log_fitted = at.log_index[: len(data.indices), : len(data.years)] + log_index_units[:, None]
    return series_group(data, states, log_fitted)


def replicates(data: StockData, problem: Problem, refits: Refit) -> Group:
    """Each refit's stock after the last recorded catch."""
    recorded = catch_years(data)
    values = np.exp(refits.log_quantities + problem.log_units)
    last_log_f = refits.log_f[:, recorded - 1]
    last_fished = np.flatnonzero(problem.series.catch[:recorded])[-1]
    return replicates_group(
        **{name: values[:, AT[name]] for name in (*CURVE_PARAMETERS, *POINTS, *STATUS)},
        biomass=np.exp(refits.log_biomass[:, recorded] + problem.log_units[AT["k"]]),
        f=np.exp(last_log_f) * (last_log_f > UNFISHED),
        last_fished_f=np.exp(refits.log_f[:, last_fished]),
        process_sd=np.zeros(1),
    )


def profile_group(problem: Problem, profiled: list[int], profiles: Profiles) -> Group:
    log_values, costs = np.moveaxis(profiles.points, -1, 0)
    return {
        "quantity": (("quantity",), np.array([problem.names[at] for at in profiled], dtype=str)),
        "value": (("quantity", "point"), np.exp(log_values + problem.log_units[profiled, None])),
        "sum_of_squares": (("quantity", "point"), costs * problem.cost_unit),
    }


def autocorrelations(data: StockData, problem: Problem, at: Evaluation) -> dict[str, Autocorrelation]:
    """By index."""
    residuals = np.where(problem.series.weight > 0, at.residuals, np.nan)[:, : len(data.years)]
    return {
        name: Autocorrelation(lag_one_autocorrelation(row), int(np.sum(~np.isnan(row))))
        for name, row in zip(data.indices, residuals, strict=False)
    }


def convergence(problem: Problem, best: Refit) -> LeastSquaresConvergence:
    reached = []
    for name in (*problem.free, "final_depletion"):
        at = problem.names.index(name)
        for side, bound in zip(("lower", "upper"), problem.bounds[:, at], strict=True):
            if abs(best.log_quantities[at] - bound) < ON_A_BOUND:
                reached.append(BoundReached(name, side, np.exp(bound + problem.log_units[at])))
    return LeastSquaresConvergence(reached, has_settled=bool(best.status == Status.OK))


def _local_optimum(problem: Problem, minimum: Refit) -> LocalOptimum:
    status = {name: float(np.exp(minimum.log_quantities[AT[name]])) for name in STATUS}
    return LocalOptimum(float(minimum.sum_of_squares * problem.cost_unit), **status)


def rivals(problem: Problem, optima: Optima, threshold: float) -> list[Rival]:
    """The other local minima with a sum of squares under `threshold`, best first."""
    ours = _local_optimum(problem, optima.best)
    found = []
    for i in np.flatnonzero(optima.local.sum_of_squares <= threshold):
        minimum = take(optima.local, int(i))
        gaps = np.abs(minimum.log_quantities - optima.best.log_quantities)
        apart = [at for at in problem.columns(backward=False) if gaps[at] > DISTINCT]
        if not apart:
            continue
        theirs = _local_optimum(problem, minimum)
        values = np.exp(minimum.log_quantities + problem.log_units)
        listed = {problem.names[at]: values[at] for at in (*apart, AT["msy"])}
        found.append(Rival(theirs, ours.has_another_status(theirs), listed))
    return found


def is_seen_on_one_side_of_bmsy(problem: Problem, best: Refit) -> bool:
    seen = np.flatnonzero(problem.series.weight.any(0))
    log_b_over_bmsy = best.log_biomass[seen] - best.log_quantities[AT["bmsy"]]
    return bool((log_b_over_bmsy > 0).all() or (log_b_over_bmsy < 0).all())
