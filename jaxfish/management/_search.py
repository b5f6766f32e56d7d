"""The best policy by gradient: Adam on an augmented Lagrangian, over replicates with common random numbers.

Three sets of replicates never meet. The gradient comes from the first. A larger second corrects its margins
and picks among the candidates, since a policy tuned to a few replicates flatters itself. A third judges.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxfish._arrays import Array
from jaxfish._compile import Compiled, OneOff
from jaxfish._errors import ComputationError, InputError
from jaxfish._parallel import in_parallel
from jaxfish._runtime import to_numpy
from jaxfish.fishery._model import Model, draw
from jaxfish.fishery._replicates import replicate_key
from jaxfish.fishery._step import run
from jaxfish.management._goal import Goal, Results
from jaxfish.management._policies import Controls

LANES = 250
MAX_TAPE_BYTES = 3_000_000_000
_ROUNDS = 12
_RATES, _PENALTIES = (0.04, 0.0004), (2.0, 60.0)  # in the first step and the last
_PRICE_RATE, _HIGHEST_PRICE = 0.08, 1e3
_ROOM = 3e-4  # aimed for inside each constraint, so that the last steps meet it
_ADAM = optax.scale_by_adam(b1=0.8, b2=0.97)


def _simulate(
    controls: Controls, policy: Any, model: Model, lanes: tuple | None, *, outputs: tuple[str, ...]
) -> Results:
    model = policy.install(model, controls)
    if lanes is None:
        return {name: x[None] for name, x in run(model, draw(model, None), outputs).items()}
    return jax.vmap(lambda i: run(model, draw(model, replicate_key(lanes[0], i)), outputs))(lanes[1])


def _taped(controls: Controls, *rest: Any, outputs: tuple[str, ...]) -> tuple[Results, Callable]:
    return jax.vjp(lambda controls: _simulate(controls, *rest, outputs=outputs), controls)


def _pull_back(tape: Callable, cotangents: Results) -> Controls:
    return tape(cotangents)[0]


_PROGRAMS = {
    noisy: {
        function: (Compiled if noisy and function is not _simulate else OneOff)(function)
        for function in (_simulate, _taped, _pull_back)
    }
    for noisy in (False, True)
}


@Compiled
def _judge(results: Results, goal: Goal, *rest: Any) -> tuple[Results, dict]:
    return jax.grad(goal.lagrangian, has_aux=True)(results, *rest)


@OneOff
def _descend(x: Array, gradient: Array, moments: Any, rate: Array) -> tuple[Array, Any]:
    direction, moments = _ADAM.update(gradient, moments)
    return jnp.clip(x - rate * direction, 0.0, 1.0), moments


@dataclass(frozen=True)
class Sample:
    """A run of replicates, in whole chunks; with none, the run without noise."""

    model: Model
    outputs: tuple[str, ...]
    seed: int
    first: int
    count: int

    def _run(self, function: Callable, policy: Any, controls: Controls, tapes: dict | None = None) -> Results:
        """A chunk's tape stays on its own device, and is noted in `tapes` by the chunk's number."""
        program = _PROGRAMS[bool(self.count)][function]

        def one(chunk: int) -> Results:
            first = self.first + chunk * LANES
            lanes = (
                (np.uint32(self.seed), np.arange(first, first + LANES, dtype=np.uint32))
                if self.count
                else None
            )
            found = program(controls, policy, self.model, lanes, outputs=self.outputs)
            if tapes is not None:
                tapes[chunk] = found[1]
            return to_numpy(found if function is _simulate else found[0])

        return _joined(self._each_chunk(one))

    def _each_chunk(self, function: Callable[[int], Any]) -> list:
        return list(in_parallel(function, range(self.count // LANES))) if self.count else [function(0)]

    def results(self, policy: Any, controls: Controls, *, is_searched: bool = True) -> Results:
        """A policy that `is_searched` runs on its taped program, which saves compiling another."""
        return self._run(_taped if is_searched else _simulate, policy, controls)

    def taped(self, policy: Any, controls: Controls) -> tuple[Results, Callable[[Results], Controls]]:
        """The results, and what turns a gradient in them into one in the controls."""
        tapes: dict[int, Callable] = {}

        def pull_back(cotangents: Results) -> Controls:
            def one(chunk: int) -> Controls:
                own = {name: x[chunk * LANES : (chunk + 1) * LANES] for name, x in cotangents.items()}
                return to_numpy(_PROGRAMS[bool(self.count)][_pull_back](tapes.pop(chunk), own))

            return jax.tree.map(lambda *each: sum(each), *self._each_chunk(one))

        return self._run(_taped, policy, controls, tapes), pull_back

    def check_size(self, policy: Any, controls: Controls) -> None:
        """By shapes alone, before the search is compiled."""
        lanes = (np.uint32(0), np.zeros(LANES, np.uint32)) if self.count else None
        shapes = (
            _PROGRAMS[bool(self.count)][_taped]
            .jitted(outputs=self.outputs)
            .eval_shape(controls, policy, self.model, lanes)
        )
        size = sum(x.size * x.dtype.itemsize for x in jax.tree.leaves(shapes)) * max(self.count // LANES, 2)
        if size > MAX_TAPE_BYTES:
            raise InputError(
                f"The gradient would need {size / 1e9:.1f} GB, past the limit of {MAX_TAPE_BYTES / 1e9:g}. "
                f"Use fewer years or replicates."
            )


def _joined(parts: list[Results]) -> Results:
    return {name: np.concatenate([part[name] for part in parts]) for name in sorted(parts[0])}


def standard_error(share: Any, count: int) -> Any:
    return np.sqrt(share * (1 - share) / count) if count else 0.0 * share


class Candidate(NamedTuple):
    shortfall: float  # 0 if it meets the constraints
    value: float
    x: np.ndarray

    def beats(self, other: "Candidate | None") -> bool:
        return other is None or (self.shortfall, -self.value) < (other.shortfall, -other.value)


@dataclass
class Search:
    policy: Any
    controls: Controls
    goal: Goal
    tuning: Sample
    checking: Sample
    scale: float = 1.0  # of the objective
    best: Candidate | None = None
    prices: dict[str, np.ndarray] = field(default_factory=dict)  # of the margins, in units of `scale`
    slopes: Any = None  # of the Lagrangian in the controls
    quantile_slope: Any = 0.0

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
        found = Candidate(shortfall, float(np.mean(goal.each_value(results))), x)
        if np.isfinite(found.shortfall + found.value) and found.beats(self.best):
            self.best = found
        tail = goal.tail(results, self._level(1.0))
        self.quantile_slope = tail.slope
        return goal.margins(results, tail)

    def run(self, steps: int, report: Callable[[int], None]) -> None:
        x, goal, level = self.controls.x, self.goal, self._level(1.0)
        moments, each_round = to_numpy(_ADAM.init(x)), max(steps // _ROUNDS, 1)
        rates, penalties = np.geomspace(*_RATES, steps), np.geomspace(*_PENALTIES, steps)
        for step in range(steps):
            results, pull_back = self.tuning.taped(self.policy, self.controls._replace(x=x))
            tail = goal.tail(results, level)
            if step % each_round == 0 or (step > steps - each_round and step % max(each_round // 4, 1) == 0):
                own = goal.margins(results, tail)
                offsets = {
                    name: np.asarray(margin - own[name] - _ROOM) for name, margin in self.consider(x).items()
                }
                self.prices = self.prices or {name: np.zeros_like(offset) for name, offset in offsets.items()}
            cotangents, margins = to_numpy(
                _judge(results, goal, tail, np.float64(self.scale), self.prices, offsets, penalties[step])
            )
            slopes = pull_back(cotangents)
            if not np.isfinite(slopes.x).all():
                raise ComputationError(
                    "undefined_objective",
                    "The objective or a constraint has no finite gradient. Check for missing inputs, and "
                    "your own functions at 0.",
                )
            self.slopes = (
                slopes
                if self.slopes is None
                else jax.tree.map(lambda old, new: 0.9 * old + 0.1 * new, self.slopes, slopes)
            )
            self.prices = {
                name: np.asarray(
                    np.clip(price - _PRICE_RATE * penalties[step] * margins[name], 0, _HIGHEST_PRICE)
                )
                for name, price in self.prices.items()
            }
            x, moments = to_numpy(_descend(x, slopes.x, moments, rates[step]))
            self.controls = self.controls._replace(x=x)
            report(step + 1)
        self.consider(x)
