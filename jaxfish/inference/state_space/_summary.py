"""A state-space solution as estimates with intervals, and as yearly series."""

import numpy as np

from jaxfish._results._data import StockData
from jaxfish._results._groups import Group
from jaxfish.inference._result import STATUS, Interval, PriorAndPosterior, q_names, series_group
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._model import LOG_B
from jaxfish.inference.state_space._priors import VAGUE
from jaxfish.inference.state_space._solution import Logged, Solution


def _parameters(solution: Solution) -> dict[str, Logged]:
    """As every method reports them: r in place of msy, and with the initial depletion."""
    problem = solution.problem
    k = solution.parameter("k")
    first_biomass = solution.paths()["biomass"].at(problem.first_state)
    leading = {
        "r": solution.growth_rate(),
        "k": k,
        "n": solution.parameter("n"),
        "initial_depletion": first_biomass.over(k),
    }
    return leading | {name: solution.parameter(name) for name in problem.names if name not in ("", "msy")}


def parameter_intervals(solution: Solution) -> dict[str, Interval]:
    return {name: solution.interval(quantity) for name, quantity in _parameters(solution).items()}


def point_intervals(solution: Solution, kind: str) -> dict[str, Interval]:
    return {name: solution.interval(quantity) for name, quantity in solution.points(kind).items()}


def status_intervals(solution: Solution) -> dict[str, Interval]:
    paths = solution.paths()
    return {name: solution.interval(paths[name].at(solution.problem.last_state)) for name in STATUS}


def priors_and_posteriors(solution: Solution) -> list[PriorAndPosterior]:
    """For the priors that carry information, on quantities that are not fixed."""
    indices = solution.problem.indices
    known = _parameters(solution) | {"msy": solution.parameter("msy")}
    known["beta"] = known["catch_sd"].over(known["f_sd"])
    for alpha, sd in zip(q_names(indices, "alpha"), q_names(indices, "observation_sd"), strict=True):
        known[alpha] = known[sd].over(known["process_sd"])

    compared = []
    for name, prior in solution.problem.priors.items():
        if name in known and prior["log_sd"] < VAGUE and solution.log_se(known[name]) > 0:
            before = Logged(np.log(prior["median"]), np.zeros_like(solution.theta), prior["log_sd"] ** 2)
            compared.append(PriorAndPosterior.of(name, solution.limits(before), solution.limits(known[name])))
    return compared


def fitted_log_indices(data: StockData, solution: Solution) -> np.ndarray:
    """By index and year."""
    problem = solution.problem
    years = len(data.years)
    points = problem.grid.index_step[:years] + STEPS * np.arange(years)[:, None]
    states = np.where(problem.grid.active[:, None], solution.states, np.nan)
    fitted = {}
    for name, q, at in zip(problem.indices, q_names(problem.indices), points.T, strict=False):
        fitted[name] = solution.parameter(q).value + states[at, LOG_B]
    if data.effort_index is not None:
        # Catch / effort is q_effort times the year's mean biomass, weighted by F.
        biomass, f = np.exp(states[: years * STEPS]).reshape(years, STEPS, 2).T
        mean_biomass = np.sum(biomass * f, 0) / f.sum(0)
        fitted[data.effort_index] = solution.parameter("q_effort").value + np.log(mean_biomass)
    return np.array([fitted[name] for name in data.indices])


def yearly_series(data: StockData, solution: Solution) -> Group:
    januaries = slice(0, len(data.years) * STEPS + 1, STEPS)
    yearly = {name: solution.limits(path.at(januaries)) for name, path in solution.paths().items()}
    return series_group(data, yearly, fitted_log_indices(data, solution))
