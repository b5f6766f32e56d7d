"""Warnings that every fitting method shares."""

import numpy as np

from jaxfish._data import StockData

_WIDEST_SPAN, _WIDEST_SHAPE_SPAN = 25.0, 8.0  # upper limit over lower


def unidentified_warnings(intervals: dict[str, dict[str, float]]) -> list[str]:
    loose = [
        name
        for name, limits in intervals.items()
        if not limits["upper"] <= limits["lower"] * (_WIDEST_SHAPE_SPAN if name == "n" else _WIDEST_SPAN)
    ]
    if not loose:
        return []
    return [
        f"The data cannot identify {', '.join(loose)}: values far apart fit about as well. A stock must be "
        "seen both to fall and to recover. Fix or bound what you know from elsewhere, or use priors."
    ]


def late_index_warnings(data: StockData) -> list[str]:
    """A warning if much was caught before abundance was first observed."""
    seen = np.any([values > 0 for values in data.indices.values()], axis=0)
    first = int(np.argmax(seen))
    catch = np.nan_to_num(data.catch)
    if catch[:first].sum() > 2 * catch.max():
        cause = f"No index starts before {data.years[first]}, when much had already been caught"
    elif catch[0] > 0.5 * catch.max():
        cause = "The data start with catches already high, so the stock may have been fished down before"
    else:
        return []
    return [
        f"{cause}: the data say little about initial_depletion, and biomass may come out too high. "
        "If you know it roughly, bound it or give it a prior."
    ]
