"""Observations from before the first catch and after the last.

The state-space method estimates F in years without a catch. Least squares and Bayes step the stock by its
catches, so they leave out what comes before the first, and assume a catch to reach a survey after the last.
"""

import math
from dataclasses import replace

import jax
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._results._data import (
    StockData,
    catch_years,
    last_catch,
    log_indices,
    stacked,
    year_after_catches,
)
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_batches
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance

_REPLICATES_AT_ONCE = 1024


def last_survey(data: StockData) -> float:
    """The date of the latest index value, in years."""
    dates = data.years + stacked(data, data.time_of_year, 0.0)
    return float(dates[~np.isnan(log_indices(data))].max(initial=data.years[0]))


def surveyed_until(data: StockData) -> int | None:
    """The first 1 January on or after the latest index value, if that follows the last year with a catch."""
    year = math.ceil(last_survey(data))
    return year if year > year_after_catches(data) else None


def from_first_catch(data: StockData) -> StockData:
    """`data` without the years before its first catch. Covariates, which may reach past the years, stay whole."""
    first = int(np.flatnonzero(~np.isnan(data.catch))[0])
    if first == 0:
        return data

    def cut(series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: values[first:] for name, values in series.items()}

    dated = {name: one.where(one.time >= data.years[first]) for name, one in data.dated.items()}
    return replace(
        data,
        dated={name: one for name, one in dated.items() if one.time.size},
        years=data.years[first:],
        catch=data.catch[first:],
        effort=None if data.effort is None else data.effort[first:],
        indices=cut(data.indices),
        standard_errors=cut(data.standard_errors),
        time_of_year=cut(data.time_of_year),
    )


def with_assumed_catches(data: StockData, interim_catch: float | None) -> StockData:
    """`data`, with `interim_catch` or else the last catch in each year after the last catch."""
    catch = data.catch.copy()
    catch[catch_years(data) :] = last_catch(data) if interim_catch is None else interim_catch
    return replace(data, catch=catch)


@OneOff
def _year_later(biomass: Array, curve: Curve, fishing: dict[str, Array], *, time: str) -> Array:
    return advance(biomass, curve, time=time, **fishing).biomass


def prepare_for_late_surveys(time: str) -> None:
    """Compile `surveyed_replicates` with the first assessment, so that no later stock has to."""
    ones = np.ones(_REPLICATES_AT_ONCE)
    fished_by = "catch" if time == "discrete" else "f"  # as the Bayesian and the state-space model are
    _year_later.prepare(ones, Curve(ones, ones, ones), {fished_by: ones}, time=time)


def surveyed_replicates(
    curve: Curve, biomass: np.ndarray, surveyed: np.ndarray, years: int, time: str, **fishing: np.ndarray
) -> dict[str, np.ndarray]:
    """What surveys after the last catch add to each replicate.

    `biomass` is on 1 January after the last catch and `surveyed` is `years` later, having been fished at
    `fishing` (a yearly `catch` or `f`). The shock is the process noise in between, as a change in ln B.
    """

    def year_later(batch: tuple) -> Array:
        return _year_later(*batch, time=time)

    by_replicate = jax.tree.map(lambda x: np.full(len(biomass), x, float), (curve, fishing))
    expected = biomass
    for _ in range(years):
        expected = in_batches(year_later, (expected, *by_replicate), _REPLICATES_AT_ONCE)
    shock = np.log(surveyed / np.where(expected > 0, expected, surveyed))
    return {"surveyed_biomass": surveyed, "surveyed_shock": shock}
