"""The joint density of states and data on a grid of 16 steps a year, and its Hessian in the states.

    d ln B = (P(B)/B - F - sd_B^2/2) dt + sd_B dW,    d ln F = sd_F dV

Catch and effort are lognormal about their totals over a year, and an index about q B at its time.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish.biology._curve import Curve, growth_rate
from jaxfish.biology._reference_points import ReferencePoints, deterministic_points, stochastic_points
from jaxfish.biology._spellings import curve_from
from jaxfish.inference.state_space._banded import STEPS, Hessian

# theta holds the logarithms of these, then of each index's q, then of each index's observation_sd.
PARAMETERS = ("msy", "k", "n", "process_sd", "f_sd", "catch_sd", "effort_sd", "q_effort")
DATED_PRIORS = ("biomass", "depletion", "b_over_bmsy", "f", "f_over_fmsy")
_H = 1 / STEPS
_HALF_LOG_2PI = 0.9189385332046727
_OUTLIER_SHARE, _OUTLIER_WIDTH = 0.05, 15.0


class Observed(NamedTuple):
    """One number for each possible observation."""

    totals: Float[Array, "year total"]  # catch, and effort if the stock has any
    indices: Float[Array, "year index"]


class Grid(NamedTuple):
    """The data and priors. Points before the data or past the forecast are padding, and integrate to one."""

    logs: Observed
    weights: Observed  # 1 / the factor on the series' sd; 0 where nothing is observed
    robust: Observed  # by series: 1 for errors that allow outliers
    index_place: Float[Array, "year index step+1"]  # 1 at the grid point of each index value
    active: Bool[Array, " time"]
    log_f_factor: Float[Array, " time"]  # F is exp(state + this): closures and management
    priors: Float[Array, "2 quantity"]  # mean and 1/sd of each of `prior_quantities`; 0 for no prior
    state_priors: Float[Array, "2 time kind"]  # the same by grid point, for each of DATED_PRIORS


def curve_of(theta: Array) -> Curve:
    return curve_from("msy", msy=jnp.exp(theta[0]), k=jnp.exp(theta[1]), n=jnp.exp(theta[2]))


def reference_points(theta: Array) -> tuple[ReferencePoints, ReferencePoints, ReferencePoints]:
    """Deterministic, stochastic, and those that ratios use: stochastic, unless their formula fails."""
    curve = curve_of(theta)
    plain, noisy = deterministic_points(curve), stochastic_points(curve, jnp.exp(2 * theta[3]))
    sound = (plain.fmsy < 2) & jnp.all(jnp.abs(jnp.stack(noisy) / jnp.stack(plain) - 1) < 1)
    return plain, noisy, jax.tree.map(lambda a, b: jnp.where(sound, b, a), plain, noisy)


def _by_index(theta: Array) -> tuple[Array, Array]:
    log_q, log_sd = theta[len(PARAMETERS) :].reshape(2, -1)
    return log_q, log_sd


def prior_quantities(theta: Array) -> Array:
    """theta, then the logarithms of r, beta = catch_sd / f_sd, and each alpha = observation_sd / process_sd."""
    return jnp.concatenate(
        [theta, jnp.stack([jnp.log(curve_of(theta).r), theta[5] - theta[4]]), _by_index(theta)[1] - theta[3]]
    )


def _normal(gap: Array, precision: Array) -> Array:
    """Minus the log density, where `precision` is 1/sd; 0 where it is 0."""
    used = precision > 0
    return jnp.where(
        used, (gap * precision) ** 2 / 2 - jnp.log(jnp.where(used, precision, 1.0)) + _HALF_LOG_2PI, 0.0
    )


def _error(gap: Array, precision: Array, robust: Array) -> Array:
    usual, wide = _normal(gap, precision), _normal(gap, precision / _OUTLIER_WIDTH)
    mixed = -jnp.logaddexp(jnp.log1p(-_OUTLIER_SHARE) - usual, jnp.log(_OUTLIER_SHARE) - wide)
    return jnp.sum(jnp.where(robust > 0, mixed, usual))


def _steps(theta: Array, states: Array, grid: Grid) -> tuple[Array, Array]:
    """The shock that leads into each next point, and its 1/sd."""
    curve = curve_of(theta)
    b, f = states[:-1].T
    drift = (
        growth_rate(b - theta[1], curve.r, curve.n)
        - jnp.exp(f + grid.log_f_factor[:-1])
        - jnp.exp(2 * theta[3]) / 2
    )
    shocks = states[1:] - states[:-1] - _H * jnp.stack([drift, 0 * f], 1)
    linked = grid.active[:-1] & grid.active[1:]
    return shocks, linked[:, None] * jnp.exp(-theta[3:5]) / _H**0.5


def _rates(states: Array, grid: Grid) -> Float[Array, "year step total"]:
    """F B, and F if there is effort, times the step."""
    f = states[:, 1] + grid.log_f_factor
    logs = jnp.stack([states[:, 0] + f, f][: grid.logs.totals.shape[1]], 1)
    return _H * jnp.exp(logs).reshape(-1, STEPS, logs.shape[1])


def _total_precision(theta: Array, grid: Grid) -> Array:
    return grid.weights.totals * jnp.exp(-theta[5 : 5 + grid.logs.totals.shape[1]])


def _total_terms(logs: Array, theta: Array, grid: Grid) -> Array:
    predicted = logs - jnp.stack([0.0, theta[7]][: logs.shape[1]])
    return _error(grid.logs.totals - predicted, _total_precision(theta, grid), grid.robust.totals)


def _point_terms(states: Array, theta: Array, grid: Grid) -> Array:
    """All that involves one state at a time: indices, priors on states, and padding."""
    log_q, log_sd = _by_index(theta)
    b, f = states[:, 0], states[:, 1] + grid.log_f_factor
    within = jnp.concatenate([b.reshape(-1, STEPS), jnp.append(b[STEPS::STEPS], 0.0)[:, None]], 1)
    predicted = log_q + jnp.sum(grid.index_place * within[:, None], 2)
    points = reference_points(theta)[2]
    dated = jnp.stack([b, b - theta[1], b - jnp.log(points.bmsy), f, f - jnp.log(points.fmsy)], 1)
    return (
        _error(grid.logs.indices - predicted, grid.weights.indices * jnp.exp(-log_sd), grid.robust.indices)
        + jnp.sum(_normal(dated - grid.state_priors[0], grid.state_priors[1] * grid.active[:, None]))
        + jnp.sum(_normal(states, 1.0 * ~grid.active[:, None]))
    )


def joint(theta: Array, states: Float[Array, "time 2"], grid: Grid) -> Array:
    """Minus the log density of the states (ln B, ln F), the data and the priors."""
    return (
        jnp.sum(_normal(*_steps(theta, states, grid)))
        + _total_terms(log_totals(states, grid), theta, grid)
        + _point_terms(states, theta, grid)
        + jnp.sum(_normal(prior_quantities(theta) - grid.priors[0], grid.priors[1]))
    )


def _derivatives(separable: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    """First and second derivatives of a sum whose terms each hold one element of `x`."""
    return jax.jvp(jax.grad(separable), (x,), (jnp.ones_like(x),))


def hessian(theta: Array, states: Array, grid: Grid, exact: Array | bool = True) -> Hessian:
    """The Hessian of `joint` in the states; unless `exact`, its Gauss-Newton part, which is never indefinite."""
    curve = curve_of(theta)
    slope, bend = _derivatives(lambda b: jnp.sum(growth_rate(b - theta[1], curve.r, curve.n)), states[:, 0])
    shocks, precision = (jnp.pad(x, ((0, 1), (0, 0))) for x in _steps(theta, states, grid))
    tight_b, tight_f = (precision**2).T
    pull = exact * tight_b * shocks[:, 0]
    by_b, by_f = -1 - _H * slope, _H * jnp.exp(states[:, 1] + grid.log_f_factor)  # of the shock to ln B

    rates = _rates(states, grid)
    shares = rates / rates.sum(1, keepdims=True)
    first, second = _derivatives(lambda x: _total_terms(x, theta, grid), jnp.log(rates.sum(1)))
    spread = (exact * first[:, None] * shares).reshape(len(states), -1)
    own = _derivatives(lambda x: _point_terms(x, theta, grid), states)[1]
    own = jnp.where(exact, own, jnp.abs(own)) + jnp.pad(precision[:-1] ** 2, ((1, 0), (0, 0)))

    bb = own[:, 0] + tight_b * by_b**2 - pull * _H * bend + spread[:, 0]
    ff = own[:, 1] + tight_b * by_f**2 + pull * by_f + tight_f + spread.sum(1)
    bf = tight_b * by_b * by_f + spread[:, 0]
    return Hessian(
        diagonal=jnp.stack([bb, bf, bf, ff], 1).reshape(-1, 2, 2),
        coupling=jnp.stack([tight_b * by_b, 0 * bb, tight_b * by_f, -tight_f], 1).reshape(-1, 2, 2),
        weights=shares.reshape(len(states), -1, 1) * jnp.array([[1.0, 1.0], [0.0, 1.0]])[: shares.shape[2]],
        curvature=jnp.where(exact, second - first, jnp.abs(second)),
    )


def log_totals(states: Array, grid: Grid) -> Float[Array, "year total"]:
    return jnp.log(_rates(states, grid).sum(1))
