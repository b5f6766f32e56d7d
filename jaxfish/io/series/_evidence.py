"""What a column's values show, whatever its header says. Arrays follow a table's rows; NaN is a blank."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

_FEWEST = 3  # values, for a pattern to be more than chance
_ROUNDING = 0.02  # of a value that was typed with two or three digits
_MOST_PARTS_TRIED = 12  # in every combination; more are tried only side by side
_MOST_ROWS_TRIED = 100


def known(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]


def counts_rows(values: np.ndarray, years: np.ndarray) -> bool:
    """Whether it goes up by exactly 1 a row or a year, as row numbers and copies of the year do."""
    fewest = _FEWEST if values[0] in (0, 1) else 2 * _FEWEST
    if len(values) < fewest:
        return False
    return any(np.ptp(values - count) < 1e-6 for count in (np.arange(len(values)), years))


def are_dates(values: np.ndarray, years: np.ndarray) -> bool:
    """Whether every value lies in its row's year or the next, as a survey's time does."""
    gaps = known(values - np.floor(years))
    if len(gaps) < _FEWEST or np.nanmin(years) < 1000:
        return False
    return bool(((gaps >= 0) & (gaps < 2)).all())


def is_constant(values: np.ndarray) -> bool:
    return len(known(values)) >= _FEWEST and np.ptp(known(values)) == 0


def is_flag(values: np.ndarray) -> bool:
    return len(known(values)) >= _FEWEST and set(known(values)) <= {0, 1}


def is_proportional(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether they are the same series, give or take units and rounding."""
    both = (one > 0) & (other > 0)
    return bool(both.sum() >= _FEWEST and np.std(np.log(one[both] / other[both])) < _ROUNDING)


def repeats(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether `one` is `other` in other units: it has no further years, and follows its ups and downs."""
    if ((one > 0) & ~(other > 0)).any() or not is_proportional(one, other):
        return False
    both = one > 0
    return bool(np.std(np.log(one[both])) > 5 * np.std(np.log(one[both] / other[both])) + _ROUNDING)


def is_log_of(values: np.ndarray, other: np.ndarray) -> bool:
    both = ~np.isnan(values) & (other > 0)
    if both.sum() < _FEWEST:
        return False
    for logs in (np.log(other[both]), np.log10(other[both])):
        if np.ptp(logs) > 0.1 and np.abs(values[both] - logs).max() < _ROUNDING:
            return True
    return False


def are_bounds(lower: np.ndarray, middle: np.ndarray, upper: np.ndarray) -> bool:
    """Whether they enclose `middle` evenly, on its own scale or on that of its logarithm."""
    given = ~np.isnan(lower + middle + upper)
    low = lower[given]
    centre = middle[given]
    high = upper[given]
    if len(centre) < _FEWEST or not ((low < centre) & (centre < high) & (centre > 0)).all():
        return False
    arithmetic = (low + high) / 2
    geometric = np.sqrt(np.maximum(low, 0) * high)
    return any(np.abs(mean / centre - 1).max() < 2 * _ROUNDING for mean in (arithmetic, geometric))


def is_within(part: np.ndarray, whole: np.ndarray) -> bool:
    """Whether `part` stays at or under `whole`, slips in a fifth of the years aside."""
    both = ~np.isnan(part + whole)
    return bool(both.any() and np.mean(part[both] <= whole[both] * (1 + _ROUNDING)) >= 0.8)


def least_share(parts: list[np.ndarray], whole: np.ndarray) -> float:
    """The smallest share of `whole` that the `parts` make in a year; 0 if they often exceed it."""
    given = (whole > 0) & ~np.isnan(parts).all(axis=0)
    shares = np.nansum(parts, axis=0)[given] / whole[given]
    if len(shares) <= _FEWEST or not is_within(shares, np.ones_like(shares)):
        return 0.0
    return float(shares.min())


def _selections(count: int) -> Iterator[tuple[int, ...]]:
    """Sets of columns to try as the parts of a total, the smallest first."""
    for size in range(1, count + 1):
        if count <= _MOST_PARTS_TRIED:
            yield from combinations(range(count), size)
        elif count <= 100 or size == count:
            yield from (tuple(range(first, first + size)) for first in range(count - size + 1))


def _misfits(members: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """How far from 1 each set's shares add up. `members` is by set and column, `shares` by column and row."""
    is_reported = members @ ~np.isnan(shares) > 0
    gaps = np.where(is_reported, np.abs(members @ np.nan_to_num(shares) - 1), np.inf)
    reported = is_reported.sum(axis=1)
    # Published totals often differ from their parts in a few years, so the worst fifth is left out.
    counted = np.maximum(_FEWEST, (0.8 * reported).astype(int))
    is_counted = np.arange(gaps.shape[1]) < counted[:, None]
    means = np.where(is_counted, np.sort(gaps, axis=1), 0).sum(axis=1) / counted
    return np.where(reported >= _FEWEST, means, np.inf)


def parts_of(total: np.ndarray, columns: dict[int, np.ndarray]) -> list[int]:
    """The two or more `columns` that add up to `total`, or none."""
    smaller = {column: values for column, values in columns.items() if is_within(values, total)}
    if len(smaller) < 2:
        return []
    candidates = np.array(list(smaller.values()))
    rows = np.flatnonzero((total > 0) & ~np.isnan(candidates).all(axis=0))[-_MOST_ROWS_TRIED:]
    shares = candidates[:, rows] / total[rows]
    selections = list(_selections(len(smaller)))
    members = np.zeros((len(selections), len(smaller)))
    for position, selection in enumerate(selections):
        members[position, list(selection)] = 1
    misfits = _misfits(members, shares)
    if misfits.min() > _ROUNDING / 4:
        return []
    # A small column may take up some rounding by chance, so a larger set must fit clearly better.
    best = selections[np.argmax(misfits <= 2 * misfits.min() + 1e-9)]
    order = list(smaller)
    return [order[position] for position in best] if len(best) > 1 else []


def is_sum_of(total: np.ndarray, parts: list[np.ndarray]) -> bool:
    """Whether two or more `parts`, all of them together, add up to `total` wherever they have a value."""
    sums = np.nansum(parts, axis=0)
    given = sums > 0
    if len(parts) < 2 or given.sum() < _FEWEST:
        return False
    return bool((np.abs(total[given] / sums[given] - 1) < _ROUNDING).all())
