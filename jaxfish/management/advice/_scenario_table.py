"""SPiCT's management scenarios for the year after the data."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

from jaxfish._results._intervals import interval
from jaxfish.inference._result import STATUS
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._solution import Solution
from jaxfish.management.advice._forecast import ices_advice
from jaxfish.management.advice._projection import advice_rule
from jaxfish.management.advice._state_space_forecast import StateSpaceForecast

_NO_FISHING = 1e-3  # the multiplier that stands for none, F being a logarithm
_HIGHEST_F = 5.0


def management_table(solution: Solution) -> list[dict[str, Any]]:
    """Each scenario multiplies F from 1 January on. The parameters stay; the states are found again."""
    problem = solution.problem
    start, year = problem.management_start, problem.management_start // STEPS
    forecast = StateSpaceForecast(solution, start)
    managed = forecast.managed
    current_f = np.exp(solution.paths()["f"].value[start])

    def taking(log_catch: float) -> tuple[float, str]:
        def gap(log_multiplier: float) -> float:
            return float(managed(np.exp(log_multiplier)).catch().value[year] - log_catch)

        high = np.log(_HIGHEST_F / current_f)
        guess = log_catch - solution.catch().value[year]
        for upper in (min(max(guess, 0.0) + 1, high), high):
            if gap(upper) >= 0:
                return np.exp(brentq(gap, min(guess, 0.0, upper) - 3, upper, xtol=1e-8)), "ok"
        return np.exp(high), "out_of_reach"

    relative = forecast.b_over_bmsy
    to_fmsy = 1 / forecast.f_over_fmsy
    advised = ices_advice(forecast).catch
    ices = taking(np.log(advised)) if advised else (_NO_FISHING * min(1.0, to_fmsy), "ok")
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
