"""Every built-in prior as the same few numbers, so that another prior is data and not another program.

The sampler moves a number u that has no bounds. With s = 1 / (1 + exp(-u)), the parameter or its logarithm y is

    offset + stretch u + width s

and the log density of u is, apart from a constant,

    -((y - mean) inverse_sd)^2 / 2 + shape y - rate exp(power y) + lower ln s + upper ln(1 - s)
"""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array


class Law(NamedTuple):
    """Of one parameter, or of several as arrays. The defaults make u the logarithm, with a flat density."""

    is_free: Any = 1.0
    fixed: Any = 1.0  # the value, if it is not free
    is_log: Any = 1.0
    offset: Any = 0.0
    stretch: Any = 1.0
    width: Any = 0.0
    mean: Any = 0.0
    inverse_sd: Any = 0.0
    shape: Any = 0.0
    rate: Any = 0.0
    power: Any = 0.0
    lower: Any = 0.0
    upper: Any = 0.0

    def of_one(self, at: int) -> "Law":
        return Law(*(field[at] for field in self))


def constrained(u: Array, law: Law) -> tuple[Array, Array]:
    """The parameter for the unbounded number u, and the log density of u."""
    log_share = jax.nn.log_sigmoid(u)
    scaled = law.offset + law.stretch * u + law.width * jnp.exp(log_share)
    is_log = law.is_log > 0
    y = jnp.where(is_log, scaled, jnp.log(jnp.where(is_log, 1.0, scaled)))
    normal = -(((y - law.mean) * law.inverse_sd) ** 2) / 2
    gamma = law.shape * y - law.rate * jnp.exp(law.power * y)
    beta = law.lower * log_share + law.upper * (log_share - u)
    return jnp.where(law.is_free > 0, jnp.exp(y), law.fixed), normal + gamma + beta


def unconstrained(values: np.ndarray, law: Law) -> np.ndarray:
    """The numbers u that give these values of one free parameter. They are not finite outside its range."""
    scaled = (np.log(values) if law.is_log else values) - law.offset
    if law.width:
        return np.log(scaled / (law.width - scaled))
    return scaled / law.stretch


def unconstrained_under(distribution: Any, values: Any) -> np.ndarray:
    """The same for a user's NumPyro distribution, which has no `Law`."""
    from numpyro.distributions import biject_to

    return np.asarray(biject_to(distribution.support).inv(values))


def _uniform(low: float, high: float, *, is_log: bool) -> Law:
    return Law(is_log=float(is_log), offset=low, stretch=0.0, width=high - low, lower=1.0, upper=1.0)


def law_of(prior: Mapping[str, Any]) -> Law:
    """For a prior as `read_priors` returns it."""
    if "median" in prior:
        law = _uniform(*np.log(prior["within"]), is_log=True) if "within" in prior else Law()
        return law._replace(mean=np.log(prior["median"]), inverse_sd=1 / prior["log_sd"])
    match prior["distribution"]:
        case "Uniform":
            return _uniform(prior["low"], prior["high"], is_log=False)
        case "LogUniform":
            return _uniform(np.log(prior["low"]), np.log(prior["high"]), is_log=True)
        case "Beta":
            unit = _uniform(0.0, 1.0, is_log=False)
            return unit._replace(lower=prior["concentration1"], upper=prior["concentration0"])
        case "HalfCauchy":  # its square over one plus its square is Beta(1/2, 1/2)
            return Law(offset=np.log(prior["scale"]), stretch=0.5, lower=0.5, upper=0.5)
    concentration, rate, power = _as_gamma(prior)
    return Law(shape=power * concentration, rate=rate, power=power)


def _as_gamma(prior: Mapping[str, Any]) -> tuple[float, float, float]:
    """The concentration and rate of the gamma distribution of a power of the parameter, and that power."""
    match prior["distribution"]:
        case "HalfNormal":
            return 0.5, 0.5 / prior["scale"] ** 2, 2.0
        case "Exponential":
            return 1.0, prior["rate"], 1.0
        case "InverseGamma":
            return prior["concentration"], prior["rate"], -1.0
    return prior["concentration"], prior["rate"], -2.0 if "of" in prior else 1.0


def draw(law: Law, count: int, rng: np.random.Generator) -> np.ndarray:
    """Values of u from one law."""
    if law.power:
        return np.log(rng.standard_gamma(law.shape / law.power, count) / law.rate) / law.power
    if law.inverse_sd and law.width:
        return _draw_cut_normal(law, count, rng)
    if law.inverse_sd:
        return law.mean + rng.standard_normal(count) / law.inverse_sd
    if law.lower:
        return np.log(rng.standard_gamma(law.lower, count) / rng.standard_gamma(law.upper, count))
    return np.zeros(count)


def _draw_cut_normal(law: Law, count: int, rng: np.random.Generator) -> np.ndarray:
    normal = NormalDist(law.mean, 1 / law.inverse_sd)
    shares = rng.uniform(normal.cdf(law.offset), normal.cdf(law.offset + law.width), count)
    return unconstrained(np.exp([normal.inv_cdf(share) for share in shares]), law)
