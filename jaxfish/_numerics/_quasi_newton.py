"""BFGS with a Newton finish, for an objective that is undefined in places.

SciPy's line searches give up at an infinite value, and take first steps far outside a model's domain.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]  # value (infinite if undefined) and gradient

GRADIENT_TOLERANCE = 1e-4
_FLAT = 1e-4  # a smaller curvature, a standard error of 100 on a logarithm, is within differencing noise
_DIFFERENCE = 1e-4
_CLIFF = 1e4  # short steps down such a slope are heading for a pole, not a minimum
_MAX_STEPS = 200
_MAX_NEWTON_STEPS = 6
_MAX_SHORTENINGS = 12
_SUFFICIENT_DECREASE = 1e-4  # Armijo's share of the decrease that the slope promises
_ROUNDING = 1e-9
_SMALL_NEWTON_STEP = 2e-3
_SMALLEST_RADIUS = 0.1
_LARGEST_RADIUS = 1.0


class Optimum(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    status: str  # ok, not_converged, or singular_hessian


class _Point(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray

    @property
    def steepest(self) -> float:
        return np.abs(self.gradient).max(initial=0)


def _line_search(objective: Objective, start: _Point, step: np.ndarray) -> _Point | None:
    """Shorten `step` until the objective falls by enough. None if it never does."""
    for _ in range(_MAX_SHORTENINGS):
        value, gradient = objective(start.x + step)
        if value <= start.value + _SUFFICIENT_DECREASE * (start.gradient @ step) + _ROUNDING:
            return _Point(start.x + step, value, gradient)
        step = step / 3
    return None


def _updated(inverse_hessian: np.ndarray, old: _Point, new: _Point) -> np.ndarray:
    """The BFGS update, which is skipped where the objective does not curve upwards."""
    moved = new.x - old.x
    turned = new.gradient - old.gradient
    curvature = moved @ turned
    if not curvature > 1e-12:
        return inverse_hessian
    shear = np.eye(len(moved)) - np.outer(moved, turned) / curvature
    return shear @ inverse_hessian @ shear.T + np.outer(moved, moved) / curvature


def _bfgs(objective: Objective, start: np.ndarray, inverse_hessian: np.ndarray) -> _Point:
    """Descend until Newton steps can take over. No step is longer than a radius, which follows the last."""
    point = _Point(start, *objective(start))
    radius = 0.5
    for count in range(_MAX_STEPS):
        is_on_a_cliff = count > 10 and radius <= _SMALLEST_RADIUS and point.steepest > _CLIFF
        if is_on_a_cliff or not np.isfinite(point.value) or point.steepest < 10 * GRADIENT_TOLERANCE:
            break
        step = -inverse_hessian @ point.gradient
        found = _line_search(objective, point, step * min(1.0, radius / np.linalg.norm(step)))
        if found is None:
            break
        inverse_hessian = _updated(inverse_hessian, point, found)
        radius = float(np.clip(3 * np.linalg.norm(found.x - point.x), _SMALLEST_RADIUS, _LARGEST_RADIUS))
        point = found
    return point


def differenced_hessian(objective: Objective, x: np.ndarray) -> np.ndarray:
    """Central differences of the exact gradient."""
    rows = [objective(x + h)[1] - objective(x - h)[1] for h in _DIFFERENCE * np.eye(len(x))]
    hessian = np.reshape(rows, (len(x), len(x))) / (2 * _DIFFERENCE)
    return (hessian + hessian.T) / 2


def _status(point: _Point, curvatures: np.ndarray, step_length: float) -> str:
    if not point.steepest < GRADIENT_TOLERANCE:
        return "not_converged"
    if curvatures.min(initial=1) > _FLAT and step_length < _SMALL_NEWTON_STEP:
        return "ok"
    return "singular_hessian"


def minimise(objective: Objective, start: np.ndarray) -> Optimum:
    """The status is "ok" only with a small gradient, a positive-definite Hessian and a small Newton step.

    The last excludes ridges that flatten towards infinity, where the other two hold far from any optimum.
    """
    point = _bfgs(objective, start, np.eye(len(start)) / 10)
    hessian = np.full((len(start), len(start)), np.nan)
    status = "not_converged"
    for _ in range(_MAX_NEWTON_STEPS):
        if not point.steepest < _CLIFF:
            break
        hessian = differenced_hessian(objective, point.x)
        if not np.isfinite(hessian).all():
            break
        curvatures, axes = np.linalg.eigh(hessian)
        step = -axes @ (axes.T @ point.gradient / np.maximum(np.abs(curvatures), _FLAT))
        length = np.abs(step).max(initial=0)
        found = _line_search(objective, point, step / max(1.0, length))
        if found is not None:
            point = found
        status = _status(point, curvatures, length)
        if status == "ok" or found is None:
            break
    return Optimum(point.x, point.value, point.gradient, hessian, status)
