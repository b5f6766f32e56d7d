"""The tuning of a cohort analysis as JSON, tables and warnings."""

from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group, along
from jaxfish.inference.cohorts._tuning import HIGHEST_F, Tuned
from jaxfish.io._tables import Columns, from_rows
from jaxfish.report._words import number
from jaxfish.tasks.ages.vpa._inputs import Inputs
from jaxfish.tasks.ages.vpa._solve import SurveyFit, Tuning

_LOOSE = 0.5  # the standard error of ln F
_IMPLAUSIBLE_F = 2.0
_KINDS = {"numbers": "index-at-age", "biomass": "index", "ssb": "index", "effort": "effort"}


def _tuned_ages(inputs: Inputs) -> np.ndarray:
    return inputs.data.ages[~inputs.is_oldest]


def _last_f(tuned: Tuned, inputs: Inputs) -> np.ndarray:
    """Of the tuned ages; 0 where nothing was caught."""
    is_caught = inputs.values["catch"][-1] > 0
    return (tuned.terminal_f * is_caught)[~inputs.is_oldest]


def tuning_record(tuning: Tuning, inputs: Inputs) -> dict[str, Any]:
    ages = _tuned_ages(inputs)
    kinds = {_KINDS[fit.matched.survey.measures] for fit in tuning.surveys}
    return {
        "kind": kinds.pop() if len(kinds) == 1 else "mixed",
        "log_se": tuning.tuned.log_se,
        "surveys": [_survey_row(fit, inputs.data.years) for fit in tuning.surveys],
        "ages_from_selectivity": ages[~tuning.tuned.surveyed],
        "ages_at_bound": ages[tuning.tuned.at_bound],
    }


def tuning_tables(tuning: Tuning, inputs: Inputs) -> dict[str, Columns]:
    tuned = tuning.tuned
    years = inputs.data.years
    sources = np.where(tuned.surveyed, "the series", "recent selectivity")
    terminal = {
        "age": _tuned_ages(inputs),
        "f": _last_f(tuned, inputs),
        "log_se": tuned.log_se,
        "from": np.where(tuned.at_bound, "the bound on F", sources),
    }
    surveys = from_rows([_survey_row(fit, years) for fit in tuning.surveys])
    return {"The series tuned to": surveys, f"F in {years[-1]}": terminal}


def _survey_row(fit: SurveyFit, years: np.ndarray) -> dict[str, Any]:
    survey, labels, series = fit.matched
    is_used = ~np.isnan(fit.residuals)
    is_surveyed = is_used.any(axis=1)
    return {
        "name": survey.name,
        "measures": survey.measures,
        "years": year_ranges(years[is_surveyed]),
        "ages": labels[0] if len(labels) == 1 else f"{labels[0]}-{labels[-1]}",
        "time_of_year": None if series.is_effort else np.mean(series.time_of_year[is_surveyed]),
        "values": is_used.sum(),
        "log_sd": fit.log_sd,
    }


def residual_group(tuning: Tuning, inputs: Inputs) -> Group:
    rows = []
    for fit in tuning.surveys:
        survey, labels, series = fit.matched
        for row, column in np.argwhere(~np.isnan(fit.residuals)):
            rows.append(
                {
                    "survey": survey.name,
                    "year": inputs.data.years[row],
                    "age": labels[column],
                    "index": series.observed[row, column],
                    "residual": fit.residuals[row, column],
                }
            )
    return along("row", np.arange(len(rows)), **from_rows(rows))


def tuning_warnings(tuning: Tuning, inputs: Inputs) -> list[str]:
    """The cause of a failure comes first, where the next step looks for it."""
    warnings = list(tuning.left_out)
    if not tuning.covers_last_year:
        warnings.append(
            f"No series has {inputs.data.years[-1]}, so its F rests on the surveys of earlier years."
        )
    if tuning.tuned.has_failed:
        cause = _cause_of_failure(tuning.tuned, _tuned_ages(inputs))
        return [f"{cause} Check the series, or give terminal_f.", *warnings]
    return warnings + _doubts(tuning.tuned, inputs) + _plus_group_warnings(tuning)


def _cause_of_failure(tuned: Tuned, ages: np.ndarray) -> str:
    if not tuned.converged:
        return "The tuning did not settle."
    if tuned.runs_to_bound.any():
        return (
            f"The tuning did not settle inside the bounds on F: at age {year_ranges(ages[tuned.runs_to_bound])} "
            f"it runs to {HIGHEST_F:g} or towards 0."
        )
    return f"The series cannot fix the terminal F at age {year_ranges(ages[tuned.is_undetermined])}."


def _doubts(tuned: Tuned, inputs: Inputs) -> list[str]:
    ages = _tuned_ages(inputs)
    warnings = []
    if tuned.at_bound.any():
        warnings.append(
            f"No series covers age {year_ranges(ages[tuned.at_bound])}, and the recent selectivity puts its F at "
            f"the bound of {HIGHEST_F:g}. That bound shapes the last F and the survivors of the older ages."
        )
    is_high = (_last_f(tuned, inputs) > _IMPLAUSIBLE_F) & ~tuned.at_bound
    if is_high.any():
        warnings.append(
            f"The terminal F is over {_IMPLAUSIBLE_F:g} at age {year_ranges(ages[is_high])}, which leaves hardly "
            "any survivors. Check the series against the catches of those cohorts."
        )
    is_loose = tuned.log_se > _LOOSE
    if is_loose.any():
        warnings.append(f"The series hardly fixes the terminal F at age {year_ranges(ages[is_loose])}.")
    if tuned.rival_f is not None:
        fbar = tuned.rival_f[inputs.is_in_fbar].mean()
        warnings.append(f"Another terminal F, with an Fbar of {number(fbar)}, fits the series about as well.")
    return warnings


def _plus_group_warnings(tuning: Tuning) -> list[str]:
    suspects = [fit.matched for fit in tuning.surveys if fit.may_end_in_plus_group]
    return [
        f"{one.survey.name}: its last age was taken as a true age, but fits far better as a plus group. "
        f"If it is one, write it as {one.labels[-1]}+."
        for one in suspects
    ]
