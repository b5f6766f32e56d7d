"""The Hessian of a window's cost in its states. `jax.hessian` gives the same as a dense matrix, far more slowly."""

from collections import defaultdict
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish.biology._curve import growth_slope
from jaxfish.inference.state_space import _model as model
from jaxfish.inference.state_space._banded import Hessian
from jaxfish.inference.state_space._grid import CATCH, Window
from jaxfish.inference.state_space._grid import LOG_B as B
from jaxfish.inference.state_space._grid import LOG_F as F
from jaxfish.inference.state_space._grid import LOG_PRODUCTIVITY as Z
from jaxfish.inference.state_space._intervals import (
    at_every_step,
    at_first_step,
    at_indices,
    from_indices,
    interval_sums,
    places,
)
from jaxfish.inference.state_space._parameters import Parameters

_DEPENDS_ON = np.array([[1.0, 1.0, 0.0], [0.0, 1.0, 0.0]])  # catch on ln B and ln F; effort on ln F alone


def _derivatives(separable: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    """First and second derivatives of a sum whose terms each hold one element of `x`.

    Its Hessian is diagonal, so the product with a vector of ones is that diagonal.
    """
    return jax.jvp(jax.grad(separable), (x,), (jnp.ones_like(x),))


def _point_bends(parameters: Parameters, states: Array, window: Window, exact: Array | bool) -> list[Array]:
    """By state, the second derivatives of all that involves one state at a time."""
    log_b_seen = at_indices(states[:, B], window)
    _, index_bends = _derivatives(lambda x: model.index_terms(x, parameters, window), log_b_seen)
    index_bends = jnp.where(exact, index_bends, jnp.abs(index_bends))
    priors = window.state_priors
    prior_bends = places(priors.step, window) * priors.inverse_sd[:, None] ** 2
    bends = [
        from_indices(index_bends, window) + jnp.sum(prior_bends * ~model.IS_PRIOR_ON_F[:, None], 0),
        jnp.sum(prior_bends * model.IS_PRIOR_ON_F[:, None], 0),
    ]
    if parameters.reversion is not None:
        is_first, log_sd = model.first_productivity(parameters, window)
        bends.append(is_first * jnp.exp(-2 * log_sd))
    return [of_state + model.padding(window) for of_state in bends]


def _at_start(by_step: Array) -> Float[Array, " point"]:
    return jax.lax.pad(by_step, 0.0, [(0, 1, 0)])


def _at_end(by_step: Array) -> Float[Array, " point"]:
    return jax.lax.pad(by_step, 0.0, [(1, 0, 0)])


def _blocks(entry: Callable[[int, int], Array], size: int) -> Float[Array, "time state state"]:
    entries = [entry(row, column) for row in range(size) for column in range(size)]
    return jnp.stack(entries, 1).reshape(-1, size, size)


def window_hessian(
    parameters: Parameters, states: Array, window: Window, exact: Array | bool = True
) -> Hessian:
    """Unless `exact`, only its Gauss-Newton part, which is never indefinite.

    Its diagonal spans the window's points, and the rest its steps.
    """
    size = states.shape[1]
    dt = window.dt
    steps = model.steps_of(parameters, states, window)
    precisions = [(model.shock_weights(window) * jnp.exp(-log_sd)) ** 2 for log_sd in parameters.log_shock_sd]

    # The first and second derivatives of the shock to ln B, in the states that its step starts from.
    by_density = dt * jnp.asarray(growth_slope(steps.growth, steps.r, parameters.n))
    slopes = {B: -1 - by_density, F: dt * steps.fishing}
    bends = {(B, B): -(parameters.n - 1) * by_density, (F, F): slopes[F]}
    # ln F keeps all of its value through a step, and random productivity a share.
    kept: dict[int, Array | float] = {F: 1.0}
    if parameters.reversion is not None:
        slopes[Z] = -dt * steps.growth
        bends |= {(B, Z): -by_density, (Z, Z): slopes[Z]}
        kept[Z] = model.persistence(parameters, window)

    own = {(i, j): precisions[B] * slopes[i] * slopes[j] for i in range(size) for j in range(i, size)}
    coupling: dict[tuple[int, int], Array] = defaultdict(lambda: jnp.zeros(len(steps.fishing)))
    scaled_shock = exact * precisions[B] * steps.shocks[B]
    for pair, bend in bends.items():
        own[pair] += scaled_shock * bend
    for i, slope in slopes.items():
        coupling[i, B] = precisions[B] * slope
    for i, share in kept.items():
        own[i, i] += precisions[i] * share**2
        coupling[i, i] = -precisions[i] * share

    # The totals. The slope of a total's logarithm in a step's states is that step's share of it.
    totals = interval_sums(steps.rates, window)
    shares = steps.rates / at_every_step(totals, window)
    total_slope, total_bend = _derivatives(
        lambda x: model.total_terms(x, parameters, window), jnp.log(totals)
    )
    of_totals = exact * at_every_step(total_slope, window) * shares
    own[B, B] += of_totals[:, CATCH]
    own[B, F] += of_totals[:, CATCH]
    own[F, F] += of_totals.sum(1)
    curvature = jnp.where(exact, total_bend - total_slope, jnp.abs(total_bend))

    # So far each step has added to the point that it starts from. Its shocks add to the next one too.
    diagonal = {pair: _at_start(by_step) for pair, by_step in own.items()}
    for i, point_bends in enumerate(_point_bends(parameters, states, window, exact)):
        diagonal[i, i] += _at_end(precisions[i]) + point_bends
    return Hessian(
        diagonal=_blocks(lambda i, j: diagonal[min(i, j), max(i, j)], size),
        coupling=_blocks(lambda i, j: coupling[i, j], size),
        weights=shares[:, :, None] * _DEPENDS_ON[: shares.shape[1], :size],
        curvature=at_first_step(curvature, window),
    )
