"""The stock that `stationary_biomass` was given, and its long-run distribution from the core."""

import math
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._runtime._float64 import in_float64
from jaxfish.biology import _stationary_analysis as core
from jaxfish.biology._curve import Curve
from jaxfish.biology._stationary import FOX_WITHIN, variance_bound
from jaxfish.inference._fitted_stock import methods_of
from jaxfish.tasks._shared._curve import GivenCurve, given_curve
from jaxfish.tasks.theory.stationary_biomass._settings import VARIANCE, StationarySettings

MAX_BETA_DRAWS = 500_000_000


class Outcome(NamedTuple):
    given: GivenCurve
    stock: core.NoisyStock
    variance_bound: float
    distribution: core.Distribution
    # The order of differences at which Hausdorff's test first fails, and in how many terms.
    hausdorff_failure: tuple[int, int] | None
    largest_noise: float
    sampler: core.Sampler
    chains: core.Chains | None


@in_float64
def solve(settings: StationarySettings) -> Outcome:
    given = given_curve(settings)
    stock = _stock(settings, given)
    bound = _checked_bound(stock)
    distribution = core.biomass_distribution(stock)
    failure = distribution.noise.hausdorff(settings.moments)
    sampler = core.noise_sampler(stock, distribution)
    chains = None
    if settings.draws and not failure and not sampler.obstacle:
        if sampler.beta_draws(settings.draws) > MAX_BETA_DRAWS:
            raise InputError(f"At this n each draw is a long product. Ask for fewer than {settings.draws:,}.")
        chains = core.draw_chains(stock, distribution, sampler, settings.draws, settings.seed)
    return Outcome(
        given=given,
        stock=stock,
        variance_bound=bound,
        distribution=distribution,
        hausdorff_failure=failure,
        largest_noise=stock.noise_mean * float(distribution.noise.top()),
        sampler=sampler,
        chains=chains,
    )


def _stock(settings: StationarySettings, given: GivenCurve) -> core.NoisyStock:
    variance = settings.variance or _fitted_variance(given)
    if given.n <= 1 - FOX_WITHIN:
        raise InputError(
            f"The exact law needs n of at least 1; got {given.n:g}. reference_points simulates other shapes."
        )
    return core.NoisyStock(
        curve=Curve(np.float64(given.r), np.float64(given.k), np.float64(given.n)),
        f=given.r / given.n if settings.f is None else settings.f,
        variance=variance,
        noise_mean=settings.noise_mean or _default_noise_mean(given, variance),
    )


def _fitted_variance(given: GivenCurve) -> float:
    """That of the fit's lognormal process noise, over its mean."""
    assert given.fitted is not None  # the settings demand a variance or a fit
    variance = math.expm1(given.fitted.point["process_sd"] ** 2)
    if not variance:
        raise InputError("The fit has no process noise. Give variance, or fit by another method.")
    return VARIANCE.check("The fit's variance", variance)


def _default_noise_mean(given: GivenCurve, variance: float) -> float:
    """The Bayesian model's noise is lognormal with median 1. Any other has mean 1."""
    if given.fit is not None and methods_of(given.fit._stored.record) == {"bayes"}:
        return math.sqrt(1 + variance)
    return 1.0


def _checked_bound(stock: core.NoisyStock) -> float:
    """The variance past which the stock goes extinct. A stock that does not persist is refused."""
    curve, f, variance, _ = stock.with_unit_mean()
    if not curve.r > (curve.n - 1) * f:
        raise InputError(
            f"The stock cannot grow at f = {stock.f:g}, even without noise: the law needs r > (n - 1) f."
        )
    bound = float(variance_bound(curve, f))
    if variance >= bound:
        raise InputError(
            f"A variance of {variance:g} is past the non-extinction bound, {max(bound, 0):.6g}, so there is "
            "no stationary law."
        )
    return bound
