"""The Laplace approximation: the states' mode, the marginal objective, its gradient, and variances."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish.inference.state_space._banded import STEPS, factorise, solve
from jaxfish.inference.state_space._model import (
    Grid,
    Observed,
    curve_of,
    hessian,
    joint,
    log_totals,
    reference_points,
)

_MAX_NEWTON_STEPS = 80
_SETTLED = 1e-10  # of the Newton decrement, before a last step that squares it
_QUADRATIC = 1e-5  # below this the gain is lost in rounding, and the full step is taken unchecked


class Marginal(NamedTuple):
    value: Array  # infinite if the mode was not found
    gradient: Float[Array, " parameter"]
    by_observation: Observed  # the derivative in each logged observation
    states: Float[Array, "time 2"]


class Uncertainty(NamedTuple):
    """Each quantity is a logarithm, with its slope in theta on a last axis, and its variance given theta."""

    derived: Float[Array, " quantity"]  # r; then msy, bmsy, fmsy: deterministic, stochastic, and as used
    derived_slope: Array
    state_slope: Array
    state_variance: Float[Array, "time 2"]
    catch: Float[Array, " year"]
    catch_slope: Array
    catch_variance: Array
    picked_covariance: Float[Array, "pick pick"]


def find_mode(theta: Array, start: Array, grid: Grid) -> tuple[Array, Array]:
    """The states that minimise `joint`, by damped Newton steps, and whether they were found."""

    def iterate(state: tuple) -> tuple:
        states, exact, _, count = state
        value, gradient = jax.value_and_grad(joint, 1)(theta, states, grid)
        matrix = hessian(theta, states, grid, exact)
        factor = factorise(matrix)
        definite = jnp.isfinite(factor.log_determinant)
        step = jnp.where(definite, -solve(matrix, factor, gradient), 0.0)
        decrement = -jnp.sum(step * gradient)

        def shorten(search: tuple) -> tuple:
            length = search[0] / 2
            gain = value - joint(theta, states + length * step, grid)
            return length, (gain >= 1e-4 * length * decrement) | (length < 1e-6)

        longest = 1 / jnp.maximum(1.0, jnp.max(jnp.abs(step)) / 2)
        near = decrement < _QUADRATIC
        length, _ = jax.lax.while_loop(lambda s: ~s[1], shorten, (jnp.where(near, 1.0, 2.0) * longest, near))
        hopeless = ~jnp.isfinite(value + decrement) | (length < 1e-6) | (~definite & ~exact)
        found = exact & definite & (decrement < _SETTLED)
        # An indefinite Hessian costs one idle round, after which Gauss-Newton steps lead back.
        exact = jnp.where(exact, definite, decrement < 1.0)
        return states + length * step, exact, found, jnp.where(hopeless, _MAX_NEWTON_STEPS, count + 1)

    first = (start, jnp.asarray(True), jnp.asarray(False), 0)
    states, _, found, _ = jax.lax.while_loop(lambda s: ~s[2] & (s[3] < _MAX_NEWTON_STEPS), iterate, first)
    return states, found


def marginal(theta: Array, start: Array, grid: Grid) -> Marginal:
    """L = J + ln det(H) / 2 - N ln(2 pi) at the mode, searched from `start`, with exact derivatives."""
    states, found = find_mode(theta, start, grid)

    def half_log_determinant(theta: Array, logs: Observed, states: Array) -> tuple:
        matrix = hessian(theta, states, grid._replace(logs=logs))
        factor = factorise(matrix)
        return factor.log_determinant / 2, (matrix, factor)

    (half, factored), (*direct, by_state) = jax.value_and_grad(half_log_determinant, (0, 1, 2), has_aux=True)(
        theta, grid.logs, states
    )
    # The mode moves by -H^-1 d(grad J), and only the determinant feels it.
    adjoint = solve(factored[0], factored[1], by_state)

    def corrected_joint(theta: Array, logs: Observed) -> tuple[Array, Array]:
        value, change = jax.jvp(lambda x: joint(theta, x, grid._replace(logs=logs)), (states,), (adjoint,))
        return value - change, value

    indirect, value = jax.grad(corrected_joint, (0, 1), has_aux=True)(theta, grid.logs)
    gradient, by_observation = jax.tree.map(jnp.add, tuple(direct), indirect)
    value += half - len(states) * jnp.log(2 * jnp.pi)
    return Marginal(
        jnp.where(found & jnp.isfinite(value + jnp.sum(gradient)), value, jnp.inf),
        gradient,
        by_observation,
        states,
    )


def derived(theta: Array) -> Array:
    return jnp.log(jnp.stack([curve_of(theta).r, *jax.tree.leaves(reference_points(theta))]))


def uncertainty(theta: Array, states: Array, grid: Grid, picks: Float[Array, "pick time 2"]) -> Uncertainty:
    """What the delta method needs at the mode. `picks` select states whose joint covariance is wanted."""
    matrix = hessian(theta, states, grid)

    def log_determinant(matrix: Array) -> tuple:
        factor = factorise(matrix)
        return factor.log_determinant, factor

    # d ln det H = tr(H^-1 dH), so this gradient holds the entries of the inverse that are needed.
    inverse, factor = jax.grad(log_determinant, has_aux=True)(matrix)
    cross = jnp.moveaxis(jax.jacfwd(jax.grad(joint, 1))(theta, states, grid), -1, 0)
    solved = jax.lax.map(lambda right: solve(matrix, factor, right), jnp.concatenate([-cross, picks]))
    state_slope = jnp.moveaxis(solved[: len(theta)], 0, -1)
    return Uncertainty(
        derived=derived(theta),
        derived_slope=jax.jacfwd(derived)(theta),
        state_slope=state_slope,
        state_variance=jnp.stack([inverse.diagonal[:, 0, 0], inverse.diagonal[:, 1, 1]], 1),
        catch=log_totals(states, grid)[:, 0],
        catch_slope=jnp.sum(
            (matrix.weights[:, 0, :, None] * state_slope).reshape(-1, 2 * STEPS, len(theta)), 1
        ),
        catch_variance=inverse.curvature[:, 0],
        picked_covariance=jnp.sum(picks[:, None] * solved[len(theta) :], (2, 3)),
    )
