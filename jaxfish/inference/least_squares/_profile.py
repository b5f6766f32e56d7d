"""Profile-likelihood intervals: how far each quantity can go before the sum of squares passes a threshold.

Each quantity is stepped outwards from its estimate, downwards and upwards, with the rest refitted at every
step. Each of those marches is one row of a batch, so that all advance together.
"""

from typing import NamedTuple

import numpy as np

from jaxfish.inference.least_squares._problem import Problem
from jaxfish.inference.least_squares._refit import Pull
from jaxfish.inference.least_squares._search import DIRECTIONS, Optima

_ROUNDS = 60
# On the log scale:
_FIRST_STEP = 0.02
_LONGEST_STEP = 0.7
_PRECISION = 1e-5
_FARTHEST = np.log(1e4)
_STEP_GROWTH = 1.6
_STIFFNESS = 30


class Profiles(NamedTuple):
    limits: np.ndarray  # by quantity: ln of the lower and upper limit; NaN where a bound comes first
    points: np.ndarray  # by quantity, point: ln of the quantity and the sum of squares; NaN pads


def _refit_towards(
    problem: Problem, starts: np.ndarray, profiled: np.ndarray, target: np.ndarray, stiffness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pull each row's `profiled` quantity to its `target`, in the better direction of time.

    Returns the sum of squares without the penalty, and all the quantities.
    """
    rows = np.arange(len(starts))
    pull = Pull(np.zeros_like(starts), np.zeros_like(starts))
    pull.target[rows, profiled] = target
    pull.stiffness[rows, profiled] = stiffness
    tries = [problem.refit(starts, backward, pull=pull) for backward in DIRECTIONS]
    costs = np.array([np.where(problem.allows(one), one.sum_of_squares, np.inf) for one in tries])
    places = np.array([one.log_quantities for one in tries])
    penalty = (stiffness * (places[:, rows, profiled] - target)) ** 2
    better = np.argmin(np.nan_to_num(costs + penalty, nan=np.inf), 0)
    return costs[better, rows], places[better, rows]


def _outermost_minima(optima: Optima, profiled: np.ndarray, side: np.ndarray, threshold: float) -> np.ndarray:
    """Where each march starts, so that the interval spans every local minimum under `threshold`."""
    rivals = optima.local.log_quantities[optima.local.sum_of_squares <= threshold]
    minima = np.vstack([optima.best.log_quantities, rivals])
    return minima[np.argmax(minima[:, profiled] * side, 0)]


def profile(problem: Problem, optima: Optima, quantities: list[int], threshold: float) -> Profiles:
    """Lengthen each step until the sum of squares crosses `threshold`, then halve it onto the crossing."""
    profiled = np.repeat(quantities, 2)
    side = np.tile([-1.0, 1.0], len(quantities))
    rows = np.arange(len(profiled))
    estimate = optima.best.log_quantities[profiled]
    lowest_cost = optima.best.sum_of_squares

    inside = _outermost_minima(optima, profiled, side, threshold)  # the farthest fits under the threshold
    step = np.full(len(rows), _FIRST_STEP)
    has_crossed = np.zeros(len(rows), bool)
    points = [np.column_stack([estimate, np.full(len(rows), lowest_cost)])]
    for _ in range(_ROUNDS):
        here = inside[rows, profiled]
        distance = np.abs(here - estimate)
        is_going = (step > _PRECISION) & (distance < _FARTHEST)
        if not is_going.any():
            break
        stiffness = _STIFFNESS * np.sqrt(threshold - lowest_cost) / np.maximum(step, distance / 10)
        cost, reached = _refit_towards(problem, inside, profiled, here + side * step, stiffness)
        there = reached[rows, profiled]
        advance = side * (there - here)

        has_point = is_going & np.isfinite(cost)
        has_moved = is_going & (cost <= threshold) & (advance > 0)
        is_blocked = ~has_moved | (advance < step / 2)
        has_crossed |= has_point & (cost > threshold)
        inside = np.where(has_moved[:, None], reached, inside)
        step = np.where(is_blocked | has_crossed, step / 2, np.minimum(_STEP_GROWTH * step, _LONGEST_STEP))
        points.append(np.where(has_point[:, None], np.column_stack([there, cost]), np.nan))

    limits = np.where(has_crossed, inside[rows, profiled], np.nan).reshape(-1, 2)
    return Profiles(limits, np.stack(points, 1).reshape(len(quantities), -1, 2))
