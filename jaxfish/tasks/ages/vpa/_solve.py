"""The cohort analysis of `vpa`'s inputs, tuned if there are surveys."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish.inference.cohorts._analysis import Catches, Cohorts, analysed
from jaxfish.inference.cohorts._next_year import NextYear, next_year
from jaxfish.inference.cohorts._surveys import Series, fits_better_as_plus_group, residual_sd, surveyed_ages
from jaxfish.inference.cohorts._totals import Totals, sums_of_products, yearly_totals
from jaxfish.inference.cohorts._tuning import Tuned, tune
from jaxfish.tasks.ages.vpa._inputs import Inputs
from jaxfish.tasks.ages.vpa._surveys import Matched, match_surveys

_MAX_DERIVATIVES = 20_000_000  # years x ages x (ages for each survey, and their columns)
_FEWEST_YEARS = 4  # that the surveys cover


class SurveyFit(NamedTuple):
    matched: Matched
    residuals: np.ndarray  # by year and column, NaN where unused
    log_sd: float
    may_end_in_plus_group: bool  # though its last age is not marked as one


class Tuning(NamedTuple):
    tuned: Tuned
    surveys: list[SurveyFit]
    left_out: list[str]  # remarks on the parts of the surveys that were not used
    covers_last_year: bool


class Outcome(NamedTuple):
    inputs: Inputs
    terminal_f: np.ndarray
    cohorts: Cohorts
    totals: Totals
    caught_tonnes: dict[str, np.ndarray]  # numbers times weights, to set beside the reported tonnes
    tuning: Tuning | None
    next_year: NextYear | None  # None if the tuning failed


@in_float64
def solve(inputs: Inputs) -> Outcome:
    catches = _catches(inputs)
    if inputs.terminal_f is None:
        tuning, cohorts = _tuned(inputs, catches)
        terminal_f = tuning.tuned.terminal_f
    else:
        tuning = None
        terminal_f = inputs.terminal_f
        none_uncaught = np.zeros(len(terminal_f))
        cohorts = to_numpy(analysed(terminal_f, none_uncaught, catches))

    stock = None
    if tuning is None or not tuning.tuned.has_failed:
        stock = next_year(inputs.values, cohorts, inputs.is_oldest, inputs.has_plus_group)
    return Outcome(
        inputs=inputs,
        terminal_f=terminal_f,
        cohorts=cohorts,
        totals=yearly_totals(inputs.values, cohorts, inputs.is_in_fbar, inputs.numbers_unit),
        caught_tonnes=sums_of_products(inputs.values, inputs.numbers_unit),
        tuning=tuning,
        next_year=stock,
    )


def _catches(inputs: Inputs) -> Catches:
    oldest_f = inputs.oldest_f
    if oldest_f is None:
        oldest_f = np.full(len(inputs.data.years), np.nan)
    return Catches(
        catch=inputs.values["catch"],
        m=inputs.values["m"],
        oldest_f=oldest_f,
        averaged=inputs.is_averaged.astype(float),
        is_oldest=inputs.is_oldest,
    )


def _tuned(inputs: Inputs, catches: Catches) -> tuple[Tuning, Cohorts]:
    years = inputs.data.years
    matched, left_out = match_surveys(inputs)
    series = tuple(one.series for one in matched)
    is_surveyed = np.zeros(len(years), bool)
    for one in series:
        is_surveyed |= (one.observed > 0).any(axis=1)
    has_seen_the_last_fish = is_surveyed[-1] or surveyed_ages(catches, series).any()
    if is_surveyed.sum() < _FEWEST_YEARS or not has_seen_the_last_fish:
        need = (
            f"The series to tune to need at least {_FEWEST_YEARS} of the years {years[0]}-{years[-1]}, "
            "and must have seen the fish of the last."
        )
        raise InputError(" ".join([need, *left_out]))
    _check_size(catches, series)

    tuned = tune(catches, series)
    cohorts = to_numpy(analysed(tuned.terminal_f, tuned.uncaught, catches))
    fits = [
        _survey_fit(one, residuals, cohorts, catches)
        for one, residuals in zip(matched, tuned.residuals, strict=True)
    ]
    return Tuning(tuned, fits, left_out, covers_last_year=bool(is_surveyed[-1])), cohorts


def _check_size(catches: Catches, series: tuple[Series, ...]) -> None:
    age_count = catches.catch.shape[1]
    width = sum(age_count + one.observed.shape[1] for one in series)
    if catches.catch.size * width > _MAX_DERIVATIVES:
        raise InputError(
            f"The tuning needs more than the limit of {_MAX_DERIVATIVES:,} derivatives. Use fewer years, ages "
            "or surveys."
        )


def _survey_fit(matched: Matched, residuals: np.ndarray, cohorts: Cohorts, catches: Catches) -> SurveyFit:
    # A tuning file does not say whether a survey's last age is a plus group, but its values may show it.
    ends_in_true_age = matched.survey.measures == "numbers" and not matched.labels[-1].endswith("+")
    is_suspect = ends_in_true_age and fits_better_as_plus_group(matched.series, residuals, cohorts, catches.m)
    return SurveyFit(matched, residuals, residual_sd(residuals), may_end_in_plus_group=is_suspect)
