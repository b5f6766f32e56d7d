"""The baseline of the refits: a loop of SciPy's least_squares on the same series, start and bounds."""

from typing import Any

import numpy as np
from _measure import seconds
from scipy.optimize import least_squares


def beside_scipy(problem: Any, optima: Any, observed: np.ndarray, ours: np.ndarray) -> float:
    """Its seconds a refit. `ours` are our sums of squares for the same `observed`."""
    catches = problem.series.catch[problem.series.active].tolist()

    def misfit(x: np.ndarray, log_index: np.ndarray) -> np.ndarray:
        r, k, depletion = np.exp(x).tolist()
        biomass = [k * depletion]
        for catch in catches[:-1]:
            biomass.append(max(biomass[-1] * (1 + r * (1 - biomass[-1] / k)) - catch, 1e-9))
        gaps = log_index - np.log(biomass)
        return gaps - gaps.mean()

    theirs: list[float] = []
    start, bounds, series = (
        optima.best.log_quantities[:3],
        problem.bounds[:, :3],
        observed[:, 0, : len(catches)],
    )
    each = seconds(
        lambda: theirs.extend(2 * least_squares(misfit, start, bounds=bounds, args=(y,)).cost for y in series)
    ) / len(series)
    excess = ours / theirs - 1
    print(f"SciPy: {each * 1e3:.1f} ms a refit")
    print(
        f"our optimum is the same to 1e-4 in {np.mean(abs(excess) < 1e-4):.1%}, lower in {np.mean(excess < -1e-4):.1%}"
    )
    return each
