"""The Pella-Tomlinson production curve, with Schaefer and Fox as its special cases."""

from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike

_SERIES_BELOW = 1e-2


class Curve(NamedTuple):
    """A production curve, spelled as in SPiCT and JABBA. Fields are numbers or arrays that broadcast."""

    r: Any  # per year; Fmsy is r / n
    k: Any  # carrying capacity, in units of catch
    n: Any = 2.0  # shape: 2 is Schaefer, 1 is Fox


def exprel(x: ArrayLike) -> Array:
    """(exp(x) - 1) / x, with every derivative finite at 0."""
    return exprel_from(x, jnp.expm1(x))


def exprel_from(x: ArrayLike, exp_minus_one: Array) -> Array:
    """`exprel` for a caller that has the exponential already."""
    small = jnp.abs(x) < _SERIES_BELOW
    series = 1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040)))))
    return jnp.where(small, series, exp_minus_one / jnp.where(small, 1.0, x))


def log1prel(x: ArrayLike) -> Array:
    """ln(1 + x) / x, with every derivative finite at 0."""
    small = jnp.abs(x) < _SERIES_BELOW
    safe = jnp.where(small, 1.0, x)
    series = 1 - x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x * (1 / 5 - x * (1 / 6 - x * (1 / 7 - x / 8))))))
    return jnp.where(small, series, jnp.log1p(safe) / safe)


def is_schaefer(curve: Curve) -> bool:
    """Whether the shape is known to be 2 when compiling, so that logarithms can be spared."""
    return isinstance(curve.n, int | float) and curve.n == 2


def growth_rate(log_depletion: ArrayLike, r: ArrayLike, n: ArrayLike) -> Array:
    """P(B) / B = r (1 - (B/k)^(n-1)) / (n-1), per year, from ln(B/k). At n = 1 it is -r ln(B/k)."""
    return -exprel((n - 1) * log_depletion) * r * log_depletion


def surplus_production(biomass: ArrayLike, curve: Curve) -> Array:
    """P(B) = r B (1 - (B/k)^(n-1)) / (n-1), in mass per year, and 0 for an empty stock."""
    depletion = jnp.asarray(biomass) / curve.k
    empty = depletion <= 0
    if is_schaefer(curve):
        rate = curve.r * (1 - depletion)
    else:
        rate = growth_rate(jnp.log(jnp.where(empty, 1.0, depletion)), curve.r, curve.n)
    return jnp.where(empty, 0.0, rate * biomass)
