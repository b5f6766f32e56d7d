"""The path of biomass as a transform of standard normal numbers, guided by the data.

Sampled directly, the states form a funnel with the process noise; sampled as shocks, a narrow curved
valley with r and k. Here the dynamics are linearised about a path that fits the indices, and the states
are drawn from that linear model's posterior, so the numbers behind them are nearly independent of each
other and of the parameters. The density is the exact model's, with the transform's Jacobian: a poor
linearisation slows the sampler, but does not change the posterior.

The state is x = ln(B/k) on 1 January.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish.biology._curve import growth_rate

_FLOOR = 1e-3  # of the expected depletion, as in JABBA
_LEAST_SURVIVAL = 0.2  # that the linear model assumes: nearer to a collapse, a linear model is no guide
# Beyond these slopes the linear model would blow up over years without an index.
_LOWEST_SLOPE = -0.6
_HIGHEST_SLOPE = 1.6
_SHARPNESS = 8  # of the smooth limit on the slope
_ANCHOR = 2.0  # the precision of a weak pull towards the smoothed indices, which steadies it there too


class Dynamics(NamedTuple):
    r: Array
    n: Array
    log_initial_depletion: Array
    process_sd: Array
    catch: Float[Array, " year"]  # over k
    catch_sd: Float[Array, " year"]
    active: Float[Array, " year"]  # 0 in years that are not guided, where the stock stands still


class Evidence(NamedTuple):
    """What data say of each state x, as the likelihood exp(information x - precision x^2 / 2)."""

    precision: Array
    information: Array


class Path(NamedTuple):
    log_depletion: Float[Array, " year+1"]
    log_catch_error: Float[Array, " year"]
    log_density: Array  # of the normal numbers under the process model, less a constant


class _Linear(NamedTuple):
    """The dynamics as next = intercept + slope x + effect (catch error) + noise."""

    slope: Float[Array, " year"]
    intercept: Float[Array, " year"]
    effect: Float[Array, " year"]
    onward: Evidence  # for each state, of its own year and all later ones


class _Drawn(NamedTuple):
    states: Float[Array, " year+1"]
    catch_errors: Float[Array, " year"]  # in standard deviations
    log_jacobian: Array


def expected_log_depletion(x: Array, catch: Array, r: Array, n: Array) -> Array:
    """ln(P + surplus(P) - catch) from x = ln P, all over k: the median of next year's state."""
    return jnp.log(jnp.maximum(jnp.exp(x) * (1 + growth_rate(x, r, n)) - catch, _FLOOR))


def _limited(slope: Array) -> Array:
    """`slope` kept smoothly within its limits."""
    too_low = jax.nn.softplus(_SHARPNESS * (_LOWEST_SLOPE - slope))
    too_high = jax.nn.softplus(_SHARPNESS * (slope - _HIGHEST_SLOPE))
    return slope + (too_low - too_high) / _SHARPNESS


def _filter_backwards(evidence: Evidence, slope: Array, intercept: Array, variance: Array) -> Evidence:
    """The information filter: it carries the evidence of later years back through the linear dynamics."""

    def step(later: Evidence, year: tuple) -> tuple[Evidence, Evidence]:
        own, slope, intercept, variance = year
        fading = slope / (1 + later.precision * variance)
        now = Evidence(
            precision=own.precision + fading * slope * later.precision,
            information=own.information + fading * (later.information - later.precision * intercept),
        )
        return now, now

    nothing = Evidence(jnp.zeros(()), jnp.zeros(()))
    _, onward = jax.lax.scan(step, nothing, (evidence, slope, intercept, variance), reverse=True)
    return Evidence(jnp.append(onward.precision, 0.0), jnp.append(onward.information, 0.0))


def _linearise(guess: Array, model: Dynamics, evidence: Evidence) -> _Linear:
    """About the states `guess`, and catches without error."""

    def next_state(x: Array, error: Array) -> Array:
        survival = 1 + growth_rate(x, model.r, model.n) - model.catch * jnp.exp(model.catch_sd * error - x)
        excess = survival - _LEAST_SURVIVAL
        smooth_maximum = _LEAST_SURVIVAL + (excess + jnp.sqrt(excess**2 + 1e-4)) / 2
        return x + model.active * jnp.log(smooth_maximum)

    zero = jnp.zeros_like(guess)
    one = jnp.ones_like(guess)
    # Each year depends on its own state and error alone, so one tangent of ones gives all their slopes.
    centre, tangent = jax.linearize(next_state, guess, zero)
    slope = tangent(one, zero)
    effect = tangent(zero, one)
    slope = _limited(slope)
    intercept = centre - slope * guess
    variance = model.process_sd**2 + effect**2
    return _Linear(slope, intercept, effect, _filter_backwards(evidence, slope, intercept, variance))


def _draw(model: Dynamics, linear: _Linear, state_z: Array | float, catch_z: Array | float) -> _Drawn:
    """The linear model's posterior path for these standard normal numbers. Zeros give its mean."""
    # Given its median m, a state is shrink * m + pull.
    variance = model.process_sd**2
    shrink = 1 / (1 + variance * linear.onward.precision)
    pull = shrink * variance * linear.onward.information + model.process_sd * jnp.sqrt(shrink) * state_z

    # A catch error is offset + gain * (the median of the next state without it).
    later_precision = shrink[1:] * linear.onward.precision[1:]
    later_information = shrink[1:] * linear.onward.information[1:]
    catch_shrink = 1 / (1 + later_precision * linear.effect**2)
    gain = -catch_shrink * linear.effect * later_precision
    offset = catch_shrink * linear.effect * later_information + jnp.sqrt(catch_shrink) * catch_z

    # Together they make each state a linear function of the one before.
    def step(x: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        slope, constant = year
        following = slope * x + constant
        return following, following

    factor = shrink[1:] * catch_shrink
    constant = factor * linear.intercept + shrink[1:] * linear.effect * offset + pull[1:]
    first = shrink[0] * model.log_initial_depletion + pull[0]
    _, rest = jax.lax.scan(step, first, (factor * linear.slope, constant))
    states = jnp.append(first, rest)
    return _Drawn(
        states=states,
        catch_errors=offset + gain * (linear.intercept + linear.slope * states[:-1]),
        log_jacobian=(jnp.sum(jnp.log(shrink)) + jnp.sum(jnp.log(catch_shrink))) / 2,
    )


def _mean_path(guess: Array, model: Dynamics, evidence: Evidence) -> Float[Array, " year"]:
    return _draw(model, _linearise(guess, model, evidence), 0.0, 0.0).states[:-1]


def _log_density(model: Dynamics, drawn: _Drawn) -> Array:
    """Under the exact dynamics."""
    states, errors, log_jacobian = drawn
    medians = expected_log_depletion(
        states[:-1], model.catch * jnp.exp(model.catch_sd * errors), model.r, model.n
    )
    medians = jnp.where(model.active > 0, medians, states[:-1])
    medians = jnp.append(model.log_initial_depletion, medians)
    shocks = (states - medians) / model.process_sd
    return log_jacobian - (jnp.sum(shocks**2) + jnp.sum(errors**2)) / 2


def guided_path(
    model: Dynamics, evidence: Evidence, state_z: Float[Array, " year+1"], catch_z: Float[Array, " year"]
) -> Path:
    """The path that the standard normal numbers stand for, and their density."""
    # A random walk through the indices is the first path to linearise about; the dynamics then improve it.
    random_walk = model._replace(active=0 * model.active)
    smoothed = _mean_path(jnp.zeros_like(evidence.precision), random_walk, evidence)
    anchored = Evidence(
        precision=evidence.precision + _ANCHOR * model.active,
        information=evidence.information + _ANCHOR * model.active * smoothed,
    )
    guess = _mean_path(smoothed, model, anchored)
    drawn = _draw(model, _linearise(guess, model, anchored), state_z, catch_z)
    density = _log_density(model, drawn)
    return Path(drawn.states, model.catch_sd * drawn.catch_errors, density)


def carried_on(model: Dynamics, path: Path, ahead: Float[Array, " year"]) -> Float[Array, " year+1"]:
    """The states, with the years `ahead` of all evidence simulated from the process model.

    The guided path stands still in those years, so its steps are plain process shocks. Guiding them would
    gain nothing, and where their catches can collapse the stock it would leave the sampler a cliff.
    """

    def step(x: Array, year: tuple) -> tuple[Array, Array]:
        guided, shock, catch, is_ahead = year
        simulated = expected_log_depletion(x, catch, model.r, model.n) + shock
        following = jnp.where(is_ahead > 0, simulated, guided)
        return following, following

    states = path.log_depletion
    years = (states[1:], jnp.diff(states), model.catch * jnp.exp(path.log_catch_error), ahead)
    return jnp.append(states[0], jax.lax.scan(step, states[0], years)[1])


def prior_path(key: Array, model: Dynamics) -> Float[Array, " year+1"]:
    """The states, simulated from the process model alone."""
    shocks, errors = jax.random.normal(key, (2, len(model.catch) + 1))

    def step(x: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        catch, shock = year
        following = expected_log_depletion(x, catch, model.r, model.n) + model.process_sd * shock
        return following, following

    first = model.log_initial_depletion + model.process_sd * shocks[0]
    catches = model.catch * jnp.exp(model.catch_sd * errors[1:])
    _, rest = jax.lax.scan(step, first, (catches, shocks[1:]))
    return jnp.append(first, rest)
