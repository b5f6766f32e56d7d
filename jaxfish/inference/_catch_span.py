"""Observations from before the first catch and after the last.

The state-space method estimates F in years without a catch. Least squares and Bayes step the stock by its
catches, so they leave out what comes before the first, and assume a catch to reach a survey after the last.
"""

from dataclasses import replace

import numpy as np

from jaxfish._results._data import StockData, log_indices, stacked, year_ranges
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance


def catch_years(data: StockData) -> int:
    """How many of the data's years there are up to the last catch."""
    return int(np.flatnonzero(~np.isnan(data.catch))[-1]) + 1


def last_catch(data: StockData) -> float:
    return float(data.catch[catch_years(data) - 1])


def year_after_catches(data: StockData) -> int:
    return int(data.years[0]) + catch_years(data)


def last_survey(data: StockData) -> float:
    """The date of the latest index value, in years."""
    dates = data.years + stacked(data, data.time_of_year, 0.0)
    return float(dates[~np.isnan(log_indices(data))].max(initial=data.years[0]))


def from_first_catch(data: StockData, method: str) -> StockData:
    """`data` without the years before its first catch, and a warning that names what is lost."""
    first = int(np.flatnonzero(~np.isnan(data.catch))[0])
    if first == 0:
        return data

    def cut(series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: values[first:] for name, values in series.items()}

    note = (
        f"The {method} method starts with the first catch, so the values of {year_ranges(data.years[:first])} "
        "are not used. To use them, give those years' catches (0 if there was no fishing) or choose the "
        "state-space method."
    )
    return replace(
        data,
        years=data.years[first:],
        catch=data.catch[first:],
        effort=None if data.effort is None else data.effort[first:],
        indices=cut(data.indices),
        standard_errors=cut(data.standard_errors),
        time_of_year=cut(data.time_of_year),
        warnings=(*data.warnings, note),
    )


def with_assumed_catches(data: StockData, interim_catch: float | None) -> StockData:
    """`data`, with `interim_catch` or else the last catch in each year after the last catch."""
    catch = data.catch.copy()
    catch[catch_years(data) :] = last_catch(data) if interim_catch is None else interim_catch
    return replace(data, catch=catch)


def assumed_catch_warnings(data: StockData, interim_catch: float | None) -> list[str]:
    """A warning if an index value was taken after some of a catch that is only guessed."""
    if interim_catch is not None or last_survey(data) <= year_after_catches(data):
        return []
    guessed = range(year_after_catches(data), int(np.ceil(last_survey(data))))
    return [
        f"To reach the index value of {last_survey(data):.6g}, the fit takes the catch of {year_ranges(guessed)} "
        f"to be the last one known, {last_catch(data):.6g}. If you know better, give assess an interim_catch."
    ]


def surveyed_replicates(
    curve: Curve, biomass: np.ndarray, surveyed: np.ndarray, years: int, time: str, **fishing: np.ndarray
) -> dict[str, np.ndarray]:
    """What surveys after the last catch add to each replicate.

    `biomass` is on 1 January after the last catch and `surveyed` is `years` later, having been fished at
    `fishing` (a yearly `catch` or `f`). The shock is the process noise in between, as a change in ln B.
    """
    expected = biomass
    for _ in range(years):
        expected = to_numpy(advance(expected, curve, time=time, **fishing).biomass)  # type: ignore[arg-type]
    shock = np.log(surveyed / np.where(expected > 0, expected, surveyed))
    return {"surveyed_biomass": surveyed, "surveyed_shock": shock}
