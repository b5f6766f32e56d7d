"""A smooth minimum in a box, with bounds on a path too: L-BFGS-B on an augmented Lagrangian."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

_ROUNDS = 40
_MOST_STALLS = 3
_HELD_WITHIN, _STATIONARY = 1e-7, 1e-4


def minimise_within(
    objective: Callable[[np.ndarray, np.ndarray], tuple[float, np.ndarray]],
    levels: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    box: tuple,
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> tuple[np.ndarray, bool]:
    """The minimum with `x` in the `box` and `levels(x)` within `limits`, and whether it was reached.

    `objective(x, weights)` gives the value, which should be near 1, and the gradient of the value plus
    `weights` times the levels.
    """
    x = np.clip(start, *box)
    prices, penalty = np.zeros(len(levels(x))), 100 / len(x)

    def excess(x: np.ndarray) -> np.ndarray:
        shifted = levels(x) + prices / penalty
        return shifted - np.clip(shifted, *limits)

    def lagrangian(x: np.ndarray) -> tuple[float, np.ndarray]:
        beyond = excess(x)
        value, gradient = objective(x, penalty * beyond)
        value += penalty * beyond @ beyond / 2
        return (value, gradient) if np.isfinite(value + gradient.sum()) else (1e6, np.zeros_like(x))

    stalls = 0
    for _ in range(_ROUNDS):
        found = minimize(
            lagrangian,
            x,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(*box),
            options={"ftol": 1e-14, "gtol": 1e-9, "maxiter": 2000},
        )
        x, moved = found.x, penalty * excess(found.x)
        is_held = np.abs(moved - prices).max(initial=0) / penalty < _HELD_WITHIN
        prices = moved
        if not is_held:
            penalty *= 3
            continue
        is_stationary = found.fun < 1e6 and np.abs(np.clip(x - found.jac, *box) - x).max() < _STATIONARY
        if is_stationary or stalls == _MOST_STALLS:
            return x, bool(is_stationary)
        # A stiff penalty stalls the search short of the minimum. With good prices a softer one holds too.
        stalls += 1
        penalty /= 100
    return x, False
