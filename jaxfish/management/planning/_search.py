"""The best policy by gradient: Adam on an augmented Lagrangian, over replicates with common random numbers.

Three sets of replicates never meet. The gradient comes from the first. A larger second corrects its margins
and picks among the candidates, since a policy tuned to a few replicates flatters itself. A third judges.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxfish._input._errors import ComputationError
from jaxfish._numerics._arrays import Array
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.management.planning._goal import Goal, Results, multiplier
from jaxfish.management.planning._policies import Controls, RulePolicy
from jaxfish.management.planning._prices import Prices
from jaxfish.management.planning._sample import Sample, standard_error
from jaxfish.management.planning._smoothing import Probe, is_chaotic

_ROOM = 3e-4  # aimed for inside each constraint, so that the last steps meet it
_MOST_RESTARTS, _SETTLED = 12, 1e-4  # a smaller gain, over the objective's scale, ends the restarts
_ADAM = optax.scale_by_adam(b1=0.8, b2=0.97)


class Schedule(NamedTuple):
    """Each pair runs geometrically from a descent's first step to its last."""

    rates: tuple[float, float]
    penalties: tuple[float, float]
    spreads: tuple[float, float] | None  # of the smoothing, as a share of each parameter's range
    rounds: int  # each starts with a look at the checking set

    def at(self, share: float) -> list[np.float64]:
        pairs = (self.rates, self.penalties, self.spreads or (1.0, 1.0))
        return [np.float64(first * (last / first) ** share) for first, last in pairs]


_EXACT = Schedule((0.04, 0.0004), (2.0, 60.0), None, 12)
# Under smoothing the margins are noisy, and a stiff penalty would chase the noise.
_SMOOTHED = Schedule((0.04, 0.001), (0.05, 10.0), (0.03, 0.01), 12)
_WIDE = Schedule((0.2, 0.04), (0.05, 2.0), (0.4, 0.06), 10)


@Compiled
def _judge(results: Results, goal: Goal, *rest: Any) -> tuple[Results, dict]:
    return jax.grad(goal.lagrangian, has_aux=True)(results, *rest)


@OneOff
def _adam_step(x: Array, gradient: Array, moments: Any, rate: Array) -> tuple[Array, Any]:
    direction, moments = _ADAM.update(gradient, moments)
    return jnp.clip(x - rate * direction, 0.0, 1.0), moments


class Candidate(NamedTuple):
    shortfall: float  # 0 if it meets the constraints
    value: float
    x: np.ndarray
    prices: Prices  # of the descent that found it, which goes on refining them

    def beats(self, other: "Candidate | None") -> bool:
        return other is None or (self.shortfall, -self.value) < (other.shortfall, -other.value)

    def gain_on(self, other: "Candidate", scale: float) -> float:
        return max(other.shortfall - self.shortfall, (self.value - other.value) / scale)


@dataclass
class Search:
    policy: Any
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

    def _level(self, errors: float) -> float:
        """The risk limit, less so many standard errors of the checking set if that is a sample apart."""
        risk = float(np.nan_to_num(self.goal.risk, nan=0.5))
        return max(
            risk - errors * standard_error(risk, self.checking.count) * (self.checking is not self.tuning),
            0.0,
        )

    def consider(self, x: np.ndarray) -> dict[str, np.ndarray]:
        """Keep `x` if it is the best so far on the checking set. Returns its margins there."""
        goal, results = self.goal, self.checking.results(self.policy, self.controls._replace(x=x))
        lenient = goal.margins(results, goal.tail(results, self._level(0.5)))
        shortfall = sum(float(np.sum(np.maximum(-margin - 1e-9, 0.0))) for margin in lenient.values())
        found = Candidate(shortfall, float(np.mean(goal.each_value(results))), x, self.prices)
        if np.isfinite(found.shortfall + found.value) and found.beats(self.best):
            self.best = found
        tail = goal.tail(results, self._level(1.0))
        self.prices.quantile_slope = tail.slope
        return goal.margins(results, tail)

    def winner(self) -> Candidate:
        if self.best is None:
            raise ComputationError(
                "undefined_objective", "The objective is missing for every policy tried. Check its inputs."
            )
        return self.best

    def run(self, steps: int, report: Callable[[int, int], None]) -> None:
        """`report` gets the steps done and the steps planned."""
        done, planned, third = itertools.count(1), steps, steps // 3

        def descend(count: int, schedule: Schedule) -> None:
            self._descend(count, schedule, lambda: report(next(done), planned))

        if self._can_smooth:  # such a rule often has several optima, so come in from its whole range too
            descend(third, _EXACT)
            self.controls = self.controls._replace(x=np.full_like(self.controls.x, 0.5))
            self.prices = Prices()
            descend(third, _WIDE)
            return descend(steps - 2 * third, _EXACT)
        descend(steps, _EXACT)
        for _ in range(_MOST_RESTARTS):  # along a flat ridge the steps shrink before they reach the top
            before, planned = self.winner(), planned + third
            self.controls, self.prices = self.controls._replace(x=before.x), replace(before.prices)
            descend(third, _EXACT)
            self.last_gain = self.winner().gain_on(before, self.scale)
            if not self.is_unsettled:
                break

    @property
    def _can_smooth(self) -> bool:
        return isinstance(self.policy, RulePolicy) and self.tuning.count > 0

    def _descend(self, steps: int, schedule: Schedule, report: Callable[[], None]) -> None:
        goal, level, prices = self.goal, self._level(1.0), self.prices
        moments, each_round = to_numpy(_ADAM.init(self.controls.x)), max(steps // schedule.rounds, 1)
        rng = np.random.default_rng([self.tuning.seed, schedule.rounds])
        for step in range(steps):
            is_due = self._can_smooth and schedule is _EXACT and step % (3 * each_round) == 0
            if is_due and is_chaotic(self.tuning, self.policy, self.controls, goal):
                prices.of_margins = {}
                return self._descend(steps - step, _SMOOTHED, report)
            x, (rate, penalty, spread) = self.controls.x, schedule.at(step / max(steps - 1, 1))
            if schedule.spreads:
                probe = Probe.run(self.tuning, self.policy, self.controls, spread, rng)
                results, tail = probe.results, goal.tail(probe.results, level).frozen()
            else:
                results, pull_back = self.tuning.taped(self.policy, self.controls)
                tail = goal.tail(results, level)
            if step % each_round == 0 or (step > steps - each_round and step % max(each_round // 4, 1) == 0):
                own = goal.margins(results, tail)
                offsets = {
                    name: np.asarray(margin - own[name] - _ROOM) for name, margin in self.consider(x).items()
                }
                prices.of_margins = prices.of_margins or jax.tree.map(np.zeros_like, offsets)
            cotangents, margins = to_numpy(
                _judge(results, goal, tail, np.float64(self.scale), prices.of_margins, offsets, penalty)
            )
            if schedule.spreads:
                pulls = {
                    name: multiplier(prices.of_margins[name], margins[name], penalty) for name in margins
                }
                pulls["risk"] = pulls["risk"] * tail.slope
                gradient = probe.gradient(cotangents, goal.cost_of_falling(results, tail, pulls["risk"]))
                length = float(np.linalg.norm(gradient)) or 1.0
                gradient = gradient / length
                prices.note_smoothed(pulls, rate / length * (schedule is _SMOOTHED and step >= steps // 4))
            else:
                prices.note_exact(slopes := pull_back(cotangents))
                gradient = slopes.x
            if not np.isfinite(gradient).all():
                raise ComputationError(
                    "undefined_objective",
                    "The objective or a constraint has no finite gradient. Check for missing inputs, and "
                    "your own functions at 0.",
                )
            prices.adjust(margins, penalty)
            x, moments = to_numpy(_adam_step(x, gradient, moments, rate))
            self.controls = self.controls._replace(x=x)
            report()
        self.consider(self.controls.x)
