"""What a user must know before relying on an optimised policy."""

from jaxfish._results._data import year_ranges
from jaxfish.io.fishery._plausibility import HOURS_A_YEAR
from jaxfish.management.planning._caps import f_max
from jaxfish.management.planning._equilibrium import NEARLY_LARGEST
from jaxfish.management.planning._families import MOST_QUOTA_EFFORT
from jaxfish.management.planning._optimum import Optimum, TunedPlan, TunedRule
from jaxfish.management.planning._problem import Problem
from jaxfish.management.planning._rules import Rule
from jaxfish.management.planning._verdict import Verdict
from jaxfish.report._words import number, percent
from jaxfish.tasks.planning.optimise._settings import OptimiseSettings
from jaxfish.tasks.planning.optimise._setup import Setup
from jaxfish.tasks.planning.optimise._solve import Outcome

_PULSES = 0.8  # the variation of the catch from which a policy is said to fish in pulses
_OFTEN = 0.01  # the share of replicates from which the cap on F is named


def all_warnings(settings: OptimiseSettings, outcome: Outcome) -> list[str]:
    problem = outcome.setup.problem
    optimum = outcome.optimum
    warnings = _input_warnings(settings, outcome.setup)
    if isinstance(optimum.policy, TunedRule):
        warnings += _rule_warnings(problem, optimum.policy)
    else:
        warnings += _hours_warnings(outcome)
        warnings += _plan_warnings(settings, problem, optimum.policy)
    warnings += [_failure(verdict) for verdict in optimum.verdicts if not verdict.is_met]
    warnings += _f_max_warnings(problem, optimum)
    warnings += _performance_warnings(settings, optimum)
    warnings += _search_warnings(outcome)
    return warnings


def constraint_name(verdict: Verdict) -> str:
    if verdict.owner:
        return f"{verdict.constraint} of {verdict.owner}"
    return verdict.constraint


def _input_warnings(settings: OptimiseSettings, setup: Setup) -> list[str]:
    warnings = [*setup.source.fishery.warnings, *setup.source.notes]
    if settings.discount_rate is not None and settings.objective == "catch":
        warnings.append("--discount-rate is not used: the mean catch is not discounted.")
    warnings += setup.scenario_warnings
    for stock in setup.stocks_without_peak:
        warnings.append(
            f"The yield of {stock} has no peak, so its Fmsy is taken where the yield reaches "
            f"{NEARLY_LARGEST:.0%} of its largest."
        )
    return warnings


def _rule_warnings(problem: Problem, rule: TunedRule) -> list[str]:
    is_own = isinstance(problem.family.rule, Rule)
    remedy = "Widen it." if is_own else "To widen it, write the rule as a Rule."
    return [
        f"The rule's {name} is on its {side} bound of {number(bound, 4)}, which shapes the result. {remedy}"
        for name, side, bound in rule.on_bounds
    ]


def _hours_warnings(outcome: Outcome) -> list[str]:
    if outcome.most_hours_at_sea is not None and outcome.most_hours_at_sea > HOURS_A_YEAR:
        return ["The plan keeps some vessels at sea for more hours than a year has. Lower the upper bound."]
    return []


def _plan_warnings(settings: OptimiseSettings, problem: Problem, plan: TunedPlan) -> list[str]:
    warnings = []
    if settings.bounds is None and plan.years_on_upper_bound.size:
        _, high = problem.family.bounds
        warnings.append(
            f"In {year_ranges(plan.years_on_upper_bound)} the plan is on the default upper bound of {high:g} "
            "times the reference year's, which shapes the result. Give the bounds that the fleets really have."
        )
    if plan.years_untaken.size:
        cap = f"an F of {f_max(problem):g}"
        if problem.family.has_quotas:
            cap = f"{MOST_QUOTA_EFFORT} times the reference year's"
        warnings.append(
            f"In {year_ranges(plan.years_untaken)} a TAC is more than the fleets can take at their most effort, "
            f"{cap}. Read the catch there."
        )
    return warnings


def _failure(verdict: Verdict) -> str:
    constraint = constraint_name(verdict)
    if verdict.missed_years:
        constraint += f" in {year_ranges(verdict.missed_years)}"
    remedy = "Loosen it"
    if verdict.constraint in ("prob1", "prob3"):
        remedy += ", or watch the risk from a later year with risk_from"
    return (
        f"No policy was found that meets {constraint}: it is {number(verdict.value, 4)} against "
        f"{number(verdict.limit, 4)}. The result is the nearest found. {remedy}."
    )


def _f_max_warnings(problem: Problem, optimum: Optimum) -> list[str]:
    """A rule, or one TAC for all, gets no more than the cap on F yields. Effort has only its bounds."""
    share = optimum.best.performance.share_at_f_max
    if not problem.family.moves_all_fleets or share < _OFTEN:
        return []
    return [
        f"The F of {problem.family.stock} stops at its cap of {f_max(problem):g} in {percent(share)} of runs, in "
        f"{year_ranges(optimum.years_at_f_max)}. Less is caught there than the policy asks, so its catch, "
        "variation and risk rest on that cap. Tighten the limit on risk, or loosen any on change."
    ]


def _performance_warnings(settings: OptimiseSettings, optimum: Optimum) -> list[str]:
    best = optimum.best.performance
    warnings = []
    if settings.risk is not None and best.risk > settings.risk and optimum.meets_constraints:
        warnings.append(
            f"The risk on fresh replicates, {best.risk:.4f}, is over the limit by less than two Monte "
            "Carlo errors. More replicates would tell."
        )
    if best.variation > _PULSES:
        warnings.append(
            f"This policy fishes in pulses: the catch changes by {best.variation:.0%} of its mean from year to "
            "year. If the fleets cannot work so, set max_variation."
        )
    return warnings


def _search_warnings(outcome: Outcome) -> list[str]:
    optimum = outcome.optimum
    warnings = []
    if optimum.has_rough_prices:
        warnings.append(
            "Under this rule a small change can tip a replicate, so the search followed a smoothed gradient and "
            "the shadow prices are rough. To measure one, search again under another limit."
        )
    if optimum.unsettled_gain is not None:
        warnings.append(
            f"The search was still gaining when it stopped, by {optimum.unsettled_gain:.2%} in its last restart. "
            "Give it more steps."
        )
    if not outcome.is_finished:
        warnings.append("Interrupted: this is the best policy found so far.")
    if not outcome.setup.problem.samples.judging.count:
        warnings.append("Nothing here is random, so each risk is 0 or 1.")
    return warnings
