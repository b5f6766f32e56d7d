"""A stock's series, joined by year into a `StockData`."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_YEARS, NO_INDEX, StockData, with_effort_index, year_ranges
from jaxfish._results._dated import Dated
from jaxfish._results._yearly import first_and_last_year
from jaxfish.io.series._dated_series import split_covariates, split_dated
from jaxfish.io.series._evidence import is_proportional
from jaxfish.io.series._series import Series, check_index_count, complete_errors, years_of


def _only(series: list[Series], role: str, source: str) -> Series | None:
    found = [one for one in series if one.role == role]
    if len(found) > 1:
        origins = " and ".join(one.origin for one in found)
        raise InputError(f"{source}: {origins} could each be the {role}. Choose with --{role}-column.")
    return found[0] if found else None


def _span(series: Iterable[Series], dated: dict[str, Dated], catch: Series, source: str) -> np.ndarray:
    known = {year for one in series if one.role in ("catch", "effort", "index") for year in one.values}
    known |= {year for one in dated.values() for year in first_and_last_year([one])}
    first = min(known)
    last = max(known)
    if last - first >= MAX_YEARS:
        middle = np.median(list(known))
        stray = first if middle - first > last - middle else last
        raise InputError(
            f"{catch.places.get(stray, source)}: the years run from {first} to {last}, past the limit of "
            f"{MAX_YEARS} years. Check the year {stray}."
        )
    return np.arange(first, last + 1)


def assemble(series: list[Series], name: str, source: str, notes: list[str], needs_effort: bool) -> StockData:
    """Join `series` by year, adding to `notes` whatever the user should know.

    Effort is dropped if an index is already catch / effort, unless the fit `needs_effort`.
    """
    catch = _only(series, "catch", source)
    _only(series, "effort", source)
    if catch is None or not catch.values:
        raise InputError(
            f"{source}: found no catches. Head their column 'catch', or name it with --catch-column."
        )
    series = _without_empty(series, notes)
    columns = tuple(map(_column_line, series))
    series, covariates = split_covariates(series)
    series, dated = split_dated(series, notes)
    catch = next(one for one in series if one.role == "catch")
    effort = _only(series, "effort", source)
    years = _span(series, dated, catch, source)
    catches = catch.aligned(years)
    missing = years[np.isnan(catches)]
    if "catch" in dated:  # a series by season may well start and end within a year
        missing = np.setdiff1d(missing, first_and_last_year([dated["catch"]]))
    if missing.size:
        state = "missing or incomplete" if "catch" in dated else "missing"
        notes.append(f"{source}: the catch is {state} in {year_ranges(missing)}.")
    data = StockData(
        name=name,
        years=years,
        catch=catches,
        indices=_indices(series, years, source),
        source=source,
        dated=dated,
        covariates=covariates,
        columns=columns,
    )
    if effort is not None:
        data = _with_effort(data, effort, needs_effort, notes)
    notes += _index_notes(data)
    data = _with_errors_and_times(data, series, notes)
    return replace(data, warnings=tuple(notes))


def _without_empty(series: list[Series], notes: list[str]) -> list[Series]:
    for one in series:
        if one.coded:
            notes.append(f"{one.origin}: a missing-value code in {years_of(one.coded)} was read as missing.")
        if not one.values:
            notes.append(f"{one.origin}: holds no value and was left out.")
    return [one for one in series if one.values]


def _indices(series: list[Series], years: np.ndarray, source: str) -> dict[str, np.ndarray]:
    indices: dict[str, np.ndarray] = {}
    for one in series:
        if one.role != "index":
            continue
        if one.name in indices or one.name in ("catch", "effort", "year"):
            raise InputError(
                f"{one.origin}: another series has the name {one.name!r}. Rename one, or if this file holds "
                "standard errors give it with --se-file."
            )
        indices[one.name] = one.aligned(years)
    check_index_count(len(indices), source)
    return indices


def _with_effort(data: StockData, effort: Series, is_needed: bool, notes: list[str]) -> StockData:
    """`data` with its effort and the index catch / effort, unless it has that index already."""
    efforts = effort.aligned(data.years)
    for year in data.years[(efforts == 0) & (data.catch > 0)]:
        raise InputError(
            f"{effort.places[year]}: {year} has a catch but no effort. Leave the effort empty if unknown."
        )
    cpue = data.catch / np.where(efforts > 0, efforts, np.nan)
    for name, index in data.indices.items():
        if is_proportional(index, cpue) and is_needed:
            notes.append(
                f"{effort.origin}: {name!r} is catch / effort, so a fit to both counts the effort twice."
            )
        elif is_proportional(index, cpue):
            line = f"{effort.origin}: not used, because {name!r} is already catch / effort"
            dated = {key: one for key, one in data.dated.items() if key != "effort"}
            return replace(data, dated=dated, columns=(*data.columns, line))
    data = with_effort_index(replace(data, effort=efforts))
    if data.effort_index is None:
        return data
    return replace(data, columns=(*data.columns, f"index {data.effort_index!r} is catch / effort"))


def _index_notes(data: StockData) -> list[str]:
    if not data.indices:
        return [f"{data.source}: {NO_INDEX}"]
    zeros = {name: data.years[index == 0] for name, index in data.indices.items()}
    zeros |= {name: one.time[one.value == 0] for name, one in data.dated.items() if name in zeros}
    return [
        f"Index {name!r} is 0 in {years_of(times)}; fits leave those values out."
        for name, times in zeros.items()
        if times.size
    ]


def _with_errors_and_times(data: StockData, series: list[Series], notes: list[str]) -> StockData:
    """Those of effort belong to the index that was computed from it."""
    errors = {}
    times = {}
    columns = list(data.columns)
    for one in series:
        owner = data.effort_index if one.name == "effort" and data.effort_index else one.name
        if one.role == "error" and (owner in data.indices or owner == "catch"):
            values = data.catch if owner == "catch" else data.indices[owner]
            errors[owner] = complete_errors(replace(one, name=owner), data.years, values, notes)
        elif one.role == "time" and owner in data.indices:
            usual = float(np.median(list(one.values.values())))
            times[owner] = np.nan_to_num(one.aligned(data.years), nan=usual)
        elif one.role in ("error", "time") and _column_line(one) in columns:
            columns.remove(_column_line(one))
            columns.append(f"{one.origin}: not used, because {one.name!r} is not")
    return replace(data, standard_errors=errors, time_of_year=times, columns=tuple(columns))


def _column_line(one: Series) -> str:
    labels = {
        "index": "index",
        "covariate": "covariate",
        "error": "standard error of",
        "time": "time of year of",
    }
    if one.role in labels:
        return f"{one.origin}: {labels[one.role]} {one.name!r}"
    return f"{one.origin}: {one.role}"
