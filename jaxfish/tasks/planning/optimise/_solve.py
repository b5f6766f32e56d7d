"""The problem that `optimise` was given, solved by the core."""

from typing import NamedTuple

from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._progress import Progress
from jaxfish.management.planning._caps import most_hours_at_sea
from jaxfish.management.planning._optimum import Optimum, TunedPlan, find_optimum
from jaxfish.management.planning._policies import PlanPolicy
from jaxfish.management.planning._trade_off import FIRST_MANAGED_YEAR, TradeOff, trade_off, varies_max_change
from jaxfish.tasks.planning.optimise._settings import OptimiseSettings
from jaxfish.tasks.planning.optimise._setup import Setup, set_up


class Outcome(NamedTuple):
    setup: Setup
    optimum: Optimum
    most_hours_at_sea: float | None  # of a vessel in a year, under a fishery's plan of effort
    trade_off: TradeOff | None = None
    later_variation: float | None = (
        None  # the baseline's, measured as the trade-off in max_change measures it
    )

    @property
    def is_finished(self) -> bool:
        if self.trade_off is None:
            return self.optimum.is_finished
        return self.trade_off.is_finished


@in_float64
def solve(settings: OptimiseSettings, progress: Progress) -> Outcome:
    setup = set_up(settings)
    problem = setup.problem
    optimum = find_optimum(problem, progress)
    hours = _most_hours_at_sea(setup, optimum)
    if not settings.trade_off or not optimum.is_finished:
        return Outcome(setup, optimum, hours)

    traded = trade_off(problem, optimum.goals, optimum.best.performance.variation, progress)
    later_variation = None
    if varies_max_change(problem):
        later_variation = optimum.goals.judged.variation(optimum.baseline.results, since=FIRST_MANAGED_YEAR)
    return Outcome(setup, optimum, hours, traded, later_variation)


def _most_hours_at_sea(setup: Setup, optimum: Optimum) -> float | None:
    problem = setup.problem
    if problem.family.control != "effort" or setup.source.is_fit:
        return None
    policy = problem.start.policy
    assert isinstance(policy, PlanPolicy) and isinstance(optimum.policy, TunedPlan)
    return most_hours_at_sea(problem.model, policy.by_cell(problem.model, optimum.policy.levels))
