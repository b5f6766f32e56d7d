"""Dated values by year: sums of catch and effort, and means of an index."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxfish._results._dated import Dated

TOTALS = ("catch", "effort")
A_DAY = 0.003  # in years; dates that differ by less are one date, rounded in two ways


class Yearly(NamedTuple):
    """A value for each year, and NaN where there is none."""

    value: np.ndarray
    standard_error: np.ndarray  # of the logarithm
    time_of_year: np.ndarray  # of an index


def first_and_last_year(series: Iterable[Dated]) -> tuple[int, int]:
    """Of the years that any value falls in. An interval that ends on 1 January stays out of the new year."""
    years = []
    for one in series:
        years += [one.time.min(), np.maximum(one.time, one.end - A_DAY).max()]
    return math.floor(min(years)), math.floor(max(years))


def time_in_years(series: Dated, years: np.ndarray) -> np.ndarray:
    """By year and interval, how long the interval lasts within that year."""
    starts = np.maximum(series.time, years[:, None])
    ends = np.minimum(series.end, years[:, None] + 1)
    return np.maximum(ends - starts, 0.0)


def straddles_years(series: Dated) -> np.ndarray:
    """By interval, whether a year begins within it."""
    return np.floor(series.time + A_DAY) < np.floor(series.end - A_DAY)


def yearly_totals(series: Dated, years: np.ndarray) -> Yearly:
    """Each total is shared among years by duration. A year that is not wholly covered has no sum.

    The errors of a year's parts are taken to be independent.
    """
    within = time_in_years(series, years)
    parts = series.value * (within / series.duration)
    total = np.where(within.sum(1) > 1 - A_DAY, parts.sum(1), np.nan)
    variance = np.where(parts > 0, (parts * series.standard_error) ** 2, 0.0).sum(1)
    error = np.sqrt(variance) / np.where(total > 0, total, np.nan)
    return Yearly(total, error, np.full(len(years), np.nan))


def yearly_means(series: Dated, years: np.ndarray) -> Yearly:
    """The geometric mean of each year's values above 0, its error, and their mean time of year."""
    mean = Yearly(*np.full((3, len(years)), np.nan))
    for row, year in enumerate(years):
        own = series.where(np.floor(series.time) == year)
        if (own.value > 0).any():
            own = own.where(own.value > 0)
        count = len(own.value)
        if count:
            mean.value[row] = np.prod(own.value ** (1 / count))
            mean.standard_error[row] = np.sqrt(np.sum(own.standard_error**2)) / count
            mean.time_of_year[row] = round(np.mean(own.time - year), 9)
    return mean


def by_year(name: str, series: Dated, years: np.ndarray) -> Yearly:
    return yearly_totals(series, years) if name in TOTALS else yearly_means(series, years)


def is_one_a_year(name: str, series: Dated) -> bool:
    """Whether summing or averaging by year leaves every value as it is."""
    if name in TOTALS:
        return bool((series.time % 1 == 0).all() and (series.duration == 1).all())
    return len(np.unique(np.floor(series.time))) == len(series.time)
