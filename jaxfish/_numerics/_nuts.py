"""One transition of the No-U-Turn Sampler (Hoffman and Gelman 2014), with a unit mass matrix.

A trajectory doubles, forwards or backwards at random, until it turns back on itself. The draw is one of its
points, chosen by their densities and favouring the newer half (Betancourt 2017). A step over which the energy
varies too much is split into shorter ones, as in the sampler WALNUTS, so a steep part of the target costs time
only while the chain is in it. NumPyro's sampler cannot do that, and takes several times as long to compile.

The caller whitens the target and supplies the random numbers. A coordinate with no momentum and no gradient
stays put, so padding takes no part.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float

MAX_DEPTH = 9  # doublings of a trajectory
UNIFORMS = 2**MAX_DEPTH + 2 * MAX_DEPTH  # one for each point, and two for each doubling
_TOLERANCE = 2.0  # how far the energy may vary within one step
_ACCEPTANCE_IF_SPLIT = 0.5  # below any target, or the tuning would lengthen the steps without end
_MOST_HALVINGS = 10  # of a step. One that needs more is a divergence


class Point(NamedTuple):
    position: Float[Array, " coordinate"]
    log_density: Array
    gradient: Float[Array, " coordinate"]


class Transition(NamedTuple):
    point: Point
    energy: Array
    acceptance_rate: Array  # the mean over the trajectory, which the step size is tuned by
    gradients: Array
    diverged: Array


class _End(NamedTuple):
    """Of a trajectory. The momentum points outwards."""

    point: Point
    momentum: Float[Array, " coordinate"]
    energy: Array

    @classmethod
    def at(cls, point: Point, momentum: Array) -> "_End":
        return cls(point, momentum, jnp.sum(momentum**2) / 2 - point.log_density)

    def reversed(self) -> "_End":
        return self._replace(momentum=-self.momentum)


class _Stretch(NamedTuple):
    """A run of points, and the one drawn from them."""

    tip: _End
    drawn: Point
    drawn_energy: Array
    log_weight: Array  # of all its points, relative to the trajectory's start
    acceptances: Array  # summed over its steps
    steps: Array
    gradients: Array
    has_turned: Array  # or has met a step that is not reversible, which ends it likewise
    diverged: Array


# By depth, the position and momentum at the start of each block of 2, 4, 8... points that is not yet complete.
_Starts = Float[Array, "depth 2 coordinate"]
LogDensity = Callable[[Array], Array]


def _either(condition: Array, chosen: Any, otherwise: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


def _leapfrog(log_density: LogDensity, end: _End, step_size: Array) -> _End:
    momentum = end.momentum + step_size / 2 * end.point.gradient
    position = end.point.position + step_size * momentum
    value, gradient = jax.value_and_grad(log_density)(position)
    return _End.at(Point(position, value, gradient), momentum + step_size / 2 * gradient)


class _Run(NamedTuple):
    """Of equal leapfrogs, with the range of the energy along it."""

    end: _End
    leapfrogs: Array
    lowest: Array
    highest: Array

    @property
    def is_accurate(self) -> Array:
        return self.highest - self.lowest <= _TOLERANCE


def _run(log_density: LogDensity, start: _End, step_size: Array, parts: Array) -> _Run:
    """One step in `parts` leapfrogs. It is given up as soon as it is not accurate."""

    def leap(run: _Run) -> _Run:
        end = _leapfrog(log_density, run.end, step_size / parts)
        # A step of length 0 only finds the gradient, which may not be known at its start.
        lowest = jnp.where(step_size > 0, jnp.minimum(run.lowest, end.energy), end.energy)
        highest = jnp.where(step_size > 0, jnp.maximum(run.highest, end.energy), end.energy)
        return _Run(end, run.leapfrogs + 1, lowest, highest)

    first = _Run(start, 0 * parts, start.energy, start.energy)
    return jax.lax.while_loop(lambda run: run.is_accurate & (run.leapfrogs < parts), leap, first)


class _Step(NamedTuple):
    """The search for the fewest halvings that make a step accurate."""

    halvings: Array  # to try next
    end: _End
    gradients: Array  # computed so far
    is_found: Array  # what remains is to check the way back
    is_reversible: Array


def _careful_step(log_density: LogDensity, start: _End, step_size: Array) -> _Step:
    """One step, taken in 1, 2, 4... leapfrogs: the fewest that keep the energy.

    It is valid only if the step back from its end would be split in the same way, so a split step is checked.
    """

    def goes_on(step: _Step) -> Array:
        return step.is_reversible & (step.halvings >= 0) & (step.halvings <= _MOST_HALVINGS)

    def attempt(step: _Step) -> _Step:
        run = _run(
            log_density, _either(step.is_found, step.end.reversed(), start), step_size, 1 << step.halvings
        )
        is_found = step.is_found | run.is_accurate
        return _Step(
            halvings=step.halvings + jnp.where(is_found, -1, 1),
            end=_either(step.is_found, step.end, run.end),
            gradients=step.gradients + run.leapfrogs,
            is_found=is_found,
            is_reversible=~(step.is_found & run.is_accurate),
        )

    none = jnp.zeros((), int)
    first = _Step(none, start, none, is_found=jnp.asarray(False), is_reversible=jnp.asarray(True))
    return jax.lax.while_loop(goes_on, attempt, first)


def _turns(first_position: Array, first_momentum: Array, last: _End) -> Array:
    span = last.point.position - first_position
    return (jnp.sum(span * first_momentum) <= 0) | (jnp.sum(span * last.momentum) <= 0)


def _ends_a_block_that_turns(starts: _Starts, tip: _End, number: Array) -> Array:
    """Point `number`, from 0, completes a block for each of the trailing ones in its binary digits."""
    blocks = jax.lax.population_count(number ^ (number + 1)) - 1
    newest = jax.lax.population_count(number) - 1

    def check(block: Array, has_turned: Array) -> Array:
        position, momentum = starts[newest - block]
        return has_turned | _turns(position, momentum, tip)

    return jax.lax.fori_loop(0, blocks, check, jnp.asarray(False))


def _new_half(
    log_density: LogDensity,
    old: _Stretch,
    starts: _Starts,
    step_size: Array,
    first_energy: Array,
    uniforms: Array,
) -> tuple[_Stretch, _Starts]:
    """As many points again, beyond the tip. It stops early if a part of it turns or diverges."""
    length = old.steps + 1

    def goes_on(state: tuple[_Stretch, _Starts]) -> Array:
        half, _ = state
        return (half.steps < length) & ~half.has_turned & ~half.diverged

    def step(state: tuple[_Stretch, _Starts]) -> tuple[_Stretch, _Starts]:
        half, starts = state
        stepped = _careful_step(log_density, half.tip, step_size)
        tip = stepped.end
        error = jnp.where(stepped.is_found, tip.energy - first_energy, jnp.inf)
        log_weight = jnp.logaddexp(half.log_weight, -error)
        is_drawn = uniforms[length + half.steps] < jnp.exp(-error - log_weight)
        acceptance = jnp.where(stepped.gradients > 1, _ACCEPTANCE_IF_SPLIT, jnp.exp(-jnp.maximum(error, 0.0)))
        # An odd point starts no block, and the row that it is put in is free.
        row = jax.lax.population_count(half.steps)
        starts = jax.lax.dynamic_update_index_in_dim(
            starts, jnp.stack([tip.point.position, tip.momentum]), row, 0
        )
        longer = _Stretch(
            tip=tip,
            drawn=_either(is_drawn, tip.point, half.drawn),
            drawn_energy=jnp.where(is_drawn, tip.energy, half.drawn_energy),
            log_weight=log_weight,
            acceptances=half.acceptances + acceptance,
            steps=half.steps + 1,
            gradients=half.gradients + stepped.gradients,
            has_turned=~stepped.is_reversible | _ends_a_block_that_turns(starts, tip, half.steps),
            diverged=~stepped.is_found,
        )
        return longer, starts

    empty = old._replace(log_weight=jnp.asarray(-jnp.inf), acceptances=jnp.zeros(()), steps=0 * old.steps)
    return jax.lax.while_loop(goes_on, step, (empty, starts))


def _joined(old: _Stretch, half: _Stretch, tail: _End, uniform: Array) -> _Stretch:
    is_valid = ~half.has_turned & ~half.diverged
    is_drawn = is_valid & (uniform < jnp.exp(half.log_weight - old.log_weight))
    return _Stretch(
        tip=half.tip,
        drawn=_either(is_drawn, half.drawn, old.drawn),
        drawn_energy=jnp.where(is_drawn, half.drawn_energy, old.drawn_energy),
        log_weight=jnp.logaddexp(old.log_weight, half.log_weight),
        acceptances=old.acceptances + half.acceptances,
        steps=old.steps + half.steps,
        gradients=half.gradients,
        has_turned=half.has_turned | _turns(tail.point.position, -tail.momentum, half.tip),
        diverged=half.diverged,
    )


def transition(
    log_density: LogDensity,
    point: Point,
    step_size: Array,
    momentum: Float[Array, " coordinate"],
    uniforms: Float[Array, " uniform"],
    enough_time: Array | float = jnp.inf,
) -> Transition:
    """The next draw. `momentum` is standard normal, and `uniforms` are `UNIFORMS` numbers between 0 and 1.

    A trajectory whose steps add up to `enough_time` is not doubled again. A standard normal turns after pi.
    """
    start = _End.at(point, momentum)
    for_sides, for_halves, for_points = jnp.split(uniforms, [MAX_DEPTH, 2 * MAX_DEPTH])

    def goes_on(state: tuple) -> Array:
        depth, whole, _, _ = state
        is_short = (depth == 0) | ((depth < MAX_DEPTH) & (whole.steps * step_size < enough_time))
        return is_short & ~whole.has_turned & ~whole.diverged

    def double(state: tuple) -> tuple:
        depth, whole, tail, starts = state
        tip, tail = _either(for_sides[depth] < 0.5, (whole.tip, tail), (tail, whole.tip))
        whole = whole._replace(tip=tip)
        half, starts = _new_half(log_density, whole, starts, step_size, start.energy, for_points)
        return depth + 1, _joined(whole, half, tail, for_halves[depth]), tail, starts

    zero = jnp.zeros(())
    never = jnp.asarray(False)
    none = jnp.zeros((), int)
    alone = _Stretch(start, point, start.energy, zero, zero, none, none, never, never)
    starts = jnp.zeros((MAX_DEPTH, 2, len(momentum)))
    _, whole, _, _ = jax.lax.while_loop(goes_on, double, (0, alone, start.reversed(), starts))
    return Transition(
        whole.drawn, whole.drawn_energy, whole.acceptances / whole.steps, whole.gradients, whole.diverged
    )
