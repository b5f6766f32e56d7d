"""Sharing a stock's total F among the fleets."""

from typing import Any

import numpy as np

from jaxfish.fishery._layout import StockLayout


def split(f: np.ndarray, key: np.ndarray, total: Any, axis: int | tuple[int, ...] = 0) -> np.ndarray:
    """F key / max(total, the sum of key over `axis`): shares of a catch, which never add up to over 1."""
    whole = np.fmax(total, np.nansum(key, axis, keepdims=True))
    return f * key / np.where(whole > 0, whole, 1.0)


def _exposure(stock: StockLayout, p: dict[str, Any]) -> np.ndarray:
    """The catch for each unit of F in the reference year, under `total_f`."""
    from jaxfish._runtime import in_float64
    from jaxfish.biology._cohorts import decay
    from jaxfish.biology._curve import Curve
    from jaxfish.biology._dynamics import integrate

    if stock.kind == "annual":
        return np.asarray(in_float64(decay)(p["numbers"], p["natural_mortality"] + p["total_f"])[1])
    curve = Curve(p["r"], p["k"], p["n"])
    return np.asarray(
        in_float64(integrate)(p["biomass"], curve, None, p["total_f"], stock.time, 1.0, None)[1]
    )


def allocate(stock: StockLayout, p: dict[str, Any]) -> tuple[np.ndarray, float]:
    """Each cell's F: as given, else by its catch numbers, else by its landings, else 0. Also how many times
    the total the fleets' landings add up to.

    Without an observed total, a cell gets the share of `total_f` that yields its landings.
    """
    f, total_f = p["f"].copy(), p["total_f"]
    if stock.kind == "annual" and not np.isnan(p["catch_numbers"]).all():
        total = p["total_catch_numbers"]
        total = (
            np.where(np.isnan(total), total_f * _exposure(stock, p), total)
            if np.isnan(total).any()
            else total
        )
        f = np.where(np.isnan(f), split(total_f, p["catch_numbers"], total), f)
    by_landings = np.isnan(f).reshape(len(f), -1).all(1) & (p["landings"] > 0)
    if not by_landings.any():
        return np.nan_to_num(f), 0.0
    total = p["total_landings"]
    if np.isnan(total):
        if stock.kind == "annual":
            landed = (p["catch_weight"] - p["discard_share"] * p["discard_weight"]) / 1000
        else:
            landed = 1 - p["discard_share"]
        total = (total_f * _exposure(stock, p) * landed).reshape(len(f), -1).sum(1)
    keys = np.nan_to_num(p["landings"]) / np.where(total > 0, total, np.inf)
    shares = split(np.ones(()), keys, 1.0)
    f[by_landings] = np.multiply.outer(shares, total_f)[by_landings]
    return np.nan_to_num(f), float(keys.sum())
