"""Every root of a function that a grid can bracket. It runs in NumPy, outside compiled code."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from jaxfish._numerics._arrays import ArrayLike


def all_roots(function: Callable[[np.ndarray], ArrayLike], grid: np.ndarray) -> list[float]:
    """In rising order, where `function` is 0 at a point of `grid` or changes sign between two.

    `function` is only given arrays shaped as `grid`, so a compiled one is compiled once.
    """

    def at_one_point(x: float) -> float:
        return float(np.asarray(function(np.full_like(grid, x)))[0])

    values = np.asarray(function(grid))
    roots = list(grid[values == 0])
    for left in np.flatnonzero(values[:-1] * values[1:] < 0):
        roots.append(brentq(at_one_point, grid[left], grid[left + 1], xtol=1e-300, rtol=1e-14))
    return sorted(roots)
