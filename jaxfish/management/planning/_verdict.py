"""A policy judged by the exact rules on fresh replicates: how it performs, and which constraints it meets."""

from typing import NamedTuple

import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish.management.planning._caps import at_f_max
from jaxfish.management.planning._goal import FLOORED, VARIATION_WEIGHT, ByConstraint, Goal, Results
from jaxfish.management.planning._problem import Problem
from jaxfish.management.planning._sample import standard_error
from jaxfish.management.planning._search import Search

_WITHIN_ERRORS = 2  # a constraint missed by fewer Monte Carlo errors is not shown to fail
_ROUNDING = 1e-6  # of a limit
_ON_BOUND = 0.01  # of a control's range
# The sign of a limit: which way raising it moves the best objective.
_CEILING = 1
_FLOOR = -1


class Performance(NamedTuple):
    """Over the managed years. Each error is a Monte Carlo standard error."""

    mean_catch: float
    mean_catch_error: float
    risk: float  # the largest of any stock
    risk_error: float
    variation: float
    objective: float
    objective_error: float | None  # None if a user's function gives a single number
    share_at_f_max: float  # of replicates in which F reaches its cap in some year


class Verdict(NamedTuple):
    """On one constraint, in its worst year."""

    constraint: str
    limit: float
    shadow_price: (
        float | None
    )  # the gain in the objective for one more unit of the limit; negative for a floor
    owner: str = ""  # the stock or fleet
    value: float | None = None  # None for a limit that holds by construction
    error: float | None = None
    is_met: bool = True
    missed_years: tuple[int, ...] = ()


class _Measured(NamedTuple):
    """What a constraint limits: one number, or one for each of the `years`."""

    value: Array
    error: Array
    years: np.ndarray | None = None


def _error_of_mean(by_replicate: Array) -> Array:
    return np.std(by_replicate, 0) / np.sqrt(len(by_replicate))


def performance(problem: Problem, goal: Goal, results: Results) -> Performance:
    catches = goal.catches(results)[:, 1:].mean(1)
    risk = goal.risks(results).max()
    values = np.asarray(goal.each_value(results))
    return Performance(
        mean_catch=catches.mean(),
        mean_catch_error=_error_of_mean(catches),
        risk=risk,
        risk_error=standard_error(risk, problem.samples.judging.count),
        variation=goal.variation(results),
        objective=values.mean(),
        objective_error=_error_of_mean(values) if values.ndim else None,
        share_at_f_max=float(at_f_max(problem, results).any(1).mean()),
    )


def verdicts(problem: Problem, goal: Goal, search: Search, results: Results) -> list[Verdict]:
    """On each constraint of the `goal`, for the `results` of the search's winner on the judging set."""
    prices = _shadow_prices(goal, search)
    return [
        *_on_stocks(problem, goal, results, prices),
        *_on_variation(goal, results, prices),
        *_on_fleets(problem, goal, results, prices),
    ]


def _shadow_prices(goal: Goal, search: Search) -> ByConstraint:
    """In the objective's own unit. NaN if the search was stopped before it knew them."""
    unknown = {name: zeros + np.nan for name, zeros in goal.zero_multipliers().items()}
    prices = search.winner().prices.shadow() or unknown
    return {name: search.scale * price for name, price in prices.items()}


def _on_stocks(problem: Problem, goal: Goal, results: Results, prices: ByConstraint) -> list[Verdict]:
    risks = goal.risks(results)
    risk_errors = standard_error(np.maximum(risks, goal.risk), problem.samples.judging.count)
    risk_name = "prob1" if goal.pooled else "prob3"
    januaries = problem.years[1:] + 1
    final = goal.ssb_left(results)[:, -1]

    found = []
    for i, stock in enumerate(problem.layout.dynamic):
        if not np.isnan(goal.risk):
            measured = _Measured(risks[:, i], risk_errors[:, i], januaries)
            verdict = _verdict(risk_name, measured, float(goal.risk), prices["risk"][:, i], sign=_CEILING)
            found.append(verdict._replace(owner=stock.name))
        floor = goal.final_ssb[i]
        if floor > 0:
            measured = _Measured(final[:, i].mean(), _error_of_mean(final[:, i]))
            verdict = _verdict("final_ssb", measured, floor, prices["final_ssb"][i] / floor, sign=_FLOOR)
            found.append(verdict._replace(owner=stock.name))
    return found


def _on_variation(goal: Goal, results: Results, prices: ByConstraint) -> list[Verdict]:
    if np.isnan(goal.max_variation):
        return []
    catches = goal.catches(results)
    mean_changes = np.abs(np.diff(catches)).mean(1)
    mean_catch = catches[:, 1:].mean() or 1.0
    measured = _Measured(goal.variation(results), _error_of_mean(mean_changes) / mean_catch)
    price = VARIATION_WEIGHT * prices["variation"]
    return [_verdict("max_variation", measured, float(goal.max_variation), price, sign=_CEILING)]


def _on_fleets(problem: Problem, goal: Goal, results: Results, prices: ByConstraint) -> list[Verdict]:
    found = []
    for name, (least, scale) in goal.floors.items():
        values = np.nan_to_num(results[FLOORED[name]][:, 1:])
        for i, fleet in enumerate(problem.layout.fleets):
            if np.isnan(least[i]):
                continue
            measured = _Measured(values[..., i].mean(0), _error_of_mean(values[..., i]), problem.years[1:])
            verdict = _verdict(f"min_{name}", measured, least[i], prices[name][:, i] / scale[i], sign=_FLOOR)
            found.append(verdict._replace(owner=fleet))
    return found


def _verdict(constraint: str, measured: _Measured, limit: float, prices: Array, *, sign: int) -> Verdict:
    values = np.ravel(measured.value)
    errors = np.ravel(measured.error)
    slack = sign * (limit - values)
    lenient_slack = slack + _WITHIN_ERRORS * errors + _ROUNDING * abs(limit)
    is_missed = lenient_slack < 0
    # A failure shows the year that fails most clearly, so that the verdict follows from its own figures.
    worst = np.argmin(lenient_slack if is_missed.any() else slack)
    missed_years = ()
    if measured.years is not None and len(values) > 1:
        missed_years = tuple(measured.years[is_missed])
    return Verdict(
        constraint=constraint,
        limit=limit,
        shadow_price=_without_negative_zero(sign * np.sum(prices)),
        value=values[worst],
        error=errors[worst],
        is_met=bool((lenient_slack >= 0).all()),
        missed_years=missed_years,
    )


def limit_verdicts(problem: Problem, search: Search) -> list[Verdict]:
    """The limit on change and a plan's bounds hold by construction, so only their prices are news."""
    winner = search.winner()
    controls = search.controls

    def verdict(constraint: str, field: str, is_reached: bool) -> Verdict:
        limit = float(getattr(controls, field))
        if not is_reached:
            return Verdict(constraint, limit, shadow_price=0.0)
        if winner.prices.slopes is None:
            return Verdict(constraint, limit, shadow_price=None)
        slope = float(getattr(winner.prices.slopes, field))
        return Verdict(constraint, limit, shadow_price=_without_negative_zero(-search.scale * slope))

    found = []
    if controls.max_change is not None:
        found.append(verdict("max_change", "max_change", is_reached=True))
    if not problem.family.is_rule:
        found.append(verdict("lower bound", "low", is_reached=winner.x.min() < _ON_BOUND))
        found.append(verdict("upper bound", "high", is_reached=winner.x.max() > 1 - _ON_BOUND))
    return found


def _without_negative_zero(price: float) -> float:
    return price + 0.0
