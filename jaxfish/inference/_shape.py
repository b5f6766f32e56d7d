"""The shape n of the curve that peaks at a given share of k. Loads no JAX, since options are checked with it."""

import math

_LOG_SHAPES = (math.log(1e-3), math.log(1e3))
_HALVINGS = 60


def shape_peaking_at(bmsy_over_k: float) -> float:
    """The root of n^(-1/(n-1)) = Bmsy/k, by bisection in ln n. The peak rises with n, and is 1/e at n = 1."""
    low, high = _LOG_SHAPES
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        log_peak = -middle / math.expm1(middle) if middle else -1.0
        if log_peak < math.log(bmsy_over_k):
            low = middle
        else:
            high = middle
    return math.exp(middle)
