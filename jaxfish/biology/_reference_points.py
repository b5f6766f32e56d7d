"""MSY, Bmsy and Fmsy in closed form, without noise and to first order in it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish.biology._curve import Curve, log1prel


class ReferencePoints(NamedTuple):
    """The largest long-run mean catch, and the mean biomass and the F that go with it."""

    msy: Array  # mass per year
    bmsy: Array  # mass
    fmsy: Array  # per year


def equilibrium_biomass(curve: Curve, f: ArrayLike) -> Array:
    """B = k (1 - (n-1) f / r)^(1/(n-1)), where P(B) = f B; 0 if `f` empties the stock."""
    x = -(curve.n - 1) * f / curve.r
    gone = x <= -1
    return jnp.where(gone, 0.0, curve.k * jnp.exp(-log1prel(jnp.where(gone, 0.0, x)) * f / curve.r))


def deterministic_points(curve: Curve) -> ReferencePoints:
    """Fmsy = r/n, Bmsy = k n^(-1/(n-1)) and MSY = Fmsy Bmsy, in discrete and continuous time alike."""
    fmsy = jnp.asarray(curve.r / curve.n)
    bmsy = equilibrium_biomass(curve, fmsy)
    return ReferencePoints(fmsy * bmsy, bmsy, fmsy)


def stochastic_points(
    curve: Curve, variance: ArrayLike, *, autocorrelation: ArrayLike = 0.0, as_published: bool = False
) -> ReferencePoints:
    """Reference points of B' = (B + P(B) - f B) eps, to first order in the `variance` of eps (mean 1).

    The mean biomass is the equilibrium times 1 + variance g(a), where a is the slope of the yearly map and
    g(a) = a rho / ((1-a)(1 - a rho)) - n (1 + a rho) / (2 (1-a^2)(1 - a rho)).
    Bordet (2013) lacks the first term; `as_published` leaves it out too. Needs 0 < Fmsy < 2.
    """
    msy, bmsy, fmsy = deterministic_points(curve)
    n, rho = curve.n, autocorrelation

    def g(a: Array) -> Array:
        curvature = -n * (1 + a * rho) / (2 * (1 - a**2) * (1 - a * rho))
        return curvature if as_published else curvature + a * rho / ((1 - a) * (1 - a * rho))

    loss, slope = jax.jvp(g, (1 - fmsy,), (jnp.ones_like(fmsy),))
    shift = fmsy * (n - 1) * variance * slope / n
    return ReferencePoints(
        msy * (1 + variance * loss), bmsy * (1 + variance * loss - shift), fmsy * (1 + shift)
    )


def with_noise_mean(curve: Curve, mean: ArrayLike) -> Curve:
    """The curve on which noise of mean 1 does what noise of this `mean` does on `curve`, f being scaled by it."""
    r, k, n = curve
    gain = (mean - 1) / (r * mean)
    return Curve(r * mean + (n - 1) * (mean - 1), k * jnp.exp(gain * log1prel((n - 1) * gain)), n)


def lognormal_noise_points(curve: Curve, process_sd: ArrayLike) -> ReferencePoints:
    """`stochastic_points` for independent lognormal noise of median 1, as the Bayesian model has it.

    Its mean m = exp(sd^2 / 2) is folded into the curve and into f, which leaves noise of mean 1.
    """
    mean = jnp.exp(process_sd**2 / 2)
    msy, bmsy, fmsy = stochastic_points(with_noise_mean(curve, mean), jnp.expm1(process_sd**2))
    return ReferencePoints(msy / mean, bmsy, fmsy / mean)
