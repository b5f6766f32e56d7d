"""A solution as the group "mode" of a result, and back, so that forecasts and diagnostics need no new search."""

from collections.abc import Sequence

import numpy as np

from jaxfish._results._data import StockData
from jaxfish._results._groups import Group
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._problem import build_problem
from jaxfish.inference.state_space._programs import Laplace
from jaxfish.inference.state_space._search import with_fallback_priors
from jaxfish.inference.state_space._solution import Solution


def mode_group(solution: Solution, added_priors: Sequence[str]) -> Group:
    """Without the padding."""
    problem = solution.problem
    names = problem.unknowns.names
    used = np.array([bool(name) for name in names])
    group: Group = {
        "parameter": (("parameter",), np.array(names)[used]),
        "log_value": (("parameter",), solution.theta[used]),
        "covariance": (("parameter", "other_parameter"), solution.covariance[np.ix_(used, used)]),
        "log_states": (("time", "state"), solution.states[problem.course.active]),
    }
    if added_priors:
        group["added_prior"] = (("added_prior",), np.array(added_priors))
    return group


def settings_used(settings: FitSettings, groups: dict[str, Group]) -> FitSettings:
    """With the priors that the fit had to add, so that its refits are of the same model."""
    if "added_prior" not in groups["mode"]:
        return settings
    _, names = groups["mode"]["added_prior"]
    return with_fallback_priors(settings, names)


def solution_from(
    data: StockData, settings: FitSettings, groups: dict[str, Group], spare_years: int = 2
) -> Solution:
    """The solution that `mode_group` stored, on a grid with room for `spare_years` after the data."""
    problem = build_problem(data, settings_used(settings, groups), spare_years)
    mode = {name: values for name, (_, values) in groups["mode"].items()}
    places = [problem.unknowns.place(name) for name in mode["parameter"]]
    theta = problem.start.copy()
    theta[places] = mode["log_value"]
    covariance = np.zeros((len(theta), len(theta)))
    covariance[np.ix_(places, places)] = mode["covariance"]
    active = problem.course.active
    states = np.zeros((len(active), problem.state_count))
    states[active] = mode["log_states"][-active.sum() :]
    if len(mode["log_states"]) > active.sum():  # some stored grids start on 1 January, before the data
        states = Laplace(problem).marginal(theta, states).states
    return Solution(problem, theta, covariance, states)
