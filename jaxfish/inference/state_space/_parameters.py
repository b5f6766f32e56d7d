"""What the density needs of `theta`, the vector of the parameters' logarithms, and its reference points."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import ReferencePoints, deterministic_points, stochastic_points
from jaxfish.biology._spellings import curve_from
from jaxfish.inference.state_space._grid import STATE_PRIORS, Grid

PARAMETERS = ("msy", "k", "n", "process_sd", "f_sd", "catch_sd", "effort_sd", "q_effort")
MSY, K, N, PROCESS_SD, F_SD, CATCH_SD, EFFORT_SD, Q_EFFORT = range(len(PARAMETERS))
OF_THE_POINTS = PROCESS_SD + 1  # the reference points depend on this many, the first


class Parts(NamedTuple):
    """The parts of theta, in order. One that the model lacks is empty."""

    core: Array  # as PARAMETERS names them
    q: Array  # by column of indices
    observation_sd: Array
    outliers: Array  # the logit of their share, and ln(their width - 1)
    season: Array
    effects: Array  # on productivity
    wandering: Array  # the sd of random productivity, and its rate of return to the mean


class Parameters(NamedTuple):
    """All that the windows need of theta, worked out once."""

    r: Array
    n: Array
    log_k: Array
    log_shock_sd: Float[Array, " state"]  # per square root of a year
    log_total_sd: Float[Array, "2"]  # of catch and effort
    log_q_effort: Array
    log_q: Float[Array, " index"]
    log_index_sd: Float[Array, " index"]
    log_references: Float[Array, " kind"]  # what each of STATE_PRIORS divides its state by
    log_outlier_shares: Float[Array, "2"] | None  # of usual and of wide errors
    log_outlier_width: Array | None
    season: Array | None
    effects: Array | None
    reversion: Array | None  # of random productivity to its mean, per year


class PointsByKind(NamedTuple):
    deterministic: ReferencePoints
    stochastic: ReferencePoints
    preferred: ReferencePoints  # the stochastic ones, unless their formula fails


def _parts(theta: Array, grid: Grid) -> Parts:
    data = grid.data
    points = data.points
    columns = data.logs.indices.shape[-1]
    sizes = [
        len(PARAMETERS),
        columns,
        columns,
        0 if data.robust is None else 2,
        0 if points.season is None else points.season.shape[1],
        0 if points.effects is None else points.effects.shape[1],
        0 if points.is_first is None else 2,
    ]
    return Parts(*jax.lax.split(theta, sizes))


def curve_of(theta: Array) -> Curve:
    return curve_from("msy", msy=jnp.exp(theta[MSY]), k=jnp.exp(theta[K]), n=jnp.exp(theta[N]))


def reference_points(theta: Array, is_stochastic: Array | bool = True) -> PointsByKind:
    curve = curve_of(theta)
    plain = deterministic_points(curve)
    noisy = stochastic_points(curve, jnp.exp(2 * theta[PROCESS_SD]))
    # The formula has a pole at Fmsy = 2, and is only a first-order correction.
    holds = is_stochastic & (plain.fmsy < 2) & jnp.all(jnp.abs(jnp.stack(noisy) / jnp.stack(plain) - 1) < 1)
    preferred = jax.tree.map(lambda fallback, wanted: jnp.where(holds, wanted, fallback), plain, noisy)
    return PointsByKind(plain, noisy, preferred)


def derived(theta: Array) -> Float[Array, " quantity"]:
    """The logarithms of r, and then of msy, bmsy and fmsy of each of `PointsByKind`."""
    return jnp.log(jnp.stack([curve_of(theta).r, *jax.tree.leaves(reference_points(theta))]))


def _log_references(theta: Array, grid: Grid) -> Float[Array, " kind"]:
    points = reference_points(theta, grid.is_stochastic).preferred
    logs = {
        "initial_depletion": theta[K],
        "biomass": 0.0,
        "depletion": theta[K],
        "b_over_bmsy": jnp.log(points.bmsy),
        "f": 0.0,
        "f_over_fmsy": jnp.log(points.fmsy),
    }
    return jnp.stack([logs[name] for name in STATE_PRIORS])


def parameters_of(theta: Array, grid: Grid) -> Parameters:
    parts = _parts(theta, grid)
    curve = curve_of(theta)
    parameters = Parameters(
        r=jnp.asarray(curve.r),
        n=jnp.asarray(curve.n),
        log_k=theta[K],
        log_shock_sd=theta[PROCESS_SD : F_SD + 1],
        log_total_sd=theta[CATCH_SD : EFFORT_SD + 1],
        log_q_effort=theta[Q_EFFORT],
        log_q=parts.q,
        log_index_sd=parts.observation_sd,
        log_references=_log_references(theta, grid),
        log_outlier_shares=None,
        log_outlier_width=None,
        season=parts.season if parts.season.size else None,
        effects=parts.effects if parts.effects.size else None,
        reversion=None,
    )
    if parts.outliers.size:
        logit_share, log_excess = parts.outliers
        parameters = parameters._replace(
            log_outlier_shares=jax.nn.log_sigmoid(jnp.stack([-logit_share, logit_share])),
            log_outlier_width=jax.nn.softplus(log_excess),
        )
    if parts.wandering.size:
        log_sd, log_reversion = parts.wandering
        parameters = parameters._replace(
            log_shock_sd=jnp.append(parameters.log_shock_sd, log_sd), reversion=jnp.exp(log_reversion)
        )
    return parameters


def prior_quantities(theta: Array, grid: Grid) -> Array:
    """theta, then the logarithms of r, beta = catch_sd / f_sd, and each alpha = observation_sd / process_sd."""
    log_r = jnp.log(curve_of(theta).r)
    log_beta = theta[CATCH_SD] - theta[F_SD]
    log_r_and_beta = jnp.stack([log_r, log_beta])
    log_alpha = _parts(theta, grid).observation_sd - theta[PROCESS_SD]
    return jnp.concatenate([theta, log_r_and_beta, log_alpha])
