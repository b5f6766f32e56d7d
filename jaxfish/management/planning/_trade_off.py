"""What safety and steady catches cost: the search repeated under other limits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._runtime._progress import Progress
from jaxfish.management.planning._families import Member
from jaxfish.management.planning._goal import Goal
from jaxfish.management.planning._optimum import Goals, new_search, run_search
from jaxfish.management.planning._policies import RulePolicy
from jaxfish.management.planning._problem import Problem
from jaxfish.management.planning._verdict import Performance, Verdict, performance, verdicts

_RISKS = (0.01, 0.025, 0.05, 0.1, 0.2)
_CHANGES = (0.2, 0.1, 0.05, 0.025)
_STEADINESS = (0.8, 0.6, 0.4, 0.2)  # of the best plan's variation
_ANY_CHANGE = np.float64(1e9)
FIRST_MANAGED_YEAR = 1  # counted from the reference year


class Limit(NamedTuple):
    """Another value for "risk", "max_variation" or "max_change".

    A `max_change` holds only between managed years. Tied to the reference year, a tight one would hold an
    overfished stock at that catch until it collapsed, and the trade-off would measure the collapse.
    """

    name: str
    value: float

    @property
    def since(self) -> int:
        """The year from which it holds, and from which the variation is measured."""
        return FIRST_MANAGED_YEAR if self.name == "max_change" else 0

    def on_goal(self, goal: Goal) -> Goal:
        if self.name == "risk":
            return replace(goal, risk=np.float64(self.value))
        if self.name == "max_variation":
            return replace(goal, max_variation=np.float64(self.value))
        return goal

    def on_start(self, start: Member) -> Member:
        if self.name != "max_change":
            return start
        policy, controls = start
        assert isinstance(policy, RulePolicy)
        if controls.max_change is None:
            controls = controls._replace(max_change=_ANY_CHANGE)
        return Member(replace(policy, later_change=np.float64(self.value)), controls)


class Alternative(NamedTuple):
    """The best policy under one other limit."""

    limit: Limit
    performance: Performance
    verdicts: list[Verdict]


class TradeOff(NamedTuple):
    alternatives: list[Alternative]
    is_finished: bool  # False after an interrupt


def varies_max_change(problem: Problem) -> bool:
    """A rule's own parameters can seldom steady its catch, so its limit is on each year's change."""
    return problem.family.is_rule and len(problem.years) > 2


def _limits(problem: Problem, variation: float) -> list[Limit]:
    limits = []
    if problem.samples.tuning.count:
        limits += [Limit("risk", risk) for risk in _RISKS]
    if not problem.family.is_rule:
        limits += [Limit("max_variation", share * variation) for share in _STEADINESS]
    if varies_max_change(problem):
        limits += [Limit("max_change", change) for change in _CHANGES]
    return limits


def trade_off(problem: Problem, goals: Goals, variation: float, progress: Progress) -> TradeOff:
    """Under each other limit on risk, then on how much the catch changes. `variation` is the optimum's."""
    alternatives: list[Alternative] = []
    for limit in _limits(problem, variation):
        search = new_search(problem, limit.on_start(problem.start), limit.on_goal(goals.aimed), goals.scale)
        is_finished = run_search(problem, search, f"{limit.name} {limit.value:.3g}", progress)
        if not is_finished:
            return TradeOff(alternatives, is_finished=False)

        judged = limit.on_goal(goals.judged)
        results = problem.samples.judging.results(search.policy, search.best_controls())
        found = performance(problem, judged, results)._replace(
            variation=judged.variation(results, limit.since)
        )
        alternatives.append(Alternative(limit, found, verdicts(problem, judged, search, results)))
    return TradeOff(alternatives, is_finished=True)
