"""A whole state-space fit: estimates, intervals, replicates and warnings."""

from collections.abc import Iterable
from dataclasses import replace

import jax
import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._numerics._quasi_newton import Optimum
from jaxfish._results._data import StockData, year_ranges
from jaxfish._results._groups import Group
from jaxfish._results._intervals import interval
from jaxfish._runtime._compile import Program
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._curve import Curve
from jaxfish.inference import _result as result
from jaxfish.inference._catch_span import surveyed_replicates
from jaxfish.inference._priors import describe, lognormal
from jaxfish.inference._settings import FitSettings
from jaxfish.inference._warnings import depletion_warnings, other_optimum_warnings, unidentified_warnings
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._laplace import derived
from jaxfish.inference.state_space._problem import CLOSED, VAGUE, Problem, build_problem
from jaxfish.inference.state_space._search import LEAST_SD, Search, search
from jaxfish.inference.state_space._solution import Logged, Solution, marginal, prepare_programs

REPLICATES = 1000
_FEWEST_OBSERVATIONS = 5
# Added in turn when no start converges. Where the first biomass is all but free, the Laplace approximation
# has a pole and often no minimum.
_LAST_RESORTS = {
    "initial_depletion": lognormal(0.7, 0.3), "r": lognormal(0.4, 0.5), "n": lognormal(2, 0.3),
    "process_sd": lognormal(0.1, 0.4),
}  # fmt: skip
_FURTHER_RESTARTS = 3


@Program
def _derive_each(thetas: jax.Array) -> jax.Array:
    return jax.vmap(derived)(thetas)


def _failure(problem: Problem, optimum: Optimum, starts: int) -> ComputationError:
    names = np.array(problem.names)[problem.free]
    cause = "the states have no mode"
    if optimum.status == "singular_hessian":
        flattest = np.abs(np.linalg.eigh(optimum.hessian)[1][:, 0])
        cause = f"the fit lies on a ridge in {', '.join(names[flattest > 0.3 * flattest.max()])}"
    elif np.isfinite(optimum.value):
        cause = f"the objective was still falling in {names[np.argmax(np.abs(optimum.gradient))]}"
    return ComputationError(
        optimum.status,
        f"None of {starts} starts converged: {cause}. Give priors on r and initial_depletion, "
        "fix the shape with the schaefer model, or use the bayes method.",
    )


def _replicates(solution: Solution, seed: int) -> Group:
    """Draws from the joint normal approximation of the parameters and the last states."""
    problem, found, rng = solution.problem, solution.uncertainty, np.random.default_rng([seed, 2])

    def normal(covariance: np.ndarray) -> np.ndarray:
        # The symmetric root, unlike eigenvectors, does not flip with rounding when units change.
        variances, axes = np.linalg.eigh(covariance)
        return (
            rng.standard_normal((REPLICATES, len(axes))) @ (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        )

    moves = normal(solution.covariance) * problem.free
    where = tuple(np.transpose([*problem.picked, (problem.first_state, 0)]))
    states = solution.states[where] + moves @ found.state_slope[where].T
    late_years = (problem.management_start - problem.catches_end) // STEPS
    drawn = len(problem.picked) - (late_years == 0)  # without a late survey the last pick repeats one
    states[:, :drawn] += normal(found.picked_covariance[:drawn, :drawn])
    states[:, -1] += rng.standard_normal(REPLICATES) * np.sqrt(found.state_variance[problem.first_state, 0])
    last_biomass, open_f, biomass, surveyed_biomass, first_biomass = np.exp(states).T
    theta = solution.theta + moves
    r, *_, msy, bmsy, fmsy = np.exp(to_numpy(_derive_each(theta))).T
    _, k, n, process_sd = np.exp(theta[:, :4]).T
    f = open_f * (problem.grid.log_f_factor[problem.last_state] != CLOSED)
    surveyed = {}
    if late_years:
        surveyed = surveyed_replicates(
            Curve(r, k, n), biomass, surveyed_biomass, late_years, "continuous", f=f
        )
    return result.replicates_group(
        r=r, k=k, n=n, initial_depletion=first_biomass / k, msy=msy, bmsy=bmsy, fmsy=fmsy,
        b_over_bmsy=last_biomass / bmsy, f_over_fmsy=f / fmsy, biomass=biomass, f=f, last_fished_f=open_f,
        process_sd=process_sd, **surveyed,
    )  # fmt: skip


def fitted_log_indices(data: StockData, solution: Solution) -> np.ndarray:
    problem, years = solution.problem, len(data.years)
    steps = problem.grid.index_place[:years].argmax(2) + STEPS * np.arange(years)[:, None]
    states = np.where(problem.grid.active[:, None], solution.states, np.nan)
    fitted = {}
    for i, (name, q) in enumerate(zip(problem.indices, result.q_names(problem.indices), strict=True)):
        fitted[name] = solution.parameter(q).value + states[steps[:, i], 0]
    if (
        data.effort_index is not None
    ):  # catch / effort is q_effort times the biomass, averaged as it is fished
        b, f = np.exp(states[: years * STEPS]).reshape(years, STEPS, 2).T
        fitted[data.effort_index] = solution.parameter("q_effort").value + np.log(np.sum(b * f, 0) / f.sum(0))
    return np.array([fitted[name] for name in data.indices])


def _series(data: StockData, solution: Solution) -> Group:
    new_years = slice(0, len(data.years) * STEPS + 1, STEPS)
    yearly = {name: solution.limits(path.at(new_years)) for name, path in solution.paths().items()}
    return result.series_group(data, yearly, fitted_log_indices(data, solution))


def _prior_against_posterior(solution: Solution, estimated: dict[str, Logged]) -> list[dict]:
    """For the priors that carry information."""
    problem, known = solution.problem, dict(estimated)
    known["beta"] = known["catch_sd"].over(known["f_sd"])
    for alpha, sd in zip(
        *(result.q_names(problem.indices, name) for name in ("alpha", "observation_sd")), strict=True
    ):
        known[alpha] = known[sd].over(known["process_sd"])
    return [
        result.prior_row(
            name,
            solution.limits(Logged(np.log(prior["median"]), 0 * solution.theta, prior["log_sd"] ** 2)),
            solution.limits(known[name]),
        )
        for name, prior in problem.priors.items()
        if name in known and prior["log_sd"] < VAGUE and solution.log_se(known[name]) > 0
    ]


def _warnings(data: StockData, settings: FitSettings, solution: Solution, table: dict) -> list[str]:
    notes = unidentified_warnings({name: table[name] for name in ("r", "k", "n", "msy", *result.STATUS)})
    if not {"initial_depletion", "depletion"} & set(settings.priors):
        notes += depletion_warnings(data, table["initial_depletion"])
    if "process_sd" not in settings.fixed and table["process_sd"]["log_se"] == 0:
        notes.append(
            f"process_sd falls towards 0 and is held on its bound, {LEAST_SD:g}. The index may be a "
            "model's output, not an observation; if so the intervals are far too narrow."
        )
    if (closed := data.years[data.catch == 0]).size:
        notes.append(
            f"The catch is 0 in {year_ranges(closed)}, taken to mean no fishing. If it is unknown, leave it blank."
        )
    points = {kind: solution.points(kind)["msy"].value for kind in ("deterministic", "stochastic", "used")}
    if points["used"] != points["stochastic"]:
        notes.append(
            "The formula for stochastic reference points fails at this process_sd and Fmsy, so the ratios use "
            "the deterministic ones. Give priors on r and process_sd."
        )
    elif abs(loss := np.expm1(points["stochastic"] - points["deterministic"])) > 0.3:
        notes.append(
            f"Process noise changes MSY by {loss:+.0%}, too much for a first-order formula. Give process_sd a prior."
        )
    if table["fmsy"]["estimate"] > 2:
        notes.append(f"Fmsy = {table['fmsy']['estimate']:.3g} a year is implausibly high. Give r a prior.")
    return notes


def _with_priors(settings: FitSettings, added: Iterable[str]) -> FitSettings:
    return replace(settings, priors={**settings.priors, **{str(name): _LAST_RESORTS[name] for name in added}})


def settings_used(settings: FitSettings, groups: dict[str, Group]) -> FitSettings:
    """With the priors that the fit had to add, so that its refits are of the same model."""
    return _with_priors(settings, groups["mode"].get("added_prior", ((), []))[1])


def _solve(data: StockData, settings: FitSettings, problem: Problem) -> tuple[Search, list[str]]:
    """Also the priors that it took."""
    found = search(problem, settings.seed)
    stated = {*settings.priors, *settings.fixed, *["n"] * (settings.model != "pella-tomlinson")}
    open_to = [
        name for name in _LAST_RESORTS if name not in stated and name.removeprefix("initial_") not in stated
    ]
    added: list[str] = []
    for rung in (open_to[:1], open_to):
        if not found.best.converged and rung != added:
            added = rung
            again = search(
                build_problem(data, _with_priors(settings, rung)), settings.seed, _FURTHER_RESTARTS
            )
            found = again._replace(starts=found.starts + again.starts)
    return found, added


def solution_from(
    data: StockData, settings: FitSettings, groups: dict[str, Group], spare_years: int = 2
) -> Solution:
    """The solution that `fit_state_space` stored, on a grid with room for `spare_years` after the data."""
    problem = build_problem(data, settings_used(settings, groups), spare_years)
    mode = {name: values for name, (_, values) in groups["mode"].items()}
    places = [problem.names.index(name) for name in mode["parameter"]]
    theta = problem.start.copy()
    theta[places] = mode["log_value"]
    covariance = np.zeros((len(theta), len(theta)))
    covariance[np.ix_(places, places)] = mode["covariance"]
    active = problem.grid.active
    states = np.zeros((len(active), 2))
    states[active] = mode["log_states"][-active.sum() :]
    if len(mode["log_states"]) > active.sum():  # some stored grids start on 1 January, before the data
        states = marginal(theta, states, problem.grid).states
    return Solution(problem, theta, covariance, states)


def fit_state_space(data: StockData, settings: FitSettings) -> result.Estimates:
    problem = build_problem(data, settings)
    counts = [np.count_nonzero(weights) for weights in problem.grid.weights]
    catches = np.count_nonzero(problem.grid.weights.totals[:, 0])
    if min(catches, sum(counts) - catches) < _FEWEST_OBSERVATIONS:
        raise ComputationError(
            "too_few_points",
            f"Too few points: the state-space model needs {_FEWEST_OBSERVATIONS} catches and as many "
            "values of effort or an index.",
        )
    prepare_programs(problem)
    found, added = _solve(data, settings, problem)
    optimum, solution = found.best
    problem = solution.problem
    if optimum.status != "ok":
        raise _failure(problem, optimum, found.starts)

    def described(quantities: dict) -> dict:
        return {
            name: interval(solution.limits(one)) | {"log_se": solution.log_se(one)}
            for name, one in quantities.items()
        }

    paths, used = solution.paths(), np.array([bool(name) for name in problem.names])
    estimated = {name: solution.parameter(name) for name in problem.names[1:] if name}
    first = {"r": solution.derived(0), "k": estimated["k"], "n": estimated["n"]}
    estimated = (
        first | {"initial_depletion": paths["biomass"].at(problem.first_state).over(first["k"])} | estimated
    )
    parameters = described(estimated)
    points = {kind: described(solution.points(kind)) for kind in ("deterministic", "stochastic")}
    status = described({name: paths[name].at(problem.last_state) for name in result.STATUS})
    others = [{"objective": other.optimum.value, **other.solution.status()} for other in found.others]
    record = {
        "objective": optimum.value,
        "intervals": "delta method",
        "parameters": parameters,
        "reference_points": points,
        "stock_status": status,
        "status_time": problem.time(problem.last_state),
        "projection_year": int(problem.time(problem.catches_end)),
        "priors": {name: describe(prior) for name, prior in problem.priors.items()},
        "diagnostics": {
            "observations": sum(counts),
            "free_parameters": problem.free.sum(),
            "aic": 2 * optimum.value + 2 * problem.free.sum(),
            "max_gradient": np.abs(optimum.gradient).max(initial=0),
            "starts": found.starts,
            "other_optima": others,
            "added_priors": added,
            "prior_posterior": _prior_against_posterior(
                solution, estimated | {"msy": solution.parameter("msy")}
            ),
        },
    }
    if problem.management_start > problem.catches_end:
        record["surveyed_until"] = int(problem.time(problem.management_start))
    mode: Group = {
        "parameter": (("parameter",), np.array(problem.names)[used]),
        "log_value": (("parameter",), solution.theta[used]),
        "covariance": (("parameter", "other_parameter"), solution.covariance[np.ix_(used, used)]),
        "log_states": (("time", "state"), solution.states[problem.grid.active]),
    }
    groups = {
        "series": _series(data, solution),
        "replicates": _replicates(solution, settings.seed),
        "mode": mode,
    }
    notes = _warnings(data, settings, solution, parameters | points["deterministic"] | status)
    notes += other_optimum_warnings({"objective": optimum.value, **solution.status()}, others)
    if added:
        mode["added_prior"] = (("added_prior",), np.array(added))
        listed = "; ".join(f"{name}: {describe(_LAST_RESORTS[name])}" for name in added)
        notes.insert(
            0,
            f"No start converged under the priors asked for, so this fit adds some and may rest on them "
            f"({listed}). Give your own instead.",
        )
    return result.Estimates(record, groups, notes)
