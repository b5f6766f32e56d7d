"""An optimisation as JSON, tables and findings. Its arrays are in `_groups.py`, its warnings in `_warnings.py`."""

from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish.io._tables import Columns, from_rows
from jaxfish.io.fishery._folder import plain
from jaxfish.management.planning._families import Family
from jaxfish.management.planning._optimum import TunedPlan, TunedRule
from jaxfish.management.planning._problem import Problem
from jaxfish.management.planning._rules import BuiltInRule
from jaxfish.management.planning._trade_off import FIRST_MANAGED_YEAR, Alternative
from jaxfish.management.planning._verdict import Performance, Verdict
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.planning.optimise._groups import POLICIES, policy_groups, projections, trade_off_group
from jaxfish.tasks.planning.optimise._settings import OptimiseSettings
from jaxfish.tasks.planning.optimise._solve import Outcome
from jaxfish.tasks.planning.optimise._warnings import all_warnings, constraint_name

Row = dict[str, Any]
_OWN = "own"  # stands for a user's rule or objective
# Of the Monte Carlo errors, only the risk's decides a verdict in a table.
_NOT_IN_TABLES = ("mean_catch_error", "objective_error", "missed_in")


def describe(settings: OptimiseSettings, outcome: Outcome) -> Result:
    problem = outcome.setup.problem
    optimum = outcome.optimum
    fishery = outcome.setup.source.fishery
    constraints = [_constraint_row(verdict) for verdict in optimum.verdicts]

    record = {"status": _status(outcome), "years": problem.years} | _policy_record(problem, optimum.policy)
    groups = policy_groups(problem, optimum.policy) | projections(problem, optimum)
    tables = {"Performance": _table(_compared_rows(outcome)), "Constraints": _table(constraints)}
    if outcome.trade_off is not None:
        rows = [_trade_off_row(problem, one) for one in outcome.trade_off.alternatives]
        record["trade_off"] = rows
        if rows:
            tables["Trade-offs"] = _table(rows)
            groups["trade_off"] = trade_off_group(tables["Trade-offs"])
    record |= {
        "performance": _performance_row(optimum.best.performance),
        "baseline": _baseline_record(outcome),
        "constraints": constraints,
        "reference_points": {name: points._asdict() for name, points in problem.points.items()},
        "replicates": {
            "tuning": problem.samples.tuning.count,
            "checking": problem.samples.checking.count,
            "judging": problem.samples.judging.count,
        },
    }
    stored = assemble(
        "optimisation",
        record,
        groups,
        title=f"Best management of {fishery.name}",
        subtitle=fishery._settings["description"],
        findings=[_policy_finding(outcome), _catch_finding(outcome), *_method_findings(settings, outcome)],
        tables=tables,
        settings=plain(_settings_record(settings, outcome)),
        warnings=all_warnings(settings, outcome),
    )
    return Result(stored)


def _status(outcome: Outcome) -> str:
    if not outcome.is_finished:
        return "interrupted"
    return "ok" if outcome.optimum.meets_constraints else "constraints_not_met"


def _rule_name(family: Family) -> str:
    return family.rule.name if isinstance(family.rule, BuiltInRule) else _OWN


def _settings_record(settings: OptimiseSettings, outcome: Outcome) -> Row:
    setup = outcome.setup
    family = setup.problem.family
    return {
        "years": settings.years,
        "control": family.control,
        "rule": _rule_name(family),
        "by": family.by,
        "stock": settings.stock,
        "objective": _OWN if callable(settings.objective) else settings.objective,
        "outputs": settings.outputs,
        "risk": settings.risk,
        "risk_measure": settings.risk_measure,
        "risk_from": settings.risk_from,
        "final_ssb": settings.final_ssb,
        "min_profit": settings.min_profit,
        "min_wage": settings.min_wage,
        "bounds": settings.bounds,
        "max_change": settings.max_change,
        "max_variation": settings.max_variation,
        "trade_off": settings.trade_off,
        "replicates": settings.replicates,
        "steps": settings.steps,
        "seed": settings.seed,
        "scenario": setup.scenario,
        "discount_rate": setup.source.fishery._settings["discount_rate"],
    }


def _policy_record(problem: Problem, policy: TunedRule | TunedPlan) -> Row:
    family = problem.family
    if isinstance(policy, TunedRule):
        return {"rule": {"name": _rule_name(family), "stock": family.stock, **policy.parameters}}

    layout = problem.layout
    by_holder = policy.levels.T
    if family.by == "year":
        return {family.control: by_holder[0]}
    if family.by == "fleet":
        return {family.control: dict(zip(layout.fleets, by_holder, strict=True))}
    by_metier: dict[str, dict[str, np.ndarray]] = {fleet: {} for fleet in layout.fleets}
    for (fleet, metier), series in zip(layout.cells, by_holder, strict=True):
        by_metier[fleet][metier] = series
    return {family.control: by_metier}


def _scores(performance: Performance) -> Row:
    return {
        "mean_catch": performance.mean_catch,
        "mean_catch_error": performance.mean_catch_error,
        "risk": performance.risk,
        "risk_error": performance.risk_error,
        "variation": performance.variation,
        "objective": performance.objective,
        "objective_error": performance.objective_error,
    }


def _performance_row(performance: Performance) -> Row:
    return _scores(performance) | {"share_at_f_max": performance.share_at_f_max}


def _compared_rows(outcome: Outcome) -> list[Row]:
    runs = (outcome.optimum.best, outcome.optimum.baseline)
    return [
        {"policy": name} | _performance_row(run.performance) for name, run in zip(POLICIES, runs, strict=True)
    ]


def _baseline_record(outcome: Outcome) -> Row:
    problem = outcome.setup.problem
    stock = problem.family.stock
    record = _performance_row(outcome.optimum.baseline.performance)
    if outcome.later_variation is not None:
        record["later_variation"] = outcome.later_variation
    return record | {"f": problem.points[stock].fmsy, "stock": stock}


def _constraint_row(verdict: Verdict) -> Row:
    return {
        "constraint": verdict.constraint,
        "of": verdict.owner,
        "limit": verdict.limit,
        "value": verdict.value,
        "error": verdict.error,
        "met": verdict.is_met,
        "missed_in": year_ranges(verdict.missed_years),
        "shadow_price": verdict.shadow_price,
    }


def _trade_off_row(problem: Problem, alternative: Alternative) -> Row:
    limit, performance, verdicts = alternative
    missed = [
        f"{constraint_name(verdict)} {number(verdict.value, 4)} against {number(verdict.limit, 4)}"
        for verdict in verdicts
        if not verdict.is_met
    ]
    return {
        "varied": limit.name,
        "limit": limit.value,
        **_scores(performance),
        "variation_from": problem.layout.first_year + limit.since,
        "share_at_f_max": performance.share_at_f_max,
        "met": not missed,
        "missed": "; ".join(missed),
    }


def _table(rows: list[Row]) -> Columns:
    return {name: column for name, column in from_rows(rows).items() if name not in _NOT_IN_TABLES}


def _policy_finding(outcome: Outcome) -> str:
    family = outcome.setup.problem.family
    policy = outcome.optimum.policy
    if isinstance(policy, TunedRule):
        listed = ", ".join(f"{name} = {_numbers(values)}" for name, values in policy.parameters.items())
        return f"The best {_rule_name(family)} rule for {family.stock} has {listed}."

    if family.control == "effort":
        what = "time at sea over the reference year's"
    elif outcome.setup.source.is_fit:
        what = f"the catch of {family.stock}"
    else:
        what = f"the catch of {family.stock} in tonnes"
    by = "year" if family.by == "year" else f"year and {family.by}"
    return f"The plan sets {what}, by {by}."


def _numbers(values: np.ndarray) -> str:
    return ", ".join(number(value, 4) for value in np.ravel(values))


def _catch_finding(outcome: Outcome) -> str:
    problem = outcome.setup.problem
    best = outcome.optimum.best.performance
    baseline = outcome.optimum.baseline.performance
    comparison = (
        f"Its mean catch is {number(best.mean_catch, 4)} at a risk of {best.risk:.3f}, against "
        f"{number(baseline.mean_catch, 4)} and {baseline.risk:.3f} for constant Fmsy on {problem.family.stock}"
    )
    replicates = problem.samples.judging.count
    if not replicates:
        return f"{comparison}."
    return f"{comparison}, on {replicates:,} replicates that the search never saw."


def _method_findings(settings: OptimiseSettings, outcome: Outcome) -> list[str]:
    """The defaults and conventions that shape the result."""
    problem = outcome.setup.problem
    findings = []
    if settings.final_ssb is None:
        findings.append(
            "So that the last years do not empty the sea, each stock must end with what constant Fmsy "
            "leaves, or Bmsy if that is less."
        )
    if problem.samples.judging.count:
        findings.append("A constraint counts as met unless it is missed by over two Monte Carlo errors.")
    if outcome.later_variation is not None:
        findings.append(
            "In the trade-off each max_change holds, and the variation is measured, from "
            f"{problem.years[FIRST_MANAGED_YEAR]} on: the step from the unmanaged reference year is limited as "
            "in the best rule."
        )
    return findings
