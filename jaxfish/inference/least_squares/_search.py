"""The global search: many starts, run forwards and backwards in time."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._numerics._status import Status
from jaxfish._runtime._parallel import in_parallel
from jaxfish.inference.least_squares._model import LOG_DEPLETION
from jaxfish.inference.least_squares._problem import AT, Problem, join, take
from jaxfish.inference.least_squares._refit import Pull, Refit

DISTINCT = 0.2  # optima differ if some parameter's logarithm does by this much
DIRECTIONS = (False, True)  # the values of `backward`
_STARTS = 128  # in each direction
_POLISHED = 8
_POLISHING_STEPS = 3000
_STIFFNESSES = (3.0, 100.0, 1e4)


class Optima(NamedTuple):
    best: Refit
    backward: bool  # the direction in which the best is well conditioned
    local: Refit  # the distinct local minima, best first


def _starts(problem: Problem, backward: bool, seed: int) -> np.ndarray:
    """Scattered over r, MSY and depletion: MSY is near the catches whatever the stock, while k is not."""
    for_r, for_msy, for_depletion, for_n = np.random.default_rng([seed, backward]).random((4, _STARTS))
    lower, upper = problem.bounds
    starts = np.zeros((_STARTS, len(lower)))

    def scatter(name: str, low: float, high: float, share: np.ndarray) -> None:
        start, end = np.clip(np.log([low, high]), lower[AT[name]], upper[AT[name]])
        starts[:, AT[name]] = start + share * (end - start)

    scatter("r", 0.02, 1.8, for_r)
    scatter("initial_depletion", 0.15, 1.4, np.sqrt(for_depletion))
    scatter("final_depletion", 0.03, 1.0, np.sqrt(for_depletion))
    scatter("n", 0.5, 4.0, for_n)

    # Run forwards, a stock that is too small collapses, so those starts have a larger MSY.
    over_mean_catch = -0.7 + 2.2 * for_msy if backward else -0.2 + 3 * for_msy**2
    log_msy = np.log(problem.series.catch[problem.series.active].mean()) + over_mean_catch
    starts[:, AT["k"]] = np.log(4) + log_msy - starts[:, AT["r"]]  # Schaefer's MSY is r k / 4
    return starts


def _distinct(problem: Problem, refits: Refit) -> Refit:
    """One refit from each minimum, best first."""
    order = np.argsort(refits.sum_of_squares, kind="stable")
    places = refits.log_quantities[:, problem.columns(backward=False)]
    kept: list[int] = []
    for i in order[np.isfinite(refits.sum_of_squares[order])]:
        if not kept or np.abs(places[kept] - places[i]).max(1).min() > DISTINCT:
            kept.append(i)
    return take(refits, np.array(kept, int))


def _into_bounds(problem: Problem, backward: Refit) -> np.ndarray:
    """Forward starts from backward optima, pulled to the nearest initial depletion that is allowed."""
    at = AT["initial_depletion"]
    starts = backward.log_quantities
    target = np.clip(starts, *problem.bounds)
    is_outside = np.zeros_like(starts)
    is_outside[:, at] = target[:, at] != starts[:, at]
    if not is_outside.any():
        return starts
    for stiffness in _STIFFNESSES:
        starts = problem.refit(
            starts, backward=True, pull=Pull(stiffness * is_outside, target)
        ).log_quantities
    return starts


def _candidates(problem: Problem, seed: int) -> np.ndarray:
    """The best distinct ends of short descents from scattered starts."""

    def descend(backward: bool) -> Refit:
        return problem.refit(_starts(problem, backward, seed), backward)

    forward, backward = in_parallel(descend, DIRECTIONS)
    allowed = join([take(found, problem.allows(found)) for found in (forward, backward)])
    best_allowed = _distinct(problem, allowed).log_quantities[:_POLISHED]
    best_backward = take(_distinct(problem, backward), slice(_POLISHED))
    return np.concatenate([best_allowed, _into_bounds(problem, best_backward)])


def _is_better_backward(problem: Problem, forward: Refit, forward_cost: float, backward_cost: float) -> bool:
    """The lower cost decides. On a tie, go backwards if running forwards amplifies errors."""
    if not abs(forward_cost - backward_cost) <= 1e-6 * min(forward_cost, backward_cost) + 1e-20:
        return bool(backward_cost < forward_cost)
    jacobian, _ = problem.linearise(forward.log_quantities, backward=False)
    amplifies = abs(jacobian.log_quantities[AT["final_depletion"], LOG_DEPLETION]) > 1
    # Only a forward run can hold the initial depletion on a bound.
    is_held = np.abs(problem.bounds - forward.log_quantities)[:, AT["initial_depletion"]].min() < 1e-6
    return bool(amplifies and not is_held)


def find_optima(problem: Problem, seed: int = 0) -> Optima:
    candidates = _candidates(problem, seed)

    def polish(backward: bool) -> Refit:
        return problem.refit(candidates, backward, max_steps=_POLISHING_STEPS)

    forward, backward = in_parallel(polish, DIRECTIONS)
    polished = join([forward, backward])
    costs = np.where(problem.allows(polished), polished.sum_of_squares, np.inf)
    if not np.isfinite(costs).any():
        raise ComputationError(
            "no_feasible_fit",
            "No parameters within the bounds let the stock bear the recorded catches. "
            "Widen the bounds on r and k, or free a fixed parameter.",
        )
    settled = take(polished, np.isfinite(costs) & (polished.status == Status.OK))
    local = _distinct(problem, settled)

    forward_costs, backward_costs = np.split(costs, 2)
    best_forward = take(forward, int(forward_costs.argmin()))
    if _is_better_backward(problem, best_forward, forward_costs.min(), backward_costs.min()):
        return Optima(take(backward, int(backward_costs.argmin())), backward=True, local=local)
    return Optima(best_forward, backward=False, local=local)
