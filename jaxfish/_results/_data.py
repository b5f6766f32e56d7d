"""The catch and abundance series of one stock, aligned by year."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from jaxfish._input._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MAX_YEARS = 500
MAX_INDICES = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class StockData:
    """One stock's series, as `jaxfish.read` returns them. Arrays follow `years`; NaN is missing."""

    name: str
    years: np.ndarray  # consecutive
    catch: np.ndarray
    indices: dict[str, np.ndarray]
    effort: np.ndarray | None = None
    effort_index: str | None = None  # the index that was computed as catch / effort
    standard_errors: dict[str, np.ndarray] = field(default_factory=dict)  # of logs; by index, or "catch"
    time_of_year: dict[str, np.ndarray] = field(default_factory=dict)  # share of the year; 0 is the default
    year_start: float = 0.0  # a fishing year y runs from the date y + year_start; 0.5 is 1 July
    source: str = ""
    columns: tuple[str, ...] = ()  # which column was taken for what
    warnings: tuple[str, ...] = ()

    def to_frame(self) -> "pd.DataFrame":
        """The series side by side, indexed by year."""
        import pandas as pd

        effort = {} if self.effort is None else {"effort": self.effort}
        errors = {f"{name}_se": values for name, values in self.standard_errors.items()}
        times = {f"{name}_time": values for name, values in self.time_of_year.items()}
        columns = {"catch": self.catch, **effort, **self.indices, **errors, **times}
        return pd.DataFrame(columns, index=pd.Index(self.years, name="year"))

    def summary(self) -> str:
        """What was read, in a few lines."""
        lines = [f"{self.name}: {self.years[0]}-{self.years[-1]}, {len(self.years)} years", *self.columns]
        if self.year_start:
            first = self.years[0]
            start = first + self.year_start
            lines.append(
                f"Fishing years: {first} runs from {start:.6g}. Times of year count from that start."
            )
        for name, values in {"catch": self.catch, **self.indices}.items():
            known = self.years[~np.isnan(values)]
            span = f" in {year_ranges(known)}, from {np.nanmin(values):.6g} to {np.nanmax(values):.6g}"
            lines.append(f"{name}: {len(known)} values{span}")
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])

    def __repr__(self) -> str:
        return self.summary()


def year_ranges(years: Iterable[int]) -> str:
    """'1990-1993, 1997' for those five years."""
    runs: list[list[int]] = []
    for year in years:
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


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


def log_indices(data: StockData) -> np.ndarray:
    """ln(index) by index and year; NaN where it is missing or zero."""
    values = stacked(data, data.indices)
    return np.log(np.where(values > 0, values, np.nan))
