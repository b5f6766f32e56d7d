"""An optimisation's search, and its repeats under other limits for the trade-off."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxfish._runtime._interrupts import accept_interrupt
from jaxfish._runtime._progress import Progress
from jaxfish.management.planning._goal import Goal
from jaxfish.management.planning._policies import Controls
from jaxfish.management.planning._search import Search
from jaxfish.tasks.planning.optimise import _caps as caps
from jaxfish.tasks.planning.optimise import _describe as describe
from jaxfish.tasks.planning.optimise._setup import Setup

_RISKS = (0.01, 0.025, 0.05, 0.1, 0.2)
_CHANGES = (0.2, 0.1, 0.05, 0.025)
_STEADINESS = (0.8, 0.6, 0.4, 0.2)  # of the best plan's variation
_ANY_CHANGE = np.float64(1e9)


def search_from(
    setup: Setup, policy: Any, start: Controls, goal: Goal, scale: float, stage: str, progress: Progress
) -> tuple[Search, bool]:
    """The search, and whether it ran to the end."""
    tuning, checking, _ = setup.samples
    search = Search(policy, start, goal, tuning, checking if checking.count else tuning, scale)
    try:
        if (x := setup.like_baseline()) is not None:
            search.consider(x)
        search.run(setup.settings.steps, partial(progress, stage))
    except KeyboardInterrupt:
        accept_interrupt()
        search.consider(search.controls.x)
        return search, False
    return search, True


def best_controls(search: Search) -> Controls:
    return search.controls._replace(x=search.winner().x)


def _limits(setup: Setup, variation: float) -> list[tuple[str, float]]:
    """A rule's own parameters can seldom steady its catch, so its limit is on each year's change."""
    limits = []
    if setup.count:
        limits += [("risk", risk) for risk in _RISKS]
    if setup.settings.control != "rule":
        limits += [("max_variation", share * variation) for share in _STEADINESS]
    elif setup.settings.years > 2:
        limits += [("max_change", change) for change in _CHANGES]
    return limits


def trade_off(
    setup: Setup, aim: Goal, judge: Goal, scale: float, variation: float, progress: Progress
) -> tuple[list[dict], bool]:
    """A row for each other limit on risk, then on how much the catch changes; and whether all were run.

    The search follows `aim`, whose floors have room to spare. The verdict is by `judge`, the user's own.

    A row's `max_change` holds between managed years. Tied to the reference year, a tight one would hold an
    overfished stock at that catch until it collapsed, and the row would measure the collapse.
    """
    judging = setup.samples[2]
    rows: list[dict] = []
    for name, limit in _limits(setup, variation):
        policy = setup.policy
        start = setup.controls
        changed: dict[str, Any] = {}
        since = 0
        if name == "max_change":
            policy = replace(policy, later_change=np.float64(limit))
            since = 1
            if start.max_change is None:
                start = start._replace(max_change=_ANY_CHANGE)
        else:
            changed[name] = np.float64(limit)
        stage = f"{name} {limit:.3g}"
        search, finished = search_from(setup, policy, start, replace(aim, **changed), scale, stage, progress)
        if not finished:
            return rows, False
        results = judging.results(policy, best_controls(search))
        verdicts = describe.constraints(
            replace(judge, **changed), search, results, judging.count, setup.layout
        )
        rows.append(
            {
                "varied": name,
                "limit": limit,
                **describe.performance(judge, results, judging.count),
                "variation": judge.variation(results, since),
                "variation_from": setup.layout.first_year + since,
                "share_at_f_max": caps.share_at_f_max(setup, results),
                "met": all(verdict["met"] for verdict in verdicts),
                "missed": describe.missed(verdicts),
            }
        )
    return rows, True
