"""Arithmetic in which a missing or undefined value stays local: it never reaches another's gradient."""

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: ArrayLike = jnp.nan) -> Array:
    """top / bottom, or `otherwise` where either is missing or `bottom` is 0."""
    defined = jnp.isfinite(top) & jnp.isfinite(bottom) & (bottom != 0)
    return jnp.where(defined, jnp.where(defined, top, 0.0) / jnp.where(defined, bottom, 1.0), otherwise)


def product(left: ArrayLike, right: ArrayLike) -> Array:
    """left * right, missing where either is."""
    defined = jnp.isfinite(left) & jnp.isfinite(right)
    return jnp.where(defined, jnp.where(defined, left, 0.0) * jnp.where(defined, right, 0.0), jnp.nan)


def at_least_zero(x: Array) -> Array:
    """max(x, 0), with the full slope at 0, so that a closed fishery can be opened by gradient."""
    return jnp.where(x < 0, 0.0, x)
