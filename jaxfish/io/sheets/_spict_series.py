"""The series of SPiCT's input list, as the columns of a table."""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._yearly import A_DAY
from jaxfish.io.sheets._r_objects import RValue

COVARIATE = "logmcovariate"
# The members that hold each kind of series: its times, values, factors and durations.
SERIES_MEMBERS = (
    ("timeC", "obsC", "stdevfacC", "dtc"),
    ("timeI", "obsI", "stdevfacI", None),
    ("timeE", "obsE", "stdevfacE", "dte"),
    ("logmcovariatetime", COVARIATE, None, None),
)
_LARGEST_ERROR = 3  # that a column of standard errors may hold

Columns = list[tuple[str, list[Any]]]


class ListedSeries(NamedTuple):
    kind: str  # obsC, obsI, obsE or logmcovariate
    suffix: str  # its number, among several
    time: np.ndarray
    value: np.ndarray
    factor: np.ndarray
    duration: np.ndarray  # as SPiCT has it; 0 for an index

    @property
    def name(self) -> str:
        return self.kind + self.suffix

    @property
    def gaps(self) -> np.ndarray:
        return np.diff(self.time)

    def has_factors(self) -> bool:
        return bool((self.factor != 1).any())


def _vectors(members: dict[str, RValue], key: str | None) -> list[RValue]:
    """obsI and its companions are a vector, or a list of them."""
    member = members.get(key or "", RValue())
    return member.items if member.is_list else [member] * bool(member.items)


def _numbers(vector: RValue, length: int, name: str, label: str) -> np.ndarray:
    if vector.is_list or len(vector.items) != length:
        raise InputError(f"{label}: {name} does not have one value for each of its times.")
    try:
        return np.array(vector.items, dtype=float)
    except ValueError:
        raise InputError(f"{label}: {name} holds text. Give it numbers.") from None


def _durations(members: dict[str, RValue], key: str | None, time: np.ndarray, label: str) -> np.ndarray:
    if key is None:
        return np.zeros(len(time))
    for given in _vectors(members, key):
        is_for_all = len(set(given.items)) == 1
        return _numbers(RValue(given.items[:1] * len(time)) if is_for_all else given, len(time), key, label)
    gaps = np.diff(np.unique(time[~np.isnan(time)]))
    return np.full(len(time), gaps.min() if gaps.size else 1.0)


def listed_series(members: dict[str, RValue], label: str) -> list[ListedSeries]:
    """The catch first."""
    found = []
    for time_key, kind, factor_key, duration_key in SERIES_MEMBERS:
        values = _vectors(members, kind)
        times = _vectors(members, time_key)
        factors = _vectors(members, factor_key)
        if len(times) < len(values):
            raise InputError(f"{label}: has {kind} but no {time_key} for each series. Add the times.")
        for number, vector in enumerate(values):
            suffix = str(number + 1) if len(values) > 1 else ""
            length = len(times[number].items)
            time = _numbers(times[number], length, time_key + suffix, label)
            value = _numbers(vector, length, kind + suffix, label)
            factor = np.ones(length)
            if number < len(factors) and not set(factors[number].items) <= {1}:
                factor = _numbers(factors[number], length, f"{factor_key}{suffix}", label)
            if length:
                duration = _durations(members, duration_key, time, label)
                found.append(ListedSeries(kind, suffix, time, value, factor, duration))
    return found


def has_seasons(series: ListedSeries) -> bool:
    return bool((np.abs(series.gaps) < 1 - 3 * A_DAY).any())


def _is_yearly(series: list[ListedSeries]) -> bool:
    """Whether each series has one value in each of the catch's years."""
    start = series[0].time[0] % 1
    for one in series:
        years = np.floor(np.round(one.time[~np.isnan(one.value)] - start, 9))
        is_total = one.kind in ("obsC", "obsE")
        if has_seasons(one) if is_total else one.kind == "obsI" and len(set(years)) < len(years):
            return False
    return True


def has_factors_as_errors(series: list[ListedSeries]) -> bool:
    """Whether the factors fit in yearly columns of errors, where least squares and Bayes can weight by them too."""
    are_small = not any((one.factor > _LARGEST_ERROR).any() for one in series)
    return are_small and _is_yearly(series) and any(one.has_factors() for one in series)


def intervals(series: ListedSeries) -> np.ndarray:
    """The durations that are read. A catch that starts a year before the next lasts that year, as in SPiCT."""
    if not series.duration.any():
        return series.duration
    if not has_seasons(series):
        return np.ones(len(series.time))
    is_a_year = np.append(np.abs(series.gaps - 1) < A_DAY, False) & (series.kind == "obsC")
    return np.where(is_a_year, 1.0, series.duration)


def _side_by_side(series: list[ListedSeries]) -> Columns:
    """Each series beside its own times."""
    columns: Columns = []
    for one in series:
        ending = one.name.removeprefix("obs")
        columns += [(f"time{ending}", one.time.tolist()), (one.name, one.value.tolist())]
        if one.has_factors():
            columns.append((f"stdevfac{ending}", one.factor.tolist()))
    return columns


def _value_by_value(series: list[ListedSeries]) -> Columns:
    """The long table."""
    are_errors = has_factors_as_errors(series)
    factors = [one.factor if one.has_factors() else np.full(len(one.time), np.nan) for one in series]
    return [
        ("time", np.concatenate([one.time for one in series]).tolist()),
        ("duration", np.concatenate([intervals(one) for one in series]).tolist()),
        ("series", [one.name for one in series for _ in one.time]),
        ("value", np.concatenate([one.value for one in series]).tolist()),
        ("log_se" if are_errors else "factor", np.concatenate(factors).tolist()),
    ]


def spict_columns(members: dict[str, RValue], label: str) -> Columns:
    series = listed_series(members, label)
    if not series:
        return []
    has_other_factors = any(one.has_factors() for one in series) and not has_factors_as_errors(series)
    starts = [one.time[0] % 1 for one in series if one.kind in ("obsC", "obsE")]
    has_one_clock = len(starts) < 2 or np.ptp(starts) < A_DAY
    has_covariate = any(one.kind == COVARIATE for one in series)
    if _is_yearly(series) and has_one_clock and not has_other_factors and not has_covariate:
        return _side_by_side(series)
    return _value_by_value(series)
