"""The catch and abundance series of one stock, aligned by year."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._dated import Dated
from jaxfish._results._display import Table, display_html

if TYPE_CHECKING:
    import pandas as pd

MAX_YEARS = 500
MAX_INDICES = 64
MAX_DATED_VALUES = 10_000  # in one series
NO_INDEX = (
    "found no effort or index, so no model can be fitted but a catch-only one. Name one with --index-column or "
    "--effort-column."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class StockData:
    """One stock's series, as `jaxfish.read` returns them.

    Every array has a value for each of `years`, and NaN is a missing one.

    Attributes:
        name: Of the stock.
        years: Consecutive calendar years, or fishing years by the year in which they start.
        catch: Taken in each year, in the unit of the file. A fit's biomass has the same unit.
        indices: Abundance indices by name, each in its own unit.
        effort: In each year. None, the default, if there is none.
        effort_index: The name of the index that was computed as catch / effort, if any.
        standard_errors: Of the logarithms, by index or under "catch". Those of effort are under
            `effort_index` or, without one, under "effort". By default there are none.
        time_of_year: By index, when it was taken, as a share of the year. By default that is 0, its start.
        year_start: A fishing year y runs from the date y + year_start: 0.5 is 1 July. By default 0.
        dated: Series that the arrays by year cannot hold whole, such as quarterly catches, value by value:
            under "catch", "effort" or an index's name. Those arrays then have their yearly sums or means.
        covariates: Series that are neither catch, effort nor an index, value by value.
        source: The files that were read, as messages name them.
        columns: Sentences that say which column was taken for what.
        warnings: What the reader had to guess or leave out.

    Example:
        >>> hake = jaxfish.read(example="hake")
        >>> hake.to_frame().loc[1965].to_dict()
        {'catch': 93.51, 'index': 1.78}
    """

    name: str
    years: np.ndarray
    catch: np.ndarray
    indices: dict[str, np.ndarray]
    effort: np.ndarray | None = None
    effort_index: str | None = None
    standard_errors: dict[str, np.ndarray] = field(default_factory=dict)
    time_of_year: dict[str, np.ndarray] = field(default_factory=dict)
    year_start: float = 0.0
    dated: dict[str, Dated] = field(default_factory=dict)
    covariates: dict[str, Dated] = field(default_factory=dict)
    source: str = ""
    columns: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_frame(self) -> "pd.DataFrame":
        """Put the series side by side.

        Returns:
            A table indexed by year. An index's errors and times are in the columns NAME_se and NAME_time.
            Series in `dated` appear as their yearly sums or means, and covariates do not appear.
        """
        import pandas as pd

        effort = {} if self.effort is None else {"effort": self.effort}
        errors = {f"{name}_se": values for name, values in self.standard_errors.items()}
        times = {f"{name}_time": values for name, values in self.time_of_year.items()}
        columns = {"catch": self.catch, **effort, **self.indices, **errors, **times}
        return pd.DataFrame(columns, index=pd.Index(self.years, name="year"))

    def summary(self) -> str:
        """Say what was read.

        Returns:
            The text that `jaxfish check` prints: each column's role, each series' range, and the warnings.
        """
        lines = [f"{self.name}: {self.years[0]}-{self.years[-1]}, {len(self.years)} years", *self.columns]
        if self.year_start:
            first = self.years[0]
            start = first + self.year_start
            lines.append(
                f"Fishing years: {first} runs from {start:.6g}. Times of year count from that start."
            )
        for name, values in {"catch": self.catch, **self.indices}.items():
            if name in self.dated:
                continue
            known = self.years[~np.isnan(values)]
            span = f" in {year_ranges(known)}, from {np.nanmin(values):.6g} to {np.nanmax(values):.6g}"
            lines.append(f"{name}: {len(known)} values{span}")
        lines += [f"{name}: {series.summary()}" for name, series in self.dated.items()]
        lines += [f"covariate {name}: {series.summary()}" for name, series in self.covariates.items()]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        title, *lines = replace(self, warnings=()).summary().splitlines()
        series = Table("Series", self.to_frame().reset_index(allow_duplicates=True).to_dict("list"))
        return display_html(title, warnings=self.warnings, lines=lines, tables=[series])


def year_ranges(years: Iterable[int]) -> str:
    """'1990-1993, 1997' for those five years."""
    runs: list[list[int]] = []
    for year in years:
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def catch_years(data: StockData) -> int:
    """How many of the data's years there are up to the last catch."""
    return int(np.flatnonzero(~np.isnan(data.catch))[-1]) + 1


def last_catch(data: StockData) -> float:
    return float(data.catch[catch_years(data) - 1])


def year_after_catches(data: StockData) -> int:
    return int(data.years[0]) + catch_years(data)


def with_effort_index(data: StockData) -> StockData:
    """`data` with the index catch / effort, if any year has both."""
    if data.effort is None:
        return data
    cpue = data.catch / np.where(data.effort > 0, data.effort, np.nan)
    if np.isnan(cpue).all():
        return data
    name = "catch/effort" if "cpue" in data.indices else "cpue"
    return replace(data, effort_index=name, indices=data.indices | {name: cpue})


def without_indices(data: StockData, names: Iterable[str]) -> StockData:
    """If one of them is catch / effort, the effort stays, with its errors."""
    dropped = set(names)

    def kept(series: dict) -> dict:
        return {name: values for name, values in series.items() if name not in dropped}

    errors = kept(data.standard_errors)
    if data.effort_index in dropped and data.effort_index in data.standard_errors:
        errors["effort"] = data.standard_errors[data.effort_index]
    return replace(
        data,
        indices=kept(data.indices),
        effort_index=None if data.effort_index in dropped else data.effort_index,
        standard_errors=errors,
        time_of_year=kept(data.time_of_year),
        dated=kept(data.dated),
    )


def require_every_catch(data: StockData, method: str) -> None:
    gaps = data.years[np.isnan(data.catch)]
    if gaps.size:
        raise InputError(
            f"{data.source}: the catch is missing in {year_ranges(gaps)}, and the {method} method needs "
            "every catch. Fill those years (0 if there was no fishing) or use the state-space method."
        )


def stacked(data: StockData, series: dict[str, np.ndarray], default: float = np.nan) -> np.ndarray:
    """`series` as an array by index and year, with `default` for an index that it lacks."""
    absent = np.full(len(data.years), default)
    return np.array([series.get(name, absent) for name in data.indices]).reshape(-1, len(data.years))


def dated_series(data: StockData) -> dict[str, Dated]:
    """Every observation: "catch", any "effort", and then each index but the one that is catch / effort."""

    def from_years(
        values: np.ndarray, start: np.ndarray | float, duration: float, errors_of: str | None
    ) -> Dated:
        errors = data.standard_errors.get(errors_of or "", np.nan)
        return Dated.of_known(data.years + start, duration, values, errors)

    series = {"catch": from_years(data.catch, 0.0, 1.0, "catch")}
    if data.effort is not None:
        series["effort"] = from_years(data.effort, 0.0, 1.0, data.effort_index or "effort")
    for name, values in data.indices.items():
        if name != data.effort_index:
            series[name] = from_years(values, data.time_of_year.get(name, 0.0), 0.0, name)
    return {name: data.dated.get(name, yearly) for name, yearly in series.items()}


def log_indices(data: StockData) -> np.ndarray:
    """ln(index) by index and year; NaN where it is missing or zero."""
    values = stacked(data, data.indices)
    return np.log(np.where(values > 0, values, np.nan))
