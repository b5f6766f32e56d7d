"""The joint density of states and data, by Euler steps on a grid of times.

    d ln B = (exp(e + z) P(B)/B - F - sd_B^2/2) dt + sd_B dW
    ln F = f + s,    d f = sd_F dV,    d z = -reversion z dt + sd_z dU

The states are ln B, f and, if productivity is random, z. The season s and the effect e of a regime or a
covariate are linear in their parameters, and 0 by default. Catch and effort are lognormal about their totals over
an interval, and an index about q B at its time. Terms that hold no parameter or state are left to `Layout`.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish.biology._curve import growth_rate
from jaxfish.inference.state_space._grid import LOG_B, LOG_F, LOG_PRODUCTIVITY, STATE_PRIORS, Grid, Window
from jaxfish.inference.state_space._intervals import at_indices, interval_sums, places
from jaxfish.inference.state_space._parameters import Parameters, prior_quantities

IS_PRIOR_ON_F = np.isin(STATE_PRIORS, ("f", "f_over_fmsy"))


class Steps(NamedTuple):
    """What happens between each grid point of a window and the next. Rates are per year."""

    fishing: Float[Array, " step"]
    r: Float[Array, " #step"]
    growth: Float[Array, " step"]  # P(B)/B, at that r
    shocks: list[Float[Array, " step"]]  # by state: its change, less the drift
    rates: Float[Array, "step total"]  # what it adds to the totals: F B dt, and F dt if there is effort


def _normal(gap: Array, weight: Array, log_sd: Array | None = None) -> Array:
    """Minus the log density of a normal law whose sd is exp(log_sd) / weight. A weight of 0 leaves it out."""
    if log_sd is None:
        return (gap * weight) ** 2 / 2
    return (gap * (weight * jnp.exp(-log_sd))) ** 2 / 2 + (weight > 0) * log_sd


def prior_cost(theta: Array, grid: Grid) -> Array:
    """Minus the log density of the parameters' priors."""
    mean, inverse_sd = grid.priors
    return jnp.sum(_normal(prior_quantities(theta, grid) - mean, inverse_sd))


def _observation_errors(
    gap: Array, weight: Array, log_sd: Array, robust: Array | None, parameters: Parameters
) -> Array:
    """Minus the log density of them all. A robust series has a mixture of usual and wide errors."""
    usual = _normal(gap, weight, log_sd)
    if robust is None or parameters.log_outlier_shares is None:
        return jnp.sum(usual)
    wide = _normal(gap, weight, log_sd + jnp.asarray(parameters.log_outlier_width))
    log_usual_share, log_wide_share = parameters.log_outlier_shares
    mixed = -jnp.logaddexp(log_usual_share - usual, log_wide_share - wide)
    return jnp.sum(jnp.where(robust > 0, mixed, usual))


def _combined(weights: Float[Array, "point part"] | None, parts: Array) -> Float[Array, " step"]:
    """A matrix product that stays inside the program's kernel, where `@` would call a library."""
    assert weights is not None
    return sum((weights[:-1, i] * parts[i] for i in range(1, len(parts))), start=weights[:-1, 0] * parts[0])


def persistence(parameters: Parameters, window: Window) -> Array:
    """The share of random productivity's departure from its mean that outlasts a step."""
    return 1 - jnp.asarray(parameters.reversion) * window.dt


def steps_of(parameters: Parameters, states: Float[Array, "point state"], window: Window) -> Steps:
    points = window.points
    log_b = states[:, LOG_B]
    log_f = states[:, LOG_F]
    log_fishing = log_f[:-1] + points.log_f_factor[:-1]
    if parameters.season is not None:
        log_fishing += _combined(points.season, parameters.season)
    fishing = jnp.exp(log_fishing)

    r = parameters.r
    shocks = [log_f[1:] - log_f[:-1]]
    if parameters.effects is not None:
        r *= jnp.exp(_combined(points.effects, parameters.effects))
    if parameters.reversion is not None:
        z = states[:, LOG_PRODUCTIVITY]
        r *= jnp.exp(z[:-1])
        shocks.append(z[1:] - persistence(parameters, window) * z[:-1])

    growth = growth_rate(log_b[:-1] - parameters.log_k, r, parameters.n)
    drift = growth - fishing - jnp.exp(2 * parameters.log_shock_sd[LOG_B]) / 2
    biomass_shocks = log_b[1:] - log_b[:-1] - window.dt * drift
    totals = window.logs.totals.shape[-1]
    rates = window.dt * jnp.stack([fishing * jnp.exp(log_b[:-1]), fishing][:totals], 1)
    return Steps(fishing, r, growth, [biomass_shocks, *shocks], rates)


def shock_weights(window: Window) -> Float[Array, " step"]:
    active = window.points.active
    is_linked = active[:-1] & active[1:]
    return is_linked * (1 / jnp.sqrt(window.dt))


def total_terms(logs: Array, parameters: Parameters, window: Window) -> Array:
    """The observed catch and effort, given the `logs` of the model's totals. Effort is F / q_effort."""
    totals = logs.shape[-1]
    gap = window.logs.totals - logs + jnp.stack([0.0, parameters.log_q_effort][:totals])
    robust = None if window.robust is None else window.robust.totals
    return _observation_errors(
        gap, window.weights.totals, parameters.log_total_sd[:totals], robust, parameters
    )


def index_terms(log_b_seen: Array, parameters: Parameters, window: Window) -> Array:
    """The observed indices, given ln B at the time of each."""
    gap = window.logs.indices - parameters.log_q - log_b_seen
    robust = None if window.robust is None else window.robust.indices
    return _observation_errors(gap, window.weights.indices, parameters.log_index_sd, robust, parameters)


def _state_prior_terms(parameters: Parameters, states: Array, window: Window) -> Array:
    priors = window.state_priors
    log_f = states[:, LOG_F] + window.points.log_f_factor
    paths = jnp.where(IS_PRIOR_ON_F[:, None], log_f, states[:, LOG_B])
    gap = jnp.sum(places(priors.step, window) * paths, 1) - parameters.log_references - priors.mean
    return jnp.sum(_normal(gap, priors.inverse_sd))


def _own_points(window: Window) -> np.ndarray:
    """The last point of a window belongs to the next."""
    count = len(window.points.active)
    return np.arange(count) < count - 1


def first_productivity(parameters: Parameters, window: Window) -> tuple[Float[Array, " point"], Array]:
    """1 at the point where random productivity starts, and the log of its sd there: that of its steady state."""
    log_sd = parameters.log_shock_sd[LOG_PRODUCTIVITY] - jnp.log(2 * jnp.asarray(parameters.reversion)) / 2
    return jnp.asarray(window.points.is_first) * _own_points(window), log_sd


def padding(window: Window) -> Float[Array, " point"]:
    """1 at the window's own points that are not active. Their states are standard normal."""
    return 1.0 * (~window.points.active & _own_points(window))


def window_cost(parameters: Parameters, states: Float[Array, "point state"], window: Window) -> Array:
    """Minus the log density of one window's states, data and priors on states."""
    steps = steps_of(parameters, states, window)
    weights = shock_weights(window)
    by_step = sum(
        _normal(shocks, weights, parameters.log_shock_sd[i]) for i, shocks in enumerate(steps.shocks)
    )

    total = jnp.sum(by_step)
    total += total_terms(jnp.log(interval_sums(steps.rates, window)), parameters, window)
    total += index_terms(at_indices(states[:, LOG_B], window), parameters, window)
    total += _state_prior_terms(parameters, states, window)
    total += jnp.sum(padding(window) * sum(state**2 for state in states.T)) / 2
    if parameters.reversion is not None:
        total += jnp.sum(_normal(states[:, LOG_PRODUCTIVITY], *first_productivity(parameters, window)))
    return total
