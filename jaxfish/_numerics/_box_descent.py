"""BFGS within a box, which keeps what it has learnt of the curvature for the next, similar, objective.

SciPy's L-BFGS-B starts afresh each time, and importing it takes longer than these searches.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]  # value and gradient
Box = tuple[np.ndarray, np.ndarray]  # lower and upper bounds; equal ones fix an element

_MAX_STEPS = 60
_MAX_SHORTENINGS = 12
_LONGEST_STEP = 0.25  # of any element
_SUFFICIENT_DECREASE = 1e-4  # Armijo's share of the decrease that the slope promises
_LEAST_GAIN = 1e-9  # for an objective of about 1
_LEAST_CURVATURE = 0.2  # that a step may find, as a share of what was expected
_RIDGE = 1e-12  # keeps rounding from making the Hessian singular where the objective is flat


class Descent(NamedTuple):
    x: np.ndarray
    hessian: np.ndarray  # a positive-definite approximation


def descend_in_box(objective: Objective, start: Descent, box: Box) -> Descent:
    """Towards the nearest minimum, for a limited number of steps. A value that is not finite is refused."""
    x, hessian = start
    value, gradient = objective(x)
    for _ in range(_MAX_STEPS):
        step = _newton_step(hessian, gradient, box[0] - x, box[1] - x)
        if not -gradient @ step > _LEAST_GAIN:
            break
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        for _ in range(_MAX_SHORTENINGS):
            trial = np.clip(x + step, *box)
            new_value, new_gradient = objective(trial)
            if new_value <= value + _SUFFICIENT_DECREASE * (gradient @ step):
                break
            step /= 3
        else:
            break
        hessian = _updated(hessian, step, new_gradient - gradient)
        x = trial
        value = new_value
        gradient = new_gradient
    return Descent(x, hessian)


def _newton_step(
    hessian: np.ndarray, gradient: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """The minimum of the quadratic model with the step between `lowest` and `highest`.

    Each turn moves the free elements until one meets its bound, which then holds it. If none does, the turn
    frees the held element that the slope pulls inwards most.
    """
    step = np.zeros_like(gradient)
    is_held = ((lowest >= 0) & (gradient >= 0)) | ((highest <= 0) & (gradient <= 0))
    for _ in range(4 * len(step)):
        free = ~is_held
        move = np.zeros_like(step)
        move[free] = -np.linalg.solve(hessian[np.ix_(free, free)], (gradient + hessian @ step)[free])
        bound = np.where(move > 0, highest, lowest)
        reach = np.divide(bound - step, move, out=np.full_like(step, np.inf), where=move != 0)
        first = reach.argmin()
        if reach[first] < 1:
            step += reach[first] * move
            step[first] = bound[first]
            is_held[first] = True
            continue
        step += move
        slope = gradient + hessian @ step
        can_move = np.where(slope > 0, step > lowest, step < highest)
        pull = np.abs(slope) * (is_held & can_move)
        if not pull.max() > 0:
            break
        is_held[pull.argmax()] = False
    return step


def _updated(hessian: np.ndarray, moved: np.ndarray, turned: np.ndarray) -> np.ndarray:
    """The BFGS update from a step and the gradient's change, with Powell's damping to keep it positive."""
    expected = hessian @ moved
    expected_curvature = moved @ expected
    curvature = moved @ turned
    if curvature < _LEAST_CURVATURE * expected_curvature:
        trust = (1 - _LEAST_CURVATURE) * expected_curvature / (expected_curvature - curvature)
        turned = trust * turned + (1 - trust) * expected
    gained = np.outer(turned, turned) / (moved @ turned)
    ridge = _RIDGE * np.diag(hessian.diagonal())
    return hessian + gained - np.outer(expected, expected) / expected_curvature + ridge
