"""One stage's posterior by the No-U-Turn Sampler, in coordinates in which its normal approximation is standard.

The sizes of the errors are sampled with the parameters.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._numerics._nuts import UNIFORMS, Point, transition
from jaxfish._numerics._step_size import Tuning, fresh_tuning
from jaxfish._runtime._compile import Compiled
from jaxfish._runtime._float64 import to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish.inference._convergence import SamplerConvergence
from jaxfish.inference._judging_chains import sampler_convergence
from jaxfish.inference.calibration._errors import shared_walks, variances, whitened
from jaxfish.inference.calibration._past import Past
from jaxfish.inference.calibration._replay import Change, predict
from jaxfish.inference.calibration._search import Objective, Optimum

CHAINS = 4
_BLOCK = 25  # transitions in one call
_WARMUP = 100
_ACCEPTANCE = 0.8
_FIRST_STEP_SIZE = 0.3
_LONG_ENOUGH = 3.0  # of a trajectory's time; a standard normal turns after pi


class _Target(NamedTuple):
    """A pytree. The unknowns are those of the `Objective`, and then the errors' parameters."""

    past: Past
    settled: tuple[Change, ...]
    free: Change
    columns: np.ndarray
    is_observed: np.ndarray
    log_observed: np.ndarray
    walk_of_series: np.ndarray
    places: dict[str, np.ndarray]
    log_sizes: np.ndarray
    first_variances: np.ndarray
    mode: np.ndarray
    scale: np.ndarray  # a square root of the covariance there
    centre: np.ndarray  # of the prior
    precision: np.ndarray


class _Sizes(NamedTuple):
    parameters: int
    walks: int
    errors: int


def _log_density(target: _Target, position: Array, kinds: tuple[str, ...], sizes: _Sizes) -> Array:
    unknowns = target.mode + target.scale @ position
    values, steps, errors = jnp.split(unknowns, [sizes.parameters, len(unknowns) - sizes.errors])
    free = target.free._replace(values=jnp.pad(values, (0, len(target.free.values) - len(values))))
    predicted = predict(target.past, (*target.settled, free), kinds)
    years = len(target.is_observed)
    fitted = jnp.concatenate([predicted[kind] for kind in kinds], 1)[:years, target.columns]
    residuals = target.log_observed - jnp.log(jnp.where(target.is_observed, fitted, 1.0))
    parts = variances(jnp, target.places, target.log_sizes, errors)
    residuals -= parts.common_sd * shared_walks(
        jnp, steps.reshape(sizes.walks, years - 1), target.walk_of_series
    )
    standard, log_determinant = whitened(
        jnp, residuals[..., None], target.is_observed, parts, target.first_variances
    )
    away = unknowns - target.centre
    return -(jnp.sum(standard**2) + log_determinant + away @ target.precision @ away) / 2


@Compiled
def _advance(
    target: _Target,
    position: Array,
    tuning: Tuning,
    momenta: Array,
    uniforms: Array,
    *,
    kinds: tuple[str, ...],
    sizes: _Sizes,
) -> tuple[Tuning, Array, Array]:
    """A transition for each of the `momenta`: the tuning after them, their positions, and which diverged."""
    log_density = partial(_log_density, target, kinds=kinds, sizes=sizes)

    def one(state: tuple[Point, Tuning], numbers: tuple[Array, Array, Array]) -> tuple[tuple, tuple]:
        point, tuning = state
        momentum, uniform, is_real = numbers
        moved = transition(
            log_density, point, is_real * tuning.step_size, momentum, uniform, is_real * _LONG_ENOUGH
        )
        tuning = jax.tree.map(partial(jnp.where, is_real), tuning.after(moved.acceptance_rate), tuning)
        return (moved.point, tuning), (moved.point.position, moved.diverged)

    # A first step of length 0 finds the gradient, which spares compiling the density a second time.
    unknown = Point(position, jnp.asarray(-1e30), jnp.zeros_like(position))
    is_real = jnp.arange(len(momenta)) > 0
    (_, tuning), (positions, diverged) = jax.lax.scan(one, (unknown, tuning), (momenta, uniforms, is_real))
    return tuning, positions[1:], diverged[1:]


def _target(objective: Objective, optimum: Optimum, spread: np.ndarray) -> _Target:
    from scipy.linalg import block_diag

    problem = objective.problem
    form = problem.errors
    means, sds = form.prior
    curvature = objective.quadratic(optimum.linear, optimum.x, optimum.errors).curvature
    return _Target(
        past=problem.past,
        settled=problem.settled,
        free=problem.change(optimum.x[: objective.count]),
        columns=problem.columns,
        is_observed=problem.is_observed,
        log_observed=problem.log_observed,
        walk_of_series=objective.walk_of_series,
        places=form.places,
        log_sizes=form.log_sizes,
        first_variances=form.first_variances,
        mode=np.append(optimum.x, optimum.errors),
        scale=block_diag(np.linalg.inv(np.linalg.cholesky(curvature)).T, spread),
        centre=np.append(objective.centre, means),
        precision=block_diag(objective.precision, np.diag(sds**-2.0)),
    )


def _chain(
    advance: Callable, size: int, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    position = rng.uniform(-1, 1, size)
    tuning = fresh_tuning(_ACCEPTANCE, np.log(_FIRST_STEP_SIZE))
    blocks = []
    for done in range(0, _WARMUP + draws, _BLOCK):
        if done == _WARMUP:
            tuning = tuning._replace(acceptance=0 * tuning.acceptance)
        momenta = rng.standard_normal((_BLOCK + 1, size))
        uniforms = rng.uniform(size=(_BLOCK + 1, UNIFORMS))
        tuning, positions, diverged = to_numpy(
            advance(position, Tuning(*map(np.asarray, tuning)), momenta, uniforms)
        )
        position = positions[-1]
        blocks.append((positions, diverged))
    positions, diverged = (
        np.concatenate(parts)[_WARMUP : _WARMUP + draws] for parts in zip(*blocks, strict=True)
    )
    return positions, diverged


def sample(
    objective: Objective, optimum: Optimum, spread: np.ndarray, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, SamplerConvergence]:
    """`draws` of the parameters from each chain, by draw and parameter. `spread` is from `error_spread`."""
    problem = objective.problem
    target = _target(objective, optimum, spread)
    sizes = _Sizes(objective.count, int(objective.walk_of_series.max()) + 1, len(spread))
    advance = partial(_advance, target, kinds=tuple(problem.observed), sizes=sizes)
    chains = list(in_parallel(partial(_chain, advance, len(target.mode), draws), rng.spawn(CHAINS)))
    positions, diverged = (np.stack(parts) for parts in zip(*chains, strict=True))
    values = (target.mode + positions @ target.scale.T)[..., : objective.count]
    names = [" ".join(filter(None, label)) for label in problem.unknowns.labels]
    watched = dict(zip(names, np.moveaxis(values, -1, 0), strict=True))
    convergence = sampler_convergence(watched, diverged, attempts=1, target_acceptance=_ACCEPTANCE)
    return values.reshape(-1, objective.count), convergence
