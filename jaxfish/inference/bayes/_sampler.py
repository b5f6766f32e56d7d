"""NUTS on the model: chains run together, and learn one metric from their pooled warm-up."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfish._numerics._nuts import UNIFORMS
from jaxfish._numerics._step_size import Tuning, fresh_tuning
from jaxfish._runtime._parallel import in_parallel, side_by_side
from jaxfish._runtime._progress import Progress
from jaxfish.inference.bayes import _metric as metrics
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._programs import (
    BLOCK,
    Chance,
    Metric,
    Statistics,
    evaluate_block,
    run_block,
)

QUICK_ACCEPTANCE = 0.7  # long steps cost the least for each effective draw, and are split where they must be
_QUICK_TIME = 2.5
_NO_TUNING = 0.0  # as the acceptance to aim at, it keeps the step size as it is
_FIRST_STEP_SIZE = 0.1
_HOPELESS = 150.0  # below the best chain's log density, which varies by under 25 from draw to draw
BY_INDEX = ("q", "observation_sd")

Values = dict[str, np.ndarray]  # by chain and draw, and then by index or year


class Chains(NamedTuple):
    """Where the chains stand, and what they have learned."""

    positions: np.ndarray  # by chain
    metric: Metric
    log_step_size: float


class Draws(NamedTuple):
    values: Values  # the model's quantities, without the padding
    statistics: Statistics


class Stage(NamedTuple):
    iterations: int
    acceptance: float = _NO_TUNING  # that the step size is tuned to
    renews_metric: bool = False
    is_quick: bool = False  # then a trajectory ends a little before a normal target's would turn


class _Block(NamedTuple):
    draws: Draws
    positions: np.ndarray  # the last alone, unless a metric is to be learned


def learning(iterations: int) -> Stage:
    return Stage(iterations, QUICK_ACCEPTANCE, renews_metric=True, is_quick=True)


def full_warmup(iterations: int, acceptance: float, *, is_quick: bool = False) -> list[Stage]:
    """From scattered starts."""
    tenth = iterations / 10
    return [
        Stage(round(tenth), QUICK_ACCEPTANCE, renews_metric=True),  # unwhitened, it needs long trajectories
        learning(round(tenth)),
        learning(round(2 * tenth)),
        Stage(round(4 * tenth), acceptance, renews_metric=True, is_quick=is_quick),
        Stage(round(2 * tenth), acceptance, is_quick=is_quick),
    ]


def prepare_programs(inputs: Inputs) -> None:
    """Compile or load both at once."""
    chains = scattered_chains(inputs, 1, np.random.default_rng(0))
    block = np.zeros((BLOCK + 1, chains.positions.shape[1]))
    chance = Chance(block, np.zeros((BLOCK + 1, UNIFORMS)))
    side_by_side(
        lambda: run_block.prepare(
            block[0], fresh_tuning(0.0, 0.0), chance, np.int64(0), np.float64(0), chains.metric, inputs
        ),
        lambda: evaluate_block.prepare(block[1:], chains.metric, inputs),
    )


def scattered_chains(inputs: Inputs, count: int, rng: np.random.Generator) -> Chains:
    positions = metrics.scattered_starts(inputs, count, rng)
    return Chains(positions, metrics.first_metric(positions, inputs), np.log(_FIRST_STEP_SIZE))


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


def _normal(rng: np.random.Generator, rows: slice, is_drawn: np.ndarray) -> np.ndarray:
    """A block of standard normal numbers in those rows and columns, and 0 elsewhere."""
    block = np.zeros((BLOCK + 1, len(is_drawn)))
    block[rows, is_drawn] = rng.standard_normal((rows.stop - rows.start, is_drawn.sum()))
    return block


def evaluate(u: np.ndarray, draws: int, metric: Metric, inputs: Inputs) -> Values:
    """The model's quantities at the first `draws` of a block, without the padding."""
    found = evaluate_block(u, metric, inputs)
    years = inputs.counts.years
    sizes = dict.fromkeys(("biomass", "log_depletion", "process_deviation"), years + 1) | {"f": years}
    sizes |= dict.fromkeys(BY_INDEX, inputs.counts.indices)
    if inputs.auxiliary is not None:
        sizes["expected_log_auxiliary"] = years
    values = {name: x[:draws] for name, x in found.items()}
    return values | {name: values[name][..., :size].copy() for name, size in sizes.items()}


class _Chain(NamedTuple):
    """One chain within a stage. It has random numbers of its own, so it is the same wherever it runs."""

    u: np.ndarray
    tuning: Tuning
    seed: int  # of its next block

    def advance(
        self, iterations: int, stage: Stage, metric: Metric, inputs: Inputs
    ) -> tuple[_Block, "_Chain"]:
        rng = np.random.default_rng(self.seed)
        rows = slice(1, iterations + 1)
        is_sampled = metrics.sampled(inputs) > 0
        uniforms = np.zeros((BLOCK + 1, UNIFORMS))
        rng.random(out=uniforms[rows])
        chance = Chance(_normal(rng, rows, is_sampled), uniforms)
        enough_time = np.float64(_QUICK_TIME if stage.is_quick else np.inf)
        found = run_block(self.u, self.tuning, chance, np.int64(iterations), enough_time, metric, inputs)
        tuning, drawn, statistics = found
        last = drawn[iterations]

        is_later = ~is_sampled & (metrics.numbers_used(inputs, inputs.counts.years) > 0)
        completed = (drawn + _normal(rng, rows, is_later))[1:]
        values = evaluate(completed, iterations, metric, inputs)
        draws = Draws(values, Statistics(*(x[rows] for x in statistics)))
        kept = drawn[rows] if stage.renews_metric else last[None]
        return _Block(draws, metrics.positions_of(kept, metric)), _Chain(last, tuning, _seed(rng))


def joined(parts: Sequence[Any]) -> Any:
    """Trees of arrays by chain and draw, one after another."""
    return jax.tree.map(lambda *arrays: np.concatenate(arrays, 1), *parts)


def _run_stage(
    stage: Stage, start: Chains, inputs: Inputs, rng: np.random.Generator
) -> Iterator[tuple[_Block, float]]:
    """Each block by chain, and ln of the step size that the chains have then reached."""
    tuning = fresh_tuning(stage.acceptance, start.log_step_size)
    starts = metrics.whitened(start.positions, start.metric) * metrics.sampled(inputs)
    chains = [_Chain(u, tuning, _seed(rng)) for u in starts]
    for done in range(0, stage.iterations, BLOCK):
        iterations = min(BLOCK, stage.iterations - done)
        advance = partial(
            _Chain.advance, iterations=iterations, stage=stage, metric=start.metric, inputs=inputs
        )
        blocks, chains = map(list, zip(*in_parallel(advance, chains, at_once=len(chains)), strict=True))
        log_step_size = np.median([chain.tuning.mean_log_step_size for chain in chains])
        yield jax.tree.map(lambda *arrays: np.stack(arrays), *blocks), log_step_size


def _with_lost_chains_replaced(drawn: _Block) -> _Block:
    """A chain in which the stock has collapsed has a hopeless density, and no slope to lead it back."""
    ends = drawn.draws.statistics.lp[:, -1]
    is_lost = ~(ends > np.nanmax(ends) - _HOPELESS)
    kept = np.where(is_lost, np.argmax(np.nan_to_num(ends, nan=-np.inf)), np.arange(len(ends)))
    return jax.tree.map(lambda by_chain: by_chain[kept], drawn)


def _renewed(metric: Metric, drawn: _Block, inputs: Inputs) -> Metric:
    """From the later part of a stage."""
    late = slice(drawn.positions.shape[1] // 4, None)
    values = {name: x[:, late] for name, x in drawn.draws.values.items()}
    return metrics.learned_metric(drawn.positions[:, late], values, metric, inputs)


def sample(
    inputs: Inputs, chains: Chains, stages: list[Stage], rng: np.random.Generator, progress: Progress
) -> tuple[Draws, Chains]:
    """The draws of the last stage, and the chains at its end."""
    total = sum(stage.iterations for stage in stages)
    finished = 0
    for stage in stages:
        blocks = []
        for block, reached in _run_stage(stage, chains, inputs, rng):
            blocks.append(block)
            log_step_size = reached
            finished += block.draws.statistics.lp.shape[1]
            progress("Sampling", finished, total)
        drawn = joined(blocks)
        if stage.acceptance != _NO_TUNING:
            drawn = _with_lost_chains_replaced(drawn)
        metric = _renewed(chains.metric, drawn, inputs) if stage.renews_metric else chains.metric
        chains = Chains(drawn.positions[:, -1], metric, log_step_size)
    return drawn.draws, chains
