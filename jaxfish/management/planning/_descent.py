"""One descent of a search: the constrained search, with a single step of Adam as its inner minimiser."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._numerics._adam import Adam, AdamState
from jaxfish._numerics._arrays import Array
from jaxfish._numerics._constrained_search import Iterate, Lagrangian, constrained_search, with_penalty
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.management.planning._goal import ByConstraint, Goal, Results, Tail
from jaxfish.management.planning._smoothing import Probe, is_chaotic

if TYPE_CHECKING:
    from jaxfish.management.planning._search import Search

_ADAM = Adam(gradient_memory=0.8, square_memory=0.97)
_MULTIPLIER_RATE = 0.08  # small, since the multipliers move after every step
_HIGHEST_MULTIPLIER = 1e3
_ROOM = 3e-4  # aimed for inside each constraint, so that the last steps meet it
_FINAL_CHECKS = 4  # in the last stretch, where the best candidate is likely to be
_STRETCHES_BETWEEN_CHAOS_TESTS = 3


class Ramp(NamedTuple):
    """A number that changes geometrically from a descent's first step to its last."""

    first: float
    last: float

    def at(self, share: float) -> np.float64:
        return np.float64(self.first * (self.last / self.first) ** share)


class Schedule(NamedTuple):
    rate: Ramp  # Adam's step, as a share of each control's range
    penalty: Ramp
    stretches: int  # each starts with a look at the checking set


class _Walk(NamedTuple):
    adam: AdamState
    offsets: ByConstraint  # added to the tuning set's margins, they give the checking set's


class _Slope(NamedTuple):
    """What one step finds on the tuning set."""

    gradient: np.ndarray  # of the Lagrangian in x
    margins: ByConstraint  # with the offsets added
    offsets: ByConstraint


@Compiled
def _slopes_in_results(
    results: Results, goal: Goal, tail: Tail, scale: Array, lagrangian: Lagrangian, offsets: ByConstraint
) -> tuple[Results, ByConstraint]:
    """The gradient of the augmented Lagrangian in the simulator's results, and the margins."""

    def loss(results: Results) -> tuple[Array, ByConstraint]:
        margins = jax.tree.map(jnp.add, goal.margins(results, tail, jnp), offsets)
        return lagrangian.term(margins) - jnp.mean(goal.each_value(results)) / scale, margins

    return jax.grad(loss, has_aux=True)(results)


@OneOff
def _adam_step(adam: AdamState, gradient: Array, rate: Array) -> AdamState:
    return _ADAM.step(adam, gradient, rate, box=(0.0, 1.0))


@dataclass(frozen=True)
class Descent(ABC):
    """It moves the `search` at each step, so that an interrupt loses nothing. A subclass finds the gradient."""

    search: "Search"
    schedule: Schedule
    steps: int
    report_step: Callable[[], None]

    def run(self) -> int:
        """Returns the number of steps taken."""
        search = self.search
        walk = _Walk(to_numpy(_ADAM.start(search.controls.x)), offsets={})
        multipliers = search.prices.multipliers or search.goal.zero_multipliers()
        lagrangian = Lagrangian(multipliers, self.schedule.penalty.at(0))
        last = constrained_search(
            self._step,
            Iterate(walk, lagrangian, goes_on=self._may_take(0)),
            rounds=self.steps,
            review=self._review,
            multiplier_rate=_MULTIPLIER_RATE,
            highest_multiplier=_HIGHEST_MULTIPLIER,
        )
        return last.rounds_done

    @abstractmethod
    def _slope(self, iterate: Iterate[_Walk]) -> _Slope: ...

    def _may_take(self, step: int) -> bool:
        return step < self.steps

    @property
    def _stretch(self) -> int:
        """In steps."""
        return max(self.steps // self.schedule.stretches, 1)

    def _at(self, ramp: Ramp, step: int) -> np.float64:
        return ramp.at(step / max(self.steps - 1, 1))

    def _step(self, iterate: Iterate[_Walk]) -> tuple[_Walk, ByConstraint]:
        slope = self._slope(iterate)
        if not np.isfinite(slope.gradient).all():
            raise ComputationError(
                "undefined_objective",
                "The objective or a constraint has no finite gradient. Check for missing inputs, and "
                "your own functions at 0.",
            )
        rate = self._at(self.schedule.rate, iterate.rounds_done)
        adam = to_numpy(_adam_step(iterate.state.adam, slope.gradient, rate))
        return _Walk(adam, slope.offsets), slope.margins

    def _review(self, _: Iterate[_Walk], after: Iterate[_Walk]) -> Iterate[_Walk]:
        """Tell the search of the step just taken, and stiffen the penalty for the next."""
        search = self.search
        search.prices.multipliers = after.lagrangian.multipliers
        search.move_to(after.state.adam.x)
        self.report_step()
        next_step = after.rounds_done
        stiffer = with_penalty(after, self._at(self.schedule.penalty, next_step))
        return stiffer._replace(goes_on=self._may_take(next_step))

    def _is_check_due(self, step: int) -> bool:
        if step % self._stretch == 0:
            return True
        is_near_the_end = step > self.steps - self._stretch
        return is_near_the_end and step % max(self._stretch // _FINAL_CHECKS, 1) == 0

    def _offsets(self, iterate: Iterate[_Walk], results: Results, tail: Tail) -> ByConstraint:
        """Measured anew whenever the checking set is due."""
        if not self._is_check_due(iterate.rounds_done):
            return iterate.state.offsets
        tuned = self.search.goal.margins(results, tail)
        checked = self.search.consider(iterate.state.adam.x)
        return {name: np.asarray(checked[name] - tuned[name] - _ROOM) for name in checked}

    def _cotangents(
        self, results: Results, tail: Tail, lagrangian: Lagrangian, offsets: ByConstraint
    ) -> tuple[Results, ByConstraint]:
        scale = np.float64(self.search.scale)
        return to_numpy(_slopes_in_results(results, self.search.goal, tail, scale, lagrangian, offsets))


@dataclass(frozen=True)
class ExactDescent(Descent):
    """Along the gradient that JAX takes back through the simulator. It stops where that is only noise."""

    def _slope(self, iterate: Iterate[_Walk]) -> _Slope:
        search = self.search
        results, pull_back = search.tuning.taped(search.policy, search.controls)
        tail = search.goal.tail(results, search.aimed_risk)
        offsets = self._offsets(iterate, results, tail)
        cotangents, margins = self._cotangents(results, tail, iterate.lagrangian, offsets)
        slopes = pull_back(cotangents)
        search.prices.note_exact(slopes)
        return _Slope(slopes.x, margins, offsets)

    def _may_take(self, step: int) -> bool:
        if not super()._may_take(step):
            return False
        search = self.search
        is_test_due = step % (_STRETCHES_BETWEEN_CHAOS_TESTS * self._stretch) == 0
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
        return np.random.default_rng([self.search.tuning.seed, self.schedule.stretches])

    def _slope(self, iterate: Iterate[_Walk]) -> _Slope:
        search = self.search
        step = iterate.rounds_done
        probe = Probe.run(
            search.tuning, search.policy, search.controls, self._at(self.spread, step), self._rng
        )
        # The risk enters by the replicates that fall into the tail, and not by the slope of its quantile.
        tail = search.goal.tail(probe.results, search.aimed_risk).frozen()
        offsets = self._offsets(iterate, probe.results, tail)
        cotangents, margins = self._cotangents(probe.results, tail, iterate.lagrangian, offsets)

        pulls = iterate.lagrangian.pulls(margins)
        pulls["risk"] = pulls["risk"] * tail.slope
        costs = search.goal.cost_of_falling(probe.results, tail, pulls["risk"])
        gradient = probe.gradient(cotangents, costs)
        length = float(np.linalg.norm(gradient)) or 1.0

        weight = 0.0
        if step >= self.priced_from:
            weight = self._at(self.schedule.rate, step) / length
        search.prices.note_smoothed(pulls, weight)
        return _Slope(gradient / length, margins, offsets)
