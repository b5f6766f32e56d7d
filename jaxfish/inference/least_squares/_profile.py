"""Profile-likelihood intervals: how far each quantity can go before the sum of squares passes a threshold."""

from typing import NamedTuple

import numpy as np

from jaxfish.inference.least_squares._model import Pull
from jaxfish.inference.least_squares._problem import Problem
from jaxfish.inference.least_squares._search import Optima

_ROUNDS = 60
_PRECISION = 1e-5
_FARTHEST = np.log(1e4)


class Profiles(NamedTuple):
    limits: np.ndarray  # by quantity: ln of the lower and upper limit; NaN where a bound comes first
    points: np.ndarray  # by quantity, point: ln of the quantity and the sum of squares; NaN pads


def profile(problem: Problem, optima: Optima, quantities: list[int], threshold: float) -> Profiles:
    """March every quantity outwards in both directions at once, then halve the step onto the crossing.

    Each march starts from the outermost local minimum under `threshold`, so the interval spans them all.
    """
    which, side = np.repeat(quantities, 2), np.tile([-1.0, 1.0], len(quantities))
    lanes = np.arange(len(which))
    rivals = optima.local.log_quantities[optima.local.sum_of_squares <= threshold]
    seeds = np.vstack([optima.best.log_quantities, rivals])
    inside = seeds[np.argmax(seeds[:, which] * side, 0)]
    centre = optima.best.log_quantities[which]
    step, crossed = np.full(len(lanes), 0.02), np.zeros(len(lanes), bool)
    points = [np.column_stack([centre, np.full(len(lanes), optima.best.sum_of_squares)])]

    for _ in range(_ROUNDS):
        here = inside[lanes, which]
        going = (step > _PRECISION) & (np.abs(here - centre) < _FARTHEST)
        if not going.any():
            break
        pull = Pull(np.zeros_like(inside), np.zeros_like(inside))
        pull.target[lanes, which] = here + side * step
        stiffness = (
            30
            * np.sqrt(threshold - optima.best.sum_of_squares)
            / np.maximum(step, np.abs(here - centre) / 10)
        )
        pull.stiffness[lanes, which] = stiffness
        tries = [problem.refit(inside, backward, pull=pull) for backward in (False, True)]
        costs = np.array([np.where(problem.allows(one), one.sum_of_squares, np.inf) for one in tries])
        places = np.array([one.log_quantities for one in tries])
        missed = stiffness * (places[:, lanes, which] - pull.target[lanes, which])
        winner = np.argmin(np.nan_to_num(costs + missed**2, nan=np.inf), 0)
        cost, reached = costs[winner, lanes], places[winner, lanes]
        moved = going & (cost <= threshold) & (side * (reached[lanes, which] - here) > 0)
        blocked = ~moved | (side * (reached[lanes, which] - here) < step / 2)
        crossed |= going & np.isfinite(cost) & (cost > threshold)
        inside = np.where(moved[:, None], reached, inside)
        step = np.where(blocked | crossed, step / 2, np.minimum(1.6 * step, 0.7))
        points.append(
            np.where(
                (going & np.isfinite(cost))[:, None], np.column_stack([reached[lanes, which], cost]), np.nan
            )
        )

    limits = np.where(crossed, inside[lanes, which], np.nan).reshape(-1, 2)
    return Profiles(limits, np.stack(points, 1).reshape(len(quantities), -1, 2))
