"""Newton's method by finite differences, for a smooth NumPy function of a few numbers of order 1.

Its steps are short, since SciPy's searches begin with a long one, and stop if the function is not finite there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_NUDGE = 0.01
_LONGEST_STEP = 1.5
_LEAST_GAIN = 1e-3
_MOST_STEPS = 50
_MOST_HALVINGS = 10

Function = Callable[[np.ndarray], float]


class Shape(NamedTuple):
    value: float
    gradient: np.ndarray
    curvatures: np.ndarray  # the Hessian's eigenvalues, made positive
    directions: np.ndarray  # and its eigenvectors, as columns


def local_shape(function: Function, x: np.ndarray, flattest: float) -> Shape:
    """No curvature is less than `flattest`."""
    nudges = _NUDGE * np.eye(len(x))
    here = function(x)
    up = np.array([function(x + nudge) for nudge in nudges])
    down = np.array([function(x - nudge) for nudge in nudges])
    hessian = np.diag(up - 2 * here + down)
    for i, j in zip(*np.triu_indices(len(x), 1), strict=True):
        hessian[i, j] = hessian[j, i] = function(x + nudges[i] + nudges[j]) - up[i] - up[j] + here
    curvatures, directions = np.linalg.eigh(hessian / _NUDGE**2)
    return Shape(here, (up - down) / (2 * _NUDGE), np.maximum(np.abs(curvatures), flattest), directions)


def minimum_by_differences(function: Function, x: np.ndarray, flattest: float) -> np.ndarray:
    for _ in range(_MOST_STEPS):
        shape = local_shape(function, x, flattest)
        along = np.clip(-shape.gradient @ shape.directions / shape.curvatures, -_LONGEST_STEP, _LONGEST_STEP)
        step = shape.directions @ along
        if -step @ shape.gradient < _LEAST_GAIN:
            break
        trials = (x + step / 2**halvings for halvings in range(_MOST_HALVINGS))
        better = next((trial for trial in trials if function(trial) < shape.value), None)
        if better is None:
            break
        x = better
    return x
