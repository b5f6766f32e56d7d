"""Laying a survey on the years and ages of the catch, and naming whatever of it does not fit."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.inference.cohorts._tuning import Series
from jaxfish.io.ages._at_age import AtAge, Survey
from jaxfish.tasks.ages.vpa._inputs import Settings

FEWEST_VALUES = 3  # of an age: one goes to its catchability


class Matched(NamedTuple):
    survey: Survey
    labels: list[str]  # of its columns: "3", "7+" or "all"
    series: Series


class _Column(NamedTuple):
    label: str
    values: np.ndarray  # by the survey's years
    members: np.ndarray  # by the catch's ages


def _age_columns(survey: Survey, ages: np.ndarray, has_plus_group: bool) -> tuple[list[_Column], list[int]]:
    """A column for each age, and the ages that the catch has no match for.

    The survey's ages that lie in the catch's plus group are summed.
    """
    columns = []
    unmatched = []
    for place, age in enumerate(survey.ages):
        values = survey.values[:, place]
        is_own_plus_group = survey.has_plus_group and age == survey.ages[-1]
        if has_plus_group and age == ages[-1]:
            columns.append(_Column(f"{age}+", survey.values[:, place:].sum(1), ages == age))
            break
        if age not in ages or (is_own_plus_group and not has_plus_group):
            unmatched.append(age)
        elif is_own_plus_group:
            columns.append(_Column(f"{age}+", values, ages >= age))
        else:
            columns.append(_Column(str(age), values, ages == age))
    return columns, unmatched


def _columns(survey: Survey, data: AtAge, settings: Settings, notes: list[str]) -> list[_Column]:
    if survey.measures == "effort":
        return [_Column(str(age), survey.values[:, 0], data.ages == age) for age in data.ages]
    if survey.measures != "numbers":
        return [_Column("all", survey.values[:, 0], np.ones(len(data.ages), bool))]
    columns, unmatched = _age_columns(survey, data.ages, settings.plus_group)
    if unmatched:
        notes.append(
            f"{survey.name}: age {year_ranges(unmatched)} has no match in the catch and was not used."
        )
    return columns


def _per_fish(survey: Survey, data: AtAge, observed: np.ndarray) -> np.ndarray:
    """What a fish adds to the index, by year and age."""
    per_fish = np.ones(data.values["catch"].shape)
    for name in {"biomass": ["stock_weight"], "ssb": ["stock_weight", "maturity"]}.get(survey.measures, []):
        per_fish = per_fish * data.values.get(name, np.nan)
        if np.isnan(per_fish[(observed > 0).any(1)]).any():
            raise InputError(
                f"{survey.name}: an index of biomass needs {name} in each of its years. Add it, or give the "
                f"index by age."
            )
    return np.nan_to_num(per_fish)


def _on_years(survey: Survey, values: np.ndarray, years: np.ndarray, elsewhere: float) -> np.ndarray:
    found = np.full((len(years), *values.shape[1:]), elsewhere)
    shared = np.isin(survey.years, years)
    found[survey.years[shared] - years[0]] = values[shared]
    return found


def match(survey: Survey, data: AtAge, settings: Settings, notes: list[str]) -> Matched | None:
    """None if nothing of the survey can be used. Warnings are added to `notes`."""
    outside = (survey.values > 0).any(1) & ~np.isin(survey.years, data.years)
    if settings.last_year is not None:
        outside &= survey.years < settings.last_year
    if outside.any():
        notes.append(
            f"{survey.name}: {year_ranges(np.sort(survey.years[outside]))} lies outside the years of the catch "
            f"and was not used."
        )

    columns = _columns(survey, data, settings, notes)
    columns = [one._replace(values=_on_years(survey, one.values, data.years, np.nan)) for one in columns]
    if zeros := sum(np.sum(one.values == 0) for one in columns):
        notes.append(
            f"{survey.name}: {zeros} zero(s) have no logarithm and were left out. If they are common at an "
            f"age, leave that age out."
        )
    short = [one.label for one in columns if np.sum(one.values > 0) < FEWEST_VALUES]
    columns = [one for one in columns if one.label not in short]
    if not columns:
        notes.append(f"{survey.name}: was not used, having under {FEWEST_VALUES} years at the catch's ages.")
        return None
    if short:
        notes.append(
            f"{survey.name}: age {', '.join(short)} has under {FEWEST_VALUES} values and was not used."
        )

    observed = np.column_stack([one.values for one in columns])
    series = Series(
        observed=observed,
        members=np.column_stack([one.members for one in columns]).astype(float),
        per_fish=_per_fish(survey, data, observed),
        time_of_year=_on_years(survey, survey.time_of_year, data.years, 0.0),
        is_effort=np.array(survey.measures == "effort"),
    )
    return Matched(survey, [one.label for one in columns], series)
