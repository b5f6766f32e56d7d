"""A smooth minimum in a box, with limits on a path too: the constrained search, with L-BFGS-B inside."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from jaxfish._numerics._constrained_search import Iterate, Lagrangian, constrained_search, with_penalty

_ROUNDS = 40
_FIRST_PENALTY = 100  # over the number of unknowns
_STIFFENING = 3  # of the penalty, after a round that leaves a limit broken
_SOFTENING = 100  # after one that stalls
_MOST_STALLS = 3
_HELD_WITHIN = 1e-7  # in the unit of the levels
_STATIONARY = 1e-4  # the largest slope that the box does not block
_UNDEFINED = 1e6  # stands for a value that is not finite, so that the line search backs away
_LBFGSB_OPTIONS = {"ftol": 1e-14, "gtol": 1e-9, "maxiter": 2000}


class _Point(NamedTuple):
    x: np.ndarray
    is_stationary: bool = False
    stalls: int = 0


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
    lowest, highest = limits

    def margins_at(x: np.ndarray) -> np.ndarray:
        level = levels(x)
        return np.stack([level - lowest, highest - level])

    def penalised(x: np.ndarray, lagrangian: Lagrangian) -> tuple[float, np.ndarray]:
        margins = margins_at(x)
        upward, downward = lagrangian.pulls(margins)
        value, gradient = objective(x, downward - upward)
        value = value + lagrangian.term(margins)
        if not np.isfinite(value + gradient.sum()):
            return _UNDEFINED, np.zeros_like(x)
        return value, gradient

    def minimise(iterate: Iterate[_Point]) -> tuple[_Point, np.ndarray]:
        found = minimize(
            lambda x: penalised(x, iterate.lagrangian),
            iterate.state.x,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(*box),
            options=_LBFGSB_OPTIONS,
        )
        free_slope = np.clip(found.x - found.jac, *box) - found.x
        is_stationary = bool(found.fun < _UNDEFINED and np.abs(free_slope).max() < _STATIONARY)
        return iterate.state._replace(x=found.x, is_stationary=is_stationary), margins_at(found.x)

    x = np.clip(start, *box)
    lagrangian = Lagrangian(np.zeros_like(margins_at(x)), _FIRST_PENALTY / len(x))
    last = constrained_search(minimise, Iterate(_Point(x), lagrangian), rounds=_ROUNDS, review=_review)
    return last.state.x, last.state.is_stationary and not last.goes_on


def _review(before: Iterate[_Point], after: Iterate[_Point]) -> Iterate[_Point]:
    """Stiffen the penalty until the limits hold, which is when the multipliers stop moving."""
    point = after.state
    penalty = after.lagrangian.penalty
    is_held = after.lagrangian.breach_since(before.lagrangian) < _HELD_WITHIN
    if not is_held:
        return with_penalty(after, penalty * _STIFFENING)
    if point.is_stationary or point.stalls == _MOST_STALLS:
        return after._replace(goes_on=False)
    # A stiff penalty stalls L-BFGS-B short of the minimum. With good multipliers a softer one holds too.
    stalled = after._replace(state=point._replace(stalls=point.stalls + 1))
    return with_penalty(stalled, penalty / _SOFTENING)
