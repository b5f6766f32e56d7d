"""A series value by value, each with its own date: what a table by year cannot hold."""

from typing import NamedTuple

import numpy as np


class Dated(NamedTuple):
    """The known values of one series, in order of time. Times are in years, on the clock of the data's `years`."""

    time: np.ndarray  # an index's date, or the start of a total's interval
    duration: np.ndarray  # of that interval; 0 for an index
    value: np.ndarray
    standard_error: np.ndarray  # of the logarithm; NaN where none is given
    factor: np.ndarray  # multiplies the series' sd as it stands; 1 where none is given

    @classmethod
    def of_known(
        cls,
        time: np.ndarray,
        duration: np.ndarray | float,
        value: np.ndarray,
        standard_error: np.ndarray | float = np.nan,
        factor: np.ndarray | float = 1.0,
    ) -> "Dated":
        """Without the values that are NaN. A single number stands for all."""
        columns = np.broadcast_arrays(time, duration, value, standard_error, factor)
        return cls(*(column.astype(float) for column in columns)).where(~np.isnan(value))

    @property
    def end(self) -> np.ndarray:
        return self.time + self.duration

    def where(self, is_kept: np.ndarray) -> "Dated":
        return Dated(*(column[is_kept] for column in self))

    def has_factors(self) -> bool:
        return bool((self.factor != 1).any())

    def summary(self) -> str:
        """How many values it has, when, and of what size."""
        text = f"{len(self.time)} values in {self.time[0]:.7g} to {self.end[-1]:.7g}"
        if self.duration.any():
            text += f", totals over {_span(self.duration, '.4g')} yr"
        text += f", from {self.value.min():.6g} to {self.value.max():.6g}"
        if self.has_factors():
            text += f", with factors of {_span(self.factor, '.4g')}"
        return text


def _span(values: np.ndarray, form: str) -> str:
    return " to ".join(dict.fromkeys(format(end, form) for end in (values.min(), values.max())))
