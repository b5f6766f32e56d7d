"""The joint density of states and data on a grid of 16 steps a year, and its Hessian in the states.

    d ln B = (P(B)/B - F - sd_B^2/2) dt + sd_B dW,    d ln F = sd_F dV

Catch and effort are lognormal about their totals over a year, and an index about q B at its time.
`theta` is the vector of the parameters' logarithms, and `states` has ln B and ln F at each grid point. The density
is a sum over years, each of which sees a `window` of the states: its own points, and the next 1 January.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float, Int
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
STATE_PRIORS = ("initial_depletion", *DATED_PRIORS)
_IS_ON_F = np.isin(STATE_PRIORS, ("f", "f_over_fmsy"))
_DT = 1 / STEPS
HALF_LOG_2PI = 0.9189385332046727
_OUTLIER_SHARE = 0.05
_OUTLIER_WIDTH = 15.0


class Observed(NamedTuple):
    """One number for each possible observation."""

    totals: Float[Array, "*year total"]  # catch, and effort if the stock has any
    indices: Float[Array, "*year index"]


class StatePriors(NamedTuple):
    """For each of STATE_PRIORS."""

    step: Int[Array, "*year kind"]  # of its grid point, within the year
    mean: Float[Array, "*year kind"]
    inverse_sd: Float[Array, "*year kind"]  # 0 in a year that has no such prior


class Grid(NamedTuple):
    """The data and priors. Points before the data or past the forecast are padding, and integrate to one."""

    logs: Observed
    weights: Observed  # 1 / the factor on the series' sd; 0 where nothing is observed
    robust: Observed | None  # by series: 1 for errors that allow outliers
    index_step: Int[Array, "year index"]  # of each value's grid point, up to STEPS for the next 1 January
    active: Bool[Array, " time"]
    log_f_factor: Float[Array, " time"]  # F is exp(state + this): closures and management
    priors: Float[Array, "2 quantity"]  # mean and 1/sd of each of `prior_quantities`; 0 for no prior
    state_priors: StatePriors


class Year(NamedTuple):
    """One year's part of a `Grid`."""

    logs: Observed
    weights: Observed
    robust: Observed | None
    index_step: Int[Array, " index"]
    active: Bool[Array, " window"]
    log_f_factor: Float[Array, " window"]
    state_priors: StatePriors


class Parameters(NamedTuple):
    """All that the years need of theta, worked out once."""

    r: Array
    n: Array
    log_k: Array
    log_shock_sd: Float[Array, "2"]  # of ln B and ln F, per square root of a year
    log_total_sd: Float[Array, "2"]  # of catch and effort
    log_q_effort: Array
    log_q: Float[Array, " index"]
    log_index_sd: Float[Array, " index"]
    log_references: Float[Array, " kind"]  # what each of STATE_PRIORS divides its state by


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


def derived(theta: Array) -> Float[Array, " quantity"]:
    """The logarithms of r, and then of msy, bmsy and fmsy of each kind: deterministic, stochastic, used."""
    return jnp.log(jnp.stack([curve_of(theta).r, *jax.tree.leaves(reference_points(theta))]))


def parameters_of(theta: Array) -> Parameters:
    curve = curve_of(theta)
    points = reference_points(theta).used
    log_references = {
        "initial_depletion": theta[K],
        "biomass": 0.0,
        "depletion": theta[K],
        "b_over_bmsy": jnp.log(points.bmsy),
        "f": 0.0,
        "f_over_fmsy": jnp.log(points.fmsy),
    }
    log_q, log_index_sd = _by_index(theta)
    return Parameters(
        r=jnp.asarray(curve.r),
        n=jnp.asarray(curve.n),
        log_k=theta[K],
        log_shock_sd=theta[PROCESS_SD : F_SD + 1],
        log_total_sd=theta[CATCH_SD : EFFORT_SD + 1],
        log_q_effort=theta[Q_EFFORT],
        log_q=log_q,
        log_index_sd=log_index_sd,
        log_references=jnp.stack([log_references[name] for name in STATE_PRIORS]),
    )


def prior_quantities(theta: Array) -> Array:
    """theta, then the logarithms of r, beta = catch_sd / f_sd, and each alpha = observation_sd / process_sd."""
    log_r = jnp.log(curve_of(theta).r)
    log_beta = theta[CATCH_SD] - theta[F_SD]
    log_r_and_beta = jnp.stack([log_r, log_beta])
    _, log_observation_sd = _by_index(theta)
    log_alpha = log_observation_sd - theta[PROCESS_SD]
    return jnp.concatenate([theta, log_r_and_beta, log_alpha])


def _normal(gap: Array, weight: Array, log_sd: Array | None = None) -> Array:
    """Minus the log density of a normal law whose sd is exp(log_sd) / weight. A weight of 0 leaves it out."""
    used = weight > 0
    constant = jnp.where(used, HALF_LOG_2PI - jnp.log(weight), 0.0)
    if log_sd is None:
        return (gap * weight) ** 2 / 2 + constant
    return (gap * (weight * jnp.exp(-log_sd))) ** 2 / 2 + used * log_sd + constant


def prior_cost(theta: Array, grid: Grid) -> Array:
    """Minus the log density of the parameters' priors."""
    mean, inverse_sd = grid.priors
    return jnp.sum(_normal(prior_quantities(theta) - mean, inverse_sd))


def _observation_errors(gap: Array, weight: Array, log_sd: Array, robust: Array | None) -> Array:
    """Minus the log density of them all. A robust series has a mixture of usual and wide errors."""
    usual = _normal(gap, weight, log_sd)
    if robust is None:
        return jnp.sum(usual)
    wide = _normal(gap, weight / _OUTLIER_WIDTH, log_sd)
    mixed = -jnp.logaddexp(np.log1p(-_OUTLIER_SHARE) - usual, np.log(_OUTLIER_SHARE) - wide)
    return jnp.sum(jnp.where(robust > 0, mixed, usual))


def _fishing(log_f: Array, year: Year) -> Float[Array, " step"]:
    return jnp.exp(log_f[:-1] + year.log_f_factor[:-1])


def _biomass_shocks(parameters: Parameters, log_b: Array, fishing: Array) -> Float[Array, " step"]:
    """The shock to ln B that leads from each point into the next. ln F has no drift, so its shock is its change."""
    growth = growth_rate(log_b[:-1] - parameters.log_k, parameters.r, parameters.n)
    drift = growth - fishing - jnp.exp(2 * parameters.log_shock_sd[LOG_B]) / 2
    return log_b[1:] - log_b[:-1] - _DT * drift


def _shock_weights(year: Year) -> Float[Array, " step"]:
    is_linked = year.active[:-1] & year.active[1:]
    return is_linked / _DT**0.5


def _rates(log_b: Array, fishing: Array, year: Year) -> Float[Array, "total step"]:
    """What each step adds to the yearly totals: F B dt, and F dt if there is effort."""
    return _DT * jnp.stack([fishing * jnp.exp(log_b[:-1]), fishing][: len(year.logs.totals)])


def log_catch(window: Array, year: Year) -> Array:
    log_b, log_f = window.T
    return jnp.log(_rates(log_b, _fishing(log_f, year), year).sum(1))[CATCH]


def _total_terms(logs: Array, parameters: Parameters, year: Year) -> Array:
    """The observed catch and effort, given the `logs` of the model's totals. Effort is F / q_effort."""
    predicted = logs - jnp.stack([0.0, parameters.log_q_effort][: len(logs)])
    robust = None if year.robust is None else year.robust.totals
    log_sd = parameters.log_total_sd[: len(logs)]
    return _observation_errors(year.logs.totals - predicted, year.weights.totals, log_sd, robust)


def _index_terms(log_b_seen: Array, parameters: Parameters, year: Year) -> Array:
    """The observed indices, given ln B at the time of each."""
    gap = year.logs.indices - parameters.log_q - log_b_seen
    robust = None if year.robust is None else year.robust.indices
    return _observation_errors(gap, year.weights.indices, parameters.log_index_sd, robust)


def _places(steps: Array) -> Float[Array, "series window"]:
    """1 at the grid point of each series. A product with this picks a state, and is simple to differentiate."""
    return 1.0 * (steps[:, None] == np.arange(STEPS + 1))


def _prior_places(year: Year) -> tuple[Float[Array, "kind window"], Float[Array, " kind"]]:
    """Where each prior on a state falls, and its weight, which is 0 in the padding."""
    places = _places(year.state_priors.step)
    return places, year.state_priors.inverse_sd * jnp.sum(places * year.active, 1)


def _state_prior_terms(parameters: Parameters, log_b: Array, log_f: Array, year: Year) -> Array:
    places, weights = _prior_places(year)
    paths = jnp.where(_IS_ON_F[:, None], log_f + year.log_f_factor, log_b)
    gap = jnp.sum(places * paths, 1) - parameters.log_references - year.state_priors.mean
    return jnp.sum(_normal(gap, weights))


def _padding(year: Year) -> Float[Array, " window"]:
    """1 at the year's own points that are not active. Their states are standard normal, and integrate to one."""
    return 1.0 * (~year.active & (np.arange(STEPS + 1) < STEPS))


def year_cost(parameters: Parameters, window: Float[Array, "window 2"], year: Year) -> Array:
    """Minus the log density of one year's states (ln B, ln F), data and priors on states."""
    log_b, log_f = window.T
    fishing = _fishing(log_f, year)
    weights = _shock_weights(year)
    by_step = _normal(_biomass_shocks(parameters, log_b, fishing), weights, parameters.log_shock_sd[LOG_B])
    by_step += _normal(log_f[1:] - log_f[:-1], weights, parameters.log_shock_sd[LOG_F])

    total = jnp.sum(by_step)
    total += _total_terms(jnp.log(_rates(log_b, fishing, year).sum(1)), parameters, year)
    total += _index_terms(jnp.sum(_places(year.index_step) * log_b, 1), parameters, year)
    total += _state_prior_terms(parameters, log_b, log_f, year)
    total += jnp.sum(_padding(year) * ((log_b**2 + log_f**2) / 2 + 2 * HALF_LOG_2PI))
    return total


def _derivatives(separable: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    """First and second derivatives of a sum whose terms each hold one element of `x`.

    Its Hessian is diagonal, so the product with a vector of ones is that diagonal.
    """
    return jax.jvp(jax.grad(separable), (x,), (jnp.ones_like(x),))


def _point_bends(
    parameters: Parameters, log_b: Array, year: Year, exact: Array | bool
) -> tuple[Array, Array]:
    """The second derivatives in ln B and in ln F of all that involves one state at a time."""
    index_places = _places(year.index_step)
    log_b_seen = jnp.sum(index_places * log_b, 1)
    _, index_bends = _derivatives(lambda x: _index_terms(x, parameters, year), log_b_seen)
    index_bends = jnp.where(exact, index_bends, jnp.abs(index_bends))
    prior_places, prior_weights = _prior_places(year)
    prior_bends = prior_places * prior_weights[:, None] ** 2
    of_b = jnp.sum(index_places * index_bends[:, None], 0) + jnp.sum(prior_bends * ~_IS_ON_F[:, None], 0)
    of_f = jnp.sum(prior_bends * _IS_ON_F[:, None], 0)
    return of_b + _padding(year), of_f + _padding(year)


def year_hessian(parameters: Parameters, window: Array, year: Year, exact: Array | bool = True) -> Hessian:
    """The Hessian of `year_cost` in the states; unless `exact`, its Gauss-Newton part, which is never indefinite.

    Its diagonal spans the window. `jax.hessian` would give the same as a dense matrix, at many times the cost.
    """
    log_b, log_f = window.T
    fishing = _fishing(log_f, year)

    # The shocks.
    precision_b = (_shock_weights(year) * jnp.exp(-parameters.log_shock_sd[LOG_B])) ** 2
    precision_f = (_shock_weights(year) * jnp.exp(-parameters.log_shock_sd[LOG_F])) ** 2
    scaled_shock = exact * precision_b * _biomass_shocks(parameters, log_b, fishing)
    growth_slope = -parameters.r * jnp.exp((parameters.n - 1) * (log_b[:-1] - parameters.log_k))
    growth_bend = (parameters.n - 1) * growth_slope
    # The slopes of the shock to ln B in the ln B and ln F that it starts from.
    by_b = -1 - _DT * growth_slope
    by_f = _DT * fishing

    # The yearly totals. The slope of a total's logarithm in a step's states is that step's share of it.
    rates = _rates(log_b, fishing, year)
    totals = rates.sum(1)
    shares = rates / totals[:, None]
    total_slope, total_bend = _derivatives(lambda x: _total_terms(x, parameters, year), jnp.log(totals))
    of_totals = exact * total_slope[:, None] * shares

    bb = precision_b * by_b**2 - scaled_shock * _DT * growth_bend + of_totals[CATCH]
    ff = precision_b * by_f**2 + scaled_shock * by_f + precision_f + of_totals.sum(0)
    bf = precision_b * by_b * by_f + of_totals[CATCH]
    # So far each step has added to the point that it starts from. Its shock adds to the next one too.
    own_b, own_f = _point_bends(parameters, log_b, year, exact)
    bb = _at_start(bb) + _at_end(precision_b) + own_b
    ff = _at_start(ff) + _at_end(precision_f) + own_f
    bf = _at_start(bf)
    coupling = [precision_b * by_b, jnp.zeros(STEPS), precision_b * by_f, -precision_f]
    depends_on = np.array([[1.0, 1.0], [0.0, 1.0]])  # catch on ln B and ln F; effort on ln F alone
    return Hessian(
        diagonal=jnp.stack([bb, bf, bf, ff], 1).reshape(-1, 2, 2),
        coupling=jnp.stack(coupling, 1).reshape(-1, 2, 2),
        weights=shares.T[:, :, None] * depends_on[: len(shares)],
        curvature=jnp.where(exact, total_bend - total_slope, jnp.abs(total_bend)),
    )


def _at_start(by_step: Array) -> Float[Array, " window"]:
    return jax.lax.pad(by_step, 0.0, [(0, 1, 0)])


def _at_end(by_step: Array) -> Float[Array, " window"]:
    return jax.lax.pad(by_step, 0.0, [(1, 0, 0)])
