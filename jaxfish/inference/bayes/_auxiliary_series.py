"""The auxiliary series that a fit's options pick from a stock's data, by year. Loads no JAX."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData, catch_years, year_ranges
from jaxfish._results._dated import Dated
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._settings import Source, auxiliary_sources

_NEED_A_CATCH = ("effort", "f", "ffmsy")  # without one, the model says that they are 0


class AuxiliarySeries(NamedTuple):
    kind: str
    values: np.ndarray  # by year; NaN where none is fitted
    standard_errors: np.ndarray  # of their logarithms; 0 where none is given
    is_modelled: np.ndarray  # by year, whether the model gives it a value above 0
    warnings: list[str]  # of values that are averaged or left out


def lag_weights(lag: int, years: int) -> np.ndarray:
    """Row j weighs the year j years earlier. Until `lag` years have passed, the first year stands for all."""
    year = np.arange(years)
    back = np.arange(lag + 1)[:, None]
    if lag == 0:
        return np.ones((1, years))
    return np.where(year < lag, back == year, (back > 0) / lag)


def _dated(data: StockData, source: Source) -> Dated:
    if source.column is None:
        if data.effort is None:
            raise InputError(
                f"auxiliary names effort, but {data.source or data.name} has none. Name its column with "
                "--effort-column, or write effort:COLUMN."
            )
        errors = data.standard_errors.get(data.effort_index or "effort", np.nan)
        return Dated.of_known(data.years, 1.0, data.effort, errors)
    if source.column not in data.covariates:
        raise InputError(
            f"auxiliary names {source.column}, but {data.source or data.name} has no such covariate. "
            f"Its covariates are: {', '.join(data.covariates) or 'none'}."
        )
    return data.covariates[source.column]


def _follows_a_catch(data: StockData, lag: int) -> np.ndarray:
    """By year, whether there was any catch in the years that a value of that year follows."""
    years = len(data.years)
    is_fished = np.pad(data.catch > 0, (lag, 0))
    earlier = [is_fished[lag - back :][:years] for back in range(lag + 1)]
    return np.any(lag_weights(lag, years) * earlier, 0)


def _by_year(data: StockData, source: Source, lag: int) -> AuxiliarySeries:
    name = source.name
    dated = _dated(data, source)
    year = np.floor(dated.time + 1e-9).astype(int)
    is_wrong = ~np.isfinite(dated.value) | (dated.value < 0)
    if is_wrong.any():
        raise InputError(
            f"The auxiliary series {name} is {dated.value[is_wrong][0]:g} in {year[is_wrong][0]}. Its errors "
            "are lognormal, so it must be a positive number or blank."
        )
    at = year - data.years[0]
    is_within = (at >= 0) & (at < catch_years(data))
    counts = np.bincount(at[is_within], minlength=len(data.years))

    def yearly_mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(at[is_within], values[is_within], len(data.years)) / np.maximum(counts, 1)

    values = yearly_mean(dated.value)
    can_be_positive = _follows_a_catch(data, lag) | (source.kind not in _NEED_A_CATCH)
    left_out = {
        "they lie outside the years with catches": np.unique(year[~is_within]),
        "they are 0": data.years[(counts > 0) & (values == 0) & can_be_positive],
        "they follow no catch": data.years[(values > 0) & ~can_be_positive],
    }
    warnings = [
        f"The values of {name} in {year_ranges(years)} are not used, because {reason}."
        for reason, years in left_out.items()
        if years.size
    ]
    if counts.max() > 1:
        warnings.append(
            f"{name} has several values in {year_ranges(data.years[counts > 1])}. Their mean is used."
        )
    return AuxiliarySeries(
        kind=source.kind,
        values=np.where((values > 0) & can_be_positive, values, np.nan),
        standard_errors=yearly_mean(np.nan_to_num(dated.standard_error)),
        is_modelled=can_be_positive & (np.arange(len(data.years)) < catch_years(data)),
        warnings=warnings,
    )


def auxiliary_series(data: StockData, settings: FitSettings) -> dict[str, AuxiliarySeries]:
    """By name, in the order of the option."""
    found = {}
    for source in auxiliary_sources(settings.auxiliary):
        is_in_an_index = source.column is None and data.effort_index in data.indices
        if source.name in data.indices or is_in_an_index:
            raise InputError(f"{source.name} would count twice: in an index, and in auxiliary. Keep one.")
        found[source.name] = _by_year(data, source, settings.auxiliary_lag)
    return found


def require_values(series: dict[str, AuxiliarySeries]) -> None:
    for name, one in series.items():
        if np.isnan(one.values).all():
            raise InputError(" ".join([f"The auxiliary series {name} has no value to fit.", *one.warnings]))


def auxiliary_until(last_year: int, data: StockData, settings: FitSettings) -> StockData:
    """`data`, without the later values of its auxiliary series."""
    for source in auxiliary_sources(settings.auxiliary):
        if source.column is not None:
            dated = data.covariates[source.column]
            kept = dated.where(dated.time + 1e-9 < last_year + 1)
            data = replace(data, covariates=data.covariates | {source.column: kept})
        elif data.effort is not None:
            data = replace(data, effort=np.where(data.years > last_year, np.nan, data.effort))
    return data
