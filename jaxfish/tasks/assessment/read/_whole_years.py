"""Dated series as whole years, for whatever steps from year to year, with a warning of what that loses."""

from dataclasses import replace

import numpy as np

from jaxfish._results._data import StockData, dated_series, with_effort_index, year_ranges
from jaxfish._results._dated import Dated
from jaxfish._results._yearly import (
    A_DAY,
    TOTALS,
    by_year,
    first_and_last_year,
    is_one_a_year,
    straddles_years,
    time_in_years,
)


def _from(start: float, series: dict[str, Dated]) -> dict[str, Dated]:
    """The series on a clock whose years begin at that share of the present ones."""
    return {name: one._replace(time=np.round(one.time - start, 9)) for name, one in series.items()}


def _best_start(series: dict[str, Dated]) -> float:
    """The start of the year that splits the fewest catches, then efforts. On a tie it stays where it is."""
    totals = {name: series[name] for name in TOTALS if name in series}

    def splits(start: float) -> list[int]:
        return [int(straddles_years(one).sum()) for one in _from(start, totals).values()]

    starts = dict.fromkeys([0.0, *np.round(series["catch"].time % 1, 9).tolist()])
    return min(starts, key=splits)


def _summed(data: StockData, series: dict[str, Dated]) -> StockData:
    """`data` with the yearly arrays of these series, over the years in which any has a value."""
    first, last = first_and_last_year(series.values())
    years = np.arange(first, last + 1)
    is_known = np.any([~np.isnan(by_year(name, one, years).value) for name, one in series.items()], axis=0)
    years = np.arange(years[is_known][0], years[is_known][-1] + 1)
    yearly = {name: by_year(name, one, years) for name, one in series.items()}
    indices = {name: one for name, one in yearly.items() if name not in TOTALS}
    summed = with_effort_index(
        replace(
            data,
            years=years,
            catch=yearly["catch"].value,
            effort=yearly["effort"].value if "effort" in yearly else None,
            effort_index=None,
            indices={name: one.value for name, one in indices.items()},
            dated={},
        )
    )
    times = {
        name: np.nan_to_num(one.time_of_year, nan=np.nanmedian(one.time_of_year))
        for name, one in indices.items()
    }
    if summed.effort_index and data.effort_index in data.time_of_year:
        times[summed.effort_index] = np.full(len(years), np.median(data.time_of_year[data.effort_index]))
    owners = {"effort": summed.effort_index or "effort"}
    errors = {owners.get(name, name): one.standard_error for name, one in yearly.items()}
    errors = {name: values for name, values in errors.items() if not np.isnan(values).all()}
    return replace(summed, standard_errors=errors, time_of_year=times)


def _names(names: list[str]) -> str:
    return " and ".join(name if name in TOTALS else repr(name) for name in names)


def _losses_of_total(name: str, series: Dated) -> list[str]:
    losses = []
    if shared := int(straddles_years(series).sum()):
        losses.append(f"{shared} values of {name} run into another year, and were shared by duration.")
    first, last = first_and_last_year([series])
    years = np.arange(first, last + 1)
    covered = time_in_years(series, years).sum(1)
    partial = years[(covered > A_DAY) & (covered <= 1 - A_DAY)]
    if partial.size:
        losses.append(f"The {name} of {year_ranges(partial)} covers only part of the year, and was left out.")
    return losses


def _warnings(given: StockData, series: dict[str, Dated], year_start: float, user: str) -> list[str]:
    changed = [name for name, one in given.dated.items() if not is_one_a_year(name, one)]
    totals = [name for name in changed if name in TOTALS]
    averaged = [name for name, one in series.items() if name not in TOTALS and not is_one_a_year(name, one)]
    sentences = []
    if totals:
        sentences.append(f"The values of {_names(totals)} were summed to years, so any seasons are lost.")
    if year_start != given.year_start:
        sentences.append(
            f"To follow the catches, year y runs from y + {year_start:.4g}, and all results go by those years."
        )
    for name in (name for name in TOTALS if name in series):
        sentences += _losses_of_total(name, series[name])
    if averaged:
        sentences.append(
            f"Each year's values of {_names(averaged)} became their geometric mean, at their mean time."
        )
    warnings = []
    if sentences:
        last = "The state-space method fits the values as they are."
        warnings.append(" ".join([f"{user} steps by whole years.", *sentences, last]))
    if weighted := [name for name, one in series.items() if one.has_factors()]:
        warnings.append(
            f"{user} does not use the factors of {_names(weighted)}. They scale the state-space method's sd, and "
            "are no standard errors."
        )
    return warnings


def in_whole_years(data: StockData, user: str) -> StockData:
    """`data` without `dated`. The warnings name the `user` of the data, as in "The bayes method"."""
    if not data.dated:
        return data
    series = dated_series(data)
    start = _best_start(series)
    whole_years, year_start = divmod(round(data.year_start + start, 9), 1)
    start -= whole_years  # a year is known by the calendar year in which it starts
    series = _from(start, series)
    warnings = (*data.warnings, *_warnings(data, series, year_start, user))
    summed = _summed(data, series)
    return replace(summed, year_start=year_start, covariates=_from(start, data.covariates), warnings=warnings)
