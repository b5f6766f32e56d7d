"""What follows from Bordet's (2013) stationary law: its moments and quantiles, its noise, and draws of both."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from scipy import stats

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._bordet_noise import Noise, largest_shape
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance
from jaxfish.biology._reference_points import with_noise_mean
from jaxfish.biology._stationary import StationaryLaw, stationary_law

FOX_STAND_IN = 1 + 1 / 256  # the shape whose noise is drawn in place of Fox's, which has no exact sampler
_REPLICATES = 100
_MOMENTS_COMPARED = (1, 2, 3, 4)


class NoisyStock(NamedTuple):
    """Next year's biomass is (B + P(B) - f B) eps."""

    curve: Curve
    f: float
    variance: float  # of eps over its mean
    noise_mean: float

    def with_unit_mean(self) -> "NoisyStock":
        """The stock that moves in the same way under noise of mean 1, which the law assumes."""
        if self.noise_mean == 1:
            return self
        curve = Curve(*map(np.float64, with_noise_mean(self.curve, self.noise_mean)))
        return NoisyStock(curve, self.f * self.noise_mean, self.variance, noise_mean=1.0)


class Distribution(NamedTuple):
    """Of the biomass in the long run."""

    law: StationaryLaw
    mean: float
    sd: float
    largest_n: float  # the shape past which no variance is small enough

    @property
    def is_gamma(self) -> bool:
        """It is at Fox's curve, and Beta at any other."""
        return not self.law.p

    @property
    def noise(self) -> Noise:
        """The noise, of mean 1, under which the law is exact."""
        return Noise(float(self.law.alpha), float(self.law.beta), float(self.law.p))

    def quantiles(self, probabilities: Sequence[float] | np.ndarray) -> np.ndarray:
        law = self.law
        if self.is_gamma:
            return law.scale * np.exp(-stats.gamma.isf(probabilities, law.beta, scale=1 / law.alpha))
        return law.scale * stats.beta.ppf(probabilities, law.alpha, law.beta) ** (1 / law.p)


class Sampler(NamedTuple):
    noise: Noise  # what it draws
    obstacle: str | None  # the condition for exact draws that fails, if any
    error: float | None  # the largest relative error of its first four moments

    def beta_draws(self, count: int) -> float:
        """About how many Beta numbers it takes to draw the noise `count` times."""
        return count / min(self.noise.p, 1) * (self.noise.fraction() or 1).numerator


class Chains(NamedTuple):
    noise: Float[Array, "year replicate"]
    biomass: Float[Array, "year replicate"]  # once that year's noise has acted


@OneOff
def _law_and_moments(curve: Curve, f: Array, variance: Array) -> tuple[StationaryLaw, Array]:
    law = stationary_law(curve, f, variance)
    return law, law.moment(np.array([1.0, 2.0]))


def biomass_distribution(stock: NoisyStock) -> Distribution:
    curve, f, variance, _ = stock.with_unit_mean()
    law, (mean, mean_square) = to_numpy(_law_and_moments(curve, np.float64(f), np.float64(variance)))
    sd = math.sqrt(max(mean_square - mean**2, 0))
    return Distribution(law, mean, sd, largest_n=largest_shape(curve.r / curve.n, f))


def noise_sampler(stock: NoisyStock, distribution: Distribution) -> Sampler:
    wanted = distribution.noise
    drawn = wanted
    if distribution.is_gamma:
        scaled = stock.with_unit_mean()
        near_fox = scaled._replace(curve=scaled.curve._replace(n=np.float64(FOX_STAND_IN)))
        drawn = biomass_distribution(near_fox).noise
        if not wanted.beta > wanted.alpha > 1:
            return Sampler(drawn, "the Gamma law needs shape > rate > 1", error=None)
    if obstacle := drawn.obstacle():
        return Sampler(drawn, obstacle, error=None)
    ratios = [float(drawn.moment(order) / wanted.moment(order)) for order in _MOMENTS_COMPARED]
    return Sampler(drawn, obstacle=None, error=max(abs(ratio - 1) for ratio in ratios))


@OneOff
def _biomass_paths(
    curve: Curve, f: Array, start: Float[Array, " replicate"], log_noise: Float[Array, "year replicate"]
) -> Float[Array, "year replicate"]:
    def one_year(biomass: Array, shock: Array) -> tuple[Array, Array]:
        following = advance(biomass, curve, f=f, shocks=shock[None]).biomass
        return following, following  # scan carries the first into the next year, and stacks the second

    _, paths = jax.lax.scan(one_year, start, log_noise)
    return paths


def draw_chains(
    stock: NoisyStock, distribution: Distribution, sampler: Sampler, count: int, seed: int
) -> Chains:
    """At least `count` draws of the noise, and the biomass that they drive. Each replicate starts in the law."""
    rng = np.random.default_rng(seed)
    years = math.ceil(count / _REPLICATES)
    noise = stock.noise_mean * sampler.noise.sample(rng, (years, _REPLICATES))
    start = distribution.quantiles(rng.uniform(size=_REPLICATES))
    biomass = _biomass_paths(stock.curve, np.float64(stock.f), start, np.log(noise))
    return Chains(noise, np.asarray(biomass))
