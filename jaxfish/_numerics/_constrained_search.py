"""The one constrained search: the augmented Lagrangian method, also called the method of multipliers.

It minimises f(x) while every margin g(x) stays at least 0. With a multiplier m for each margin and a
penalty p, each round

1. lowers f(x) + sum(max(m - p g(x), 0)^2) / (2 p), by an inner minimiser that the caller gives;
2. moves each multiplier to max(m - p g(x), 0);
3. lets the caller review the round, to change the penalty or to stop.

At the optimum a multiplier is its constraint's shadow price: the fall in f for one more unit of margin.
Margins and multipliers are pytrees of one shape, of NumPy arrays or, inside `jax.jit`, of JAX's.
"""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array

State = TypeVar("State")
Margins: TypeAlias = Any  # a pytree of arrays, positive where a constraint holds


def _array_module(*trees: Margins) -> ModuleType:
    """NumPy for NumPy's arrays, on which each of JAX's operations would compile a program."""
    is_jax = any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(trees))
    return jnp if is_jax else np


class Lagrangian(NamedTuple):
    """What the constraints add to the objective during one round."""

    multipliers: Margins
    penalty: Array

    def pulls(self, margins: Margins) -> Margins:
        """How hard each constraint pushes back: minus the slope of `term` in its margin."""
        xp = _array_module(self, margins)

        def pull(multiplier: Array, margin: Array) -> Array:
            return xp.maximum(multiplier - self.penalty * margin, 0.0)

        return jax.tree.map(pull, self.multipliers, margins)

    def term(self, margins: Margins) -> Array:
        """The penalty term, to be added to the objective."""
        squares = sum((pull**2).sum() for pull in jax.tree.leaves(self.pulls(margins)))
        return squares / (2 * self.penalty)

    def breach_since(self, earlier: "Lagrangian") -> Array:
        """How far the margins were from holding in the last round, as the move of the multipliers shows."""
        return abs(self.multipliers - earlier.multipliers).max(initial=0) / self.penalty

    def updated(self, margins: Margins, rate: float, highest: float) -> "Lagrangian":
        """With the multipliers of the next round."""
        xp = _array_module(self, margins)
        pulls = self._replace(penalty=rate * self.penalty).pulls(margins)
        return self._replace(multipliers=jax.tree.map(lambda pull: xp.minimum(pull, highest), pulls))


class Iterate(NamedTuple, Generic[State]):
    """Where a search stands between two rounds."""

    state: State  # the inner minimiser's own: x, and whatever else it remembers
    lagrangian: Lagrangian
    rounds_done: int = 0
    goes_on: bool = True


def python_while_loop(
    condition: Callable[[State], bool], body: Callable[[State], State], state: State
) -> State:
    while condition(state):
        state = body(state)
    return state


def constrained_search(
    minimise: Callable[[Iterate[State]], tuple[State, Margins]],
    start: Iterate[State],
    *,
    rounds: int,
    review: Callable[[Iterate[State], Iterate[State]], Iterate[State]] | None = None,
    multiplier_rate: float = 1.0,
    highest_multiplier: float = math.inf,
    while_loop: Callable = python_while_loop,
) -> Iterate[State]:
    """Alternate between the inner minimiser and the update of the multipliers.

    Args:
        minimise: The inner minimiser. It lowers the objective plus `lagrangian.term`, all the way or by a few
            steps, and returns its new state and the margins.
        start: The first state, multipliers and penalty.
        rounds: The most to run.
        review: Takes the iterates before and after a round, and returns the one to go on from. Without it
            the penalty is constant and every round is run.
        multiplier_rate: The share of the full update that the multipliers take. An inner minimiser that
            takes a single step, or whose margins are noisy, needs less than 1.
        highest_multiplier: A cap, since that of a constraint which cannot be met grows without end.
        while_loop: `jax.lax.while_loop`, to make the whole search one compiled program.
    """

    def is_running(iterate: Iterate[State]) -> bool:
        return iterate.goes_on & (iterate.rounds_done < rounds)

    def one_round(before: Iterate[State]) -> Iterate[State]:
        state, margins = minimise(before)
        lagrangian = before.lagrangian.updated(margins, multiplier_rate, highest_multiplier)
        after = Iterate(state, lagrangian, before.rounds_done + 1)
        if review is None:
            return after
        return review(before, after)

    return while_loop(is_running, one_round, start)


def with_penalty(iterate: Iterate[State], penalty: Array) -> Iterate[State]:
    return iterate._replace(lagrangian=iterate.lagrangian._replace(penalty=penalty))
