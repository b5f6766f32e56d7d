"""The yearly pattern of fishing: a periodic spline that is added to ln F."""

import math

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._dated import Dated
from jaxfish._results._yearly import A_DAY
from jaxfish.inference.state_space._settings import StateSpaceOptions

_LONGEST_QUARTER = 0.26  # in years; one of 92 days is a little over a quarter
_SHORTEST_YEAR = 0.99
_USUAL_ORDER = 3


def _b_spline(order: int, x: np.ndarray) -> np.ndarray:
    """On the knots 0, 1, ..., `order`. Order 1 is a step, and order 3 a quadratic."""
    if order == 1:
        return 1.0 * ((x >= 0) & (x < 1))
    return (x * _b_spline(order - 1, x) + (order - x) * _b_spline(order - 1, x - 1)) / (order - 1)


def _count(options: StateSpaceOptions, totals: list[Dated]) -> int:
    if options.seasons is None:
        has_quarters = (totals[0].duration <= _LONGEST_QUARTER).any()
        return 4 if has_quarters else 1
    if options.seasons > 1 and not any((total.duration < _SHORTEST_YEAR).any() for total in totals):
        raise InputError(
            f"seasons = {options.seasons} needs catch or effort for parts of a year, and every one here lasts "
            "a year or more. Drop the option."
        )
    return options.seasons


def _are_fished(totals: list[Dated], seasons: int) -> np.ndarray:
    """By season, whether any total above 0 for part of a year falls in it. With no such total, all count."""
    is_fished = np.zeros(seasons, bool)
    for total in totals:
        parts = total.where((total.duration < _SHORTEST_YEAR) & (total.value > 0))
        for start, end in zip(parts.time + A_DAY, parts.end - A_DAY, strict=True):
            is_fished[np.arange(math.floor(start * seasons), math.ceil(end * seasons)) % seasons] = True
    return is_fished | ~is_fished.any()


def season_weights(
    options: StateSpaceOptions, totals: list[Dated], steps: int, length: int
) -> np.ndarray | None:
    """By grid point, the weight of each season's parameter; None without seasons. `totals` start with the catch.

    The last season that is fished is the base. The data say nothing of one that is always closed, so it takes
    the mean of the others. The parameters of both have no weight, and the year's last season has none at all.
    """
    seasons = _count(options, totals)
    order = options.spline_order or min(_USUAL_ORDER, seasons)
    if seasons == 1 and options.spline_order is None:
        return None
    if seasons == 1 or order > seasons:
        raise InputError(
            f"spline_order = {order} needs at least {max(order, 2)} seasons, and this fit has {seasons}. Set "
            "seasons, or drop the option."
        )
    if steps < seasons:
        raise InputError(f"{seasons} seasons need an euler_step of 1/{seasons} or less; got 1/{steps}.")
    seasons_passed = seasons * (np.arange(length) % steps) / steps
    weights = _b_spline(order, (seasons_passed[:, None] - np.arange(seasons) + order - 2) % seasons)
    is_fished = _are_fished(totals, seasons)
    weights = is_fished * (weights + weights[:, ~is_fished].sum(1, keepdims=True) / is_fished.sum())
    weights[:, np.flatnonzero(is_fished)[-1]] = 0
    return weights[:, :-1]
