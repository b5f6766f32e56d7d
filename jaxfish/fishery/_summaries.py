"""Quantiles and risks of many replicates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._arrays import Float


class Risks(NamedTuple):
    """Of being below Blim on 1 January, over the years after the reference year, as ICES defines them."""

    prob1: float  # the mean of the yearly probabilities
    prob2: float  # of being below it at least once
    prob3: float  # the largest yearly probability


def risks_of(below: Float[np.ndarray, " year"], ever_below: Float[np.ndarray, " year"]) -> Risks | None:
    """From the shares of replicates. None without a Blim or a projected year."""
    projected = below[1:]
    if not len(projected) or np.isnan(projected).any():
        return None
    return Risks(prob1=projected.mean(), prob2=ever_below[-1], prob3=projected.max())


def quantiles_of(replicates: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Over the first axis, leaving out what is undefined. `np.nanquantile` would loop over the other axes."""
    ordered = np.sort(replicates, 0)  # NaN comes last
    defined = (~np.isnan(replicates)).sum(0)
    places = np.multiply.outer(levels, np.maximum(defined - 1, 0))
    below = np.take_along_axis(ordered, np.floor(places).astype(int), 0)
    above = np.take_along_axis(ordered, np.ceil(places).astype(int), 0)
    return below + (places % 1) * (above - below)


def are_all_alike(replicates: np.ndarray) -> bool:
    return np.ptp(np.nan_to_num(replicates), 0).max(initial=0) == 0
