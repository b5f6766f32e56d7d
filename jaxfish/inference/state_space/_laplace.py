"""The Laplace approximation: the states' mode, the marginal objective, its gradient, and variances.

The states are integrated out by treating their density as normal about its mode. J is the sum of the windows'
costs and the priors', and H its Hessian in the states.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._bounded_scan import scan_first
from jaxfish.inference.state_space._banded import Factor, Hessian, factorise, solve, substitute_backwards
from jaxfish.inference.state_space._grid import Grid, Observed, Window
from jaxfish.inference.state_space._hessian import window_hessian
from jaxfish.inference.state_space._model import prior_cost, shock_weights, steps_of, window_cost
from jaxfish.inference.state_space._parameters import Parameters, derived, parameters_of
from jaxfish.inference.state_space._windows import Cut, Terms, over_windows

_MAX_NEWTON_STEPS = 80
# Of the Newton decrement, which is twice the gain that a full step promises:
_SETTLED = 1e-10  # the mode is found, after a last step that squares it
_QUADRATIC = 1e-5  # below this the gain is lost in rounding, and the full step is taken unchecked
_NEAR_THE_MODE = 1.0  # below this Gauss-Newton steps hand back to exact ones
_SUFFICIENT_DECREASE = 1e-4
_SHORTEST_LENGTH = 1e-6
_LARGEST_MOVE = 2  # of any state's logarithm in one step


class AtMode(NamedTuple):
    value: Array  # of the marginal objective, less its constant terms
    gradient: Float[Array, " parameter"]
    by_observation: Observed  # the derivative in each logged observation
    matrix: Hessian
    factor: Factor
    derived: Float[Array, " quantity"]  # as `derived` returns them
    state_covariance: Float[Array, "time state state"]  # given theta


class Pushes(NamedTuple):
    """Small changes to which the mode responds: a move of theta, a unit force on one state, or `force`."""

    on_theta: ArrayLike  # by push and parameter
    on_state: ArrayLike  # by push, its place among the flattened states; -1 for none
    of_force: ArrayLike  # by push, 1 or 0
    force: ArrayLike  # by time and state
    number: ArrayLike  # of those that are not padding


class Responses(NamedTuple):
    """The slopes of logarithms. That of the states to a force is H^-1 times it."""

    derived: Float[Array, "push quantity"]
    states: Float[Array, "push time state"]


class _Newton(NamedTuple):
    states: Float[Array, "time state"]
    exact: Array  # whether the next step uses the exact Hessian, or its Gauss-Newton part
    found: Array
    rounds: ArrayLike


class _LineSearch(NamedTuple):
    length: Array  # as a share of the Newton step
    is_done: Array


def hessian(parameters: Parameters, states: Array, grid: Grid, exact: Array | bool = True) -> Hessian:
    def of_window(window: Window, cut: Cut) -> Terms:
        return Terms(by_point=window_hessian(parameters, cut(states), window, exact))

    return over_windows(of_window, grid).by_point


def _step_length(cost_at: Callable[[Array], Array], step: Array, value: Array, decrement: Array) -> Array:
    """Halve the Newton `step` until the cost at that share of it falls from `value` by enough."""

    def halve(search: _LineSearch) -> _LineSearch:
        length = search.length / 2
        gain = value - cost_at(length)
        is_enough = gain >= _SUFFICIENT_DECREASE * length * decrement
        return _LineSearch(length, is_enough | (length < _SHORTEST_LENGTH))

    longest = 1 / jnp.maximum(1.0, jnp.max(jnp.abs(step)) / _LARGEST_MOVE)
    is_quadratic = decrement < _QUADRATIC
    # The loop halves before it tries, so it starts from twice the longest.
    first = _LineSearch(jnp.where(is_quadratic, 1.0, 2.0) * longest, is_done=is_quadratic)
    return jax.lax.while_loop(lambda search: ~search.is_done, halve, first).length


def find_mode(theta: Array, start: Array, grid: Grid) -> tuple[Array, Array]:
    """The states that minimise J, by damped Newton steps, and whether they were found."""
    parameters = parameters_of(theta, grid)
    cost = jax.jit(window_cost, inline=True)  # so that it is traced once

    def iterate(newton: _Newton) -> _Newton:
        states, exact, _, count = newton

        def cost_and_slope(window: Window, cut: Cut) -> Terms:
            value, slope = jax.value_and_grad(cost, argnums=1)(parameters, cut(states), window)
            return Terms(overall=value, by_point=slope)

        def cost_at(length: Array) -> Array:
            def of_window(window: Window, cut: Cut) -> Terms:
                return Terms(cost(parameters, cut(states) + length * cut(step), window))

            return over_windows(of_window, grid).overall

        value, gradient, _ = over_windows(cost_and_slope, grid)
        matrix = hessian(parameters, states, grid, exact)
        factor = factorise(matrix, grid)
        is_definite = jnp.isfinite(factor.log_determinant)
        step = jnp.where(is_definite, -solve(matrix, factor, gradient, grid), 0.0)
        decrement = -jnp.sum(step * gradient)
        length = _step_length(cost_at, step, value, decrement)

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

    first = _Newton(start, exact=jnp.asarray(True), found=jnp.asarray(False), rounds=np.int64(0))
    last = jax.lax.while_loop(goes_on, iterate, first)
    return last.states, last.found


def _inverse(matrix: Hessian, grid: Grid) -> tuple[Hessian, Factor]:
    """The entries of H^-1 that meet those of H, which are the gradient of ln det H, and the factor of H."""

    def log_determinant(matrix: Hessian) -> tuple[Array, Factor]:
        factor = factorise(matrix, grid)
        return factor.log_determinant, factor

    return jax.grad(log_determinant, has_aux=True)(matrix)


def _determinant_slopes(parameters: Parameters, states: Array, grid: Grid, inverse: Hessian) -> Terms:
    """Of ln det H, in the parameters, the states and the observations: d ln det H = tr(H^-1 dH)."""

    def of_window(window: Window, cut: Cut) -> Terms:
        def matrix(parameters: Parameters, states: Array, logs: Observed) -> Hessian:
            return window_hessian(parameters, states, window._replace(logs=logs))

        own, backwards = jax.vjp(matrix, parameters, cut(states), window.logs)
        part = jax.tree.map(lambda entries, like: entries[: len(like)], cut(inverse), own)
        return Terms(*backwards(part))

    return over_windows(of_window, grid)


def at_mode(theta: Array, states: Array, grid: Grid) -> AtMode:
    """L = J + ln det(H) / 2 at the mode `states`, with exact derivatives.

    The search is not differentiated: the implicit function theorem gives how the mode moves.
    """
    (parameters, prior), to_theta = jax.vjp(lambda x: (parameters_of(x, grid), prior_cost(x, grid)), theta)
    matrix = hessian(parameters, states, grid)
    inverse, factor = _inverse(matrix, grid)
    of_determinant = _determinant_slopes(parameters, states, grid, inverse)
    # The mode moves by -H^-1 d(grad J). J is flat there, so only the determinant feels it.
    adjoint = solve(matrix, factor, of_determinant.by_point, grid)

    def of_window(window: Window, cut: Cut) -> Terms:
        def corrected_cost(parameters: Parameters, logs: Observed) -> tuple[Array, Array]:
            def cost(states: Array) -> Array:
                return window_cost(parameters, states, window._replace(logs=logs))

            value, change = jax.jvp(cost, (cut(states),), (cut(adjoint),))
            return value - change / 2, value

        (by_parameter, by_log), value = jax.grad(corrected_cost, (0, 1), has_aux=True)(
            parameters, window.logs
        )
        return Terms(overall=(value, by_parameter), by_window=by_log)

    (cost, by_parameter), _, by_log = over_windows(of_window, grid)
    by_parameter, by_log = jax.tree.map(
        lambda own, more: own + more / 2,
        (by_parameter, by_log),
        (of_determinant.overall, of_determinant.by_window),
    )
    (gradient,) = to_theta((by_parameter, jnp.ones(())))
    return AtMode(
        value=cost + prior + factor.log_determinant / 2,
        gradient=gradient,
        by_observation=by_log,
        matrix=matrix,
        factor=factor,
        derived=derived(theta),
        state_covariance=inverse.diagonal,
    )


def responses(
    theta: Array, states: Array, grid: Grid, matrix: Hessian, factor: Factor, pushes: Pushes
) -> Responses:
    """How the mode moves with each push, by the implicit function theorem."""
    # The priors' means drop out here, and XLA aborts on a single kernel whose loops ignore one of its inputs.
    priors = grid.data.state_priors
    priors = priors._replace(mean=jnp.zeros(priors.mean.shape))
    grid = grid._replace(data=grid.data._replace(state_priors=priors))

    def respond(_: None, push: tuple[Array, Array, Array]) -> tuple[None, Responses]:
        on_theta, on_state, of_force = push
        (parameters, _quantities), (moved, of_derived) = jax.jvp(
            lambda x: (parameters_of(x, grid), derived(x)), (theta,), (on_theta,)
        )

        def of_window(window: Window, cut: Cut) -> Terms:
            def slope(parameters: Parameters) -> Array:
                return jax.grad(window_cost, argnums=1)(parameters, cut(states), window)

            return Terms(by_point=jax.jvp(slope, (parameters,), (moved,))[1])

        unit_force = jnp.arange(states.size).reshape(states.shape) == on_state
        force = unit_force + of_force * pushes.force - over_windows(of_window, grid).by_point
        return None, Responses(of_derived, solve(matrix, factor, force, grid))

    each = (pushes.on_theta, pushes.on_state, pushes.of_force)
    _, found = scan_first(respond, None, each, jnp.asarray(pushes.number))
    return found


def drawn_shocks(
    theta: Array, states: Array, grid: Grid, matrix: Hessian, factor: Factor, partials: Array
) -> Float[Array, "time state"]:
    """Each step's shocks over their sd, in one draw of the states about their mode; see `substitute_backwards`."""
    parameters = parameters_of(theta, grid)
    drawn = states + substitute_backwards(matrix, factor, partials, grid)

    def of_window(window: Window, cut: Cut) -> Terms:
        shocks = jnp.stack(steps_of(parameters, cut(drawn), window).shocks, 1)
        return Terms(by_point=shocks * shock_weights(window)[:, None] * jnp.exp(-parameters.log_shock_sd))

    return over_windows(of_window, grid).by_point
