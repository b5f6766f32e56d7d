"""The data and options of `vpa`, read and checked."""

import os
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, check_integer, check_number
from jaxfish._input._text import decimal_mark
from jaxfish._results._data import year_ranges
from jaxfish.io.ages._at_age import SHARES, AtAge, Survey
from jaxfish.io.ages._catch_at_age import read_catch_at_age
from jaxfish.io.ages._surveys import read_surveys

_USUAL_AVERAGED_AGES = 3
_HEAVIEST_KG = 1000
_FEWEST = 1e-20
_MOST = 1e20
# Each value, and those without which it has no effect.
_NEEDS = {
    "maturity": ("stock_weight",),
    "f_before_spawning": ("stock_weight", "maturity"),
    "m_before_spawning": ("stock_weight", "maturity"),
}


@dataclass(frozen=True)
class Settings:
    name: str
    terminal_f: np.ndarray | None  # by age; None if it is tuned
    oldest_f: np.ndarray | None  # by year; None for the mean of the ages below
    averaged_ages: int
    plus_group: bool
    oldest_true_age: int
    fbar_ages: tuple[int, int]
    last_year: int | None
    numbers_unit: float

    def is_in_fbar(self, ages: np.ndarray) -> np.ndarray:
        return (ages >= self.fbar_ages[0]) & (ages <= self.fbar_ages[1])

    def as_record(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "oldest_true_age"}


def _spread(name: str, given: Any, count: int, of: str, least: float) -> np.ndarray | None:
    if given is None:
        return None
    listed = list(given) if isinstance(given, list | tuple) or np.ndim(given) == 1 else [given]
    if len(listed) not in (1, count):
        raise InputError(
            f"{name} must be one number, or one for each of the {count} {of}; got {len(listed)}."
        )
    return np.broadcast_to([check_number(name, x, least, 10) for x in listed], count).astype(float)


def _until(data: AtAge, last_year: Any) -> AtAge:
    if last_year is None:
        return data
    first = int(data.years[0])
    count = check_integer("last_year", last_year, first, int(data.years[-1])) - first + 1
    return replace(
        data,
        years=data.years[:count],
        values={name: x[:count] for name, x in data.values.items()},
        totals={name: x[:count] for name, x in data.totals.items()},
    )


def _first_cell(data: AtAge, flags: np.ndarray) -> str:
    row, column = np.argwhere(flags)[0]
    return f"age {data.ages[column]} in {data.years[row]}"


def _check_values(data: AtAge) -> None:
    for name, remedy in (("catch", "Write 0 if nothing was caught."), ("m", "Give it in the data, or as m.")):
        missing = np.isnan(data.values.get(name, np.full((1, 1), np.nan)))
        if missing.any():
            raise InputError(f"{data.name}: {name} is missing for {_first_cell(data, missing)}. {remedy}")
    if not data.values["catch"].any():
        raise InputError(f"{data.name}: every catch is 0, so there is nothing to analyse.")
    catch = data.values["catch"]
    is_absurd = (catch > 0) & ((catch < _FEWEST) | (catch > _MOST))
    if is_absurd.any():
        raise InputError(
            f"{data.name}: the catch of {_first_cell(data, is_absurd)} lies outside the limits of {_FEWEST:g} to "
            f"{_MOST:g}. Correct it."
        )
    limits = dict.fromkeys(SHARES, (1, "Write shares from 0 to 1.")) | {"m": (10, "Give a rate a year.")}
    for name, (most, remedy) in limits.items():
        too_large = data.values.get(name, np.zeros(())) > most + 1e-6
        if too_large.any():
            raise InputError(
                f"{data.name}: {name} is above {most} for {_first_cell(data, too_large)}. {remedy}"
            )


def _value_warnings(data: AtAge) -> list[str]:
    notes = []
    for name, values in data.values.items():
        is_needed = data.values["discards"] > 0 if name == "discard_weight" else True
        missing = np.isnan(values) & is_needed
        if missing.any():
            notes.append(
                f"{data.name}: {name} is missing in {year_ranges(data.years[missing.any(1)])}, and so is what "
                f"needs it there."
            )
        if name.endswith("weight") and np.any(values > _HEAVIEST_KG):
            notes.append(f"{data.name}: {name} looks like grams. Give kg.")
        lacking = [other for other in _NEEDS.get(name, ()) if other not in data.values]
        if lacking and np.any(values > 0):
            notes.append(f"{data.name}: without {' and '.join(lacking)} there is no SSB to use {name} for.")
    return notes


def _fbar_ages(given: Any, first: int, last: int) -> tuple[int, int]:
    if given is None:
        second = min(first + 1, last - 1)
        return second, max(last - 2, second)
    if not isinstance(given, list | tuple) or len(given) != 2 or None in given:
        raise InputError(f"fbar_ages must be a first and a last age; got {given!r}.")
    low = check_number("The first of fbar_ages", given[0], first, last)
    high = check_number("The last of fbar_ages", given[1], low, last)
    if low % 1 or high % 1:
        raise InputError(f"fbar_ages must be whole ages; got {given!r}.")
    return int(low), int(high)


def _settings(data: AtAge, terminal_f: Any, options: dict[str, Any]) -> Settings:
    plus_group = bool(options["plus_group"])
    if len(data.years) < 2 or len(data.ages) < 2 + plus_group:
        raise InputError(f"{data.name}: needs at least two years and two true ages.")
    unit = options["numbers_unit"]
    if unit is None:
        unit = data.numbers_unit or 1
    return Settings(
        name=str(options["name"] or data.name),
        terminal_f=_spread("terminal_f", terminal_f, len(data.ages), "ages", 1e-6),
        oldest_f=_spread("oldest_f", options["oldest_f"], len(data.years), "years", 1e-6),
        averaged_ages=check_integer("averaged_ages", options["averaged_ages"], 1, 100),
        plus_group=plus_group,
        oldest_true_age=int(data.ages[-1]) - plus_group,
        fbar_ages=_fbar_ages(options["fbar_ages"], int(data.ages[0]), int(data.ages[-1])),
        last_year=options["last_year"],
        numbers_unit=check_number("numbers_unit", unit, 0, exclusive=True),
    )


def _option_warnings(data: AtAge, settings: Settings) -> list[str]:
    """Of options that are overruled, or that go against the data."""
    notes = []
    if data.marks_plus_group and not settings.plus_group:
        notes.append(
            f"Age {data.ages[-1]} is written as a plus group, but was taken as a true age, as asked."
        )
    ages_below = settings.oldest_true_age - data.ages[0]
    if settings.averaged_ages != _USUAL_AVERAGED_AGES:
        if settings.oldest_f is not None:
            notes.append("averaged_ages was not used, since oldest_f is given.")
        elif settings.averaged_ages > ages_below:
            notes.append(
                f"averaged_ages is {settings.averaged_ages}, but only {ages_below} lie below the oldest."
            )
    if settings.oldest_f is not None and settings.terminal_f is not None:
        of_oldest = settings.terminal_f[data.ages >= settings.oldest_true_age]
        if not np.allclose(of_oldest, settings.oldest_f[-1]):
            notes.append(
                f"In {data.years[-1]} the oldest ages take terminal_f, not oldest_f, and the two differ. Give "
                f"terminal_f by age to make them agree."
            )
    return notes


def _surveys(
    data: AtAge, tuning: Any, settings: Settings, decimal: str | None
) -> tuple[list[Survey], list[str]]:
    """Those given, else those that the index file names, unless the terminal F is given."""
    sources = tuning if isinstance(tuning, list | tuple) else [] if tuning is None else [tuning]
    if not sources and settings.terminal_f is None and data.tuning_file is not None:
        sources = [data.tuning_file]
    if bool(sources) == (settings.terminal_f is not None):
        raise InputError("Give either terminal_f or a series to tune to.")
    surveys, notes = read_surveys(sources, decimal)
    for survey in surveys:
        if np.any((survey.values > 0) & ((survey.values < _FEWEST) | (survey.values > _MOST))):
            raise InputError(
                f"{survey.name}: a value lies outside the limits of {_FEWEST:g} to {_MOST:g}. Correct it."
            )
    files = [source for source in sources if isinstance(source, str | os.PathLike)]
    if data.tuning_file is not None and not any(map(data.tuning_file.samefile, files)):
        instead = "tuning" if sources else "terminal_f"
        notes.append(f"{data.tuning_file}, which the index names, was not used, since {instead} is given.")
    return surveys, notes


def checked_inputs(
    source: Any, terminal_f: Any, tuning: Any, options: dict[str, Any]
) -> tuple[AtAge, list[Survey], Settings]:
    """The data carry every warning so far."""
    decimal = decimal_mark(options["decimal"])
    data = _until(read_catch_at_age(source, decimal), options["last_year"])
    settings = _settings(data, terminal_f, options)
    m = _spread("m", options["m"], len(data.ages), "ages", 0)
    if m is not None:
        given = np.broadcast_to(m, data.values["catch"].shape)
        if not np.allclose(data.values.get("m", given), given):
            data.warnings.append(f"{data.name}: its natural mortality was not used, since m is given.")
        data.values["m"] = given
    _check_values(data)
    data.warnings += _value_warnings(data) + _option_warnings(data, settings)
    data.values = {name: x for name, x in data.values.items() if not np.isnan(x).all()}
    surveys, notes = _surveys(data, tuning, settings, decimal)
    data.warnings += notes
    return data, surveys, settings
