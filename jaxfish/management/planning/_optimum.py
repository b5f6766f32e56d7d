"""A problem solved: the search, then its winner beside the baseline on the judging set."""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._interrupts import accept_interrupt
from jaxfish._runtime._progress import Progress
from jaxfish.management.planning import _caps as caps
from jaxfish.management.planning._families import Member
from jaxfish.management.planning._goal import Goal, Results
from jaxfish.management.planning._policies import Controls, PlanPolicy, Policy, RulePolicy
from jaxfish.management.planning._problem import Problem
from jaxfish.management.planning._rules import BuiltInRule, Parameters, RuleCurve
from jaxfish.management.planning._search import Search
from jaxfish.management.planning._verdict import Performance, Verdict, limit_verdicts, performance, verdicts


class Goals(NamedTuple):
    aimed: Goal  # what the search follows: its floors have room to spare
    judged: Goal  # the user's own, for the verdict
    scale: float  # of the objective


class Judged(NamedTuple):
    """A policy on the judging set."""

    results: Results
    performance: Performance


class TunedRule(NamedTuple):
    parameters: Parameters
    on_bounds: list[caps.OnBound]
    curve: RuleCurve | None


class TunedPlan(NamedTuple):
    levels: Float[Array, "year holder"]  # effort over the reference year's, or TACs
    years_on_upper_bound: np.ndarray
    years_untaken: np.ndarray  # in which a TAC is more than the fleets can take


class Optimum(NamedTuple):
    policy: TunedRule | TunedPlan
    best: Judged
    baseline: Judged
    verdicts: list[Verdict]
    goals: Goals
    years_at_f_max: np.ndarray  # in some replicate
    has_rough_prices: bool
    unsettled_gain: float | None  # of the last restart, over the scale, if the search was still gaining
    is_finished: bool  # False after an interrupt

    @property
    def meets_constraints(self) -> bool:
        return all(verdict.is_met for verdict in self.verdicts)


def find_optimum(problem: Problem, progress: Progress) -> Optimum:
    tuning, checking, judging = problem.samples
    tuning.check_size(*problem.start)
    checked_baseline = problem.run_baseline(checking)
    aimed = problem.goal(checked_baseline).with_room(checked_baseline)
    starting = tuning.results(*problem.start)
    scale = max(abs(aimed.value(checked_baseline)), abs(aimed.value(starting)), 1e-300)

    search = new_search(problem, problem.start, aimed, scale)
    is_finished = run_search(problem, search, "Searching", progress)

    controls = search.best_controls()
    best = judging.results(search.policy, controls)
    baseline = problem.run_baseline(judging)
    judged = problem.goal(baseline)
    return Optimum(
        policy=_tuned(problem, controls, best),
        best=Judged(best, performance(problem, judged, best)),
        baseline=Judged(baseline, performance(problem, judged, baseline)),
        verdicts=verdicts(problem, judged, search, best) + limit_verdicts(problem, search),
        goals=Goals(aimed, judged, scale),
        years_at_f_max=problem.years[1:][caps.at_f_max(problem, best).any(0)],
        has_rough_prices=search.winner().prices.is_rough,
        unsettled_gain=search.last_gain if search.is_unsettled else None,
        is_finished=is_finished,
    )


def new_search(problem: Problem, start: Member, goal: Goal, scale: float) -> Search:
    tuning, checking, _ = problem.samples
    if not checking.count:  # without noise there is only one run
        checking = tuning
    return Search(start.policy, start.controls, goal, tuning=tuning, checking=checking, scale=scale)


def run_search(problem: Problem, search: Search, stage: str, progress: Progress) -> bool:
    """Returns whether it ran to the end. After an interrupt, the search holds the best policy so far."""
    try:
        if problem.baseline_x is not None:
            search.consider(problem.baseline_x)
        search.run(problem.steps, partial(progress, stage))
    except KeyboardInterrupt:
        accept_interrupt()
        search.consider(search.controls.x)
        return False
    return True


@OneOff
def _values(policy: Policy, controls: Controls) -> Parameters | Array:
    return policy.values(controls)


def _tuned(problem: Problem, controls: Controls, results: Results) -> TunedRule | TunedPlan:
    policy = problem.start.policy
    if isinstance(policy, RulePolicy):
        return _tuned_rule(problem, policy, controls)
    return _tuned_plan(problem, policy, controls, results)


def _tuned_rule(problem: Problem, policy: RulePolicy, controls: Controls) -> TunedRule:
    parameters = to_numpy(_values(policy, controls))
    rule = problem.family.rule
    curve = None
    if isinstance(rule, BuiltInRule) and rule.curve is not None:
        curve = rule.curve(parameters, problem.points[problem.family.stock])
    return TunedRule(parameters, caps.parameters_on_bounds(policy, controls), curve)


def _tuned_plan(problem: Problem, policy: PlanPolicy, controls: Controls, results: Results) -> TunedPlan:
    multiples = to_numpy(_values(policy, controls))
    on_upper_bound = caps.years_on_upper_bound(problem, multiples)
    if policy.reference is None:
        return TunedPlan(multiples, on_upper_bound, years_untaken=np.zeros(0, int))
    tacs = multiples * policy.reference
    return TunedPlan(tacs, on_upper_bound, caps.years_of_untaken_tacs(problem, tacs, results))
