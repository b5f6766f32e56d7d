"""The intervals of a catch or effort: their rounding undone, their missing lengths filled, and no overlap."""

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import MAX_YEARS
from jaxfish._results._yearly import A_DAY

_ROUNDING = 0.0051  # of a time that is written with two decimals


def in_whole_months(years: np.ndarray) -> np.ndarray:
    """0.08 and 0.17 as 1/12 and 2/12, if all the known values are such twelfths."""
    months = np.round(years * 12) / 12
    is_other = (np.abs(years - months) > _ROUNDING) | ((months == 0) & (years > 0))
    return years if is_other.any() else months


def _filled(starts: np.ndarray, durations: np.ndarray, origin: str, notes: list[str]) -> np.ndarray:
    is_missing = np.isnan(durations)
    if not is_missing.any():
        return durations
    gaps = np.diff(starts)
    smallest = in_whole_months(gaps.min(keepdims=True))[0] if gaps.size else 1.0
    which = "each value" if is_missing.all() else "each value without a duration"
    note = f"{origin}: {which} was taken for the total over {smallest:.4g} yr from its time"
    note += ", the smallest gap between starts."
    before_gaps = np.count_nonzero(is_missing[:-1] & (gaps > smallest + A_DAY))
    if before_gaps:
        note += f" That leaves a gap after {before_gaps} of them."
    notes.append(f"{note} If that is wrong, give a column 'duration', in years.")
    return np.where(is_missing, smallest, durations)


def checked_intervals(
    starts: np.ndarray, durations: np.ndarray, places: list[str], origin: str, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The starts, which must be in order, and the durations. A duration that is not given is NaN."""
    for row in np.flatnonzero((durations <= 0) | (durations > MAX_YEARS)):
        raise InputError(
            f"{places[row]}: a total cannot last {durations[row]:g} years. Give the length of its interval in "
            "years, such as 0.25 for a quarter."
        )
    starts = in_whole_months(starts)
    for row in np.flatnonzero(np.diff(starts) == 0):
        raise InputError(
            f"{places[row + 1]}: starts when {places[row]} does. Keep one value for each interval."
        )
    durations = _filled(starts, in_whole_months(durations), origin, notes)
    gaps = np.diff(starts)
    slack = np.minimum(A_DAY, gaps / 2)
    for row in np.flatnonzero(durations[:-1] > gaps + slack):
        raise InputError(
            f"{places[row + 1]}: its interval overlaps that of {places[row]}, which lasts {durations[row]:.4g} "
            f"years but starts only {gaps[row]:.4g} earlier. Correct a time or a duration; both are in years."
        )
    is_rounded = (np.abs(durations[:-1] - gaps) > 1e-9) & (np.abs(durations[:-1] - gaps) <= slack)
    durations[:-1] = np.where(is_rounded, gaps, durations[:-1])
    return starts, durations
