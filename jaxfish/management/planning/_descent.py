"""One descent of a search: its schedule, and the looks at the checking set between its stretches of steps."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._numerics._constrained_search import Lagrangian
from jaxfish._runtime._float64 import to_numpy
from jaxfish.management.planning._goal import ByConstraint
from jaxfish.management.planning._prices import MeanSlopes, Notes, SummedPulls
from jaxfish.management.planning._smoothing import Pairs, is_chaotic
from jaxfish.management.planning._stretch import ADAM, Blur, Course, Step, Walk, longest_stretch, take_steps

if TYPE_CHECKING:
    from jaxfish.management.planning._search import Search

_FINAL_CHECKS = 4  # in place of the last, since the best candidate is likely to be near the end
_CHECKS_BETWEEN_CHAOS_TESTS = 3


class Ramp(NamedTuple):
    """A number that changes geometrically from a descent's first step to its last."""

    first: float
    last: float

    def at(self, share: float) -> np.float64:
        return np.float64(self.first * (self.last / self.first) ** share)


class Schedule(NamedTuple):
    rate: Ramp  # Adam's step, as a share of each control's range
    penalty: Ramp
    checks: int  # evenly spaced looks at the checking set, from the first step on


@dataclass(frozen=True)
class Descent(ABC):
    """It moves the `search` after each stretch, so that an interrupt loses little. A subclass picks the gradient."""

    search: "Search"
    schedule: Schedule
    steps: int
    report_step: Callable[[], None]

    def run(self) -> int:
        """Returns the number of steps taken."""
        search = self.search
        zeros = search.goal.zero_multipliers()
        adam = to_numpy(ADAM.start(search.controls.x))
        walk = Walk(adam, offsets=zeros, notes=self._first_notes(), is_defined=np.True_)
        lagrangian = Lagrangian(search.prices.multipliers or zeros, self.schedule.penalty.at(0))
        done = 0
        while self._may_take(done):
            if self._is_check_due(done):
                course = self._course(checked=search.consider(walk.adam.x))
            steps = [self._step(number) for number in self._stretch_from(done)]
            walk, lagrangian = take_steps(search.tuning, course, walk, lagrangian, steps)
            self._tell_search(walk, lagrangian)
            for _ in steps:
                self.report_step()
            done += len(steps)
        return done

    @abstractmethod
    def _first_notes(self) -> Notes:
        """The search's own, if its last steps were of this kind."""

    @abstractmethod
    def _blur(self, step: int) -> Blur | None: ...

    def _may_take(self, step: int) -> bool:
        return step < self.steps

    @property
    def _steps_between_checks(self) -> int:
        return max(self.steps // self.schedule.checks, 1)

    def _is_check_due(self, step: int) -> bool:
        interval = self._steps_between_checks
        if step % interval == 0:
            return True
        is_near_the_end = step > self.steps - interval
        return is_near_the_end and step % max(interval // _FINAL_CHECKS, 1) == 0

    def _stretch_from(self, first: int) -> range:
        """The steps that can be taken without another look at the checking set."""
        furthest = min(first + longest_stretch(), self.steps)
        checks = filter(self._is_check_due, range(first + 1, furthest))
        return range(first, next(checks, furthest))

    def _at(self, ramp: Ramp, step: int) -> np.float64:
        return ramp.at(step / max(self.steps - 1, 1))

    def _step(self, number: int) -> Step:
        return Step(
            rate=self._at(self.schedule.rate, number),
            next_penalty=self._at(self.schedule.penalty, number + 1),
            follows_a_check=np.bool_(self._is_check_due(number)),
            blur=self._blur(number),
        )

    def _course(self, checked: ByConstraint) -> Course:
        search = self.search
        return Course(
            policy=search.policy,
            controls=search.controls,
            goal=search.goal,
            scale=np.float64(search.scale),
            aimed_risk=np.float64(search.aimed_risk),
            checked=checked,
        )

    def _tell_search(self, walk: Walk, lagrangian: Lagrangian) -> None:
        if not walk.is_defined:
            raise ComputationError(
                "undefined_objective",
                "The objective or a constraint has no finite gradient. Check for missing inputs, and "
                "your own functions at 0.",
            )
        self.search.prices.multipliers = lagrangian.multipliers
        self.search.prices.notes = walk.notes
        self.search.move_to(walk.adam.x)


@dataclass(frozen=True)
class ExactDescent(Descent):
    """Along the gradient that JAX takes back through the simulator. It stops where that is only noise."""

    def _first_notes(self) -> Notes:
        notes = self.search.prices.notes
        return notes if isinstance(notes, MeanSlopes) else MeanSlopes.blank(self.search.controls)

    def _blur(self, step: int) -> None:
        return None

    def _may_take(self, step: int) -> bool:
        if not super()._may_take(step):
            return False
        search = self.search
        is_test_due = step % (_CHECKS_BETWEEN_CHAOS_TESTS * self._steps_between_checks) == 0
        if search.can_smooth and is_test_due:
            return not is_chaotic(search.tuning, search.policy, search.controls, search.goal)
        return True


@dataclass(frozen=True)
class SmoothedDescent(Descent):
    """Along the gradient of a rule whose parameters are blurred; see `_smoothing.py`."""

    spread: Ramp  # of the blur, as a share of each parameter's range
    priced_from: int  # the first step that counts towards the shadow prices

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng([self.search.tuning.seed, self.schedule.checks])

    def _first_notes(self) -> Notes:
        notes = self.search.prices.notes
        if isinstance(notes, SummedPulls):
            return notes
        return SummedPulls(self.search.goal.zero_multipliers(), weight=np.float64(0))

    def _blur(self, step: int) -> Blur:
        return Blur(
            spread=self._at(self.spread, step),
            pairs=Pairs.draw(self.search.tuning, self.search.controls, self._rng),
            is_priced=np.bool_(step >= self.priced_from),
        )
