"""SPiCT's management scenarios for the year after the data."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from jaxfish._advice_settings import ADVICE_FRACTILE
from jaxfish._errors import ComputationError
from jaxfish.inference._result import STATUS, interval
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._solution import Solution, marginal
from jaxfish.management._projection import advice_rule

_NO_FISHING = 1e-3  # the multiplier that stands for none, F being a logarithm
_HIGHEST_F = 5.0


def management_table(solution: Solution) -> list[dict[str, Any]]:
    """Each scenario multiplies F from 1 January on. The parameters stay; the states are found again."""
    problem, paths = solution.problem, solution.paths()
    start, year = problem.management_start, problem.management_start // STEPS
    ahead = np.arange(len(solution.states)) >= start
    current_f = np.exp(paths["f"].value[start])

    def managed(multiplier: float) -> Solution:
        grid = problem.grid._replace(log_f_factor=problem.grid.log_f_factor + ahead * np.log(multiplier))
        found = marginal(solution.theta, solution.states, grid)
        if not np.isfinite(found.value):
            raise ComputationError(
                "not_converged", f"The stock cannot be projected at {multiplier:.3g} times its F."
            )
        return Solution(replace(problem, grid=grid), solution.theta, solution.covariance, found.states)

    def taking(log_catch: float) -> tuple[float, str]:
        def gap(log_multiplier: float) -> float:
            return float(managed(np.exp(log_multiplier)).catch().value[year] - log_catch)

        high = np.log(_HIGHEST_F / current_f)
        guess = log_catch - solution.catch().value[year]
        for upper in (min(max(guess, 0.0) + 1, high), high):
            if gap(upper) >= 0:
                return np.exp(brentq(gap, min(guess, 0.0, upper) - 3, upper, xtol=1e-8)), "ok"
        return np.exp(high), "out_of_reach"

    relative = np.exp(paths["b_over_bmsy"].value[start])
    to_fmsy = np.exp(-paths["f_over_fmsy"].value[start])
    by_rule = float(advice_rule(relative, 1.0, to_fmsy))
    ices = (_NO_FISHING * min(1.0, to_fmsy), "ok")
    if by_rule:
        under_rule = managed(by_rule)
        catch = under_rule.catch().at(year)
        ices = taking(float(catch.value + ndtri(ADVICE_FRACTILE) * under_rule.log_se(catch)))
    scenarios = {
        "current catch": taking(solution.catch().value[year - 1]),
        "current F": (1.0, "ok"),
        "Fmsy": (to_fmsy, "ok"),
        "no fishing": (_NO_FISHING, "ok"),
        "F less 25%": (0.75, "ok"),
        "F plus 25%": (1.25, "ok"),
        "MSY hockey stick": (float(advice_rule(relative, 1.0, to_fmsy, limit=0.0)), "ok"),
        "ICES rule": ices,
    }
    rows = []
    for name, (multiplier, status) in scenarios.items():
        future = managed(multiplier)
        ends = {quantity: future.paths()[quantity].at(start + STEPS) for quantity in STATUS}
        limits = {
            key: interval(future.limits(one))
            for key, one in ({"catch": future.catch().at(year)} | ends).items()
        }
        rows.append(
            {
                "scenario": name,
                "year": int(problem.time(start)),
                "f_multiplier": multiplier,
                **limits,
                "status": status,
            }
        )
    return rows
