"""Sharing a stock's total F among the fleets, so that the reference year gives back their catches."""

from collections.abc import Callable
from typing import Any

import numpy as np

Values = dict[str, Any]
Fish = Callable[[Values], Any]  # from a stock's inputs to what its reference year takes

_MAX_ROUNDS = 200
_TOLERANCE = 1e-13
_LEAST_REST = 1e-11  # of total_f


def split(f: np.ndarray, key: np.ndarray, total: Any, axis: int | tuple[int, ...] = 0) -> np.ndarray:
    """F key / max(total, the sum of key over `axis`): shares of a catch, which never add up to over 1."""
    whole = np.fmax(total, np.nansum(key, axis, keepdims=True))
    return f * key / np.where(whole > 0, whole, 1.0)


def _over(top: Any, bottom: np.ndarray) -> np.ndarray:
    """top / bottom, or 0 where `bottom` is not above 0."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1.0), 0.0)


def _has_settled(before: np.ndarray, after: np.ndarray) -> bool:
    return np.allclose(before, after, _TOLERANCE, 0)


def by_landings(p: Values) -> np.ndarray:
    """The cells whose F follows from their landings, for want of an f or catch numbers."""
    unknown = np.isnan(p["f"]) & np.isnan(p.get("catch_numbers", np.nan))
    return unknown.reshape(len(unknown), -1).all(1) & (p["landings"] > 0)


def rest_of_f(p: Values, f: np.ndarray) -> np.ndarray:
    """What the cells' `f` leave of total_f. Rounding must not leave fleets that management could then enlarge."""
    rest = p["total_f"] - f.sum(0)
    return np.where(rest > _LEAST_REST * p["total_f"], rest, 0.0)


def _own_f(p: Values, exposure: np.ndarray) -> np.ndarray:
    """Each cell's F as given, else by its catch numbers, else 0."""
    f = p["f"]
    if "catch_numbers" in p:
        total = p["total_catch_numbers"]
        total = np.where(np.isnan(total), p["total_f"] * exposure, total)
        f = np.where(np.isnan(f), split(p["total_f"], p["catch_numbers"], total), f)
    return np.nan_to_num(f)


def allocate(p: Values, has_effort: np.ndarray, fish: Fish) -> tuple[np.ndarray, float]:
    """Each cell's F: as given, else by its catch numbers, else by its landings, else 0. Also the share of
    total_f that the landings claim; above 1 they are cut to fit.

    A cell gets the share of total_f that yields its landings, or with `total_landings` the share that yields
    its part of them. Discards and their survival make these depend on each other, so they are iterated.
    """
    free = by_landings(p) & has_effort
    if not free.any() and np.isnan(p.get("catch_numbers", np.nan)).all():
        return np.nan_to_num(p["f"]), 0.0
    total_f = p["total_f"]
    landings = np.where(free, p["landings"], 0.0)
    observed = np.maximum(p["total_landings"], np.nansum(p["landings"]))  # NaN if it is not given
    fishing = has_effort.reshape(-1, *[1] * total_f.ndim)

    def taken_at(f: np.ndarray) -> Any:
        other_f = rest_of_f(p, f * fishing)
        if np.isnan(observed):
            other_f = np.where(np.isnan(p["other_f"]), other_f, p["other_f"])
        neutral = {"f_factor": np.ones(())} if "f_factor" in p else {}
        return fish(p | neutral | {"f": f * fishing, "other_f": other_f})

    own = _own_f(p, taken_at(np.nan_to_num(p["f"])).exposure)
    without_them = taken_at(own).total_landings
    listed = ~free & (p["landings"] > 0)
    of_the_rest = float(_over(own[listed].sum(), total_f.sum()))
    shares = free * 0.5 / len(free)
    f = own + np.multiply.outer(shares, total_f)
    for _ in range(_MAX_ROUNDS):
        taken = taken_at(f)
        goals = landings
        reached = float(_over(taken.landings[free].sum(), landings.sum()))
        if observed > 0 and reached > 0 and without_them > 0:
            # Total landings are linear in the factor x on the goals: without_them + x slope = x observed.
            slope = (taken.total_landings - without_them) / reached
            if observed > slope:
                goals = landings * without_them / (observed - slope)
        wanted = shares * _over(goals, taken.landings)
        claimed = wanted.sum() + of_the_rest * free.any()
        shares = wanted / max(claimed, 1.0)
        before = f
        f = _own_f(p, taken.exposure) + np.multiply.outer(shares, total_f)
        if _has_settled(before, f):
            break
    return f, float(claimed)


def lpue_from_landings(p: Values, effort: np.ndarray, year: int, fish: Fish) -> np.ndarray:
    """A static species' lpue: as given, else that which yields each cell's landings, landed discards included."""
    free = np.isnan(p["lpue"])
    landings = np.nan_to_num(p["landings"])
    lpue = np.where(free, 1000 * _over(landings, effort), p["lpue"])
    for _ in range(_MAX_ROUNDS if p["obligation_from"] <= year else 0):
        factor = _over(landings, fish(p | {"lpue": lpue}).landings)
        before = lpue
        lpue = np.where(free, lpue * factor, lpue)
        if _has_settled(before, lpue):
            break
    return lpue
