"""Statistics of residuals that every method shares."""

import numpy as np

_FEWEST_PAIRS = 3


def lag_one_autocorrelation(residuals: np.ndarray) -> float:
    """Over pairs of consecutive years; NaN marks a gap, and is returned if there are under 3 pairs."""
    known = ~np.isnan(residuals)
    pairs = known[1:] & known[:-1]
    if pairs.sum() < _FEWEST_PAIRS:
        return np.nan
    centred = np.where(known, residuals - residuals[known].mean(), 0.0)
    over_known_pairs = np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2)
    return float(over_known_pairs * (known.sum() - 1) / pairs.sum())  # as if there were no gaps
