"""Statistics of residuals that every method shares."""

import numpy as np

from jaxfish._data import StockData


def lag_one_autocorrelation(residuals: np.ndarray) -> float:
    """Over pairs of consecutive years; NaN marks a gap, and is returned if there are under 3 pairs."""
    known = ~np.isnan(residuals)
    pairs = known[1:] & known[:-1]
    if pairs.sum() < 3:
        return np.nan
    centred = np.where(known, residuals - residuals[known].mean(), 0.0)
    return float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2) * (known.sum() - 1) / pairs.sum())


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
