"""Series that go by time, as `Dated` values and as the yearly series that stand in for them."""

from dataclasses import replace

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_DATED_VALUES, MAX_YEARS
from jaxfish._results._dated import Dated
from jaxfish._results._yearly import TOTALS, by_year, first_and_last_year, is_one_a_year
from jaxfish.io.series._intervals import checked_intervals
from jaxfish.io.series._series import Series, complete_errors

MID_YEAR = 0.5
_FACTORS = (1e-6, 1e6)


def _times(series: Series) -> np.ndarray:
    """Of its values, in order."""
    times = np.array(sorted(series.values), dtype=float)
    if len(times) > MAX_DATED_VALUES:
        raise InputError(
            f"{series.origin}: has {len(times):,} values, past the limit of {MAX_DATED_VALUES:,}. Give it by "
            "month or by quarter."
        )
    return times


def _errors_at(times: np.ndarray, owner: Series, series: list[Series]) -> Series | None:
    """The errors of `owner` under its own `times`. One that is given by year holds for all of that year."""
    errors = next((one for one in series if one.role == "error" and one.name == owner.name), None)
    if errors is None or errors.is_dated:
        return errors
    years = {time: time // 1 for time in times.tolist() if time // 1 in errors.values}
    values = {time: errors.values[year] for time, year in years.items()}
    places = {time: errors.places[year] for time, year in years.items()}
    return replace(errors, values=values or errors.values, places=places)


def split_covariates(series: list[Series]) -> tuple[list[Series], dict[str, Dated]]:
    """The other series, and the covariates. One that is given by year is dated at mid-year."""
    covariates = {}
    for one in (one for one in series if one.role == "covariate"):
        if sum(other.name == one.name and other.role not in ("error", "time") for other in series) > 1:
            raise InputError(f"{one.origin}: another series has the name {one.name!r}. Rename one.")
        times = _times(one)
        errors = _errors_at(times, one, series)
        dates = times if one.is_dated else times + MID_YEAR
        known_errors = np.nan if errors is None else errors.aligned(times)
        covariates[one.name] = Dated.of_known(dates, 0.0, one.aligned(times), known_errors)
    return [one for one in series if one.name not in covariates], covariates


def _factors(series: Series, times: np.ndarray) -> np.ndarray:
    factors = np.array([series.factors.get(time, np.nan) for time in times.tolist()])
    least, most = _FACTORS
    for row in np.flatnonzero((factors < least) | (factors > most)):
        raise InputError(
            f"{series.places[times[row]]}: a factor of {factors[row]:g} is outside {least:g} to {most:g}. It "
            "multiplies the series' sd, so 1 leaves that as it is."
        )
    return np.nan_to_num(factors, nan=1.0)


def _as_dated(one: Series, series: list[Series], notes: list[str]) -> Dated:
    times = _times(one)
    if times[-1] - times[0] >= MAX_YEARS:
        raise InputError(
            f"{one.places[times[0]]}: lies over the limit of {MAX_YEARS} years before {one.places[times[-1]]}. "
            "Check both times."
        )
    values = one.aligned(times)
    errors = _errors_at(times, one, series)
    known_errors = np.nan if errors is None else complete_errors(errors, times, values, notes)
    dated = Dated.of_known(times, 0.0, values, known_errors, _factors(one, times))
    if one.role not in TOTALS:
        return dated
    # An interval whose value is missing still tells where the one before it ends.
    every = sorted(one.places)
    stated = np.array([one.durations.get(time, np.nan) for time in every])
    places = [one.places[time] for time in every]
    starts, durations = checked_intervals(np.array(every, dtype=float), stated, places, one.origin, notes)
    is_known = np.isin(every, times)
    return dated._replace(time=starts[is_known], duration=durations[is_known])


def _stand_ins(one: Series, dated: Dated) -> list[Series]:
    """The yearly values, errors and times of a series."""
    first, last = first_and_last_year([dated])
    years = np.arange(first, last + 1)
    yearly = by_year(one.name, dated, years)
    places: dict[float, str] = dict.fromkeys(years.tolist(), one.origin)
    places |= {time // 1: place for time, place in reversed(one.places.items())}

    def stand_in(role: str, values: np.ndarray) -> Series:
        known = ~np.isnan(values)
        by_own_year = dict(zip(years[known].tolist(), values[known].tolist(), strict=True))
        return Series(role, one.name, one.origin, by_own_year, places, header=one.header, is_relative=True)

    main = stand_in(one.role, yearly.value)
    if one.role == "catch" and not main.values:
        raise InputError(
            f"{one.origin}: its intervals cover no whole year. Give every season a catch, with 0 where there "
            "was no fishing, and check that the durations are in years."
        )
    companions = [stand_in("error", yearly.standard_error), stand_in("time", yearly.time_of_year)]
    return [main, *(companion for companion in companions if companion.values)]


def split_dated(series: list[Series], notes: list[str]) -> tuple[list[Series], dict[str, Dated]]:
    """Every series by year, and the values of those that lose something by that."""
    by_time = {one.name for one in series if one.is_dated and one.role != "error"}
    yearly = []
    dated = {}
    for one in series:
        if one.role != "error" and one.is_dated:
            values = _as_dated(one, series, notes)
            yearly += _stand_ins(one, values)
            if values.has_factors() or not is_one_a_year(one.name, values):
                dated[one.name] = values
        elif one.is_dated and one.name not in by_time:
            raise InputError(
                f"{one.origin}: has several errors a year, but {one.name!r} has one value a year."
            )
        elif one.role != "error" or one.name not in by_time:
            yearly.append(one)
    return yearly, dated
