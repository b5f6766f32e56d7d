"""The global search: many starts, run forwards and backwards in time."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._numerics._status import Status
from jaxfish._runtime._parallel import in_parallel
from jaxfish.inference.least_squares._model import Pull, Refit
from jaxfish.inference.least_squares._problem import AT, LANES, Problem, join, take

_STARTS = 2 * LANES  # in each direction
_POLISHED = 8
_DISTINCT = 0.2  # optima differ if some parameter's logarithm does by this much


class Optima(NamedTuple):
    best: Refit
    backward: bool  # the direction in which the best is well conditioned
    local: Refit  # the distinct local minima, best first


def _starts(problem: Problem, backward: bool, seed: int) -> np.ndarray:
    """Scattered over r, MSY and depletion: MSY is near the catches whatever the stock, while k is not."""
    uniform = np.random.default_rng([seed, backward]).random((4, _STARTS))
    lower, upper = problem.bounds

    def spread(name: str, low: float, high: float, share: np.ndarray) -> np.ndarray:
        start, end = np.clip(np.log([low, high]), lower[AT[name]], upper[AT[name]])
        return start + share * (end - start)

    starts = np.zeros((_STARTS, len(lower)))
    starts[:, AT["r"]] = spread("r", 0.02, 1.8, uniform[0])
    mean_catch = problem.series.catch[problem.series.active].mean()
    log_msy = np.log(mean_catch) + (-0.7 + 2.2 * uniform[1] if backward else -0.2 + 3 * uniform[1] ** 2)
    starts[:, AT["k"]] = np.log(4) + log_msy - starts[:, AT["r"]]
    starts[:, AT["initial_depletion"]] = spread("initial_depletion", 0.15, 1.4, np.sqrt(uniform[2]))
    starts[:, AT["final_depletion"]] = spread("final_depletion", 0.03, 1.0, np.sqrt(uniform[2]))
    starts[:, AT["n"]] = spread("n", 0.5, 4.0, uniform[3])
    return starts


def _distinct(problem: Problem, refits: Refit) -> Refit:
    order = np.argsort(refits.sum_of_squares, kind="stable")
    places = refits.log_quantities[:, problem.columns(False)]
    kept: list[int] = []
    for i in order[np.isfinite(refits.sum_of_squares[order])]:
        if not kept or np.abs(places[kept] - places[i]).max(1).min() > _DISTINCT:
            kept.append(i)
    return take(refits, np.array(kept, int))


def _into_bounds(problem: Problem, backward: Refit) -> np.ndarray:
    """Forward starts from backward optima, pulled to the nearest initial depletion that is allowed."""
    at = AT["initial_depletion"]
    starts = backward.log_quantities
    target = np.clip(starts, *problem.bounds)
    stiffness = np.zeros_like(starts)
    stiffness[:, at] = target[:, at] != starts[:, at]
    for scale in (3.0, 100.0, 1e4) if stiffness.any() else ():
        starts = problem.refit(starts, True, pull=Pull(scale * stiffness, target)).log_quantities
    return starts


def find_optima(problem: Problem, seed: int = 0) -> Optima:
    forward, backward = in_parallel(
        lambda back: problem.refit(_starts(problem, back, seed), back), (False, True)
    )
    allowed = join([take(found, problem.allows(found)) for found in (forward, backward)])
    seeds = np.concatenate([
        _distinct(problem, allowed).log_quantities[:_POLISHED],
        _into_bounds(problem, take(_distinct(problem, backward), slice(_POLISHED))),
    ])  # fmt: skip
    polished = join(list(in_parallel(lambda back: problem.refit(seeds, back, max_steps=3000), (False, True))))
    costs = np.where(problem.allows(polished), polished.sum_of_squares, np.inf).reshape(2, -1)
    if not np.isfinite(costs).any():
        raise ComputationError(
            "no_feasible_fit",
            "No parameters within the bounds let the stock bear the recorded catches. "
            "Widen the bounds on r and k, or free a fixed parameter.",
        )
    best = [take(polished, direction * len(seeds) + costs[direction].argmin()) for direction in (0, 1)]
    lowest = costs.min(1)
    if abs(lowest[0] - lowest[1]) <= 1e-6 * lowest.min() + 1e-20:
        jacobian, _ = problem.linearise(best[0].log_quantities, False)
        amplifies = abs(jacobian.log_quantities[AT["final_depletion"], 2]) > 1
        held = np.abs(problem.bounds - best[0].log_quantities)[:, AT["initial_depletion"]].min() < 1e-6
        is_backward = bool(amplifies and not held)
    else:
        is_backward = bool(lowest[1] < lowest[0])
    settled = take(polished, np.isfinite(costs.ravel()) & (polished.status == Status.OK))
    return Optima(best[is_backward], is_backward, _distinct(problem, settled))
