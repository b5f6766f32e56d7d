"""The Laplace approximation: the states' mode, the marginal objective, its gradient, and variances.

The states are integrated out by treating their density as normal about its mode. J is the sum of the years'
costs and the priors', and H its Hessian in the states. Each function works on the first `years` of its grid.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._bounded_scan import row_of, scan_first
from jaxfish.inference.state_space._banded import STEPS, Factor, Hessian, factorise, solve
from jaxfish.inference.state_space._model import (
    CATCH,
    HALF_LOG_2PI,
    Grid,
    Observed,
    Parameters,
    Year,
    derived,
    log_catch,
    parameters_of,
    prior_cost,
    year_cost,
    year_hessian,
)
from jaxfish.inference.state_space._years import Terms, over_years, window

_MAX_NEWTON_STEPS = 80
# Of the Newton decrement, which is twice the gain that a full step promises:
_SETTLED = 1e-10  # the mode is found, after a last step that squares it
_QUADRATIC = 1e-5  # below this the gain is lost in rounding, and the full step is taken unchecked
_NEAR_THE_MODE = 1.0  # below this Gauss-Newton steps hand back to exact ones
_SUFFICIENT_DECREASE = 1e-4
_SHORTEST_LENGTH = 1e-6
_LARGEST_MOVE = 2  # of any state's logarithm in one step


class AtMode(NamedTuple):
    """Variances are given theta, and are of logarithms."""

    value: Array  # of the marginal objective
    gradient: Float[Array, " parameter"]
    by_observation: Observed  # the derivative in each logged observation
    matrix: Hessian
    factor: Factor
    derived: Float[Array, " quantity"]  # as `derived` returns them
    state_variance: Float[Array, "time 2"]
    catch: Float[Array, " year"]
    catch_variance: Float[Array, " year"]


class Pushes(NamedTuple):
    """Small changes to which the mode responds: a move of theta, or a unit force on one state."""

    on_theta: ArrayLike  # by push and parameter
    on_state: ArrayLike  # by push, its place among the flattened states; -1 for none
    number: ArrayLike  # of those that are not padding


class Responses(NamedTuple):
    """The slopes of logarithms. That of the states to a force is a column of H^-1."""

    derived: Float[Array, "push quantity"]
    states: Float[Array, "push time 2"]
    catch: Float[Array, "push year"]


class _Newton(NamedTuple):
    states: Float[Array, "time 2"]
    exact: Array  # whether the next step uses the exact Hessian, or its Gauss-Newton part
    found: Array
    rounds: ArrayLike


class _LineSearch(NamedTuple):
    length: Array  # as a share of the Newton step
    is_done: Array


def _in_terms(matrix: Hessian) -> Terms:
    return Terms(by_point=(matrix.diagonal, matrix.coupling, matrix.weights), by_year=matrix.curvature)


def hessian(
    parameters: Parameters, states: Array, grid: Grid, years: Array, exact: Array | bool = True
) -> Hessian:
    def of_year(year: Year, at: Array) -> Terms:
        return _in_terms(year_hessian(parameters, window(states, at), year, exact))

    _, (diagonal, coupling, weights), curvature = over_years(of_year, grid, years)
    return Hessian(diagonal, coupling, weights, curvature)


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


def find_mode(theta: Array, start: Array, grid: Grid, years: Array) -> tuple[Array, Array]:
    """The states that minimise J, by damped Newton steps, and whether they were found."""
    parameters = parameters_of(theta)
    cost = jax.jit(year_cost, inline=True)  # so that it is traced once

    def iterate(newton: _Newton) -> _Newton:
        states, exact, _, count = newton

        def cost_and_slope(year: Year, at: Array) -> Terms:
            value, slope = jax.value_and_grad(cost, argnums=1)(parameters, window(states, at), year)
            return Terms(overall=value, by_point=slope)

        def cost_at(length: Array) -> Array:
            def of_year(year: Year, at: Array) -> Terms:
                return Terms(cost(parameters, window(states, at) + length * window(step, at), year))

            return over_years(of_year, grid, years).overall

        value, gradient, _ = over_years(cost_and_slope, grid, years)
        matrix = hessian(parameters, states, grid, years, exact)
        factor = factorise(matrix, years)
        is_definite = jnp.isfinite(factor.log_determinant)
        step = jnp.where(is_definite, -solve(matrix, factor, gradient, years), 0.0)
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


def _inverse(matrix: Hessian, years: Array) -> tuple[Hessian, Factor]:
    """The entries of H^-1 that meet those of H, which are the gradient of ln det H, and the factor of H."""

    def log_determinant(matrix: Hessian) -> tuple[Array, Factor]:
        factor = factorise(matrix, years)
        return factor.log_determinant, factor

    return jax.grad(log_determinant, has_aux=True)(matrix)


def _determinant_slopes(
    parameters: Parameters, states: Array, grid: Grid, years: Array, inverse: Hessian
) -> Terms:
    """Of ln det H, in the parameters, the states and the observations: d ln det H = tr(H^-1 dH)."""

    def of_year(year: Year, at: Array) -> Terms:
        def matrix(parameters: Parameters, states: Array, logs: Observed) -> Hessian:
            return year_hessian(parameters, states, year._replace(logs=logs))

        part = Hessian(
            diagonal=window(inverse.diagonal, at),
            coupling=window(inverse.coupling, at, STEPS),
            weights=window(inverse.weights, at, STEPS),
            curvature=row_of(inverse.curvature, at),
        )
        _, backwards = jax.vjp(matrix, parameters, window(states, at), year.logs)
        return Terms(*backwards(part))

    return over_years(of_year, grid, years)


def at_mode(theta: Array, states: Array, grid: Grid, years: Array) -> AtMode:
    """L = J + ln det(H) / 2 - N ln(2 pi) at the mode `states`, with exact derivatives.

    N is the number of grid points. The search is not differentiated: the implicit function theorem gives
    how the mode moves.
    """
    (parameters, prior), to_theta = jax.vjp(lambda x: (parameters_of(x), prior_cost(x, grid)), theta)
    matrix = hessian(parameters, states, grid, years)
    inverse, factor = _inverse(matrix, years)
    of_determinant = _determinant_slopes(parameters, states, grid, years, inverse)
    # The mode moves by -H^-1 d(grad J). J is flat there, so only the determinant feels it.
    adjoint = solve(matrix, factor, of_determinant.by_point, years)

    def of_year(year: Year, at: Array) -> Terms:
        def corrected_cost(parameters: Parameters, logs: Observed) -> tuple[Array, Array]:
            def cost(states: Array) -> Array:
                return year_cost(parameters, states, year._replace(logs=logs))

            value, change = jax.jvp(cost, (window(states, at),), (window(adjoint, at),))
            return value - change / 2, value

        (by_parameter, by_log), value = jax.grad(corrected_cost, (0, 1), has_aux=True)(parameters, year.logs)
        return Terms(overall=(value, by_parameter), by_year=(by_log, log_catch(window(states, at), year)))

    (cost, by_parameter), _, (by_log, catch) = over_years(of_year, grid, years)
    by_parameter, by_log = jax.tree.map(
        lambda own, more: own + more / 2,
        (by_parameter, by_log),
        (of_determinant.overall, of_determinant.by_year),
    )
    (gradient,) = to_theta((by_parameter, jnp.ones(())))
    return AtMode(
        value=cost + prior + factor.log_determinant / 2 - years * STEPS * 2 * HALF_LOG_2PI,
        gradient=gradient,
        by_observation=by_log,
        matrix=matrix,
        factor=factor,
        derived=derived(theta),
        state_variance=inverse.diagonal.reshape(-1, 4)[:, ::3],  # the diagonal of each block
        catch=catch,
        catch_variance=inverse.curvature[:, CATCH],
    )


def responses(
    theta: Array, states: Array, grid: Grid, years: Array, matrix: Hessian, factor: Factor, pushes: Pushes
) -> Responses:
    """How the mode moves with each push, by the implicit function theorem."""
    # The priors' means drop out here, and XLA aborts on a single kernel whose loops ignore one of its inputs.
    priors = grid.state_priors
    grid = grid._replace(state_priors=priors._replace(mean=jnp.zeros(priors.mean.shape)))

    def respond(_: None, push: tuple[Array, Array]) -> tuple[None, Responses]:
        on_theta, on_state = push
        (parameters, _quantities), (moved, of_derived) = jax.jvp(
            lambda x: (parameters_of(x), derived(x)), (theta,), (on_theta,)
        )

        def of_year(year: Year, at: Array) -> Terms:
            def slope(parameters: Parameters) -> Array:
                return jax.grad(year_cost, argnums=1)(parameters, window(states, at), year)

            return Terms(by_point=jax.jvp(slope, (parameters,), (moved,))[1])

        force = jnp.arange(states.size).reshape(states.shape) == on_state
        of_states = solve(matrix, factor, force - over_years(of_year, grid, years).by_point, years)
        # A step's states count towards the catch by that step's share of it.
        of_catch = (matrix.weights[:, CATCH] * of_states).reshape(-1, 2 * STEPS).sum(1)
        return None, Responses(of_derived, of_states, of_catch)

    _, found = scan_first(respond, None, (pushes.on_theta, pushes.on_state), jnp.asarray(pushes.number))
    return found
