"""The cubic smoothing spline, with its penalty and knots chosen as R's `smooth.spline` chooses them.

SciPy's takes the penalty itself, where users of R state `spar`.
"""

import numpy as np
from scipy.interpolate import BSpline

_DEGREE = 3
_ALL_ARE_KNOTS_BELOW = 50
# With more points than that, the number of knots grows geometrically between these.
_POINTS = (50, 200, 800, 3200)
_KNOTS = (50, 100, 140, 200)
_GAUSS_NODES = 0.5 + np.array([-1, 1]) / np.sqrt(12)  # exact for the product of two straight lines


def _knots(distinct: np.ndarray) -> np.ndarray:
    count = len(distinct)
    if count >= _ALL_ARE_KNOTS_BELOW:
        wanted = int(2 ** np.interp(count, _POINTS, np.log2(_KNOTS)))
        return distinct[np.linspace(0, count - 1, wanted).astype(int)]
    return distinct


def _roughness(basis: BSpline, knots: np.ndarray) -> np.ndarray:
    """The integral of the product of each two basis functions' second derivatives."""
    widths = np.diff(knots)
    nodes = knots[:-1, None] + widths[:, None] * _GAUSS_NODES
    bends = basis(nodes.ravel(), nu=2)
    return bends.T @ (bends * np.repeat(widths / 2, 2)[:, None])


def smoothing_spline(x: np.ndarray, y: np.ndarray, spar: float, *, at: np.ndarray) -> np.ndarray:
    """The values `at` of the spline s that minimises sum (y - s(x))^2 + penalty * integral of s''^2.

    The penalty is 256^(3 spar - 1), in units that balance the two terms. Beyond `x` the spline is a straight line.
    """
    scaled = (x - x.min()) / np.ptp(x)
    wanted = (at - x.min()) / np.ptp(x)
    knots = _knots(np.unique(scaled))
    every_knot = np.pad(knots, _DEGREE, mode="edge")
    basis = BSpline(every_knot, np.eye(len(knots) + _DEGREE - 1), _DEGREE)

    design = basis(scaled)
    gram = design.T @ design
    roughness = _roughness(basis, knots)
    interior = slice(2, -3)
    penalty = 256 ** (3 * spar - 1) * np.diag(gram)[interior].sum() / np.diag(roughness)[interior].sum()
    spline = BSpline(every_knot, np.linalg.solve(gram + penalty * roughness, design.T @ y), _DEGREE)
    nearest = np.clip(wanted, 0, 1)
    return spline(nearest) + spline(nearest, nu=1) * (wanted - nearest)
