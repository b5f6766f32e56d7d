"""Stock-recruitment curves. Each takes the same arguments, and ignores those that it has no use for."""

import jax.numpy as jnp

from jaxfish._input._errors import check_choice
from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish._numerics._safe import ratio

_SMOOTHING = 1e-3


def _mean(ssb: Array, a: Array, b: Array, c: Array) -> Array:
    return a + 0 * ssb  # in the shape of `ssb`


def _hockey_stick(ssb: Array, a: Array, b: Array, c: Array) -> Array:
    return a * jnp.minimum(ssb, b)


def _beverton_holt(ssb: Array, a: Array, b: Array, c: Array) -> Array:
    return a * ratio(ssb, b + ssb, 0.0)


def _ricker(ssb: Array, a: Array, b: Array, c: Array) -> Array:
    return a * ssb * jnp.exp(-b * ssb)


def _shepherd(ssb: Array, a: Array, b: Array, c: Array) -> Array:
    uncrowded = a * ssb
    density = jnp.where(ssb > 0, ssb / b, 1.0)  # a power of 0 has no finite derivative
    return uncrowded / (1 + density**c)


def _quadratic_hockey_stick(ssb: Array, a: Array, b: Array, c: Array) -> Array:
    rising = jnp.minimum(ssb, b * (1 + c))
    into_bend = jnp.maximum(rising - b * (1 - c), 0.0)
    return a * (rising - ratio(into_bend**2, 4 * b * c, 0.0))


def _smooth_hockey_stick(ssb: Array, a: Array, b: Array, c: Array) -> Array:
    return a * (ssb + jnp.sqrt(b**2 + _SMOOTHING) - jnp.sqrt((ssb - b) ** 2 + _SMOOTHING))


_CURVES = {
    "mean": _mean,
    "hockey-stick": _hockey_stick,
    "beverton-holt": _beverton_holt,
    "ricker": _ricker,
    "shepherd": _shepherd,
    "quadratic-hockey-stick": _quadratic_hockey_stick,
    "smooth-hockey-stick": _smooth_hockey_stick,
}


def recruitment(model: str, ssb: ArrayLike, a: ArrayLike, b: ArrayLike = 0.0, c: ArrayLike = 0.0) -> Array:
    """The recruits that a spawning biomass S produces, without noise.

        "mean"                      a
        "hockey-stick"              a min(S, b)
        "beverton-holt"             a S / (b + S)
        "ricker"                    a S exp(-b S)
        "shepherd"                  a S / (1 + (S/b)^c)
        "quadratic-hockey-stick"    the hockey stick, rounded between b (1 - c) and b (1 + c)
        "smooth-hockey-stick"       a (S + sqrt(b^2 + 0.001) - sqrt((S - b)^2 + 0.001))

    Args:
        model: One of the names above. Under `jax.jit` it must be a static argument.
        ssb: S, in tonnes, in the year in which the recruits were spawned. An array gives an array.
        a: In fish for "mean" and "beverton-holt", and otherwise in fish per tonne. The smooth hockey stick
            rises at 2 a, to a plateau of 2 a b.
        b: In tonnes, or for "ricker" per tonne. "mean" does not use it.
        c: Without a unit. Only "shepherd" and "quadratic-hockey-stick" use it.

    Returns:
        The number of recruits.

    Example:
        >>> from jaxfish.biology import recruitment
        >>> print(recruitment("beverton-holt", jnp.array([0.0, 500.0, 1500.0]), a=2000, b=500).round())
        [   0. 1000. 1500.]
    """
    curve = _CURVES[check_choice("model", model, _CURVES)]
    return curve(jnp.asarray(ssb, float), a, b, c)
