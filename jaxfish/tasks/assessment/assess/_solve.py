"""The fits of an assessment, and the advice from the core."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._results._data import StockData, last_catch
from jaxfish._results._stored import Stored
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._parallel import overlapped
from jaxfish._runtime._progress import Progress
from jaxfish.inference._fitted_stock import (
    Record,
    is_ensemble,
    members_of,
    methods_of,
    point_estimates,
    surveyed_years,
    time_of,
)
from jaxfish.inference._methods import import_method
from jaxfish.inference._past_deviations import estimated_autocorrelation, with_next_deviation
from jaxfish.inference._settings import FitSettings
from jaxfish.management.advice._advice import Advised, AssessedStock, EnsembleMember, advise
from jaxfish.tasks.assessment._meanwhile import Meanwhile
from jaxfish.tasks.assessment.assess._settings import AssessSettings
from jaxfish.tasks.assessment.fit._run import main_fit, run_fit
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit

if TYPE_CHECKING:
    from jaxfish.inference.state_space._solution import Solution


class Outcome(NamedTuple):
    fit_settings: FitSettings | None  # an ensemble has none
    fitted: Stored
    comparison: Stored | ComputationError | InputError | None  # by least squares, beside another method
    advised: Advised


def solve(
    settings: AssessSettings,
    data: StockData,
    progress: Progress,
    meanwhile: Meanwhile,
    present: Callable[[Outcome], None],
) -> Outcome:
    """`present` is given the outcome as soon as all but the diagnostics is known."""
    fit_settings = _with_interim_catch(settings.fit_settings(), data, settings)
    usable = data_to_fit(data, fit_settings)
    import_method("least-squares")  # before the threads start; see `Meanwhile.of`
    main, comparison, _ = overlapped(
        lambda: main_fit(usable, fit_settings, progress),
        lambda: _comparison(settings, usable, progress),
        meanwhile.load_libraries,
    )
    advised = _advised(main.stored, fit_settings, settings, progress)
    early = Outcome(fit_settings, main.stored, comparison, advised)
    if not settings.diagnostics:
        return early
    _, examined = overlapped(lambda: present(early), lambda: main.examined(progress))
    return early._replace(fitted=examined)


def _with_interim_catch(fit: FitSettings, data: StockData, settings: AssessSettings) -> FitSettings:
    """A method with yearly steps needs the interim catch to reach a survey that follows the last catch."""
    ends_with_a_catch = not math.isnan(data.catch[-1])
    if fit.method == "state-space" or ends_with_a_catch:
        return fit
    return replace(fit, interim_catch=settings.interim_catch)


def _comparison(
    settings: AssessSettings, data: StockData, progress: Progress
) -> Stored | ComputationError | InputError | None:
    """The advice does not rest on this fit, so its failure is only reported."""
    fit = settings.comparison_settings()
    if fit is None or not data.indices:
        return None
    try:
        return run_fit(data, _with_interim_catch(fit, data, settings), progress)
    except (ComputationError, InputError) as error:
        return error


def solve_ensemble(settings: AssessSettings, ensemble: Stored, progress: Progress) -> Outcome:
    if not np.ptp(ensemble.values("replicates")["biomass"]):
        raise InputError(
            "Advice is computed over replicates, and the ensemble has none. Fit with a bootstrap."
        )
    return Outcome(None, ensemble, None, _advised(ensemble, None, settings, progress))


@in_float64
def _advised(
    fitted: Stored, fit: FitSettings | None, settings: AssessSettings, progress: Progress
) -> Advised:
    """An ensemble has no `fit` settings."""
    record = fitted.record
    year = record["projection_year"]
    replicates = fitted.values("replicates")
    autocorrelation = _autocorrelation(fitted, settings.process_autocorrelation)
    if autocorrelation:
        replicates = with_next_deviation(fitted, replicates)
    stock = AssessedStock(
        year=year,
        replicates=replicates,
        point=point_estimates(record, fitted.groups, year),
        is_posterior=record["settings"]["method"] != "least-squares",
        solution=_state_space_solution(fitted, fit, settings.years_to_advice(year)),
        surveyed_years=surveyed_years(record, replicates),
        residuals=fitted.values("series")["residual"],
        last_catch=last_catch(fitted.data),
        time=time_of(record),
        seed=settings.seed,
        autocorrelation=autocorrelation,
        members=[EnsembleMember(one["method"], one["time"], one["point"]) for one in members_of(record)],
    )
    return advise(stock, settings, progress)


def _autocorrelation(fitted: Stored, asked: float | str) -> float:
    if asked and methods_of(fitted.record) == {"least-squares"}:
        raise InputError(
            "Least-squares fits have no process deviations, so process_autocorrelation has nothing to act on."
        )
    if not isinstance(asked, str):
        return asked
    if is_ensemble(fitted.record):
        return _members_autocorrelation(fitted.record)
    estimate = estimated_autocorrelation(fitted)
    if estimate is None:
        raise InputError(
            "The fit has too few years with an index to estimate process_autocorrelation. Give a number."
        )
    return estimate


def _members_autocorrelation(record: Record) -> float:
    """The weighted mean over the members that have process noise."""
    noisy = [member for member in members_of(record) if member["method"] != "least-squares"]
    for member in noisy:
        if member["process_autocorrelation"] is None:
            raise InputError(
                f"{member['member']}, fitted by the {member['method']} method, has no yearly deviations to "
                "estimate process_autocorrelation from. Give a number."
            )
    estimates = [member["process_autocorrelation"] for member in noisy]
    return float(np.average(estimates, weights=[member["weight"] for member in noisy]))


def _state_space_solution(fitted: Stored, fit: FitSettings | None, interim_years: int) -> "Solution | None":
    """With room for the interim years and the advice year."""
    if fit is None or fit.method != "state-space":
        return None
    from jaxfish.inference.state_space._mode import solution_from

    return solution_from(fitted.data, fit, fitted.groups, spare_years=max(2, interim_years + 1))
