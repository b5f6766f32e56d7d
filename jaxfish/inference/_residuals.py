"""Statistics of residuals that every method shares."""

import numpy as np


def lag_one_autocorrelation(residuals: np.ndarray) -> float:
    """Over pairs of consecutive years; NaN marks a gap, and is returned if there are under 3 pairs."""
    known = ~np.isnan(residuals)
    pairs = known[1:] & known[:-1]
    if pairs.sum() < 3:
        return np.nan
    centred = np.where(known, residuals - residuals[known].mean(), 0.0)
    return float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2) * (known.sum() - 1) / pairs.sum())
