"""NumPyro's NUTS on the model: chains run together, and learn one mass matrix from their pooled warm-up."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer.hmc import hmc
from numpyro.infer.hmc_util import dual_averaging
from numpyro.infer.util import ParamInfo, potential_energy

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import Program, map_lanes
from jaxfish._runtime._float64 import in_batches, to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._progress import Progress
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._model import LATENT, production_model

_BLOCK = 25  # iterations in one call: short enough for a progress bar and an interrupt
_WINDOWS = (0.1, 0.1, 0.2, 0.4, 0.2)  # of the warm-up; the mass matrix is renewed after all but the last
_MAX_DEPTH = 9


class Metric(NamedTuple):
    """The position is centre + scale * u, the parameters (which come first) being mixed by `root` instead."""

    centre: Float[Array, " position"]
    scale: Float[Array, " position"]
    root: Float[Array, "parameter parameter"]


class Draws(NamedTuple):
    position: Array
    diverging: Array
    acceptance_rate: Array
    n_steps: Array
    energy: Array
    lp: Array
    step_size: Array


def priors_of(inputs: Inputs) -> dict[str, dist.Distribution]:
    laws = inputs.scalars | {f"observation_sd_{i}": law for i, law in enumerate(inputs.observation_sd)}
    return {name: laws[name] for name in sorted(laws) if isinstance(laws[name], dist.Distribution)}


def _sizes(inputs: Inputs) -> dict[str, int]:
    indices, years = inputs.seen.shape
    return dict.fromkeys(priors_of(inputs), 1) | {
        "index_level": indices,
        LATENT[0]: years + 1,
        LATENT[1]: years,
    }


def _sites(position: Array, inputs: Inputs) -> dict[str, Array]:
    """A flat unconstrained position by site."""
    sizes, scalars = _sizes(inputs), priors_of(inputs)
    parts = jnp.split(position, np.cumsum(list(sizes.values()))[:-1])
    return {name: part[0] if name in scalars else part for name, part in zip(sizes, parts, strict=True)}


def _position(u: Array, metric: Metric) -> Array:
    count = len(metric.root)
    mixed = (metric.root * u[..., None, :count]).sum(-1)
    return metric.centre + (np if isinstance(u, np.ndarray) else jnp).concatenate(
        [mixed, (metric.scale * u)[..., count:]], -1
    )


@Program
def _run_block(seed: Array, u: Array, tuning: tuple, target: Array, metric: Metric, inputs: Inputs) -> tuple:
    """`_BLOCK` iterations of one chain. With a `target` acceptance of 0 the step size stays as it is."""

    def potential(u: Array) -> Array:
        with numpyro.validation_enabled(False):
            return potential_energy(production_model, (inputs,), {}, _sites(_position(u, metric), inputs))

    initialise, transition = hmc(potential, algo="NUTS")
    state = initialise(
        ParamInfo(u, *jax.value_and_grad(potential)(u)), 0, adapt_step_size=False, adapt_mass_matrix=False,
        max_tree_depth=_MAX_DEPTH, rng_key=jax.random.wrap_key_data(seed, impl="threefry2x32"),
    )  # fmt: skip
    update = dual_averaging()[1]

    def iterate(carried: tuple, _: None) -> tuple:
        state, tuning = carried
        step_size = jnp.exp(jnp.where(target > 0, tuning[0], tuning[1]))
        state = transition(state._replace(adapt_state=state.adapt_state._replace(step_size=step_size)))
        tuned = update(target - state.accept_prob, tuning)
        tuning = jax.tree.map(lambda new, old: jnp.where(target > 0, new, old), tuned, tuning)
        drawn = Draws(
            state.z,
            state.diverging,
            state.accept_prob,
            state.num_steps,
            state.energy,
            -state.potential_energy,
            step_size,
        )
        return (state, tuning), drawn

    (_, tuning), draws = jax.lax.scan(iterate, (state, tuning), length=_BLOCK)
    return tuning, draws


@Program
def _evaluate(positions: Array, inputs: Inputs) -> dict[str, Array]:
    def one(position: Array) -> dict[str, Array]:
        sites = _sites(position, inputs)
        sites |= {name: dist.biject_to(law.support)(sites[name]) for name, law in priors_of(inputs).items()}
        with numpyro.validation_enabled(False):
            return numpyro.handlers.substitute(production_model, sites)(inputs)

    return map_lanes(one, positions)


def evaluate(positions: np.ndarray, inputs: Inputs) -> dict[str, np.ndarray]:
    """What the model returns at each position."""
    return in_batches(lambda batch: _evaluate(batch, inputs), positions, 250)


def _starts(inputs: Inputs, chains: int, rng: np.random.Generator) -> np.ndarray:
    """Scattered about the priors' medians, and for k on the high side, where the stock bears its catches."""
    starts = rng.uniform(-0.3, 0.3, (chains, sum(_sizes(inputs).values())))
    for column, (name, law) in enumerate(priors_of(inputs).items()):
        if isinstance(law, dist.LogNormal):
            starts[:, column] = law.loc + np.minimum(law.scale, 1.0) * (starts[:, column] + (name == "k"))
        elif not hasattr(law.support, "upper_bound"):
            typical = 0.1 if "sd" in name else 20 * inputs.catch.max() if name == "k" else 0.7
            starts[:, column] += np.log(typical)
    return starts


def _learn_metric(positions: np.ndarray, metric: Metric) -> Metric:
    """From the later part of a window, by chain. Spread between chains is left out: one may be lost."""
    count, late = len(metric.root), positions[:, positions.shape[1] // 4 :]
    centred = (late - late.mean(1, keepdims=True)).reshape(-1, late.shape[2])
    trust = len(centred) / (len(centred) + 10)
    covariance = centred[:, :count].T @ centred[:, :count] / len(centred)
    covariance = trust * covariance + (1 - trust) * np.diag(
        0.02 * np.diag(covariance) + 1e-6 * np.sum(metric.root**2, 1)
    )
    return Metric(late.mean((0, 1)), np.sqrt(0.7 * centred.var(0) + 0.3), np.linalg.cholesky(covariance))


def sample(
    inputs: Inputs, chains: int, warmup: int, draws: int, target: float, seed: list[int], progress: Progress
) -> Draws:
    """Arrays by chain and draw. `target` is the mean acceptance that the step size is tuned to."""
    rng = np.random.default_rng(seed)
    positions = _starts(inputs, chains, rng)
    count = positions.shape[1] - 2 * inputs.seen.shape[1] - 1
    metric = Metric(positions.mean(0), np.ones(positions.shape[1]), 0.1 * np.eye(count))
    blocks = [max(1, round(share * warmup / _BLOCK)) for share in _WINDOWS] + [-(-draws // _BLOCK)]
    log_steps, finished = np.full(chains, np.log(0.1)), 0

    def advance(chain: tuple) -> tuple:
        seed, u, tuning, aim = chain
        return to_numpy(_run_block(seed, u, tuning, aim, metric, inputs))

    for stage, length in enumerate(blocks):
        aim = np.float64(0.0 if stage == len(_WINDOWS) else target if stage >= len(_WINDOWS) - 2 else 0.8)
        offsets = positions - metric.centre
        u = np.hstack(
            [np.linalg.solve(metric.root, offsets[:, :count].T).T, (offsets / metric.scale)[:, count:]]
        )
        tunings = [(x, x, np.float64(0), np.int64(0), x + np.log(2)) for x in log_steps]
        collected = []
        for _ in range(length):
            seeds = rng.integers(2**32, size=(chains, 2), dtype=np.uint32)
            results = list(in_parallel(advance, zip(seeds, u, tunings, [aim] * chains, strict=True)))
            tunings = [tuning for tuning, _ in results]
            block = jax.tree.map(lambda *parts: np.stack(parts), *(drawn for _, drawn in results))
            u = block.position[:, -1]
            collected.append(block._replace(position=_position(block.position, metric)))
            finished += 1
            progress("Sampling", finished, sum(blocks))
        window = jax.tree.map(lambda *parts: np.concatenate(parts, 1), *collected)
        positions = window.position[:, -1]
        log_steps = np.full(chains, np.median([tuning[1] for tuning in tunings]))
        if stage < len(_WINDOWS) - 1:
            metric = _learn_metric(window.position, metric)
    return jax.tree.map(lambda x: x[:, :draws], window)
