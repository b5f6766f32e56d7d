"""A weighted mixture of fits: its replicates by resampling, and its intervals from the members' own."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from jaxfish._results._intervals import TAILS
from jaxfish.inference._fitted_stock import Draws

_FEWEST_REPLICATES = 2000  # so that every weight is met within 0.0005
_MOST_REPLICATES = 12_000
_STREAM = 7  # keeps these random numbers apart from others with the same seed
_TINY = 1e-200  # stands for 0 on the log scale
_LOG_RANGE = 500.0
_NO_LIMIT = 1e12  # the log sd on a side where the data set no limit
_HALVINGS = 60


def replicate_counts(weights: np.ndarray, sizes: Sequence[int]) -> np.ndarray:
    """How many replicates each member gives: as many in all as they have, shared by largest remainder."""
    total = sum(sizes) if len(sizes) == 1 else max(sum(sizes), _FEWEST_REPLICATES)
    exact = weights * min(total, _MOST_REPLICATES)
    counts = np.floor(exact).astype(int)
    left_over = round(exact.sum()) - counts.sum()
    counts[np.argsort(counts - exact, kind="stable")[:left_over]] += 1
    return counts


def resampled(members: Sequence[Draws], counts: np.ndarray, seed: int) -> Draws:
    """`counts` of each member's draws, evenly spaced from a random start, with the `member` of each.

    The members take their places at random, so that any part of the result is a fair sample too.
    """
    rng = np.random.default_rng([seed, _STREAM])
    owners = rng.permutation(np.repeat(np.arange(len(members)), counts))
    pooled = {name: np.empty(len(owners)) for name in members[0]}
    for member, (draws, count) in enumerate(zip(members, counts, strict=True)):
        positions = (rng.random() + np.arange(count)) / count
        chosen = (positions * len(draws["r"])).astype(int)
        for name, values in pooled.items():
            values[owners == member] = draws[name][chosen]
    return pooled | {"member": owners}


def mixture_limits(limits: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The median and 95% limits of a mixture, from `limits` by member, year and bound.

    Each member is taken as lognormal on either side of its estimate, through its limit on that side. The result
    is by year and bound, and NaN in a year for which a member has no estimate.
    """
    logs = np.log(np.maximum(limits, _TINY))
    centre = logs[..., :1]
    log_sds = np.nan_to_num(np.abs(logs[..., 1:] - centre) / ndtri(TAILS[1]), nan=_NO_LIMIT)
    below, above = np.split(np.maximum(log_sds, _TINY), 2, axis=-1)

    def share_below(x: np.ndarray) -> np.ndarray:
        standard = (x - centre) / np.where(x < centre, below, above)
        return np.tensordot(weights, ndtr(standard), 1)

    low = np.full(limits.shape[1:], -_LOG_RANGE)
    high = -low
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_too_low = share_below(middle) < (0.5, *TAILS)
        low = np.where(is_too_low, middle, low)
        high = np.where(is_too_low, high, middle)
    is_known = np.isfinite(centre).all(0) & (np.abs(middle) < _LOG_RANGE - 1)
    found = np.where(middle < np.log(_TINY) / 2, 0.0, np.exp(middle))
    return np.where(is_known, found, np.nan)
