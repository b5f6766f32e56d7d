"""A policy run on a fixed set of replicates, and the gradient of what comes out.

Replicates run in chunks of one size, so that a single compiled program serves any number of them. The gradient
is taken in two halves. `jax.vjp` runs a chunk and keeps a *tape* of its intermediate values. Once all chunks
are in, the slopes of the goal in their results (the *cotangents*) are pulled back through each tape.

A wide layout has larger chunks, and takes the gradient of a `WholeSample` within one program.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import ClassVar, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._numerics._arrays import Array, Float, Int
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._width import batch_size, is_wide
from jaxfish.fishery._model import Model, draw, static
from jaxfish.fishery._outputs import values_per_replicate
from jaxfish.fishery._replicates import replicate_key, values_in_memory
from jaxfish.fishery._step import run
from jaxfish.management.planning._goal import Results
from jaxfish.management.planning._policies import Controls, Policy, RulePolicy

T = TypeVar("T")
Tape = Callable[[Results], tuple[Controls]]

LANES = 250  # replicates in a chunk on a CPU
MAX_TAPE_BYTES = 3_000_000_000
# The sizes of the other two sets, over that of the tuning set.
_CHECKING = 8
_JUDGING = 20
_MOST_VALUES = 40_000_000  # in the results of either


class Lanes(NamedTuple):
    """Runs side by side."""

    replicates: Int[Array, " lane"]
    shifts: Float[Array, "lane parameter"] | None  # added to a rule's x; a plan's lanes share theirs


class _Chunk(NamedTuple):
    """All that a run needs besides the controls."""

    policy: Policy
    model: Model
    seed: Array
    lanes: Lanes | None  # None for the run without noise


def _simulate(
    controls: Controls, chunk: _Chunk, *, outputs: tuple[str, ...], at_once: int | None = None
) -> Results:
    def one_run(key: Array | None, shift: Array | None) -> Results:
        own = controls if shift is None else controls._replace(x=controls.x + shift)
        managed = chunk.policy.install(chunk.model, own)
        return run(managed, draw(managed, key), outputs)

    def one_lane(replicate: Array, shift: Array | None) -> Results:
        return one_run(replicate_key(chunk.seed, replicate), shift)

    if chunk.lanes is None:
        return {name: values[None] for name, values in one_run(None, None).items()}
    if at_once is not None and at_once < len(chunk.lanes.replicates):
        return jax.lax.map(lambda lane: one_lane(*lane), chunk.lanes, batch_size=at_once)
    return jax.vmap(one_lane)(*chunk.lanes)


def _simulate_on_tape(controls: Controls, chunk: _Chunk, *, outputs: tuple[str, ...]) -> tuple[Results, Tape]:
    return jax.vjp(lambda controls: _simulate(controls, chunk, outputs=outputs), controls)


def _pull_back(tape: Tape, cotangents: Results) -> Controls:
    (slopes,) = tape(cotangents)
    return slopes


class _Programs(NamedTuple):
    plain: Compiled
    taped: Compiled
    pull_back: Compiled


# Only a search over replicates runs long enough to repay the optimising compiler.
_WITH_NOISE = _Programs(OneOff(_simulate), Compiled(_simulate_on_tape), Compiled(_pull_back))
_WITHOUT_NOISE = _Programs(OneOff(_simulate), OneOff(_simulate_on_tape), OneOff(_pull_back))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class WholeSample:
    """A `Sample` for use within a program, so that its results never leave the device."""

    model: Model
    seed: Array
    first: Array
    outputs: tuple[str, ...] = static()
    count: int = static()
    chunk_size: int = static()

    xp: ClassVar[ModuleType] = jnp

    def results(self, policy: Policy, controls: Controls, *, lanes: Lanes | None = None) -> Results:
        chunk = _Chunk(policy, self.model, self.seed, lanes=None)
        if self.count:
            replicates, shifts = lanes or Lanes(jnp.arange(self.count), shifts=None)
            chunk = chunk._replace(lanes=Lanes((self.first + replicates).astype(np.uint32), shifts))
        return _simulate(controls, chunk, outputs=self.outputs, at_once=self.chunk_size)

    def taped(self, policy: Policy, controls: Controls) -> tuple[Results, Callable[[Results], Controls]]:
        results, tape = jax.vjp(partial(self.results, policy), controls)
        return results, partial(_pull_back, tape)


@dataclass(frozen=True)
class Sample:
    """`count` replicates from the `first`, a multiple of `LANES`; with none, the run without noise."""

    model: Model
    outputs: tuple[str, ...]
    seed: int
    first: int
    count: int
    chunk_size: int

    xp: ClassVar[ModuleType] = np

    def whole(self) -> WholeSample:
        seed = np.uint32(self.seed)
        return WholeSample(self.model, seed, np.int64(self.first), self.outputs, self.count, self.chunk_size)

    def results(
        self, policy: Policy, controls: Controls, *, is_searched: bool = True, lanes: Lanes | None = None
    ) -> Results:
        """On a CPU a policy that `is_searched` runs on its taped program, which saves compiling another.
        `lanes` stand in for the sample's own, and count its replicates from 0."""

        def run_chunk(number: int) -> Results:
            chunk = self._chunk(number, policy, controls, lanes)
            if is_wide() or not is_searched:
                return to_numpy(self._programs.plain(controls, chunk, outputs=self.outputs))
            results, _ = self._programs.taped(controls, chunk, outputs=self.outputs)
            return to_numpy(results)

        return joined(self._each_chunk(run_chunk), self.count)

    def chunks_on_device(self, policy: Policy, controls: Controls) -> list[Results]:
        """The results of each chunk, left on this thread's device."""
        chunks = (self._chunk(number, policy, controls) for number in range(self._chunk_count))
        return [self._programs.plain(controls, chunk, outputs=self.outputs) for chunk in chunks]

    def taped(self, policy: Policy, controls: Controls) -> tuple[Results, Callable[[Results], Controls]]:
        """The results, and what turns a gradient in them into one in the controls. It can be called once."""
        assert self.chunk_size == LANES, "a wide layout takes the gradient of the whole sample"
        tapes: dict[int, Tape] = {}  # each stays on the device that ran its chunk

        def run_chunk(number: int) -> Results:
            chunk = self._chunk(number, policy, controls)
            results, tape = self._programs.taped(controls, chunk, outputs=self.outputs)
            tapes[number] = tape
            return to_numpy(results)

        def pull_back(cotangents: Results) -> Controls:
            def pull_chunk(number: int) -> Controls:
                own = {name: slopes[self._lanes_of(number)] for name, slopes in cotangents.items()}
                return to_numpy(self._programs.pull_back(tapes.pop(number), own))

            return jax.tree.map(lambda *each: sum(each), *self._each_chunk(pull_chunk))

        return joined(self._each_chunk(run_chunk), self.count), pull_back

    def check_size(self, policy: Policy, controls: Controls) -> None:
        """Refuse a gradient that would not fit in memory, by its shapes alone and before it is compiled."""
        chunk = replace(self, chunk_size=LANES)._chunk(0, policy, controls)
        shapes = self._programs.taped.shapes(controls, chunk, outputs=self.outputs)
        chunk_bytes = sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(shapes))
        size = chunk_bytes * max(self.count // LANES, 2)
        if size > MAX_TAPE_BYTES:
            raise InputError(
                f"The gradient would need {size / 1e9:.1f} GB, past the limit of {MAX_TAPE_BYTES / 1e9:g}. "
                "Use fewer years or replicates."
            )

    @property
    def _programs(self) -> _Programs:
        return _WITH_NOISE if self.count else _WITHOUT_NOISE

    @property
    def _chunk_count(self) -> int:
        return max(math.ceil(self.count / self.chunk_size), 1)

    def _lanes_of(self, number: int) -> slice:
        return slice(number * self.chunk_size, (number + 1) * self.chunk_size)

    def _each_chunk(self, function: Callable[[int], T]) -> list[T]:
        if not self.count:
            return [function(0)]
        return list(in_parallel(function, range(self._chunk_count)))

    def _chunk(self, number: int, policy: Policy, controls: Controls, lanes: Lanes | None = None) -> _Chunk:
        seed = np.uint32(self.seed)
        if not self.count:
            return _Chunk(policy, self.model, seed, lanes=None)
        places = np.arange(self.count)[self._lanes_of(number)]
        own = np.resize(places, self.chunk_size)  # repeats fill a wide chunk
        if lanes is None:
            replicates = own
            # Shifts of 0 let a rule's exact and smoothed gradients share a program.
            shifts = np.zeros((len(own), len(controls.x))) if isinstance(policy, RulePolicy) else None
        else:
            replicates, shifts = jax.tree.map(lambda values: values[own], lanes)
        return _Chunk(policy, self.model, seed, Lanes((self.first + replicates).astype(np.uint32), shifts))


class Samples(NamedTuple):
    """Three sets that share no replicate; see `_search.py`."""

    tuning: Sample
    checking: Sample
    judging: Sample


def three_samples(model: Model, outputs: tuple[str, ...], seed: int, replicates: int) -> Samples:
    """The tuning set is rounded up to a multiple of `LANES`. The others shrink for memory, but not below it."""
    tuning = LANES * math.ceil(replicates / LANES)
    that_fit = _MOST_VALUES // values_per_replicate(model.layout, model.years, outputs)
    most = max(that_fit // LANES * LANES, tuning)
    checking = min(_CHECKING * tuning, most)
    judging = min(_JUDGING * tuning, most)
    size = batch_size(LANES, values_in_memory(model, outputs), checking)  # one for all, to share programs
    return Samples(
        tuning=Sample(model, outputs, seed, first=0, count=tuning, chunk_size=size),
        checking=Sample(model, outputs, seed, first=tuning, count=checking, chunk_size=size),
        judging=Sample(model, outputs, seed, first=tuning + checking, count=judging, chunk_size=size),
    )


def joined(chunks: list[Results], count: int, xp: ModuleType = np) -> Results:
    """The results of a sample of `count`, without the lanes that only fill its last chunk."""
    lanes = max(count, 1)
    return {name: xp.concatenate([chunk[name] for chunk in chunks])[:lanes] for name in sorted(chunks[0])}


def standard_error(share: Array, count: int) -> Array:
    """Of a share of `count` replicates; 0 for the run without noise."""
    if not count:
        return 0.0 * share
    return np.sqrt(share * (1 - share) / count)
