"""The Pella-Tomlinson production curve, with Schaefer and Fox as its special cases."""

from collections.abc import Mapping
from typing import NamedTuple, cast

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike

_NEAR_FOX = 1e-13  # stands for n - 1 = 0
_SERIES_BELOW = 1e-2  # nearer to 0 than this, a Taylor series replaces a quotient that tends to 0/0


class Curve(NamedTuple):
    """A Pella-Tomlinson production curve, with the parameters of SPiCT and JABBA.

        P(B) = r B (1 - (B/k)^(n-1)) / (n-1)

    Each field is a number or an array, and they broadcast together. JAX treats a named tuple as a tree of
    arrays, so `jax.grad` with respect to a curve returns a curve of derivatives.

    Attributes:
        r: Growth rate, per year. Fmsy is r/n.
        k: Carrying capacity, in the unit of catch.
        n: Shape. 2 is Schaefer's curve, which peaks at k/2, and 1 is Fox's, which peaks at k/e.

    Example:
        >>> from jaxfish.biology import Curve, deterministic_points
        >>> def msy(curve):
        ...     return deterministic_points(curve).msy
        >>> slopes = jax.grad(msy)(Curve(r=0.4, k=1000.0))
        >>> print(f"MSY rises by {slopes.r:.0f} for a unit of r, and by {slopes.k:.1f} for a unit of k")
        MSY rises by 250 for a unit of r, and by 0.1 for a unit of k
    """

    r: ArrayLike
    k: ArrayLike
    n: ArrayLike = 2.0


class LimitedCurve(NamedTuple):
    """A `Curve` with JABBA's Plim, which `surplus_production` heeds and reference points ignore."""

    r: ArrayLike
    k: ArrayLike
    n: ArrayLike
    depletion_limit: ArrayLike


def curve_of(values: Mapping[str, ArrayLike]) -> Curve:
    """From parameters by name. One without a depletion_limit compiles to a program that is spared its work."""
    curve = Curve(values["r"], values["k"], values["n"])
    if "depletion_limit" not in values:
        return curve
    return cast(Curve, LimitedCurve(*curve, values["depletion_limit"]))


def limited_share(depletion: Array, limit: ArrayLike) -> Array:
    """min(1, (B/k) / limit): the share of its curve's production that a stock makes. A limit of 0 is none."""
    is_below = depletion < limit
    return jnp.where(is_below, depletion / jnp.where(limit > 0, limit, 1.0), 1.0)


def exprel(x: ArrayLike) -> Array:
    """(exp(x) - 1) / x, with every derivative finite at 0."""
    return exprel_from(x, jnp.expm1(x))


def exprel_from(x: ArrayLike, exp_minus_one: Array) -> Array:
    """`exprel` for a caller that has the exponential already."""
    is_small = jnp.abs(x) < _SERIES_BELOW
    series = 1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040)))))
    # JAX differentiates both branches of a `where`, and a NaN in the unused one still reaches the gradient.
    # So the unused branch is given a harmless input.
    safe_x = jnp.where(is_small, 1.0, x)
    return jnp.where(is_small, series, exp_minus_one / safe_x)


def log1prel(x: ArrayLike) -> Array:
    """ln(1 + x) / x, with every derivative finite at 0."""
    is_small = jnp.abs(x) < _SERIES_BELOW
    safe_x = jnp.where(is_small, 1.0, x)
    series = 1 - x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x * (1 / 5 - x * (1 / 6 - x * (1 / 7 - x / 8))))))
    return jnp.where(is_small, series, jnp.log1p(safe_x) / safe_x)


def is_schaefer(curve: Curve) -> bool:
    """Whether the shape is known to be 2 when compiling, so that logarithms can be spared."""
    return isinstance(curve.n, int | float) and curve.n == 2


def growth_rate(log_depletion: ArrayLike, r: ArrayLike, n: ArrayLike) -> Array:
    """P(B) / B = r (1 - (B/k)^(n-1)) / (n-1), per year, from ln(B/k). At n = 1 it is -r ln(B/k)."""
    return -exprel((n - 1) * log_depletion) * r * log_depletion


def growth_slope(growth: ArrayLike, r: ArrayLike, n: ArrayLike) -> ArrayLike:
    """The derivative of `growth_rate` in ln(B/k), from its value."""
    return (n - 1) * growth - r


class PreparedGrowth(NamedTuple):
    """`growth_rate` for a loop that takes its gradient millions of times, with all else worked out beforehand."""

    r: ArrayLike
    power: Array  # n - 1
    scale: Array

    @classmethod
    def of(cls, r: ArrayLike, n: ArrayLike) -> "PreparedGrowth":
        power = jnp.asarray(n) - 1
        power += jnp.where(power == 0, _NEAR_FOX, 0.0)
        return cls(r, power, -r / power)

    def at(self, log_depletion: Array) -> Array:
        return self.scale * jnp.expm1(self.power * log_depletion)


def surplus_production(biomass: ArrayLike, curve: Curve) -> Array:
    """What a stock adds to its biomass in a year, before any catch.

        P(B) = r B (1 - (B/k)^(n-1)) / (n-1)

    At n = 1 it is Fox's curve, -r B ln(B/k). The value and its derivatives are smooth there.

    Args:
        biomass: B, in the unit of `curve.k`: on 1 January for yearly steps, or at any moment in continuous
            time. An array gives an array.
        curve: r, k and n.

    Returns:
        P(B), in mass per year. It is 0 for an empty stock, and negative above k.

    Example:
        >>> from jaxfish.biology import Curve, surplus_production
        >>> curve = Curve(r=0.4, k=1000.0)
        >>> print(surplus_production(jnp.array([250.0, 500.0, 1000.0]), curve).round())
        [ 75. 100.   0.]

        `jax.grad` gives the slope dP/dB, which is r (1 - 2 B/k) for Schaefer's curve:

        >>> slope = jax.grad(surplus_production)
        >>> print(f"{slope(250.0, curve):.2f}")
        0.20
    """
    depletion = jnp.asarray(biomass) / curve.k
    is_empty = depletion <= 0
    if is_schaefer(curve):
        rate = curve.r * (1 - depletion)
    else:
        safe_depletion = jnp.where(is_empty, 1.0, depletion)
        rate = growth_rate(jnp.log(safe_depletion), curve.r, curve.n)
    if isinstance(curve, LimitedCurve):
        rate *= limited_share(depletion, curve.depletion_limit)
    return jnp.where(is_empty, 0.0, rate * biomass)
