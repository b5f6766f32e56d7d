"""Stock-recruitment curves."""

import jax.numpy as jnp

from jaxfish._input._errors import check_choice
from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish._numerics._safe import ratio

_SMOOTHING = 1e-3


def _shepherd(s: Array, a: Array, b: Array, c: Array) -> Array:
    return a * s / (1 + jnp.where(s > 0, s / b, 1.0) ** c)


def _quadratic_hockey_stick(s: Array, a: Array, b: Array, c: Array) -> Array:
    rising = jnp.minimum(s, b * (1 + c))
    return a * (rising - ratio(jnp.maximum(rising - b * (1 - c), 0.0) ** 2, 4 * b * c, 0.0))


_CURVES = {
    "mean": lambda s, a, b, c: a + 0 * s,
    "hockey-stick": lambda s, a, b, c: a * jnp.minimum(s, b),
    "beverton-holt": lambda s, a, b, c: a * ratio(s, b + s, 0.0),
    "ricker": lambda s, a, b, c: a * s * jnp.exp(-b * s),
    "shepherd": _shepherd,
    "quadratic-hockey-stick": _quadratic_hockey_stick,
    "smooth-hockey-stick": lambda s, a, b, c: (
        a * (s + jnp.sqrt(b**2 + _SMOOTHING) - jnp.sqrt((s - b) ** 2 + _SMOOTHING))
    ),
}


def recruitment(model: str, ssb: ArrayLike, a: ArrayLike, b: ArrayLike = 0.0, c: ArrayLike = 0.0) -> Array:
    """Recruits, in individuals, from a spawning biomass S in tonnes.

    - "mean": a
    - "hockey-stick": a min(S, b)
    - "beverton-holt": a S / (b + S)
    - "ricker": a S exp(-b S)
    - "shepherd": a S / (1 + (S/b)^c)
    - "quadratic-hockey-stick": the hockey stick, rounded between b (1 - c) and b (1 + c)
    - "smooth-hockey-stick": a (S + sqrt(b^2 + 0.001) - sqrt((S - b)^2 + 0.001)), whose plateau is 2 a b
    """
    return _CURVES[check_choice("model", model, _CURVES)](jnp.asarray(ssb, float), a, b, c)
