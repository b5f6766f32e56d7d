"""The files of `vpa`, read and checked, and its options laid on their years and ages. It loads no JAX."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxfish._input._errors import InputError, check_integer, check_number
from jaxfish._input._text import decimal_mark
from jaxfish.io.ages._at_age import SHARES, AtAge, Survey
from jaxfish.io.ages._catch_at_age import read_catch_at_age
from jaxfish.io.ages._surveys import read_surveys
from jaxfish.io.ages._year_tables import TableSource
from jaxfish.tasks.ages.vpa._settings import HIGHEST_RATE, VpaSettings

# Of a catch or a survey's value, other than 0.
_SMALLEST = 1e-20
_LARGEST = 1e20
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Inputs:
    data: AtAge  # up to the last year, with the M that is used
    name: str
    numbers_unit: float
    has_plus_group: bool
    averaged_ages: int
    fbar_ages: tuple[int, int]
    last_year: int | None
    terminal_f: np.ndarray | None  # by age; None if it is tuned
    oldest_f: np.ndarray | None  # by year; None for the mean of the ages below
    surveys: list[Survey]
    survey_warnings: list[str]  # their readers'
    is_m_overruled: bool  # the data have another
    is_tuning_file_overruled: bool  # the index names one that is not used

    @property
    def values(self) -> dict[str, np.ndarray]:
        """The data's, without those that hold no number at all."""
        return {name: x for name, x in self.data.values.items() if not np.isnan(x).all()}

    @property
    def oldest_true_age(self) -> int:
        last = int(self.data.ages[-1])
        return last - 1 if self.has_plus_group else last

    @property
    def is_oldest(self) -> np.ndarray:
        """By age: the oldest true age, and any plus group."""
        return self.data.ages >= self.oldest_true_age

    @property
    def is_averaged(self) -> np.ndarray:
        """By age: those whose mean F the oldest take."""
        return ~self.is_oldest & (self.data.ages >= self.oldest_true_age - self.averaged_ages)

    @property
    def is_in_fbar(self) -> np.ndarray:
        first, last = self.fbar_ages
        return (self.data.ages >= first) & (self.data.ages <= last)


def read_inputs(settings: VpaSettings) -> Inputs:
    decimal = decimal_mark(settings.decimal)
    given = _until(read_catch_at_age(settings.data, decimal), settings.last_year)
    has_plus_group = bool(settings.plus_group)
    true_ages = len(given.ages) - 1 if has_plus_group else len(given.ages)
    if len(given.years) < 2 or true_ages < 2:
        raise InputError(f"{given.name}: needs at least two years and two true ages.")
    terminal_f = _one_for_each("terminal_f", settings.terminal_f, len(given.ages), "ages")
    oldest_f = _one_for_each("oldest_f", settings.oldest_f, len(given.years), "years")
    fbar_ages = _fbar_ages(settings.fbar_ages, given.ages)

    data = _with_m(given, settings.m)
    _check_values(data)
    sources = _tuning_sources(settings, data)
    surveys, survey_warnings = read_surveys(sources, decimal)
    _check_surveys(surveys)
    return Inputs(
        data=data,
        name=str(settings.name or data.name),
        numbers_unit=float(settings.numbers_unit or data.numbers_unit or 1),
        has_plus_group=has_plus_group,
        averaged_ages=settings.averaged_ages,
        fbar_ages=fbar_ages,
        last_year=settings.last_year,
        terminal_f=terminal_f,
        oldest_f=oldest_f,
        surveys=surveys,
        survey_warnings=survey_warnings,
        is_m_overruled="m" in given.values and not np.allclose(given.values["m"], data.values["m"]),
        is_tuning_file_overruled=_is_tuning_file_overruled(data, sources),
    )


def _until(data: AtAge, last_year: int | None) -> AtAge:
    if last_year is None:
        return data
    check_integer("last_year", last_year, int(data.years[0]), int(data.years[-1]))
    kept = data.years <= last_year
    return replace(
        data,
        years=data.years[kept],
        values={name: x[kept] for name, x in data.values.items()},
        totals={name: x[kept] for name, x in data.totals.items()},
    )


def _one_for_each(name: str, given: float | Sequence[float] | None, count: int, of: str) -> np.ndarray | None:
    if given is None:
        return None
    if np.size(given) not in (1, count):
        raise InputError(
            f"{name} must be one number, or one for each of the {count} {of}; got {np.size(given)}."
        )
    return np.full(count, given, float)


def _fbar_ages(given: tuple[int, int] | None, ages: np.ndarray) -> tuple[int, int]:
    youngest = int(ages[0])
    oldest = int(ages[-1])
    if given is None:
        second = min(youngest + 1, oldest - 1)
        return second, max(oldest - 2, second)
    check_number("The first of fbar_ages", given[0], youngest, oldest)
    check_number("The last of fbar_ages", given[1], given[0], oldest)
    return given


def _with_m(data: AtAge, m: float | Sequence[float] | None) -> AtAge:
    at_age = _one_for_each("m", m, len(data.ages), "ages")
    if at_age is None:
        return data
    every_year = np.broadcast_to(at_age, data.values["catch"].shape)
    return replace(data, values=data.values | {"m": every_year})


def _first_cell(data: AtAge, flags: np.ndarray) -> str:
    row, column = np.argwhere(flags)[0]
    return f"age {data.ages[column]} in {data.years[row]}"


def _is_absurd(values: np.ndarray) -> np.ndarray:
    return (values > 0) & ((values < _SMALLEST) | (values > _LARGEST))


def _require(data: AtAge, name: str, remedy: str) -> None:
    is_missing = np.isnan(data.values.get(name, [[np.nan]]))
    if is_missing.any():
        raise InputError(f"{data.name}: {name} is missing for {_first_cell(data, is_missing)}. {remedy}")


def _require_at_most(data: AtAge, name: str, most: int, remedy: str) -> None:
    if name not in data.values:
        return
    is_too_large = data.values[name] > most + _ROUNDING
    if is_too_large.any():
        raise InputError(
            f"{data.name}: {name} is above {most} for {_first_cell(data, is_too_large)}. {remedy}"
        )


def _check_values(data: AtAge) -> None:
    _require(data, "catch", "Write 0 if nothing was caught.")
    _require(data, "m", "Give it in the data, or as m.")
    catch = data.values["catch"]
    if not catch.any():
        raise InputError(f"{data.name}: every catch is 0, so there is nothing to analyse.")
    if _is_absurd(catch).any():
        raise InputError(
            f"{data.name}: the catch of {_first_cell(data, _is_absurd(catch))} lies outside the limits of "
            f"{_SMALLEST:g} to {_LARGEST:g}. Correct it."
        )
    for name in SHARES:
        _require_at_most(data, name, 1, "Write shares from 0 to 1.")
    _require_at_most(data, "m", HIGHEST_RATE, "Give a rate a year.")


def _tuning_sources(settings: VpaSettings, data: AtAge) -> list[TableSource]:
    """Those given, else the file that the index names, unless the terminal F is given."""
    if settings.tuning_sources or settings.terminal_f is not None:
        return settings.tuning_sources
    if data.tuning_file is None:
        raise InputError("Give either terminal_f or a series to tune to, as tuning.")
    return [data.tuning_file]


def _check_surveys(surveys: list[Survey]) -> None:
    for survey in surveys:
        if _is_absurd(survey.values).any():
            raise InputError(
                f"{survey.name}: a value lies outside the limits of {_SMALLEST:g} to {_LARGEST:g}. Correct it."
            )


def _is_tuning_file_overruled(data: AtAge, sources: list[TableSource]) -> bool:
    if data.tuning_file is None:
        return False
    files = [source for source in sources if isinstance(source, str | os.PathLike)]
    return not any(map(data.tuning_file.samefile, files))
