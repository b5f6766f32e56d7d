"""Laying the surveys on the years and ages of the catch, and naming whatever of them does not fit."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.inference.cohorts._surveys import Series
from jaxfish.io.ages._at_age import Survey
from jaxfish.tasks.ages.vpa._inputs import Inputs

_FEWEST_VALUES = 3  # of an age: one goes to its catchability
# By what a survey measures, the values whose product a fish adds to it.
_FACTORS = {"biomass": ("stock_weight",), "ssb": ("stock_weight", "maturity")}


class Matched(NamedTuple):
    survey: Survey
    labels: list[str]  # of its columns: "3", "7+" or "all"
    series: Series


class _Column(NamedTuple):
    label: str
    values: np.ndarray  # by year
    members: np.ndarray  # by the catch's ages, those that it counts

    @property
    def is_short(self) -> bool:
        return bool(np.sum(self.values > 0) < _FEWEST_VALUES)


def match_surveys(inputs: Inputs) -> tuple[list[Matched], list[str]]:
    """The surveys of which anything can be used, and remarks on what was left out."""
    matched = []
    remarks = []
    for survey in inputs.surveys:
        columns, unmatched_ages = _columns(survey, inputs)
        remarks += _outside_remarks(survey, inputs)
        remarks += _column_remarks(survey.name, columns, unmatched_ages)
        usable = [column for column in columns if not column.is_short]
        if usable:
            matched.append(_matched(survey, usable, inputs))
    return matched, remarks


def _on_years(survey: Survey, values: np.ndarray, years: np.ndarray, elsewhere: float) -> np.ndarray:
    """`values` by the survey's years, laid on the `years` of the catch."""
    found = np.full((len(years), *values.shape[1:]), elsewhere)
    is_shared = np.isin(survey.years, years)
    found[survey.years[is_shared] - years[0]] = values[is_shared]
    return found


def _columns(survey: Survey, inputs: Inputs) -> tuple[list[_Column], list[int]]:
    """What is compared with the stock, each with its own catchability; and the ages that the catch lacks."""
    ages = inputs.data.ages
    values = _on_years(survey, survey.values, inputs.data.years, elsewhere=np.nan)
    if survey.measures == "effort":
        return [_Column(str(age), values[:, 0], ages == age) for age in ages], []
    if survey.measures != "numbers":
        return [_Column("all", values[:, 0], np.ones(len(ages), bool))], []

    columns = []
    unmatched = []
    for place, age in enumerate(survey.ages):
        if inputs.has_plus_group and age == ages[-1]:
            # The survey's ages that lie in the catch's plus group are summed.
            columns.append(_Column(f"{age}+", values[:, place:].sum(axis=1), ages == age))
            break
        is_own_plus_group = survey.has_plus_group and age == survey.ages[-1]
        if age not in ages or (is_own_plus_group and not inputs.has_plus_group):
            unmatched.append(age)
        elif is_own_plus_group:
            columns.append(_Column(f"{age}+", values[:, place], ages >= age))
        else:
            columns.append(_Column(str(age), values[:, place], ages == age))
    return columns, unmatched


def _per_fish(survey: Survey, inputs: Inputs, observed: np.ndarray) -> np.ndarray:
    """What a fish adds to the index, by year and age."""
    is_surveyed = (observed > 0).any(axis=1)
    per_fish = np.ones(inputs.values["catch"].shape)
    for name in _FACTORS.get(survey.measures, ()):
        per_fish = per_fish * inputs.values.get(name, np.nan)
        if np.isnan(per_fish[is_surveyed]).any():
            raise InputError(
                f"{survey.name}: an index of biomass needs {name} in each of its years. Add it, or give the "
                "index by age."
            )
    return np.nan_to_num(per_fish)


def _matched(survey: Survey, columns: list[_Column], inputs: Inputs) -> Matched:
    observed = np.column_stack([column.values for column in columns])
    series = Series(
        observed=observed,
        members=np.column_stack([column.members for column in columns]).astype(float),
        per_fish=_per_fish(survey, inputs, observed),
        time_of_year=_on_years(survey, survey.time_of_year, inputs.data.years, elsewhere=0.0),
        is_effort=np.array(survey.measures == "effort"),
    )
    return Matched(survey, [column.label for column in columns], series)


def _outside_remarks(survey: Survey, inputs: Inputs) -> list[str]:
    is_outside = (survey.values > 0).any(axis=1) & ~np.isin(survey.years, inputs.data.years)
    if inputs.last_year is not None:  # the later years were left out on purpose
        is_outside &= survey.years < inputs.last_year
    if not is_outside.any():
        return []
    years = year_ranges(np.sort(survey.years[is_outside]))
    return [f"{survey.name}: {years} lies outside the years of the catch and was not used."]


def _column_remarks(name: str, columns: list[_Column], unmatched_ages: list[int]) -> list[str]:
    remarks = []
    if unmatched_ages:
        remarks.append(
            f"{name}: age {year_ranges(unmatched_ages)} has no match in the catch and was not used."
        )
    zeros = sum(np.sum(column.values == 0) for column in columns)
    if zeros:
        remarks.append(
            f"{name}: {zeros} zero(s) have no logarithm and were left out. If they are common at an age, leave "
            "that age out."
        )
    short = [column.label for column in columns if column.is_short]
    if len(short) == len(columns):
        remarks.append(f"{name}: was not used, having under {_FEWEST_VALUES} years at the catch's ages.")
    elif short:
        remarks.append(f"{name}: age {', '.join(short)} has under {_FEWEST_VALUES} values and was not used.")
    return remarks
