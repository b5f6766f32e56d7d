"""Process noise, from standard normal numbers."""

from jaxfish._numerics._arrays import Array, ArrayLike
from jaxfish.biology._dynamics import STEPS_PER_YEAR


def process_shocks(normal: Array, process_sd: ArrayLike, time: str) -> Array:
    """Shocks to ln B at each step, as the fitted models have them: of median 0 in yearly steps, and with
    the drift -sd^2/2 of the diffusion in continuous time."""
    sd = process_sd / STEPS_PER_YEAR[time] ** 0.5
    return sd * normal - (sd**2 / 2 if time == "continuous" else 0.0)


def autoregress(previous: Array, normal: Array, autocorrelation: ArrayLike) -> Array:
    """The next term of an AR(1) series that stays standard normal."""
    return autocorrelation * previous + (1 - autocorrelation**2) ** 0.5 * normal
