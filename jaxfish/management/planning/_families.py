"""The family of policies that a user asks for, made into a policy and the controls that it starts from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._reference_points import ReferencePoints
from jaxfish.fishery._description import Description
from jaxfish.fishery._effort import sum_by_fleet
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._model import Model
from jaxfish.fishery._replicates import run_without_noise
from jaxfish.fishery._scenario import Quotas, Target
from jaxfish.management.fleets._quotas import Sharing
from jaxfish.management.fleets._settings import lever_fields, sharing_fields
from jaxfish.management.fleets._targets import Lever
from jaxfish.management.planning._policies import Controls, PlanPolicy, Policy, RulePolicy
from jaxfish.management.planning._rules import BuiltInRule, Rule, constant_f

MOST_QUOTA_EFFORT = 10  # of a holder of a quota, over its effort in the reference year
_FIRST_MULTIPLE = 0.8  # of the reference year's, where the search for a plan starts
_FIRST_X_UNDER_LIMIT = 0.4  # the same under a limit on change: a slow decline


class Family(NamedTuple):
    """What is searched."""

    control: str  # "rule", "effort" or "tac"
    stock: str  # of the rule, the TAC and the baseline
    rule: Rule | BuiltInRule
    by: str  # of a plan: "year", "fleet" or "metier"
    bounds: tuple[float, float]  # of a plan, in multiples of the reference year's
    max_change: float | None

    @property
    def is_rule(self) -> bool:
        return self.control == "rule"

    @property
    def has_quotas(self) -> bool:
        return self.control == "tac" and self.by != "year"

    @property
    def moves_all_fleets(self) -> bool:
        """A rule or a single TAC moves them by one factor, those not modelled too, up to the cap on F."""
        return self.is_rule or (self.control == "tac" and not self.has_quotas)

    def holder_count(self, layout: Layout) -> int:
        return {"year": 1, "fleet": len(layout.fleets), "metier": len(layout.cells)}[self.by]


class Member(NamedTuple):
    """One policy of a family, ready to be run."""

    policy: Policy
    controls: Controls


def first_member(family: Family, fishery: Description, model: Model, points: ReferencePoints) -> Member:
    """Where the search starts. `points` are those of the family's stock."""
    if family.is_rule:
        lever = _lever(fishery, family.stock, moves_others=True)
        rule = family.rule
        if isinstance(rule, BuiltInRule):
            rule = rule.for_stock(points, lever.f_max)
        return _rule_member(rule, lever, family.max_change)
    if family.control == "effort":
        return Member(PlanPolicy(family.by), _plan_controls(family, model))
    return Member(_tac_policy(family, fishery, model), _plan_controls(family, model))


def constant_fmsy(family: Family, fishery: Description, fmsy: float) -> Member:
    """The baseline. It moves the fleets that are not modelled only if the family can."""
    rule = Rule(constant_f, {"f": (fmsy, 0.0, 2 * fmsy)})
    return _rule_member(rule, _lever(fishery, family.stock, family.moves_all_fleets), max_change=None)


def x_of_constant_fmsy(family: Family, controls: Controls, points: ReferencePoints) -> np.ndarray | None:
    """Where the baseline lies in the family, if it is known to."""
    rule = family.rule
    if not family.is_rule or not isinstance(rule, BuiltInRule) or rule.constant_fmsy is None:
        return None
    values = np.array([one.times(rule.constant_fmsy[name], points) for name, one in rule.parameters.items()])
    return np.clip(_as_x(values, controls.low, controls.high), 0.0, 1.0)


def _as_x(values: np.ndarray | float, low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
    return np.asarray((values - low) / (high - low))


def _optional(limit: float | None) -> np.float64 | None:
    return None if limit is None else np.float64(limit)


def _lever(fishery: Description, stock: str, moves_others: bool) -> Lever:
    target = Target(stock, fbar=0, other_weight=float(moves_others))
    return Lever(**lever_fields(fishery, target))


def _rule_member(rule: Rule, lever: Lever, max_change: float | None) -> Member:
    shapes = []
    rows = []
    for name, (starts, low, high) in rule.parameters.items():
        shapes.append((name, np.shape(starts)))
        rows += [(start, low, high) for start in np.ravel(starts)]
    start_values, lows, highs = np.array(rows, float).T
    policy = RulePolicy(
        lever=lever,
        later_change=np.float64(np.nan),
        function=rule.function,
        sets=rule.sets,
        shapes=tuple(shapes),
    )
    return Member(policy, Controls(_as_x(start_values, lows, highs), lows, highs, _optional(max_change)))


def _plan_controls(family: Family, model: Model) -> Controls:
    low, high = family.bounds
    first = _FIRST_X_UNDER_LIMIT
    if family.max_change is None:
        first = float(np.clip(_as_x(_FIRST_MULTIPLE, low, high), 0, 1))
    x = np.full((model.years - 1, family.holder_count(model.layout)), first)
    return Controls(x, np.float64(low), np.float64(high), _optional(family.max_change))


def _tac_policy(family: Family, fishery: Description, model: Model) -> PlanPolicy:
    layout = model.layout
    position = layout.names.index(family.stock)
    first_year = to_numpy(
        run_without_noise(replace(model, years=1), outputs=("stocks.catch", "catches.catch"))
    )
    total = first_year["stocks.catch"][0, position]
    if not total > 0:
        raise InputError(
            f"A plan's TACs are multiples of the reference year's catch, and that of {family.stock} is 0. "
            "Set effort or a rule instead."
        )
    if not family.has_quotas:
        lever = _lever(fishery, family.stock, moves_others=True)
        return PlanPolicy(family.by, reference=total[None], lever=lever)

    catches = first_year["catches.catch"][0, position]
    if family.by == "fleet":
        catches = np.asarray(sum_by_fleet(layout, catches))
    return PlanPolicy(family.by, reference=catches, sharing=_sharing(family, layout))


def _sharing(family: Family, layout: Layout) -> Sharing:
    """Every holder fishes its own quota, and the fleets not modelled keep their effort."""
    holders = family.holder_count(layout)
    quotas = Quotas(other_fleets="effort", max_effort=MOST_QUOTA_EFFORT)
    fields = sharing_fields(layout, quotas, [family.stock])
    fields["shares"] = np.zeros((1, 1, holders + 1))
    fields["on_quota"] = np.arange(holders + 1) < holders
    fields["undeclared"] = np.zeros(holders)
    return Sharing(**fields, by_cell=family.by == "metier")
