"""Local quadratic regression."""

import numpy as np

_DEGREE = 2


def loess(x: np.ndarray, y: np.ndarray, at: np.ndarray, span: float) -> np.ndarray:
    """The smooth of `y` at each of `at`, from the nearest share `span` of the points, with tricube weights."""
    offsets = x - at[:, None]
    distances = np.abs(offsets)
    reach = np.sort(distances, 1)[:, int(span * len(x)) - 1, None]
    weights = np.clip(1 - (distances / reach) ** 3, 0, None) ** 3
    powers = (offsets / reach)[..., None] ** np.arange(_DEGREE + 1)
    weighted = (powers * weights[..., None]).transpose(0, 2, 1)
    return np.linalg.solve(weighted @ powers, (weighted @ y)[..., None])[:, 0, 0]
