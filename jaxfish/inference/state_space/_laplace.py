"""The Laplace approximation: the states' mode, the marginal objective, its gradient, and variances.

The states are integrated out by treating their density as normal about its mode. J is `joint`, and H its
Hessian in the states.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish.inference.state_space._banded import STEPS, Factor, Hessian, factorise, solve
from jaxfish.inference.state_space._model import (
    CATCH,
    LOG_B,
    LOG_F,
    Grid,
    Observed,
    curve_of,
    hessian,
    joint,
    log_totals,
    reference_points,
)

_MAX_NEWTON_STEPS = 80
# Of the Newton decrement, which is twice the gain that a full step promises:
_SETTLED = 1e-10  # the mode is found, after a last step that squares it
_QUADRATIC = 1e-5  # below this the gain is lost in rounding, and the full step is taken unchecked
_NEAR_THE_MODE = 1.0  # below this Gauss-Newton steps hand back to exact ones
_SUFFICIENT_DECREASE = 1e-4
_SHORTEST_LENGTH = 1e-6
_LARGEST_MOVE = 2  # of any state's logarithm in one step


class Marginal(NamedTuple):
    value: Array  # infinite if the mode was not found
    gradient: Float[Array, " parameter"]
    by_observation: Observed  # the derivative in each logged observation
    states: Float[Array, "time 2"]


class Uncertainty(NamedTuple):
    """Each quantity is a logarithm, with its slope in theta on a last axis, and its variance given theta."""

    derived: Float[Array, " quantity"]  # as `derived` returns them
    derived_slope: Array
    state_slope: Array
    state_variance: Float[Array, "time 2"]
    catch: Float[Array, " year"]
    catch_slope: Array
    catch_variance: Array
    picked_covariance: Float[Array, "pick pick"]


class _Newton(NamedTuple):
    states: Float[Array, "time 2"]
    exact: Array  # whether the next step uses the exact Hessian, or its Gauss-Newton part
    found: Array
    rounds: Array | int


class _LineSearch(NamedTuple):
    length: Array  # as a share of the Newton step
    is_done: Array


def _step_length(
    theta: Array, states: Array, grid: Grid, step: Array, value: Array, decrement: Array
) -> Array:
    """Halve the Newton `step` until `joint` falls from `value` by enough."""

    def halve(search: _LineSearch) -> _LineSearch:
        length = search.length / 2
        gain = value - joint(theta, states + length * step, grid)
        is_enough = gain >= _SUFFICIENT_DECREASE * length * decrement
        return _LineSearch(length, is_enough | (length < _SHORTEST_LENGTH))

    longest = 1 / jnp.maximum(1.0, jnp.max(jnp.abs(step)) / _LARGEST_MOVE)
    is_quadratic = decrement < _QUADRATIC
    # The loop halves before it tries, so it starts from twice the longest.
    first = _LineSearch(jnp.where(is_quadratic, 1.0, 2.0) * longest, is_done=is_quadratic)
    return jax.lax.while_loop(lambda search: ~search.is_done, halve, first).length


def find_mode(theta: Array, start: Array, grid: Grid) -> tuple[Array, Array]:
    """The states that minimise `joint`, by damped Newton steps, and whether they were found."""

    def iterate(newton: _Newton) -> _Newton:
        states, exact, _, count = newton
        value, gradient = jax.value_and_grad(joint, argnums=1)(theta, states, grid)
        matrix = hessian(theta, states, grid, exact)
        factor = factorise(matrix)
        is_definite = jnp.isfinite(factor.log_determinant)
        step = jnp.where(is_definite, -solve(matrix, factor, gradient), 0.0)
        decrement = -jnp.sum(step * gradient)
        length = _step_length(theta, states, grid, step, value, decrement)

        is_stuck = ~jnp.isfinite(value + decrement) | (length < _SHORTEST_LENGTH)
        is_hopeless = is_stuck | (~is_definite & ~exact)
        found = exact & is_definite & (decrement < _SETTLED)
        # An indefinite Hessian costs one idle round, after which Gauss-Newton steps lead back.
        next_is_exact = jnp.where(exact, is_definite, decrement < _NEAR_THE_MODE)
        return _Newton(
            states=states + length * step,
            exact=next_is_exact,
            found=found,
            rounds=jnp.where(is_hopeless, _MAX_NEWTON_STEPS, count + 1),
        )

    def goes_on(newton: _Newton) -> Array:
        return ~newton.found & (newton.rounds < _MAX_NEWTON_STEPS)

    first = _Newton(start, exact=jnp.asarray(True), found=jnp.asarray(False), rounds=0)
    last = jax.lax.while_loop(goes_on, iterate, first)
    return last.states, last.found


def marginal(theta: Array, start: Array, grid: Grid) -> Marginal:
    """L = J + ln det(H) / 2 - N ln(2 pi) at the mode, searched from `start`, with exact derivatives.

    N is the number of grid points. The search is not differentiated: the implicit function theorem gives
    how the mode moves.
    """
    states, found = find_mode(theta, start, grid)

    def half_log_determinant(theta: Array, logs: Observed, states: Array) -> tuple:
        matrix = hessian(theta, states, grid._replace(logs=logs))
        factor = factorise(matrix)
        return factor.log_determinant / 2, (matrix, factor)

    differentiate = jax.value_and_grad(half_log_determinant, argnums=(0, 1, 2), has_aux=True)
    (half, (matrix, factor)), (by_theta, by_logs, by_state) = differentiate(theta, grid.logs, states)
    # The mode moves by -H^-1 d(grad J). J is flat there, so only the determinant feels it.
    adjoint = solve(matrix, factor, by_state)

    def corrected_joint(theta: Array, logs: Observed) -> tuple[Array, Array]:
        value, change = jax.jvp(lambda x: joint(theta, x, grid._replace(logs=logs)), (states,), (adjoint,))
        return value - change, value

    of_joint, value = jax.grad(corrected_joint, argnums=(0, 1), has_aux=True)(theta, grid.logs)
    gradient, by_observation = jax.tree.map(jnp.add, (by_theta, by_logs), of_joint)
    value += half - len(states) * jnp.log(2 * jnp.pi)
    is_valid = found & jnp.isfinite(value + jnp.sum(gradient))
    return Marginal(jnp.where(is_valid, value, jnp.inf), gradient, by_observation, states)


def derived(theta: Array) -> Float[Array, " quantity"]:
    """The logarithms of r, and then of msy, bmsy and fmsy of each kind: deterministic, stochastic, used."""
    return jnp.log(jnp.stack([curve_of(theta).r, *jax.tree.leaves(reference_points(theta))]))


def uncertainty(theta: Array, states: Array, grid: Grid, picks: Float[Array, "pick time 2"]) -> Uncertainty:
    """What the delta method needs at the mode. `picks` select states whose joint covariance is wanted."""
    matrix = hessian(theta, states, grid)

    def log_determinant(matrix: Hessian) -> tuple[Array, Factor]:
        factor = factorise(matrix)
        return factor.log_determinant, factor

    # d ln det H = tr(H^-1 dH), so this gradient holds the entries of the inverse that are needed.
    inverse, factor = jax.grad(log_determinant, has_aux=True)(matrix)
    cross = jnp.moveaxis(jax.jacfwd(jax.grad(joint, argnums=1))(theta, states, grid), -1, 0)
    # One pass solves for the mode's slope in each parameter, and for each pick's column of H^-1.
    solved = jax.lax.map(lambda right: solve(matrix, factor, right), jnp.concatenate([-cross, picks]))
    state_slope = jnp.moveaxis(solved[: len(theta)], 0, -1)
    return Uncertainty(
        derived=derived(theta),
        derived_slope=jax.jacfwd(derived)(theta),
        state_slope=state_slope,
        state_variance=jnp.stack([inverse.diagonal[:, LOG_B, LOG_B], inverse.diagonal[:, LOG_F, LOG_F]], 1),
        catch=log_totals(states, grid)[:, CATCH],
        catch_slope=_catch_slope(matrix, state_slope),
        catch_variance=inverse.curvature[:, CATCH],
        picked_covariance=jnp.sum(picks[:, None] * solved[len(theta) :], (2, 3)),
    )


def _catch_slope(matrix: Hessian, state_slope: Array) -> Float[Array, "year parameter"]:
    """The slopes of a year's states, weighted by each step's share of its catch."""
    weighted = matrix.weights[:, CATCH, :, None] * state_slope
    return jnp.sum(weighted.reshape(-1, 2 * STEPS, state_slope.shape[-1]), 1)
