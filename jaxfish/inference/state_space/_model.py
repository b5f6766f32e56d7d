"""The joint density of states and data on a grid of 16 steps a year, and its Hessian in the states.

    d ln B = (P(B)/B - F - sd_B^2/2) dt + sd_B dW,    d ln F = sd_F dV

Catch and effort are lognormal about their totals over a year, and an index about q B at its time.
`theta` is the vector of the parameters' logarithms, and `states` has ln B and ln F at each grid point.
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
MSY, K, N, PROCESS_SD, F_SD, CATCH_SD, EFFORT_SD, Q_EFFORT = range(len(PARAMETERS))
LOG_B, LOG_F = range(2)  # the columns of the states
CATCH = 0  # the first column of the yearly totals
DATED_PRIORS = ("biomass", "depletion", "b_over_bmsy", "f", "f_over_fmsy")
_DT = 1 / STEPS
_HALF_LOG_2PI = 0.9189385332046727
_OUTLIER_SHARE = 0.05
_OUTLIER_WIDTH = 15.0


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


class PointsByKind(NamedTuple):
    deterministic: ReferencePoints
    stochastic: ReferencePoints
    used: ReferencePoints  # by the ratios: the stochastic ones, unless their formula fails


def curve_of(theta: Array) -> Curve:
    return curve_from("msy", msy=jnp.exp(theta[MSY]), k=jnp.exp(theta[K]), n=jnp.exp(theta[N]))


def reference_points(theta: Array) -> PointsByKind:
    curve = curve_of(theta)
    plain = deterministic_points(curve)
    noisy = stochastic_points(curve, jnp.exp(2 * theta[PROCESS_SD]))
    # The formula has a pole at Fmsy = 2, and is only a first-order correction.
    holds = (plain.fmsy < 2) & jnp.all(jnp.abs(jnp.stack(noisy) / jnp.stack(plain) - 1) < 1)
    used = jax.tree.map(lambda fallback, preferred: jnp.where(holds, preferred, fallback), plain, noisy)
    return PointsByKind(plain, noisy, used)


def _by_index(theta: Array) -> tuple[Array, Array]:
    log_q, log_sd = theta[len(PARAMETERS) :].reshape(2, -1)
    return log_q, log_sd


def prior_quantities(theta: Array) -> Array:
    """theta, then the logarithms of r, beta = catch_sd / f_sd, and each alpha = observation_sd / process_sd."""
    log_r = jnp.log(curve_of(theta).r)
    log_beta = theta[CATCH_SD] - theta[F_SD]
    log_r_and_beta = jnp.stack([log_r, log_beta])
    _, log_observation_sd = _by_index(theta)
    log_alpha = log_observation_sd - theta[PROCESS_SD]
    return jnp.concatenate([theta, log_r_and_beta, log_alpha])


def _normal(gap: Array, inverse_sd: Array) -> Array:
    """Minus the normal log density; 0 where `inverse_sd` is 0, which marks a term as absent."""
    used = inverse_sd > 0
    square = (gap * inverse_sd) ** 2 / 2
    # `where` differentiates both its branches, so the logarithm must never see the 0.
    log_inverse_sd = jnp.log(jnp.where(used, inverse_sd, 1.0))
    return jnp.where(used, square - log_inverse_sd + _HALF_LOG_2PI, 0.0)


def _observation_errors(gap: Array, inverse_sd: Array, robust: Array) -> Array:
    """Minus the log density of them all. A robust series has a mixture of usual and wide errors."""
    usual = _normal(gap, inverse_sd)
    wide = _normal(gap, inverse_sd / _OUTLIER_WIDTH)
    mixed = -jnp.logaddexp(jnp.log1p(-_OUTLIER_SHARE) - usual, jnp.log(_OUTLIER_SHARE) - wide)
    return jnp.sum(jnp.where(robust > 0, mixed, usual))


def _shocks(theta: Array, states: Array, grid: Grid) -> tuple[Array, Array]:
    """The shocks to ln B and ln F that lead into each next point, and their 1/sd."""
    curve = curve_of(theta)
    log_b, log_f = states[:-1].T
    growth = growth_rate(log_b - theta[K], curve.r, curve.n)
    fishing = jnp.exp(log_f + grid.log_f_factor[:-1])
    drift = growth - fishing - jnp.exp(2 * theta[PROCESS_SD]) / 2
    change = states[1:] - states[:-1]
    shocks = change - _DT * jnp.stack([drift, 0 * log_f], 1)  # ln F has no drift
    is_linked = grid.active[:-1] & grid.active[1:]
    inverse_sd = is_linked[:, None] * jnp.exp(-theta[PROCESS_SD : F_SD + 1]) / _DT**0.5
    return shocks, inverse_sd


def _rates(states: Array, grid: Grid) -> Float[Array, "year step total"]:
    """What each step adds to the yearly totals: F B dt, and F dt if there is effort."""
    totals = grid.logs.totals.shape[1]
    log_f = states[:, LOG_F] + grid.log_f_factor
    logs = jnp.stack([states[:, LOG_B] + log_f, log_f][:totals], 1)
    return _DT * jnp.exp(logs).reshape(-1, STEPS, totals)


def log_totals(states: Array, grid: Grid) -> Float[Array, "year total"]:
    return jnp.log(_rates(states, grid).sum(1))


def _total_terms(logs: Array, theta: Array, grid: Grid) -> Array:
    """The observed catch and effort, given the `logs` of the model's totals. Effort is F / q_effort."""
    totals = logs.shape[1]
    predicted = logs - jnp.stack([0.0, theta[Q_EFFORT]][:totals])
    gap = grid.logs.totals - predicted
    inverse_sd = grid.weights.totals * jnp.exp(-theta[CATCH_SD : CATCH_SD + totals])
    return _observation_errors(gap, inverse_sd, grid.robust.totals)


def _log_biomass_seen(log_b: Array, grid: Grid) -> Float[Array, "year index"]:
    """ln B at the grid point of each index value, which may be the next 1 January."""
    by_year = log_b.reshape(-1, STEPS)
    next_january = jnp.append(log_b[STEPS::STEPS], 0.0)
    within_year = jnp.concatenate([by_year, next_january[:, None]], 1)
    return jnp.sum(grid.index_place * within_year[:, None], 2)


def _dated_quantities(log_b: Array, log_f: Array, theta: Array) -> Float[Array, "time kind"]:
    """The logarithm of each of DATED_PRIORS."""
    points = reference_points(theta).used
    logs = {
        "biomass": log_b,
        "depletion": log_b - theta[K],
        "b_over_bmsy": log_b - jnp.log(points.bmsy),
        "f": log_f,
        "f_over_fmsy": log_f - jnp.log(points.fmsy),
    }
    return jnp.stack([logs[name] for name in DATED_PRIORS], 1)


def _point_terms(states: Array, theta: Array, grid: Grid) -> Array:
    """All that involves one state at a time: indices, priors on states, and padding."""
    log_q, log_sd = _by_index(theta)
    log_b = states[:, LOG_B]
    log_f = states[:, LOG_F] + grid.log_f_factor
    predicted = log_q + _log_biomass_seen(log_b, grid)
    dated = _dated_quantities(log_b, log_f, theta)

    gap = grid.logs.indices - predicted
    total = _observation_errors(gap, grid.weights.indices * jnp.exp(-log_sd), grid.robust.indices)
    total += jnp.sum(_normal(dated - grid.state_priors[0], grid.state_priors[1] * grid.active[:, None]))
    # States in the padding are standard normal, so that integrating them out changes nothing.
    total += jnp.sum(_normal(states, 1.0 * ~grid.active[:, None]))
    return total


def joint(theta: Array, states: Float[Array, "time 2"], grid: Grid) -> Array:
    """Minus the log density of the states (ln B, ln F), the data and the priors."""
    total = jnp.sum(_normal(*_shocks(theta, states, grid)))
    total += _total_terms(log_totals(states, grid), theta, grid)
    total += _point_terms(states, theta, grid)
    total += jnp.sum(_normal(prior_quantities(theta) - grid.priors[0], grid.priors[1]))
    return total


def _derivatives(separable: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    """First and second derivatives of a sum whose terms each hold one element of `x`.

    Its Hessian is diagonal, so the product with a vector of ones is that diagonal.
    """
    return jax.jvp(jax.grad(separable), (x,), (jnp.ones_like(x),))


def hessian(theta: Array, states: Array, grid: Grid, exact: Array | bool = True) -> Hessian:
    """The Hessian of `joint` in the states; unless `exact`, its Gauss-Newton part, which is never indefinite.

    `jax.hessian` would give the same as a dense matrix, at a cost that grows with the square of the years.
    """
    curve = curve_of(theta)

    def growth(log_b: Array) -> Array:
        return jnp.sum(growth_rate(log_b - theta[K], curve.r, curve.n))

    # The shocks. None follows the last point.
    growth_slope, growth_bend = _derivatives(growth, states[:, LOG_B])
    shocks, inverse_sd = (jnp.pad(x, ((0, 1), (0, 0))) for x in _shocks(theta, states, grid))
    precision_b, precision_f = (inverse_sd**2).T
    scaled_shock = exact * precision_b * shocks[:, LOG_B]
    # The slopes of the shock to ln B in the ln B and ln F that it starts from.
    by_b = -1 - _DT * growth_slope
    by_f = _DT * jnp.exp(states[:, LOG_F] + grid.log_f_factor)

    # The yearly totals. The slope of a total's logarithm in a step's states is that step's share of it.
    rates = _rates(states, grid)
    shares = rates / rates.sum(1, keepdims=True)
    total_slope, total_bend = _derivatives(lambda x: _total_terms(x, theta, grid), jnp.log(rates.sum(1)))
    of_totals = (exact * total_slope[:, None] * shares).reshape(len(states), -1)

    # The terms of single points, and the shocks that lead into them.
    _, own = _derivatives(lambda x: _point_terms(x, theta, grid), states)
    own = jnp.where(exact, own, jnp.abs(own))
    own += jnp.pad(inverse_sd[:-1] ** 2, ((1, 0), (0, 0)))

    bb = own[:, LOG_B] + precision_b * by_b**2 - scaled_shock * _DT * growth_bend + of_totals[:, CATCH]
    ff = own[:, LOG_F] + precision_b * by_f**2 + scaled_shock * by_f + precision_f + of_totals.sum(1)
    bf = precision_b * by_b * by_f + of_totals[:, CATCH]
    diagonal = jnp.stack([bb, bf, bf, ff], 1).reshape(-1, 2, 2)
    coupling = jnp.stack([precision_b * by_b, 0 * bb, precision_b * by_f, -precision_f], 1).reshape(-1, 2, 2)
    step_shares = shares.reshape(len(states), -1, 1)
    depends_on = jnp.array([[1.0, 1.0], [0.0, 1.0]])  # catch on ln B and ln F; effort on ln F alone
    return Hessian(
        diagonal=diagonal,
        coupling=coupling,
        weights=step_shares * depends_on[: shares.shape[2]],
        curvature=jnp.where(exact, total_bend - total_slope, jnp.abs(total_bend)),
    )
