"""The path of biomass as a transform of standard normal numbers, guided by the data.

Sampled directly, the states form a funnel with the process noise; sampled as shocks, a narrow curved
valley with r and k. Here the dynamics are linearised about a path that fits the indices, and the states
are drawn from that linear model's posterior, so the numbers behind them are nearly independent of each
other and of the parameters. The density is the exact model's, with the transform's Jacobian: a poor
linearisation slows the sampler, but does not change the posterior.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish.biology._curve import growth_rate

_FLOOR = 1e-3  # of the expected depletion, as in JABBA
_LEAST_SURVIVAL = 0.2  # that the linear model assumes: nearer to a collapse, a linear model is no guide
_SLOPES = (-0.6, 1.6)  # beyond them the linear model would blow up over years without an index
_ANCHOR = 2.0  # a weak pull towards the smoothed indices, which steadies it there too


class Dynamics(NamedTuple):
    r: Array
    n: Array
    log_initial_depletion: Array
    process_sd: Array
    catch: Float[Array, " year"]  # over k
    catch_sd: Float[Array, " year"]
    active: Float[Array, " year"]  # 0 in years that are not guided, where the stock stands still


class Path(NamedTuple):
    log_depletion: Float[Array, " year+1"]  # on 1 January
    log_catch_error: Float[Array, " year"]
    log_density: Array  # of the normal numbers under the process model, less a constant


def expected_log_depletion(x: Array, catch: Array, r: Array, n: Array) -> Array:
    """ln(P + surplus(P) - catch) from x = ln P, all over k: the median of next year's state."""
    return jnp.log(jnp.maximum(jnp.exp(x) * (1 + growth_rate(x, r, n)) - catch, _FLOOR))


class _Linear(NamedTuple):
    """The dynamics as next = intercept + slope x + effect (catch error) + noise, and what the data from a
    year on say of its state, as exp(information x - precision x^2 / 2)."""

    slope: Array
    intercept: Array
    effect: Array
    precision: Float[Array, " year+1"]
    information: Float[Array, " year+1"]


def _linearise(guess: Array, model: Dynamics, precision: Array, information: Array) -> _Linear:
    def damped(x: Array, error: Array) -> Array:
        survival = 1 + growth_rate(x, model.r, model.n) - model.catch * jnp.exp(model.catch_sd * error - x)
        excess = survival - _LEAST_SURVIVAL
        return x + model.active * jnp.log(_LEAST_SURVIVAL + (excess + jnp.sqrt(excess**2 + 1e-4)) / 2)

    zero, one = jnp.zeros_like(guess), jnp.ones_like(guess)
    centre, linear = jax.linearize(damped, guess, zero)
    slope, effect = linear(one, zero), linear(zero, one)
    slope += (jax.nn.softplus(8 * (_SLOPES[0] - slope)) - jax.nn.softplus(8 * (slope - _SLOPES[1]))) / 8
    intercept = centre - slope * guess

    def back(later: tuple, year: tuple) -> tuple:
        own_precision, own_information, slope, intercept, variance = year
        fading = slope / (1 + later[0] * variance)
        now = (
            own_precision + fading * slope * later[0],
            own_information + fading * (later[1] - later[0] * intercept),
        )
        return now, now

    years = (precision, information, slope, intercept, model.process_sd**2 + effect**2)
    _, summaries = jax.lax.scan(back, (jnp.zeros(()), jnp.zeros(())), years, reverse=True)
    return _Linear(slope, intercept, effect, *(jnp.append(values, 0.0) for values in summaries))


def _draw(model: Dynamics, linear: _Linear, state_z: Array, catch_z: Array) -> tuple[Array, Array, Array]:
    """The states and standardised catch errors under the linear model, and ln of the Jacobian."""
    variance = model.process_sd**2
    shrink = 1 / (1 + variance * linear.precision)
    pull = shrink * variance * linear.information + model.process_sd * jnp.sqrt(shrink) * state_z
    later_precision, later_information = (shrink[1:] * x[1:] for x in (linear.precision, linear.information))
    catch_shrink = 1 / (1 + later_precision * linear.effect**2)
    # A catch error is offset + gain * (the median of the next state without it).
    gain = -catch_shrink * linear.effect * later_precision
    offset = catch_shrink * linear.effect * later_information + jnp.sqrt(catch_shrink) * catch_z
    factor = shrink[1:] * catch_shrink
    constant = factor * linear.intercept + shrink[1:] * linear.effect * offset + pull[1:]
    first = shrink[0] * model.log_initial_depletion + pull[0]
    _, rest = jax.lax.scan(
        lambda x, year: (year[0] * x + year[1],) * 2, first, (factor * linear.slope, constant)
    )
    states = jnp.append(first, rest)
    errors = offset + gain * (linear.intercept + linear.slope * states[:-1])
    return states, errors, (jnp.sum(jnp.log(shrink)) + jnp.sum(jnp.log(catch_shrink))) / 2


def guided_path(
    model: Dynamics, precision: Float[Array, " year"], information: Float[Array, " year"],
    state_z: Float[Array, " year+1"], catch_z: Float[Array, " year"],
) -> Path:  # fmt: skip
    """Each year's indices say exp(information x - precision x^2 / 2) of its state x = ln(B/k)."""
    standing = model._replace(active=0 * model.active)
    smoothed = _draw(
        standing, _linearise(jnp.zeros_like(precision), standing, precision, information), 0.0, 0.0
    )[0][:-1]
    precision, information = (
        precision + _ANCHOR * model.active,
        information + _ANCHOR * model.active * smoothed,
    )
    guess = _draw(model, _linearise(smoothed, model, precision, information), 0.0, 0.0)[0][:-1]
    states, errors, log_jacobian = _draw(
        model, _linearise(guess, model, precision, information), state_z, catch_z
    )
    medians = expected_log_depletion(
        states[:-1], model.catch * jnp.exp(model.catch_sd * errors), model.r, model.n
    )
    medians = jnp.append(model.log_initial_depletion, jnp.where(model.active > 0, medians, states[:-1]))
    density = log_jacobian - (jnp.sum(((states - medians) / model.process_sd) ** 2) + jnp.sum(errors**2)) / 2
    return Path(states, model.catch_sd * errors, density)


def carried_on(model: Dynamics, path: Path, ahead: Float[Array, " year"]) -> Float[Array, " year+1"]:
    """ln(B/k) on each 1 January, with the years `ahead` of all evidence simulated from the process model.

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
    """ln(B/k) on each 1 January, simulated from the process model alone."""
    shocks, errors = jax.random.normal(key, (2, len(model.catch) + 1))

    def step(x: Array, year: tuple) -> tuple[Array, Array]:
        following = expected_log_depletion(x, year[0], model.r, model.n) + model.process_sd * year[1]
        return following, following

    first = model.log_initial_depletion + model.process_sd * shocks[0]
    return jnp.append(
        first, jax.lax.scan(step, first, (model.catch * jnp.exp(model.catch_sd * errors[1:]), shocks[1:]))[1]
    )
