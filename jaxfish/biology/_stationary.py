"""The long-run law of B' = (B + P(B) - f B) eps under large noise: exactly, and by simulation."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._status import Status
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance
from jaxfish.biology._noise import autoregress
from jaxfish.biology._reference_points import equilibrium_biomass

_PAIRS = 256
_REFUGE = 1e-6  # share of k that outlives a crash; without it lognormal noise ends every stock some day
FOX_WITHIN = 1e-4  # nearer to n = 1 than this, the log-gammas cancel to noise


def variance_bound(curve: Curve, f: ArrayLike) -> Array:
    """The variance of eps past which a stock fished at `f` goes extinct under Bordet's (2013) noise, for n >= 1.

    With p = n - 1 and g = r - p f it is g (2 p + 3 g - g^2) / ((p + g)^2 (1 + g)).
    """
    p = curve.n - 1
    g = curve.r - p * f
    return g * (2 * p + 3 * g - g**2) / ((p + g) ** 2 * (1 + g))


class StationaryLaw(NamedTuple):
    """Of the biomass B on 1 January: (B/scale)^p is Beta(alpha, beta). At Fox's curve p is 0, and -ln(B/scale)
    is Gamma with shape beta and rate alpha. `status` is COLLAPSED past `variance_bound`, and INVALID for n < 1."""

    alpha: Array
    beta: Array
    scale: Array
    p: Array
    status: Array

    def moment(self, order: ArrayLike) -> Array:
        """E[B^order]; 0 for a stock that does not persist."""
        fox, persists = self.p == 0, self.status == Status.OK
        alpha, beta, shift = (
            jnp.where(persists, self.alpha, 1.0),
            self.beta,
            order / jnp.where(fox, 1.0, self.p),
        )
        of_beta = (
            gammaln(alpha + beta) - gammaln(alpha + beta + shift) + gammaln(alpha + shift) - gammaln(alpha)
        )
        value = self.scale**order * jnp.exp(jnp.where(fox, -beta * jnp.log1p(order / alpha), of_beta))
        return jnp.select([persists, self.status == Status.COLLAPSED], [value, 0.0], jnp.nan)


def stationary_law(curve: Curve, f: ArrayLike, variance: ArrayLike) -> StationaryLaw:
    """Of B' = (B + P(B) - f B) eps, under Bordet's (2013) independent noise of mean 1 and this `variance`."""
    r, k, n = curve
    fox = jnp.abs(n - 1) < FOX_WITHIN
    p = jnp.where(fox, 1.0, n - 1)

    def positive_root(linear: Array, constant: ArrayLike, scale: ArrayLike) -> Array:
        return (linear + jnp.sqrt(linear**2 + 4 * variance * constant)) / (2 * scale * variance)

    gamma = jnp.where(fox, r, r / p - f)
    grows = gamma > 0
    gamma = jnp.where(grows, gamma, 1.0)
    beta = jnp.where(
        fox,
        positive_root(jnp.asarray(2 - r - variance * r), 1.0, r),
        positive_root(2 / p - gamma - variance * (1 + gamma), (1 + p) / p**2, 1 + gamma),
    )
    alpha = beta * gamma - 1 / p
    scale = k * jnp.exp(jnp.where(fox, (1 - f) / r, jnp.log(p * (1 + gamma) / r) / p))
    status = jnp.select([p < 0, grows & (alpha > 0)], [Status.INVALID, Status.OK], Status.COLLAPSED)
    return StationaryLaw(alpha, beta, scale, jnp.where(fox, 0.0, p), status)


def exact_mean_biomass(curve: Curve, f: ArrayLike, variance: ArrayLike) -> Array:
    return stationary_law(curve, f, variance).moment(1)


def simulated_mean_biomass(
    key: Array, curve: Curve, f: Float[Array, " f"], variance: Array, autocorrelation: Array, years: int
) -> tuple[Float[Array, " f"], Float[Array, " f"]]:
    """E[B] under lognormal AR(1) noise for each `f`, and the yearly chance of overshooting into a crash.

    Every `f` meets the same antithetic noise, so the mean is smooth in `f`. A tenth of `years` is burn-in.
    """
    log_variance = jnp.log1p(variance)
    rho = jnp.log1p(autocorrelation * variance) / log_variance  # of ln eps, from that of eps
    burn_in = years // 10

    def normal(year: ArrayLike) -> Array:
        draws = jax.random.normal(jax.random.fold_in(key, year), (_PAIRS,))
        return jnp.concatenate([draws, -draws])

    def step(year: Array, state: tuple) -> tuple:
        biomass, z, total, crashes = state
        z = autoregress(z, normal(year), rho)
        shock = jnp.sqrt(log_variance) * z - log_variance / 2
        left = advance(biomass, curve, f=f[:, None], shocks=shock[None]).biomass
        kept = year > burn_in
        total, crashes = total + kept * left.mean(1), crashes + kept * (left <= 0).mean(1, dtype=float)
        return jnp.maximum(left, _REFUGE * curve.k), z, total, crashes

    start = jnp.tile(equilibrium_biomass(curve, f)[:, None], 2 * _PAIRS)
    *_, total, crashes = jax.lax.fori_loop(1, years + 1, step, (start, normal(0), 0 * f, 0 * f))
    return total / (years - burn_in), crashes / (years - burn_in)
