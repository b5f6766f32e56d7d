"""Many replicates in chunks of one size, summed as they come, so that memory does not grow with their number."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._runtime._compile import Compiled, OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import in_parallel, on_first_process
from jaxfish._runtime._width import batch_size, is_wide
from jaxfish.fishery._ledger import Ledger
from jaxfish.fishery._model import Chance, Model, draw
from jaxfish.fishery._outputs import values_per_replicate
from jaxfish.fishery._step import run

SAVE_EVERY = 5.0  # seconds
_LARGEST_CHUNK = 256
_VALUES_PER_CHUNK = 4_000_000
_COPIES_OF_A_MANAGER = 30  # a refit holds its series many times over, with their slopes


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


def values_in_memory(model: Model, outputs: tuple[str, ...]) -> int:
    """About how many numbers one replicate holds while it runs."""
    inputs = sum(np.size(x) for x in model.inputs.values())
    manager = sum(np.size(x) for x in jax.tree.leaves(model.manager))
    return values_per_replicate(model.layout, model.years, outputs) + inputs + _COPIES_OF_A_MANAGER * manager


def _narrow_size(model: Model, outputs: tuple[str, ...]) -> int:
    """It depends on the job's shape alone, so a replicate is computed the same way however many there are."""
    working_values = sum(np.size(x) for x in model.inputs.values()) // 4
    output_values = values_per_replicate(model.layout, model.years, outputs)
    fitting = max(_VALUES_PER_CHUNK // max(output_values, working_values), 1)
    power_of_two = 1 << (fitting.bit_length() - 1)
    return min(_LARGEST_CHUNK, power_of_two)


def chunk_size(model: Model, outputs: tuple[str, ...], replicates: int) -> int:
    return batch_size(_narrow_size(model, outputs), values_in_memory(model, outputs), replicates)


def replicate_key(seed: Array, replicate: Array) -> Array:
    return jax.random.fold_in(jax.random.key(seed, impl="threefry2x32"), replicate)


@OneOff
def run_without_noise(model: Model, *, outputs: tuple[str, ...]) -> dict[str, Array]:
    return run(model, draw(model, None), outputs)


@Compiled
def run_chunk(model: Model, seed: Array, replicates: Array, *, outputs: tuple[str, ...]) -> dict[str, Array]:
    """By year, then replicate: the order in which the scan leaves them."""

    def one(replicate: Array) -> dict[str, Array]:
        return run(model, draw(model, replicate_key(seed, replicate)), outputs)

    return jax.vmap(one, out_axes=1)(replicates)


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
            total = _summed(np.where(defined, x, 0))
            count = _summed(defined).astype(int)
        tally.sums[name] = total
        tally.counts[name] = count
        tally.kept[name] = x[:, :keep].swapaxes(0, 1).copy()
    return tally


@Compiled
def _reduced(values: dict[str, Array], wanted: Array, *, keep: int) -> Tally:
    sums: dict[str, Array] = {}
    counts: dict[str, Array] = {}
    for name, x in values.items():
        is_wanted = jnp.arange(x.shape[1]) < wanted
        is_counted = jnp.isfinite(x) & jnp.expand_dims(is_wanted, range(1, x.ndim - 1))
        sums[name] = jnp.where(is_counted, x, 0).sum(1, dtype=float)
        counts[name] = is_counted.sum(1)
    return Tally(sums, counts, kept={name: x[:, :keep].swapaxes(0, 1) for name, x in values.items()})


def _tally_on_device(values: dict[str, Array], wanted: int, keep: int) -> Tally:
    """`tally_of` the first `wanted` replicates. Only the tally is copied to the host."""
    room = 1 << (keep - 1).bit_length() if keep else 0  # a power of two, so that there are few programs
    tally = jax.device_get(_reduced(values, np.int64(wanted), keep=room))
    return tally._replace(kept={name: x[:keep] for name, x in tally.kept.items()})


class Run(NamedTuple):
    replicates: int  # 0 is the run without noise
    seed: int
    keep: int  # how many of the first are kept whole
    float32: bool = False


def _in_float32(model: Model, seed: Array, replicates: Array, outputs: tuple[str, ...]) -> dict[str, Array]:
    """The random numbers are drawn in float64, so that they are the same in both precisions."""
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


def _chunk_from(first: int, size: int, job: Run) -> tuple[np.uint32, np.ndarray]:
    """The seed, and the numbers of the replicates."""
    return np.uint32(job.seed), np.arange(first, first + size, dtype=np.uint32)


def _tally_chunk(model: Model, outputs: tuple[str, ...], job: Run, size: int, first: int) -> Tally:
    """The last chunk is run whole, so that it needs no program of its own, and is then cut."""
    seed, replicates = _chunk_from(first, size, job)
    if job.float32:
        found = _in_float32(model, seed, replicates, outputs)
    else:
        found = run_chunk(model, seed, replicates, outputs=outputs)
    wanted = min(job.replicates - first, size)
    keep = min(max(job.keep - first, 0), wanted)
    if is_wide():
        return _tally_on_device(found, wanted, keep)
    return tally_of({name: np.asarray(x)[:, :wanted] for name, x in found.items()}, keep)


def _open_ledger(folder: Path, model: Model, outputs: tuple[str, ...], job: Run) -> Ledger:
    """Its name is the same for any width of chunk, so a run resumes even if the device's memory has changed."""
    size = _narrow_size(model, outputs)
    users_code = run_chunk.users_code_digest(model, *_chunk_from(0, size, job), outputs=outputs)
    return Ledger(folder, (model, outputs, job, users_code))


def run_replicates(
    model: Model,
    outputs: tuple[str, ...],
    job: Run,
    report: Callable[[int], None],
    folder: Path | None = None,
) -> Tally:
    """With a `folder`, progress is saved there now and then, and taken up again.

    Chunks are always summed in their order, so a run that resumes ends on the same numbers.
    """
    if not job.replicates:
        found = to_numpy(run_without_noise(model, outputs=outputs))
        return tally_of({name: x[:, None] for name, x in found.items()}, keep=0)
    size = chunk_size(model, outputs, job.replicates)
    model = jax.tree.map(np.asarray, model)
    ledger = None if folder is None else _open_ledger(folder, model, outputs, job)
    done, totals, kept = (0, None, []) if ledger is None else on_first_process(ledger.load)

    chunks_saved = len(kept)
    saved_at = time.monotonic()
    tally_chunk = partial(_tally_chunk, model, outputs, job, size)
    for chunk in in_parallel(tally_chunk, range(done, job.replicates, size)):
        more = (chunk.sums, chunk.counts)
        totals = more if totals is None else jax.tree.map(np.add, totals, more)
        if done < job.keep:
            kept.append(chunk.kept)
        done = min(done + size, job.replicates)

        is_due = time.monotonic() - saved_at > SAVE_EVERY
        ends_a_saved_run = chunks_saved > 0 and done == job.replicates
        if ledger is not None and jax.process_index() == 0 and (is_due or ends_a_saved_run):
            ledger.save(done, totals, kept[chunks_saved:])
            chunks_saved = len(kept)
            saved_at = time.monotonic()
        report(done)
    assert totals is not None
    sums, counts = totals
    # Popping lets each output's chunks go as soon as they are joined.
    return Tally(sums, counts, {name: np.concatenate([part.pop(name) for part in kept]) for name in outputs})
