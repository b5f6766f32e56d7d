"""Process noise, from standard normal numbers."""

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish.biology._dynamics import STEPS_PER_YEAR


def process_shocks(normal: Array, process_sd: ArrayLike, time: str) -> Array:
    """Shocks to ln B at each step, as the fitted models have them.

    In yearly steps their median is 0. In continuous time they have the drift -sd^2/2 of the diffusion.
    """
    step_sd = process_sd / STEPS_PER_YEAR[time] ** 0.5
    shocks = step_sd * normal
    drift = step_sd**2 / 2 if time == "continuous" else 0.0
    return shocks - drift


def autoregress(previous: Array, normal: Array, autocorrelation: ArrayLike) -> Array:
    """The next term of an AR(1) series that stays standard normal."""
    return autocorrelation * previous + (1 - autocorrelation**2) ** 0.5 * normal


def autoregressive_series(normal: Float[Array, " year"], autocorrelation: ArrayLike) -> Float[Array, " year"]:
    """A whole such series, from independent standard normal numbers."""

    def next_year(last: Array, innovation: Array) -> tuple[Array, Array]:
        deviation = autoregress(last, innovation, autocorrelation)
        return deviation, deviation

    _, later = jax.lax.scan(next_year, normal[0], normal[1:])
    return jnp.append(normal[0], later)
