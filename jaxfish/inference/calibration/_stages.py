"""A calibration stage by stage: landings and stocks, then prices and costs, the crews' pay, and behaviour."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._runtime._progress import Progress
from jaxfish.fishery._description import Description
from jaxfish.fishery._history import History
from jaxfish.inference._convergence import SamplerConvergence
from jaxfish.inference.calibration._choices import RECIPES, STAGES
from jaxfish.inference.calibration._conditioning import with_landings_met, with_market_met, with_pay_met
from jaxfish.inference.calibration._errors import Variances, variances
from jaxfish.inference.calibration._past import Past
from jaxfish.inference.calibration._problem import Problem
from jaxfish.inference.calibration._replay import Change
from jaxfish.inference.calibration._search import (
    Objective,
    covariance,
    error_spread,
    find_optimum,
    matched_start,
)
from jaxfish.inference.calibration._series import Label, Observed, observed_series
from jaxfish.inference.calibration._unknowns import Unknowns, unknowns_of

DRAWS = 400  # that the calibrated fishery keeps
# The kinds of observation that are fitted only for the sake of these inputs.
_ONLY_FOR = {
    "shares": ("profit_sensitivity",),
    "vessels": ("investment_share", "entry_rate", "max_entry", "max_exit", "effort_ceiling"),
}


class Method(NamedTuple):
    estimated: tuple[str, ...]  # the inputs
    usual: tuple[str, ...]  # those of them that the user did not name
    resets_stocks: bool
    chain_length: int | None  # None for least squares
    seed: int


class StageFit(NamedTuple):
    name: str
    problem: Problem
    estimate: np.ndarray  # by parameter: the optimum, or the posterior median
    covariance: np.ndarray
    draws: np.ndarray  # by draw and parameter: at least `DRAWS`
    predicted: dict[str, np.ndarray]  # by kind, at the estimate
    errors: Variances | None  # by series; None if nothing was fitted
    has_converged: bool
    sampler: SamplerConvergence | None
    unreachable: list[Label]  # a label for each observation left out, as its prediction is not above 0


class Staged(NamedTuple):
    fits: list[StageFit]
    past: Past  # with what every stage observed
    changes: tuple[Change, ...]  # at the estimates


class Posed(NamedTuple):
    """A stage before anything is compiled."""

    name: str
    unknowns: Unknowns
    observed: dict[str, Observed]


def pose_stages(
    fishery: Description, past: Past, history: History, method: Method, names: Collection[str] = STAGES
) -> list[Posed]:
    """Those with something to fit, and before them any with observations to hand on."""
    observed = observed_series(past, history)
    as_replayed = fishery._replace(inputs=fishery.inputs | past.model.inputs)
    posed = []
    for name in names:
        estimated = [one for one in method.estimated if RECIPES[one].stage == name]
        kinds = [kind for kind in STAGES[name] if (observed[kind].values > 0).any()]
        kinds = [kind for kind in kinds if kind not in _ONLY_FOR or set(_ONLY_FOR[kind]) & set(estimated)]
        if asked := [one for one in estimated if one not in method.usual and not kinds]:
            raise InputError(
                f"{asked[0]} is fitted to {' and '.join(STAGES[name])}, and the history has none."
            )
        if not kinds:
            continue
        unknowns = unknowns_of(as_replayed, history, observed, estimated, method.usual)
        posed.append(Posed(name, unknowns, {kind: observed[kind] for kind in kinds}))
    while posed and not posed[-1].unknowns.labels:
        posed.pop()
    return posed


def fit_stage(name: str, problem: Problem, method: Method, needs_spread: bool = True) -> StageFit:
    count = len(problem.unknowns.labels)
    unreachable = problem.leave_out_unreachable(np.zeros(count))
    if count and not problem.labels:
        raise ComputationError(
            "no_predictions",
            f"The simulator predicts none of the observed {', '.join(problem.observed)}. Check the tables' units, "
            "and estimate catchability.",
        )
    estimate = np.zeros(count)
    spread = np.zeros((count, count))
    draws = np.zeros((DRAWS, count))
    if not count:
        return StageFit(
            name,
            problem,
            estimate,
            spread,
            draws,
            problem.predictions(estimate),
            None,
            True,
            None,
            unreachable,
        )

    objective = Objective(problem, matched_start(problem))
    optimum = find_optimum(objective)
    estimate = optimum.x[:count]
    rng = np.random.default_rng([method.seed, list(STAGES).index(name)])
    sampler = None
    if method.chain_length is not None:
        from jaxfish.inference.calibration._sampling import sample

        draws, sampler = sample(
            objective, optimum, error_spread(objective, optimum), method.chain_length, rng
        )
        estimate = np.median(draws, 0)
        spread = np.atleast_2d(np.cov(draws.T))
        draws = rng.permutation(draws)
    elif needs_spread:
        spread = covariance(objective, optimum, error_spread(objective, optimum))
        normal = rng.standard_normal((DRAWS // 2, count))
        draws = estimate + np.vstack([normal, -normal]) @ np.linalg.cholesky(spread).T
    form = problem.errors
    return StageFit(
        name=name,
        problem=problem,
        estimate=estimate,
        covariance=spread,
        draws=draws,
        predicted=problem.predictions(estimate),
        errors=variances(np, form.places, form.log_sizes, optimum.errors),
        has_converged=optimum.has_converged,
        sampler=sampler,
        unreachable=unreachable,
    )


def _handed_on(past: Past, fit: StageFit, history: History) -> Past:
    if fit.name == "catch" and "landings" in fit.predicted:
        return with_landings_met(fit.problem, fit.estimate)[0]
    if fit.name == "market":
        return with_market_met(past, fit.problem, fit.predicted, history)
    if fit.name == "pay":
        return with_pay_met(past, fit.problem, fit.predicted)
    return past


def fit_stages(
    posed: list[Posed], past: Past, history: History, method: Method, progress: Progress
) -> Staged:
    """`history` ends with an empty year."""
    fits = []
    changes: tuple[Change, ...] = ()
    for done, (name, unknowns, observed) in enumerate(posed):
        progress("Stages", done, len(posed))
        problem = Problem(past, changes, unknowns, observed, len(history.years) - 1)
        fit = fit_stage(name, problem, method)
        fits.append(fit)
        changes = (*changes, problem.change(fit.estimate))
        past = _handed_on(past, fit, history)
    progress("Stages", len(posed), len(posed))
    return Staged(fits, past, changes)
