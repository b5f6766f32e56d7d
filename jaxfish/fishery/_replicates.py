"""Many replicates in chunks of one size, summed as they come, so that memory does not grow with their number."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._arrays import Array
from jaxfish._compile import Compiled, OneOff
from jaxfish._runtime import in_parallel, to_numpy
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._model import Model, draw
from jaxfish.fishery._outputs import axis_labels
from jaxfish.fishery._step import run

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


def values_per_replicate(layout: Layout, years: int, outputs: tuple[str, ...]) -> int:
    return years * sum(
        math.prod(map(len, axis_labels(layout, name.partition(".")[0]).values())) for name in outputs
    )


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


def tally_of(values: dict[str, np.ndarray], keep: int) -> Tally:
    """Of arrays by year and replicate."""
    tally = Tally({}, {}, {})
    for name, x in values.items():
        total = x.sum(1, dtype=float)
        count = np.full(total.shape, x.shape[1])
        if not np.isfinite(total).all():
            defined = np.isfinite(x)
            total, count = np.where(defined, x, 0).sum(1, dtype=float), defined.sum(1)
        tally.sums[name], tally.counts[name], tally.kept[name] = (
            total,
            count,
            x[:, :keep].swapaxes(0, 1).copy(),
        )
    return tally


def merge(tallies: Iterator[Tally]) -> Tally:
    whole = next(tallies)
    kept = {name: [x] for name, x in whole.kept.items()}
    for part in tallies:
        for name in kept:
            whole.sums[name] += part.sums[name]
            whole.counts[name] += part.counts[name]
            if len(part.kept[name]):
                kept[name].append(part.kept[name])
    return whole._replace(kept={name: np.concatenate(kept.pop(name)) for name in list(kept)})


def run_replicates(
    model: Model, outputs: tuple[str, ...], count: int, seed: int, keep: int, report: Callable[[int], None]
) -> Tally:
    """`count` replicates, of which the first `keep` are kept whole; with 0, the run without noise."""
    if not count:
        return tally_of(
            {name: x[:, None] for name, x in to_numpy(run_without_noise(model, outputs=outputs)).items()}, 0
        )
    size, model = chunk_size(model, outputs), jax.device_put(model)

    def one(first: int) -> Tally:
        found = run_chunk(
            model, np.uint32(seed), np.arange(first, first + size, dtype=np.uint32), outputs=outputs
        )
        return tally_of(
            {name: np.asarray(x)[:, : count - first] for name, x in found.items()}, max(keep - first, 0)
        )

    def reported() -> Iterator[Tally]:
        for position, part in enumerate(in_parallel(one, range(0, count, size)), 1):
            report(min(position * size, count))
            yield part

    return merge(reported())
