"""Many replicates in chunks of one size, summed as they come, so that memory does not grow with their number."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import in_parallel, on_first_process
from jaxfish.fishery._ledger import Ledger
from jaxfish.fishery._model import Chance, Model, draw
from jaxfish.fishery._outputs import values_per_replicate
from jaxfish.fishery._step import run

SAVE_EVERY = 5.0  # seconds
_LARGEST_CHUNK = 256
_VALUES_PER_CHUNK = 4_000_000


class Tally(NamedTuple):
    """By output name. Sums and counts are of the replicates in which a value is defined."""

    sums: dict[str, np.ndarray]
    counts: dict[str, np.ndarray]
    kept: dict[str, np.ndarray]  # the first replicates themselves, on a first axis

    def means(self) -> dict[str, np.ndarray]:
        return {
            name: total / np.where(self.counts[name], self.counts[name], np.nan)
            for name, total in self.sums.items()
        }


def chunk_size(model: Model, outputs: tuple[str, ...]) -> int:
    """It depends on the job's shape alone, so a replicate is computed the same way however many there are."""
    working = sum(np.size(x) for x in model.inputs.values()) // 4
    size = _VALUES_PER_CHUNK // max(values_per_replicate(model.layout, model.years, outputs), working)
    return min(_LARGEST_CHUNK, 1 << max(size, 1).bit_length() - 1)


def replicate_key(seed: Array, replicate: Array) -> Array:
    return jax.random.fold_in(jax.random.key(seed, impl="threefry2x32"), replicate)


@OneOff
def run_without_noise(model: Model, *, outputs: tuple[str, ...]) -> dict[str, Array]:
    return run(model, draw(model, None), outputs)


@Compiled
def run_chunk(model: Model, seed: Array, replicates: Array, *, outputs: tuple[str, ...]) -> dict[str, Array]:
    """By year, then replicate: the order in which the scan leaves them."""
    return jax.vmap(lambda i: run(model, draw(model, replicate_key(seed, i)), outputs), out_axes=1)(
        replicates
    )


def _summed(x: np.ndarray) -> np.ndarray:
    """Over the replicates. On a middle axis `sum` is several times slower."""
    return np.einsum("yr...->y...", x, dtype=float)


def tally_of(values: dict[str, np.ndarray], keep: int) -> Tally:
    """Of arrays by year and replicate."""
    tally = Tally({}, {}, {})
    for name, x in values.items():
        total = _summed(x)
        count = np.full(total.shape, x.shape[1])
        if not np.isfinite(total).all():
            defined = np.isfinite(x)
            total, count = _summed(np.where(defined, x, 0)), _summed(defined).astype(int)
        tally.sums[name], tally.counts[name], tally.kept[name] = (
            total,
            count,
            x[:, :keep].swapaxes(0, 1).copy(),
        )
    return tally


class Run(NamedTuple):
    replicates: int  # 0 is the run without noise
    seed: int
    keep: int  # how many of the first are kept whole
    float32: bool = False


def _in_float32(model: Model, seed: Array, replicates: Array, outputs: tuple[str, ...]) -> dict[str, Array]:
    """The luck is drawn in float64, so that it is the same in both precisions."""
    chance = _draw_chunk(model, seed, replicates)
    narrowed = jax.tree.map(
        lambda x: np.asarray(x, np.float32) if x.dtype == np.float64 else x, (model, chance)
    )
    with jax.enable_x64(False):
        return _run_drawn(*narrowed, outputs=outputs)


@Compiled
def _draw_chunk(model: Model, seed: Array, replicates: Array) -> Chance:
    return jax.vmap(lambda i: draw(model, replicate_key(seed, i)))(replicates)


@Compiled
def _run_drawn(model: Model, chance: Chance, *, outputs: tuple[str, ...]) -> dict[str, Array]:
    return jax.vmap(lambda one: run(model, one, outputs), out_axes=1)(chance)


def run_replicates(
    model: Model,
    outputs: tuple[str, ...],
    job: Run,
    report: Callable[[int], None],
    folder: Path | None = None,
) -> Tally:
    """With a `folder`, progress is saved there now and then, and taken up again. Chunks are always summed in
    their order, so a run that resumes ends on the same numbers."""
    if not job.replicates:
        return tally_of(
            {name: x[:, None] for name, x in to_numpy(run_without_noise(model, outputs=outputs)).items()}, 0
        )
    size, model = chunk_size(model, outputs), jax.tree.map(np.asarray, model)
    ledger = None
    if folder is not None:
        first_lanes = np.uint32(job.seed), np.arange(size, dtype=np.uint32)
        users_code = run_chunk.users_code_digest(model, *first_lanes, outputs=outputs)
        ledger = Ledger(folder, (model, outputs, job, users_code))
    done, totals, kept = (0, None, []) if ledger is None else on_first_process(ledger.load)

    def one(first: int) -> Tally:
        lanes = np.uint32(job.seed), np.arange(first, first + size, dtype=np.uint32)
        found = (
            _in_float32(model, *lanes, outputs) if job.float32 else run_chunk(model, *lanes, outputs=outputs)
        )
        return tally_of(
            {name: np.asarray(x)[:, : job.replicates - first] for name, x in found.items()},
            max(job.keep - first, 0),
        )

    saved, saved_at = len(kept), time.monotonic()
    for part in in_parallel(one, range(done, job.replicates, size)):
        totals = part[:2] if totals is None else jax.tree.map(np.add, totals, part[:2])
        kept += [part.kept] * (done < job.keep)
        done = min(done + size, job.replicates)
        if (
            ledger
            and jax.process_index() == 0
            and (time.monotonic() - saved_at > SAVE_EVERY or (saved and done == job.replicates))
        ):
            ledger.save(done, totals, kept[saved:])
            saved, saved_at = len(kept), time.monotonic()
        report(done)
    assert totals is not None
    return Tally(
        totals[0], totals[1], {name: np.concatenate([part.pop(name) for part in kept]) for name in outputs}
    )
