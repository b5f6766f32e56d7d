"""A stretch of a descent's steps: the constrained search, with a single step of Adam as its inner minimiser.

The step is written once. On a CPU it runs in NumPy and calls programs, which share its chunks among the
processors. In a wide layout the whole stretch is traced into one loop, and only its end is copied to the host.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._adam import Adam, AdamState
from jaxfish._numerics._arrays import Array
from jaxfish._numerics._constrained_search import (
    Iterate,
    Lagrangian,
    constrained_search,
    python_while_loop,
    with_penalty,
)
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import pad, to_numpy
from jaxfish._runtime._parallel import on_first_process
from jaxfish._runtime._width import is_wide
from jaxfish.management.planning._goal import ByConstraint, Goal, Results, Tail
from jaxfish.management.planning._policies import Controls, Policy
from jaxfish.management.planning._prices import MeanSlopes, Notes, SummedPulls
from jaxfish.management.planning._sample import Sample, WholeSample
from jaxfish.management.planning._smoothing import Pairs, Probe

ADAM = Adam(gradient_memory=0.8, square_memory=0.97)
_MULTIPLIER_RATE = 0.08  # small, since the multipliers move after every step
_HIGHEST_MULTIPLIER = 1e3
_ROOM = 3e-4  # aimed for inside each constraint, so that the last steps meet it
_STEPS_IN_A_LOOP = 64  # at most, since progress and interrupts wait for its end


class Blur(NamedTuple):
    """What makes a step follow the smoothed gradient; see `_smoothing.py`."""

    spread: Array
    pairs: Pairs
    is_priced: Array  # whether the step counts towards the shadow prices


class Step(NamedTuple):
    """What is settled before a step is taken."""

    rate: Array
    next_penalty: Array
    follows_a_check: Array
    blur: Blur | None  # None for the exact gradient


class Course(NamedTuple):
    """What all the steps of a stretch share."""

    policy: Policy
    controls: Controls  # but for x, which is the walk's
    goal: Goal
    scale: Array  # of the objective
    aimed_risk: Array
    checked: ByConstraint  # the margins at the last look at the checking set


class Walk(NamedTuple):
    """What each step hands to the next, beside the multipliers."""

    adam: AdamState
    offsets: ByConstraint  # added to the tuning set's margins, they give the checking set's
    notes: Notes
    is_defined: Array  # whether the last gradient was finite


class _Slope(NamedTuple):
    """What one step finds on the tuning set."""

    gradient: Array  # of the Lagrangian in x
    margins: ByConstraint  # with the offsets added
    offsets: ByConstraint
    notes: Notes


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
    return ADAM.step(adam, gradient, rate, box=(0.0, 1.0))


class _Stepper(NamedTuple):
    """Takes one step from `walk`: on the host with a `Sample`, or within a program with a `WholeSample`."""

    tuning: Sample | WholeSample
    course: Course
    step: Step
    walk: Walk
    lagrangian: Lagrangian

    def take(self) -> tuple[Walk, ByConstraint]:
        blur = self.step.blur
        slope = self._exact_slope() if blur is None else self._smoothed_slope(blur)
        adam = self._call(_adam_step, self.walk.adam, slope.gradient, self.step.rate)
        is_defined = self._xp.isfinite(slope.gradient).all()
        return Walk(adam, slope.offsets, slope.notes, is_defined), slope.margins

    @property
    def _xp(self) -> ModuleType:
        return self.tuning.xp

    @property
    def _controls(self) -> Controls:
        return self.course.controls._replace(x=self.walk.adam.x)

    def _call(self, program: Compiled, *args: Any) -> Any:
        if isinstance(self.tuning, WholeSample):
            return program.function(*args)
        return to_numpy(program(*args))

    def _exact_slope(self) -> _Slope:
        """Back through the simulator."""
        course = self.course
        results, pull_back = self.tuning.taped(course.policy, self._controls)
        tail = course.goal.tail(results, course.aimed_risk, self._xp)
        offsets = self._offsets(results, tail)
        cotangents, margins = self._cotangents(results, tail, offsets)
        slopes = pull_back(cotangents)
        assert isinstance(self.walk.notes, MeanSlopes)
        return _Slope(slopes.x, margins, offsets, self.walk.notes.including(slopes, self._xp))

    def _smoothed_slope(self, blur: Blur) -> _Slope:
        xp = self._xp
        course = self.course
        probe = Probe.run(self.tuning, course.policy, self._controls, blur.spread, blur.pairs)
        # The risk enters by the replicates that fall into the tail, and not by the slope of its quantile.
        tail = course.goal.tail(probe.results, course.aimed_risk, xp).frozen()
        offsets = self._offsets(probe.results, tail)
        cotangents, margins = self._cotangents(probe.results, tail, offsets)

        pulls = self.lagrangian.pulls(margins)
        pulls["risk"] = pulls["risk"] * tail.slope
        costs = course.goal.cost_of_falling(probe.results, tail, pulls["risk"], xp)
        gradient = probe.gradient(cotangents, costs, xp)
        norm = xp.linalg.norm(gradient)
        length = xp.where(norm == 0, 1.0, norm)

        weight = xp.where(blur.is_priced, self.step.rate / length, 0.0)
        assert isinstance(self.walk.notes, SummedPulls)
        return _Slope(gradient / length, margins, offsets, self.walk.notes.including(pulls, weight))

    def _offsets(self, results: Results, tail: Tail) -> ByConstraint:
        """Measured anew after each look at the checking set."""
        tuned = self.course.goal.margins(results, tail, self._xp)
        offsets = {}
        for name, checked in self.course.checked.items():
            measured = checked - tuned[name] - _ROOM
            offsets[name] = self._xp.where(self.step.follows_a_check, measured, self.walk.offsets[name])
        return offsets

    def _cotangents(
        self, results: Results, tail: Tail, offsets: ByConstraint
    ) -> tuple[Results, ByConstraint]:
        course = self.course
        return self._call(
            _slopes_in_results, results, course.goal, tail, course.scale, self.lagrangian, offsets
        )


def _search(
    tuning: Sample | WholeSample,
    course: Course,
    start: Iterate[Walk],
    step_at: Callable[[Any], Step],
    count: Array,
    while_loop: Callable,
) -> Iterate[Walk]:
    def minimise(iterate: Iterate[Walk]) -> tuple[Walk, ByConstraint]:
        step = step_at(iterate.rounds_done)
        return _Stepper(tuning, course, step, iterate.state, iterate.lagrangian).take()

    def review(before: Iterate[Walk], after: Iterate[Walk]) -> Iterate[Walk]:
        stiffer = with_penalty(after, step_at(before.rounds_done).next_penalty)
        return stiffer._replace(goes_on=after.state.is_defined)

    return constrained_search(
        minimise,
        start,
        rounds=count,
        review=review,
        multiplier_rate=_MULTIPLIER_RATE,
        highest_multiplier=_HIGHEST_MULTIPLIER,
        while_loop=while_loop,
    )


@Compiled
def _search_in_one_loop(
    tuning: WholeSample, course: Course, walk: Walk, lagrangian: Lagrangian, steps: Step, count: Array
) -> list[Array]:
    """`steps` are stacked on a first axis. It returns plain leaves, which can be cached and sent to a process."""

    def step_at(number: Array) -> Step:
        return jax.tree.map(lambda by_step: by_step[number], steps)

    last = _search(tuning, course, Iterate(walk, lagrangian), step_at, count, jax.lax.while_loop)
    return jax.tree.leaves((last.state, last.lagrangian))


def _stacked(steps: list[Step]) -> Step:
    """Always to one length, so that a single program serves every stretch."""

    def stack(*each: Array) -> np.ndarray:
        return pad(np.stack(each), (_STEPS_IN_A_LOOP, *np.shape(each[0])))

    return jax.tree.map(stack, *steps)


def longest_stretch() -> int:
    """In steps. A CPU gains nothing from more than one, and an interrupt then loses none."""
    return _STEPS_IN_A_LOOP if is_wide() else 1


def take_steps(
    tuning: Sample, course: Course, walk: Walk, lagrangian: Lagrangian, steps: list[Step]
) -> tuple[Walk, Lagrangian]:
    """It stops early at a gradient that is not finite."""
    if not is_wide():
        start = Iterate(walk, lagrangian)
        last = _search(tuning, course, start, steps.__getitem__, len(steps), python_while_loop)
        return last.state, last.lagrangian

    def on_device() -> list[np.ndarray]:
        count = np.int64(len(steps))
        leaves = _search_in_one_loop(tuning.whole(), course, walk, lagrangian, _stacked(steps), count)
        return jax.device_get(leaves)

    return jax.tree.unflatten(jax.tree.structure((walk, lagrangian)), on_first_process(on_device))
