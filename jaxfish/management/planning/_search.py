"""The best policy by gradient, over replicates with common random numbers.

Three sets of replicates never meet. The gradient comes from the tuning set. The larger checking set corrects
its margins and picks among the candidates, since a policy looks better than it is on the replicates that it
was tuned to. The judging set gives the verdict, and no search sees it.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish.management.planning._check import Probabilities, check
from jaxfish.management.planning._descent import ExactDescent, Ramp, Schedule, SmoothedDescent
from jaxfish.management.planning._goal import ByConstraint, Goal
from jaxfish.management.planning._policies import Controls, Policy, RulePolicy
from jaxfish.management.planning._prices import Prices
from jaxfish.management.planning._sample import Sample, standard_error

_MOST_RESTARTS = 12
_SETTLED = 1e-4  # a smaller gain, over the objective's scale, ends the restarts
_ROUNDING = 1e-9  # of a margin
# How far inside the limit on risk, in standard errors of the checking set.
_ERRORS_AIMED = 1.0
_ERRORS_ACCEPTED = 0.5

_EXACT = Schedule(rate=Ramp(0.04, 0.0004), penalty=Ramp(2.0, 60.0), checks=12)
# Under smoothing the margins are noisy, and a stiff penalty would chase the noise.
_NARROW = Schedule(rate=Ramp(0.04, 0.001), penalty=Ramp(0.05, 10.0), checks=12)
_NARROW_SPREAD = Ramp(0.03, 0.01)
_WIDE = Schedule(rate=Ramp(0.2, 0.04), penalty=Ramp(0.05, 2.0), checks=10)
_WIDE_SPREAD = Ramp(0.4, 0.06)


class Candidate(NamedTuple):
    shortfall: float  # 0 if it meets the constraints
    value: float
    x: np.ndarray
    prices: Prices  # of the descent that found it, which goes on refining them

    def beats(self, other: "Candidate | None") -> bool:
        return other is None or (self.shortfall, -self.value) < (other.shortfall, -other.value)

    def gain_on(self, other: "Candidate", scale: float) -> float:
        return max(other.shortfall - self.shortfall, (self.value - other.value) / scale)


class _StepCounter:
    def __init__(self, planned: int, report: Callable[[int, int], None]) -> None:
        self.planned = planned
        self._done = itertools.count(1)
        self._report = report

    def __call__(self) -> None:
        self._report(next(self._done), self.planned)


@dataclass
class Search:
    """A search under way. At any moment, as after an interrupt, it holds the best policy so far."""

    policy: Policy
    controls: Controls  # where it now stands
    goal: Goal
    tuning: Sample
    checking: Sample
    scale: float = 1.0  # of the objective
    best: Candidate | None = None
    prices: Prices = field(default_factory=Prices)
    last_gain: float = 0.0  # of the last restart, over `scale`

    @property
    def is_unsettled(self) -> bool:
        return self.last_gain > _SETTLED

    @property
    def can_smooth(self) -> bool:
        return isinstance(self.policy, RulePolicy) and self.tuning.count > 0

    @property
    def aimed_risk(self) -> float:
        return self._risk_inside_limit(_ERRORS_AIMED)

    def _risk_inside_limit(self, errors: float) -> float:
        """The limit on risk, less so many standard errors of the checking set if that is a sample apart."""
        risk = float(np.nan_to_num(self.goal.risk, nan=0.5))  # without a limit, any quantile will do
        if self.checking is self.tuning:
            return risk
        return max(risk - errors * standard_error(risk, self.checking.count), 0.0)

    def move_to(self, x: np.ndarray) -> None:
        self.controls = self.controls._replace(x=x)

    def consider(self, x: np.ndarray) -> ByConstraint:
        """Keep `x` if it is the best so far on the checking set. Returns its margins there."""
        risks = Probabilities(
            accepted=np.float64(self._risk_inside_limit(_ERRORS_ACCEPTED)), aimed=np.float64(self.aimed_risk)
        )
        checked = check(self.checking, self.policy, self.controls._replace(x=x), self.goal, risks)
        found = Candidate(shortfall(checked.accepted), float(checked.value), x, self.prices)
        if np.isfinite(found.shortfall + found.value) and found.beats(self.best):
            self.best = found
        self.prices.quantile_slope = checked.quantile_slope
        return checked.aimed

    def winner(self) -> Candidate:
        if self.best is None:
            raise ComputationError(
                "undefined_objective", "The objective is missing for every policy tried. Check its inputs."
            )
        return self.best

    def best_controls(self) -> Controls:
        return self.controls._replace(x=self.winner().x)

    def run(self, steps: int, report: Callable[[int, int], None]) -> None:
        """`report` gets the steps done and the steps planned."""
        counter = _StepCounter(steps, report)
        if self.can_smooth:
            self._run_from_two_starts(steps, counter)
        else:
            self._run_with_restarts(steps, counter)

    def _run_from_two_starts(self, steps: int, counter: _StepCounter) -> None:
        """A rule under noise often has several optima, so the second start looks over its whole range."""
        third = steps // 3
        self._descend(third, counter)

        self.move_to(np.full_like(self.controls.x, 0.5))
        self.prices = Prices()
        # It moves too far for any of its steps to tell a shadow price.
        SmoothedDescent(self, _WIDE, third, counter, spread=_WIDE_SPREAD, priced_from=third).run()
        self.consider(self.controls.x)
        self._descend(steps - 2 * third, counter)

    def _run_with_restarts(self, steps: int, counter: _StepCounter) -> None:
        """Along a flat ridge the steps shrink before they reach the top, so start again from the best."""
        third = steps // 3
        self._descend(steps, counter)
        for _ in range(_MOST_RESTARTS):
            before = self.winner()
            self.move_to(before.x)
            self.prices = replace(before.prices)
            counter.planned += third
            self._descend(third, counter)
            self.last_gain = self.winner().gain_on(before, self.scale)
            if not self.is_unsettled:
                break

    def _descend(self, steps: int, counter: _StepCounter) -> None:
        """Follow the exact gradient, and a smoothed one from wherever the rule turns chaotic."""
        left = steps - ExactDescent(self, _EXACT, steps, counter).run()
        if left:
            self.prices.multipliers = {}
            SmoothedDescent(self, _NARROW, left, counter, spread=_NARROW_SPREAD, priced_from=left // 4).run()
        self.consider(self.controls.x)


def shortfall(margins: ByConstraint) -> float:
    """By how much the constraints are missed, in all."""
    return sum(float(np.sum(np.maximum(-margin - _ROUNDING, 0.0))) for margin in margins.values())
