"""A policy run on a fixed set of replicates, and the gradient of what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish.fishery._model import Model, draw
from jaxfish.fishery._replicates import replicate_key
from jaxfish.fishery._step import run
from jaxfish.management.planning._goal import Results
from jaxfish.management.planning._policies import Controls, RulePolicy

LANES = 250
MAX_TAPE_BYTES = 3_000_000_000


class Lanes(NamedTuple):
    """Runs side by side."""

    replicates: Array
    nudges: Float[Array, "lane parameter"] | None  # added to a rule's x; a plan's lanes share theirs


def _simulate(
    controls: Controls,
    policy: Any,
    model: Model,
    seed: Array,
    lanes: Lanes | None,
    *,
    outputs: tuple[str, ...],
) -> Results:
    def one(key: Array | None, nudge: Array | None) -> Results:
        managed = policy.install(
            model, controls if nudge is None else controls._replace(x=controls.x + nudge)
        )
        return run(managed, draw(managed, key), outputs)

    if lanes is None:
        return {name: x[None] for name, x in one(None, None).items()}
    return jax.vmap(lambda i, nudge: one(replicate_key(seed, i), nudge))(*lanes)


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


@dataclass(frozen=True)
class Sample:
    """A run of replicates, in whole chunks; with none, the run without noise."""

    model: Model
    outputs: tuple[str, ...]
    seed: int
    first: int
    count: int

    def _arguments(self, policy: Any, controls: Controls, chunk: int, lanes: Lanes | None = None) -> tuple:
        own = slice(chunk * LANES, (chunk + 1) * LANES)
        if lanes is None:
            replicates = np.arange(own.start, own.stop)
            nudges = np.zeros((LANES, len(controls.x))) if isinstance(policy, RulePolicy) else None
        else:
            replicates, nudges = jax.tree.map(lambda x: x[own], lanes)
        lanes = Lanes((self.first + replicates).astype(np.uint32), nudges) if self.count else None
        return controls, policy, self.model, np.uint32(self.seed), lanes

    def _run(
        self,
        function: Callable,
        policy: Any,
        controls: Controls,
        lanes: Lanes | None = None,
        tapes: dict | None = None,
    ) -> Results:
        """A chunk's tape stays on its own device, and is noted in `tapes` by the chunk's number."""
        program = _PROGRAMS[bool(self.count)][function]

        def one(chunk: int) -> Results:
            found = program(*self._arguments(policy, controls, chunk, lanes), outputs=self.outputs)
            if tapes is not None:
                tapes[chunk] = found[1]
            return to_numpy(found if function is _simulate else found[0])

        return _joined(self._each_chunk(one))

    def _each_chunk(self, function: Callable[[int], Any]) -> list:
        return list(in_parallel(function, range(self.count // LANES))) if self.count else [function(0)]

    def results(
        self, policy: Any, controls: Controls, *, is_searched: bool = True, lanes: Lanes | None = None
    ) -> Results:
        """A policy that `is_searched` runs on its taped program, which saves compiling another. `lanes`
        stand in for the sample's own, and count its replicates from 0."""
        return self._run(_taped if is_searched else _simulate, policy, controls, lanes)

    def taped(self, policy: Any, controls: Controls) -> tuple[Results, Callable[[Results], Controls]]:
        """The results, and what turns a gradient in them into one in the controls."""
        tapes: dict[int, Callable] = {}

        def pull_back(cotangents: Results) -> Controls:
            def one(chunk: int) -> Controls:
                own = {name: x[chunk * LANES : (chunk + 1) * LANES] for name, x in cotangents.items()}
                return to_numpy(_PROGRAMS[bool(self.count)][_pull_back](tapes.pop(chunk), own))

            return jax.tree.map(lambda *each: sum(each), *self._each_chunk(one))

        return self._run(_taped, policy, controls, tapes=tapes), pull_back

    def check_size(self, policy: Any, controls: Controls) -> None:
        """By shapes alone, before the search is compiled."""
        program = _PROGRAMS[bool(self.count)][_taped]
        shapes = program.shapes(*self._arguments(policy, controls, 0), outputs=self.outputs)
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
