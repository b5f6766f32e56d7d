"""What the advice takes from a stored fit."""

from typing import TYPE_CHECKING

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import last_catch
from jaxfish._results._stored import Stored
from jaxfish.inference._fitted_stock import (
    Record,
    is_ensemble,
    members_of,
    methods_of,
    point_estimates,
    surveyed_years,
    time_of,
)
from jaxfish.inference._past_deviations import estimated_autocorrelation, with_next_deviation
from jaxfish.inference._settings import FitSettings
from jaxfish.management.advice._ahead import AssessedStock, EnsembleMember
from jaxfish.management.advice._forecast_settings import Period
from jaxfish.tasks.assessment.assess._settings import AssessSettings
from jaxfish.tasks.assessment.fit._scenarios import solution_reaching

if TYPE_CHECKING:
    from jaxfish.inference.state_space._solution import Solution


def assessed_stock(fitted: Stored, fit: FitSettings | None, settings: AssessSettings) -> AssessedStock:
    """An ensemble has no `fit` settings."""
    record = fitted.record
    year = record["projection_year"]
    replicates = fitted.values("replicates")
    autocorrelation = _autocorrelation(fitted, settings.process_autocorrelation)
    if autocorrelation:
        replicates = with_next_deviation(fitted, replicates)
    return AssessedStock(
        year=year,
        replicates=replicates,
        point=point_estimates(record, fitted.groups, year),
        is_posterior=record["settings"]["method"] != "least-squares",
        solution=_state_space_solution(fitted, fit, settings.period(year, fitted.data.year_start)),
        surveyed_years=surveyed_years(record, replicates),
        residuals=fitted.values("series")["residual"],
        last_catch=last_catch(fitted.data),
        time=time_of(record),
        seed=settings.seed,
        autocorrelation=autocorrelation,
        members=[EnsembleMember(one["method"], one["time"], one["point"]) for one in members_of(record)],
        year_start=fitted.data.year_start,
    )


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


def _state_space_solution(fitted: Stored, fit: FitSettings | None, period: Period) -> "Solution | None":
    if fit is None or fit.method != "state-space":
        return None
    return solution_reaching(fitted.data, fit, fitted.groups, period)
