"""MSY, Bmsy and Fmsy in closed form, without noise and to first order in it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish.biology._curve import Curve, log1prel


class ReferencePoints(NamedTuple):
    """The largest long-run mean catch, and the mean biomass and the F that go with it.

    Attributes:
        msy: Maximum sustainable yield, in the unit of k per year.
        bmsy: The biomass that gives it, in the unit of k. In discrete time it is that of 1 January.
        fmsy: The fishing mortality that gives it, per year.

    Example:
        >>> from jaxfish.biology import Curve, deterministic_points
        >>> msy, bmsy, fmsy = deterministic_points(Curve(r=0.4, k=1000.0))
        >>> print(f"{msy:.0f} {bmsy:.0f} {fmsy:.1f}")
        100 500 0.2
    """

    msy: Array
    bmsy: Array
    fmsy: Array


def equilibrium_biomass(curve: Curve, f: ArrayLike) -> Array:
    """B = k (1 - (n-1) f / r)^(1/(n-1)), where P(B) = f B; 0 if `f` empties the stock."""
    x = -(curve.n - 1) * f / curve.r
    is_emptied = x <= -1
    safe_x = jnp.where(is_emptied, 0.0, x)
    log_depletion = -log1prel(safe_x) * f / curve.r  # ln(1 + x) / (n-1), in a form that holds at n = 1
    return jnp.where(is_emptied, 0.0, curve.k * jnp.exp(log_depletion))


def deterministic_points(curve: Curve) -> ReferencePoints:
    """The reference points of a stock without process noise, in discrete and continuous time alike.

        Fmsy = r / n        Bmsy = k n^(-1/(n-1))        MSY = Fmsy Bmsy

    Args:
        curve: r, k and n. Arrays, such as draws from a posterior, give arrays.

    Returns:
        MSY and Bmsy in the unit of `curve.k`, and Fmsy per year.

    Example:
        >>> from jaxfish.biology import Curve, deterministic_points
        >>> fox_and_schaefer = Curve(r=0.4, k=1000.0, n=jnp.array([1.0, 2.0]))
        >>> print(deterministic_points(fox_and_schaefer).bmsy.round())
        [368. 500.]
    """
    fmsy = jnp.asarray(curve.r / curve.n)
    bmsy = equilibrium_biomass(curve, fmsy)
    return ReferencePoints(msy=fmsy * bmsy, bmsy=bmsy, fmsy=fmsy)


def stochastic_points(
    curve: Curve, variance: ArrayLike, *, autocorrelation: ArrayLike = 0.0, as_published: bool = False
) -> ReferencePoints:
    """The reference points of a stock with process noise, to first order in its variance.

    From one 1 January to the next, the biomass is multiplied by a noise eps of mean 1:

        B(t+1) = (B + P(B) - f B) eps

    Let a be the slope of this map at its equilibrium, which is 1 - Fmsy at Fmsy, and rho the autocorrelation.
    The mean biomass is the equilibrium times 1 + variance g(a), where

        g(a) = a rho / ((1 - a)(1 - a rho)) - n (1 + a rho) / (2 (1 - a^2)(1 - a rho))

    It needs 0 < Fmsy < 2, and a small variance. `stationary_law` is exact under large noise.

    Args:
        curve: r, k and n.
        variance: Of eps.
        autocorrelation: Of eps, from one year to the next.
        as_published: Leave out the first term of g, as Bordet (2013) does. It is 0 without autocorrelation.

    Returns:
        The largest mean catch and its mean biomass, in the unit of `curve.k`, and its F per year.

    Example:
        >>> from jaxfish.biology import Curve, stochastic_points
        >>> points = stochastic_points(Curve(r=0.4, k=1000.0), variance=0.01)
        >>> print(f"MSY {points.msy:.1f}, Fmsy {points.fmsy:.3f}")  # 100 and 0.2 without noise
        MSY 97.2, Fmsy 0.198
    """
    msy, bmsy, fmsy = deterministic_points(curve)
    n = curve.n
    rho = autocorrelation

    def g(a: Array) -> Array:
        from_curvature = -n * (1 + a * rho) / (2 * (1 - a**2) * (1 - a * rho))
        if as_published:
            return from_curvature
        return from_curvature + a * rho / ((1 - a) * (1 - a * rho))

    # `jvp` gives a function's value and its derivative together, for each element of an array.
    loss, slope = jax.jvp(g, (1 - fmsy,), (jnp.ones_like(fmsy),))
    shift_of_f = fmsy * (n - 1) * variance * slope / n
    return ReferencePoints(
        msy=msy * (1 + variance * loss),
        bmsy=bmsy * (1 + variance * loss - shift_of_f),
        fmsy=fmsy * (1 + shift_of_f),
    )


def with_noise_mean(curve: Curve, mean: ArrayLike) -> Curve:
    """The curve on which noise of mean 1 does what noise of this `mean` does on `curve`, f being scaled by it."""
    r, k, n = curve
    gain = (mean - 1) / (r * mean)
    return Curve(
        r=r * mean + (n - 1) * (mean - 1),
        k=k * jnp.exp(gain * log1prel((n - 1) * gain)),
        n=n,
    )


def lognormal_noise_points(curve: Curve, process_sd: ArrayLike) -> ReferencePoints:
    """`stochastic_points` for independent lognormal noise of median 1, as the Bayesian model has it.

    Its mean m = exp(sd^2 / 2) is folded into the curve and into f, which leaves noise of mean 1.
    """
    mean = jnp.exp(process_sd**2 / 2)
    equivalent = with_noise_mean(curve, mean)
    points = stochastic_points(equivalent, variance=jnp.expm1(process_sd**2))
    return ReferencePoints(msy=points.msy / mean, bmsy=points.bmsy, fmsy=points.fmsy / mean)
