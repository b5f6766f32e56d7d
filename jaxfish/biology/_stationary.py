"""The long-run mean of B' = (B + P(B) - f B) eps under large noise: exactly, and by simulation."""

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln

from jaxfish._arrays import Array, ArrayLike, Float
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance
from jaxfish.biology._noise import autoregress
from jaxfish.biology._reference_points import equilibrium_biomass

_PAIRS = 256
_REFUGE = 1e-6  # share of k that outlives a crash; without it lognormal noise ends every stock some day
_FOX_WITHIN = 1e-4


def exact_mean_biomass(curve: Curve, f: ArrayLike, variance: ArrayLike) -> Array:
    """E[B] on 1 January under Bordet's (2013) stationary law, for independent noise and n >= 1.

    (B/c)^(n-1) is Beta distributed, and at Fox's curve -ln(B/c) is Gamma distributed. Past the
    non-extinction bound on `variance` the mean is 0.
    """
    r, k, n = curve
    fox = jnp.abs(n - 1) < _FOX_WITHIN  # nearer than this, the log-gammas cancel to noise
    p = jnp.where(fox, 1.0, n - 1)

    def positive_root(linear: Array, constant: ArrayLike, scale: ArrayLike) -> Array:
        return (linear + jnp.sqrt(linear**2 + 4 * variance * constant)) / (2 * scale * variance)

    gamma = r / p - f
    beta = positive_root(2 / p - gamma - variance * (1 + gamma), (1 + p) / p**2, 1 + gamma)
    alpha = beta * gamma - 1 / p
    log_mean = (
        jnp.log(p * (1 + gamma) / r) / p
        + gammaln(alpha + beta) - gammaln(alpha + beta + 1 / p) + gammaln(alpha + 1 / p) - gammaln(alpha)
    )  # fmt: skip
    shape = positive_root(jnp.asarray(2 - r - variance * r), 1.0, r)
    rate = shape * r - 1
    fox_log_mean = (1 - f) / r - shape * jnp.log1p(1 / rate)
    persists = jnp.where(fox, rate > 0, (gamma > 0) & (alpha > 0))
    return jnp.where(persists, k * jnp.exp(jnp.where(fox, fox_log_mean, log_mean)), 0.0)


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
