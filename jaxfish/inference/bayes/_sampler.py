"""NumPyro's NUTS on the model: chains run together, and learn one mass matrix from their pooled warm-up.

A position is every sampled number in one flat, unconstrained vector: the parameters first, then the standard
normal numbers behind the path. NUTS moves in u, the position whitened by a `Metric`.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer.hmc import HMCState, hmc
from numpyro.infer.hmc_util import dual_averaging
from numpyro.infer.util import ParamInfo, potential_energy

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import Program, map_lanes
from jaxfish._runtime._float64 import in_batches, to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._progress import Progress
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._model import noise_laws, production_model

_BLOCK = 25  # iterations in one call: short enough for a progress bar and an interrupt
_MAX_DEPTH = 9
_EARLY_ACCEPTANCE = 0.8  # aimed at while the mass matrix is still rough
_NO_TUNING = 0.0  # as the acceptance to aim at, it keeps the step size as it is
_FIRST_STEP_SIZE = 0.1
_START_SCATTER = 0.3
_EVALUATED_AT_ONCE = 250

# The state of NumPyro's dual averaging: ln of the step size, its running mean, and three more numbers.
Tuning = tuple


class Metric(NamedTuple):
    """The position is centre + scale * u, the parameters (which come first) being mixed by `root` instead."""

    centre: Float[Array, " position"]
    scale: Float[Array, " position"]
    root: Float[Array, "parameter parameter"]


class Draws(NamedTuple):
    """The fields after the first are ArviZ's sample statistics."""

    position: Array
    diverging: Array
    acceptance_rate: Array
    n_steps: Array
    energy: Array
    lp: Array
    step_size: Array


class _Stage(NamedTuple):
    blocks: int
    acceptance: float  # that the step size is tuned to
    renews_metric: bool


def _sampled_laws(inputs: Inputs) -> dict[str, dist.Distribution]:
    """The priors of the parameters that are not fixed, by site."""
    laws = inputs.scalars | noise_laws(inputs)
    return {name: law for name, law in sorted(laws.items()) if isinstance(law, dist.Distribution)}


def _sizes(inputs: Inputs) -> dict[str, int]:
    """How many numbers of a position each site takes, in order."""
    indices, years = inputs.seen.shape
    scalars = dict.fromkeys(_sampled_laws(inputs), 1)
    return scalars | {"index_level": indices, "state_z": years + 1, "catch_z": years}


def _sites(position: Array, inputs: Inputs) -> dict[str, Array]:
    """A position by site, still unconstrained."""
    sizes = _sizes(inputs)
    scalars = _sampled_laws(inputs)
    parts = jnp.split(position, np.cumsum(list(sizes.values()))[:-1])
    return {name: part[0] if name in scalars else part for name, part in zip(sizes, parts, strict=True)}


def _position(u: Array, metric: Metric) -> Array:
    """It serves both inside the compiled sampler and, with NumPy, outside."""
    concatenate = np.concatenate if isinstance(u, np.ndarray) else jnp.concatenate
    count = len(metric.root)
    parameters = (metric.root * u[..., None, :count]).sum(-1)
    rest = (metric.scale * u)[..., count:]
    return metric.centre + concatenate([parameters, rest], -1)


def _whitened(positions: np.ndarray, metric: Metric) -> np.ndarray:
    """The inverse of `_position`, by chain."""
    count = len(metric.root)
    offsets = positions - metric.centre
    parameters = np.linalg.solve(metric.root, offsets[:, :count].T).T
    rest = (offsets / metric.scale)[:, count:]
    return np.hstack([parameters, rest])


@Program
def _run_block(
    seed: Array, u: Array, tuning: Tuning, acceptance: Array, metric: Metric, inputs: Inputs
) -> tuple[Tuning, Draws]:
    """`_BLOCK` iterations of one chain, with the step size tuned to `acceptance`. Its draws are of u."""

    def potential(u: Array) -> Array:
        with numpyro.validation_enabled(False):
            return potential_energy(production_model, (inputs,), {}, _sites(_position(u, metric), inputs))

    initialise, transition = hmc(potential, algo="NUTS")
    first = initialise(
        ParamInfo(u, *jax.value_and_grad(potential)(u)),
        num_warmup=0,
        adapt_step_size=False,
        adapt_mass_matrix=False,
        max_tree_depth=_MAX_DEPTH,
        rng_key=jax.random.wrap_key_data(seed, impl="threefry2x32"),
    )
    _, update_tuning = dual_averaging()

    def iterate(carried: tuple[HMCState, Tuning], _: None) -> tuple[tuple[HMCState, Tuning], Draws]:
        state, tuning = carried
        log_step_size, mean_log_step_size = tuning[:2]
        step_size = jnp.exp(jnp.where(acceptance > 0, log_step_size, mean_log_step_size))
        state = transition(state._replace(adapt_state=state.adapt_state._replace(step_size=step_size)))
        tuned = update_tuning(acceptance - state.accept_prob, tuning)
        tuning = jax.tree.map(lambda new, old: jnp.where(acceptance > 0, new, old), tuned, tuning)
        drawn = Draws(
            position=state.z,
            diverging=state.diverging,
            acceptance_rate=state.accept_prob,
            n_steps=state.num_steps,
            energy=state.energy,
            lp=-state.potential_energy,
            step_size=step_size,
        )
        return (state, tuning), drawn

    (_, tuning), draws = jax.lax.scan(iterate, (first, tuning), length=_BLOCK)
    return tuning, draws


@Program
def _evaluate(positions: Array, inputs: Inputs) -> dict[str, Array]:
    def one(position: Array) -> dict[str, Array]:
        sites = _sites(position, inputs)
        for name, law in _sampled_laws(inputs).items():
            sites[name] = dist.biject_to(law.support)(sites[name])
        with numpyro.validation_enabled(False):
            return numpyro.handlers.substitute(production_model, sites)(inputs)

    return map_lanes(one, positions)


def evaluate(positions: np.ndarray, inputs: Inputs) -> dict[str, np.ndarray]:
    """What the model returns at each position."""
    return in_batches(lambda batch: _evaluate(batch, inputs), positions, _EVALUATED_AT_ONCE)


def _typical_value(name: str, inputs: Inputs) -> float:
    """For a prior whose median is not at hand."""
    if "sd" in name:
        return 0.1
    if name == "k":
        return float(20 * inputs.catch.max())
    return 0.7


def _starts(inputs: Inputs, chains: int, rng: np.random.Generator) -> np.ndarray:
    """Scattered about the priors' medians, and for k on the high side, where the stock bears its catches."""
    starts = rng.uniform(-_START_SCATTER, _START_SCATTER, (chains, sum(_sizes(inputs).values())))
    for column, (name, law) in enumerate(_sampled_laws(inputs).items()):
        if isinstance(law, dist.LogNormal):
            shift = 1 if name == "k" else 0
            starts[:, column] = law.loc + np.minimum(law.scale, 1.0) * (starts[:, column] + shift)
        elif not hasattr(law.support, "upper_bound"):  # with both bounds, 0 is already the middle
            starts[:, column] += np.log(_typical_value(name, inputs))
    return starts


def _first_metric(positions: np.ndarray, inputs: Inputs) -> Metric:
    parameters = len(_sampled_laws(inputs)) + _sizes(inputs)["index_level"]
    return Metric(positions.mean(0), np.ones(positions.shape[1]), 0.1 * np.eye(parameters))


def _learn_metric(positions: np.ndarray, metric: Metric) -> Metric:
    """From the later part of a stage, by chain. Spread between chains is left out: one may be lost."""
    late = positions[:, positions.shape[1] // 4 :]
    centred = (late - late.mean(1, keepdims=True)).reshape(-1, late.shape[2])
    parameters = centred[:, : len(metric.root)]
    covariance = parameters.T @ parameters / len(centred)
    # Few draws are shrunk towards a small diagonal, which keeps the matrix positive definite.
    trust = len(centred) / (len(centred) + 10)
    diagonal = np.diag(0.02 * np.diag(covariance) + 1e-6 * np.sum(metric.root**2, 1))
    return Metric(
        centre=late.mean((0, 1)),
        scale=np.sqrt(0.7 * centred.var(0) + 0.3),  # shrunk towards the 1 of a standard normal
        root=np.linalg.cholesky(trust * covariance + (1 - trust) * diagonal),
    )


def _stages(warmup: int, draws: int, acceptance: float) -> list[_Stage]:
    """Five of warm-up, and then the one whose draws are kept."""

    def blocks(share: float) -> int:
        return max(1, round(share * warmup / _BLOCK))

    return [
        _Stage(blocks(0.1), _EARLY_ACCEPTANCE, renews_metric=True),
        _Stage(blocks(0.1), _EARLY_ACCEPTANCE, renews_metric=True),
        _Stage(blocks(0.2), _EARLY_ACCEPTANCE, renews_metric=True),
        _Stage(blocks(0.4), acceptance, renews_metric=True),
        _Stage(blocks(0.2), acceptance, renews_metric=False),
        _Stage(math.ceil(draws / _BLOCK), _NO_TUNING, renews_metric=False),
    ]


def _fresh_tuning(log_step_size: np.float64) -> Tuning:
    """Dual averaging starts again from this step size, and is drawn towards twice that."""
    return (log_step_size, log_step_size, np.float64(0), np.int64(0), log_step_size + np.log(2))


def _run_stage(
    stage: _Stage,
    positions: np.ndarray,
    log_step_size: np.float64,
    metric: Metric,
    inputs: Inputs,
    rng: np.random.Generator,
) -> Iterator[tuple[Draws, np.float64]]:
    """Each block's draws by chain, and ln of the step size that the chains have then reached."""
    chains = len(positions)
    u = _whitened(positions, metric)
    tunings = [_fresh_tuning(log_step_size)] * chains

    def advance(chain: tuple) -> tuple[Tuning, Draws]:
        return to_numpy(_run_block(*chain, np.float64(stage.acceptance), metric, inputs))

    for _ in range(stage.blocks):
        seeds = rng.integers(2**32, size=(chains, 2), dtype=np.uint32)
        results = list(in_parallel(advance, zip(seeds, u, tunings, strict=True)))
        tunings = [tuning for tuning, _ in results]
        block = jax.tree.map(lambda *parts: np.stack(parts), *(drawn for _, drawn in results))
        u = block.position[:, -1]
        mean_log_step_sizes = [tuning[1] for tuning in tunings]
        yield block._replace(position=_position(block.position, metric)), np.median(mean_log_step_sizes)


def sample(
    inputs: Inputs,
    *,
    chains: int,
    warmup: int,
    draws: int,
    acceptance: float,
    seed: list[int],
    progress: Progress,
) -> Draws:
    """Arrays by chain and draw. `acceptance` is the mean acceptance that the step size is tuned to."""
    rng = np.random.default_rng(seed)
    positions = _starts(inputs, chains, rng)
    metric = _first_metric(positions, inputs)
    log_step_size = np.log(_FIRST_STEP_SIZE)
    stages = _stages(warmup, draws, acceptance)
    total = sum(stage.blocks for stage in stages)
    finished = 0
    for stage in stages:
        blocks = []
        for block, reached in _run_stage(stage, positions, log_step_size, metric, inputs, rng):
            blocks.append(block)
            log_step_size = reached
            finished += 1
            progress("Sampling", finished, total)
        drawn = jax.tree.map(lambda *parts: np.concatenate(parts, 1), *blocks)
        positions = drawn.position[:, -1]
        if stage.renews_metric:
            metric = _learn_metric(drawn.position, metric)
    return jax.tree.map(lambda x: x[:, :draws], drawn)
