"""The tuning of `vpa`, and what its result says of it."""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group, along
from jaxfish._runtime._float64 import to_numpy
from jaxfish.inference.cohorts import _tuning as core
from jaxfish.inference.cohorts._analysis import Catches, analysed
from jaxfish.io._tables import from_rows
from jaxfish.io.ages._at_age import AtAge, Survey
from jaxfish.report._words import number
from jaxfish.tasks.ages.vpa._inputs import Settings
from jaxfish.tasks.ages.vpa._surveys import Matched, match

MAX_DERIVATIVES = 20_000_000  # years x ages x (ages for each survey, and their columns)
_FEWEST_YEARS = 4
_LOOSE = 0.5  # the standard error of ln F
_IMPLAUSIBLE_F = 2.0
_KINDS = {"numbers": "index-at-age", "biomass": "index", "ssb": "index", "effort": "effort"}


class Tuning(NamedTuple):
    tuned: core.Tuned
    status: str
    record: dict[str, Any]
    residuals: Group
    tables: dict[str, dict]
    warnings: list[str]


def _check_enough(series: tuple[core.Series, ...], data: AtAge, catches: Catches, notes: list[str]) -> None:
    is_surveyed = np.zeros(len(data.years), bool)
    for one in series:
        is_surveyed |= (one.observed > 0).any(1)
    reaches_last_year = is_surveyed[-1] or core.surveyed_ages(catches, series).any()
    if is_surveyed.sum() < _FEWEST_YEARS or not reaches_last_year:
        need = (
            f"The series to tune to need at least {_FEWEST_YEARS} of the years {data.years[0]}-{data.years[-1]}, "
            f"and must have seen the fish of the last."
        )
        raise InputError(" ".join([need, *notes]))
    if not is_surveyed[-1]:
        notes.append(f"No series has {data.years[-1]}, so its F rests on the surveys of earlier years.")
    width = sum(len(data.ages) + one.observed.shape[1] for one in series)
    if catches.catch.size * width > MAX_DERIVATIVES:
        raise InputError(
            f"The tuning needs more than the limit of {MAX_DERIVATIVES:,} derivatives. Use fewer years, ages or "
            f"surveys."
        )


def _failures(tuned: core.Tuned, ages: np.ndarray) -> list[str]:
    """An age that only follows the surveyed ones cannot fail the tuning."""
    decides = tuned.surveyed | ~tuned.surveyed.any()
    remedy = "Check the series, or give terminal_f."
    if not tuned.converged:
        return [f"The tuning did not settle. {remedy}"]
    if (held := tuned.at_bound & decides).any():
        return [
            f"The tuning did not settle inside the bounds on F: at age {year_ranges(ages[held])} it runs to "
            f"{core.HIGHEST_F:g} or towards 0. {remedy}"
        ]
    if (flat := np.isnan(tuned.log_se) & decides).any():
        return [f"The series cannot fix the terminal F at age {year_ranges(ages[flat])}. {remedy}"]
    return []


def _doubts(tuned: core.Tuned, data: AtAge, settings: Settings) -> list[str]:
    ages = data.ages[: len(tuned.surveyed)]
    notes = []
    if tuned.at_bound.any():
        notes.append(
            f"No series covers age {year_ranges(ages[tuned.at_bound])}, and the recent selectivity puts its F at "
            f"the bound of {core.HIGHEST_F:g}. That bound shapes the last F and the survivors of the older ages."
        )
    is_caught = data.values["catch"][-1, : len(ages)] > 0
    if (high := (tuned.terminal_f[: len(ages)] > _IMPLAUSIBLE_F) & is_caught & ~tuned.at_bound).any():
        notes.append(
            f"The terminal F is over {_IMPLAUSIBLE_F:g} at age {year_ranges(ages[high])}, which leaves hardly any "
            f"survivors. Check the series against the catches of those cohorts."
        )
    if (loose := tuned.log_se > _LOOSE).any():
        notes.append(f"The series hardly fixes the terminal F at age {year_ranges(ages[loose])}.")
    if tuned.rival_f is not None:
        fbar = tuned.rival_f[settings.is_in_fbar(data.ages)].mean()
        notes.append(f"Another terminal F, with an Fbar of {number(fbar)}, fits the series about as well.")
    return notes


def _unmarked_plus_groups(matched: list[Matched], tuned: core.Tuned, catches: Catches) -> list[str]:
    """A tuning file does not say whether a survey's last age is a plus group, but its values may show it."""
    found = to_numpy(analysed(tuned.terminal_f, tuned.uncaught, catches))
    notes = []
    for one, residuals in zip(matched, tuned.residuals, strict=True):
        is_used = ~np.isnan(residuals[:, -1])
        if one.survey.measures != "numbers" or one.labels[-1].endswith("+") or is_used.sum() < 8:
            continue
        as_plus_group = one.series._replace(members=one.series.members.cumsum(0))
        predicted = np.asarray(core.predict(found.numbers, found.f, catches.m, as_plus_group))
        gaps = np.log(one.series.observed[is_used, -1] / predicted[is_used, -1])
        if gaps.var() < 0.4 * residuals[is_used, -1].var() - 1e-6:
            notes.append(
                f"{one.survey.name}: its last age was taken as a true age, but fits far better as a plus group. "
                f"If it is one, write it as {one.labels[-1]}+."
            )
    return notes


def _survey_row(one: Matched, residuals: np.ndarray, years: np.ndarray) -> dict[str, Any]:
    is_used = ~np.isnan(residuals)
    is_surveyed = is_used.any(1)
    freedom = max(is_used.sum() - is_used.any(0).sum(), 1)
    is_effort = one.survey.measures == "effort"
    return {
        "name": one.survey.name,
        "measures": one.survey.measures,
        "years": year_ranges(years[is_surveyed]),
        "ages": "-".join(dict.fromkeys([one.labels[0], one.labels[-1]])),
        "time_of_year": None if is_effort else np.mean(one.series.time_of_year[is_surveyed]),
        "values": is_used.sum(),
        "log_sd": np.sqrt(np.nansum(residuals**2) / freedom),
    }


def _residual_group(matched: list[Matched], tuned: core.Tuned, years: np.ndarray) -> Group:
    rows = [
        {
            "survey": one.survey.name,
            "year": years[row],
            "age": one.labels[column],
            "index": one.series.observed[row, column],
            "residual": residuals[row, column],
        }
        for one, residuals in zip(matched, tuned.residuals, strict=True)
        for row, column in np.argwhere(~np.isnan(residuals))
    ]
    return along("row", np.arange(len(rows)), **from_rows(rows))


def tuned_to(surveys: list[Survey], data: AtAge, catches: Catches, settings: Settings) -> Tuning:
    notes: list[str] = []
    matched = [one for survey in surveys if (one := match(survey, data, settings, notes))]
    series = tuple(one.series for one in matched)
    _check_enough(series, data, catches, notes)
    tuned = core.tune(catches, series)

    ages = data.ages[: len(tuned.surveyed)]
    failures = _failures(tuned, ages)
    if not failures:
        notes += _doubts(tuned, data, settings) + _unmarked_plus_groups(matched, tuned, catches)
    kinds = {_KINDS[one.survey.measures] for one in matched}
    rows = [_survey_row(*pair, data.years) for pair in zip(matched, tuned.residuals, strict=True)]
    record = {
        "kind": kinds.pop() if len(kinds) == 1 else "mixed",
        "log_se": tuned.log_se,
        "surveys": rows,
        "ages_from_selectivity": ages[~tuned.surveyed],
        "ages_at_bound": ages[tuned.at_bound],
    }
    sources = np.where(tuned.surveyed, "the series", "recent selectivity")
    terminal = {
        "age": ages,
        "f": (tuned.terminal_f * (catches.catch[-1] > 0))[: len(ages)],
        "log_se": tuned.log_se,
        "from": np.where(tuned.at_bound, "the bound on F", sources),
    }
    return Tuning(
        tuned=tuned,
        status="not_converged" if failures else "ok",
        record=record,
        residuals=_residual_group(matched, tuned, data.years),
        tables={"The series tuned to": from_rows(rows), f"F in {data.years[-1]}": terminal},
        warnings=failures + notes,
    )
