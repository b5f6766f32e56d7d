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
_MAX_STEPS = 200
_CLIFF = 1e4  # short steps down such a slope are heading for a pole, not a minimum


class Optimum(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    status: str  # ok, not_converged, or singular_hessian


def _line_search(
    objective: Objective, x: np.ndarray, value: float, gradient: np.ndarray, step: np.ndarray
) -> tuple | None:
    for _ in range(12):
        trial, slope = objective(x + step)
        if trial <= value + 1e-4 * (gradient @ step) + 1e-9:
            return x + step, trial, slope
        step = step / 3
    return None


def _bfgs(
    objective: Objective, x: np.ndarray, inverse: np.ndarray | None
) -> tuple[np.ndarray, float, np.ndarray]:
    value, gradient = objective(x)
    identity, radius = np.eye(len(x)), 0.5
    inverse = identity / 10 if inverse is None else inverse
    for count in range(_MAX_STEPS):
        if count > 10 and radius <= 0.1 and np.abs(gradient).max(initial=0) > _CLIFF:
            break
        if not np.isfinite(value) or np.abs(gradient).max(initial=0) < 10 * GRADIENT_TOLERANCE:
            break
        step = -inverse @ gradient
        found = _line_search(objective, x, value, gradient, step * min(1.0, radius / np.linalg.norm(step)))
        if found is None:
            break
        moved, turned = found[0] - x, found[2] - gradient
        if (curvature := moved @ turned) > 1e-12:
            shear = identity - np.outer(moved, turned) / curvature
            inverse = shear @ inverse @ shear.T + np.outer(moved, moved) / curvature
        radius = float(np.clip(3 * np.linalg.norm(moved), 0.1, 1.0))
        x, value, gradient = found
    return x, value, gradient


def differenced_hessian(objective: Objective, x: np.ndarray) -> np.ndarray:
    """Central differences of the exact gradient."""
    rows = [objective(x + h)[1] - objective(x - h)[1] for h in _DIFFERENCE * np.eye(len(x))]
    hessian = np.reshape(rows, (len(x), len(x))) / (2 * _DIFFERENCE)
    return (hessian + hessian.T) / 2


def minimise(objective: Objective, start: np.ndarray, inverse_hessian: np.ndarray | None = None) -> Optimum:
    """The status is "ok" only with a small gradient, a positive-definite Hessian and a small Newton step.

    The last excludes ridges that flatten towards infinity, where the other two hold far from any optimum.
    """
    x, value, gradient = _bfgs(objective, start, inverse_hessian)
    hessian, status = np.full((len(x), len(x)), np.nan), "not_converged"
    for _ in range(6):
        if (
            not np.abs(gradient).max(initial=0) < _CLIFF
            or not np.isfinite(hessian := differenced_hessian(objective, x)).all()
        ):
            break
        curvatures, axes = np.linalg.eigh(hessian)
        step = -axes @ (axes.T @ gradient / np.maximum(np.abs(curvatures), _FLAT))
        length = np.abs(step).max(initial=0)
        found = _line_search(objective, x, value, gradient, step / max(1.0, length))
        if found is not None:
            x, value, gradient = found
        if np.abs(gradient).max(initial=0) < GRADIENT_TOLERANCE:
            status = "ok" if curvatures.min(initial=1) > _FLAT and length < 2e-3 else "singular_hessian"
        else:
            status = "not_converged"
        if status == "ok" or found is None:
            break
    return Optimum(x, value, gradient, hessian, status)
