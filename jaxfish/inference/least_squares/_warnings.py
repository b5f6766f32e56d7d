"""What can be wrong with a least-squares optimum, each with the parameter's name and a remedy."""

import numpy as np

from jaxfish._results._intervals import interval
from jaxfish.inference._result import STATUS
from jaxfish.inference._warnings import has_another_status, unidentified_warnings
from jaxfish.inference.least_squares._model import Refit
from jaxfish.inference.least_squares._problem import AT, Problem
from jaxfish.inference.least_squares._search import Optima

_POINTS_PER_PARAMETER = 3


def _on_bounds(problem: Problem, quantities: np.ndarray) -> list[str]:
    notes = []
    for name in (*problem.free, "final_depletion"):
        at = problem.names.index(name)
        for side, bound in zip(("lower", "upper"), problem.bounds[:, at], strict=True):
            if abs(quantities[at] - bound) < 1e-3:
                notes.append(
                    f"{name} is on its {side} bound, {np.exp(bound + problem.log_units[at]):.4g}: the bound, not "
                    "the data, sets this fit, and its intervals do not hold. Fix or bound parameters from "
                    "other knowledge, or use priors."
                )
    return notes


def _status(quantities: np.ndarray) -> dict[str, float]:
    return {name: float(np.exp(quantities[AT[name]])) for name in STATUS}


def _rival(problem: Problem, optima: Optima, threshold: float) -> list[str]:
    """Of the other optima that the data do not rule out, the best with another status, or else the best."""
    best = optima.best.log_quantities
    rivals = [
        (cost, quantities)
        for cost, quantities in zip(optima.local.sum_of_squares, optima.local.log_quantities, strict=True)
        if cost <= threshold and np.abs(quantities - best)[problem.columns(False)].max() > 0.2
    ]
    if not rivals:
        return []
    differing = [rival for rival in rivals if has_another_status(_status(best), _status(rival[1]))]
    cost, quantities = (differing or rivals)[0]
    apart = [at for at in problem.columns(False) if abs(quantities[at] - best[at]) > 0.2]
    values = np.exp(quantities + problem.log_units)
    listed = ", ".join(f"{problem.names[at]} = {values[at]:.4g}" for at in (*apart, AT["msy"]))
    if differing:
        status = _status(quantities)
        listed += (
            f", and another status, B/Bmsy {status['b_over_bmsy']:.3g} and F/Fmsy {status['f_over_fmsy']:.3g}"
        )
    return [
        f"A second optimum fits about as well (sum of squares {cost * problem.cost_unit:.5g} against "
        f"{optima.best.sum_of_squares * problem.cost_unit:.5g}): {listed}. Bound the parameters to "
        "rule one out, or use profile intervals, which span both."
    ]


def fit_warnings(
    problem: Problem, optima: Optima, limits: dict[str, np.ndarray], threshold: float
) -> list[str]:
    """`limits` are each quantity's estimate and interval; `threshold` is the 95% sum of squares."""
    notes = []
    if problem.observations < _POINTS_PER_PARAMETER * len(problem.free):
        notes.append(
            f"Too few points: {problem.observations} observations for {len(problem.free)} parameters "
            f"({', '.join(problem.free)}). Such a fit is unsound; fix some, or add years."
        )
    notes += _on_bounds(problem, optima.best.log_quantities)
    notes += unidentified_warnings({name: interval(limits[name]) for name in (*problem.free, "msy")})
    notes += _rival(problem, optima, threshold)
    quantities = optima.best.log_quantities
    seen = np.flatnonzero(problem.series.weight.any(0))
    relative = optima.best.log_biomass[seen] - quantities[AT["bmsy"]]
    if "n" in problem.free and ((relative > 0).all() or (relative < 0).all()):
        notes.append(
            "The stock was observed on one side of Bmsy only, so the data cannot tell the shape n, on which "
            "Bmsy and Fmsy depend. Compare the schaefer and fox models instead."
        )
    return notes


def bootstrap_warnings(problem: Problem, refits: Refit, asked: int) -> list[str]:
    notes = []
    if failed := asked - len(refits.status):
        notes.append(f"{failed} of {asked} bootstrap refits failed and are left out, not redrawn.")
    if asked < 200:
        notes.append(f"{asked} bootstrap refits are too few for 95% intervals. Use 1,000 or more.")
    shares = np.mean(np.abs(refits.log_quantities[:, None] - problem.bounds).min(1) < 1e-3, 0)
    held = [
        f"{name} {share:.0%}"
        for name, share in zip(problem.names, shares, strict=False)
        if name in problem.free and share > 0.025
    ]
    if held:
        notes.append(
            f"Bootstrap refits often end on a bound ({', '.join(held)}), so the bounds shape the intervals."
        )
    return notes
