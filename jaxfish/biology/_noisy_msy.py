"""MSY under noise of any size: the constant harvest rate f that maximises the mean catch f E[B]."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._runtime._float64 import to_numpy
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import ReferencePoints
from jaxfish.biology._stationary import exact_mean_biomass, simulated_mean_biomass

HIGHEST_F = 1.6  # that the search tries, as a multiple of the deterministic Fmsy
MOST_YEARS = 40_000  # of a simulation
_FEWEST_YEARS = 4000
_TIME_CONSTANTS = 200  # that a simulation should span, of the stock or the noise, whichever is slower
_GRID_POINTS = 9
_EXACT_ROUNDS = 5
_SIMULATED_ROUNDS = 3


class NoisyOptimum(NamedTuple):
    points: ReferencePoints
    is_at_highest_f: bool  # the catch still rises where the search ends
    years_needed: float = 0.0  # by a simulation; no more than `MOST_YEARS` are run
    crash_share: float = 0.0  # of the simulated years at Fmsy


def best_yield(
    mean_biomass: Callable[[np.ndarray], np.ndarray], highest_f: float, rounds: int
) -> ReferencePoints:
    """Maximise f `mean_biomass(f)` from 0 to `highest_f`, on ever finer grids and then through a parabola."""
    low = 0.0
    high = highest_f
    for _ in range(rounds):
        f = np.linspace(low, high, _GRID_POINTS)
        biomass = mean_biomass(f)
        best = int(np.clip(np.argmax(f * biomass), 1, _GRID_POINTS - 2))
        low = f[best - 1]
        high = f[best + 1]
    near = slice(best - 1, best + 2)
    return _peak_of_parabola(f[near], biomass[near])


def _peak_of_parabola(f: np.ndarray, biomass: np.ndarray) -> ReferencePoints:
    """The largest catch between the first and the last of three harvest rates."""
    offsets = f - f[1]
    curvature, slope, _ = np.polyfit(offsets, f * biomass, 2)
    shift = 0.0
    if curvature < 0:
        shift = float(np.clip(-slope / (2 * curvature), offsets[0], offsets[-1]))
    fmsy = f[1] + shift
    bmsy = float(np.polyval(np.polyfit(offsets, biomass, 2), shift))
    return ReferencePoints(msy=fmsy * bmsy, bmsy=bmsy, fmsy=fmsy)


def _search(mean_biomass: Callable[[np.ndarray], np.ndarray], curve: Curve, rounds: int) -> NoisyOptimum:
    highest_f = HIGHEST_F * (curve.r / curve.n)
    points = best_yield(mean_biomass, highest_f, rounds)
    return NoisyOptimum(points, is_at_highest_f=points.fmsy > 0.999 * highest_f)


def bordet_optimum(curve: Curve, variance: float) -> NoisyOptimum:
    """Under Bordet's (2013) independent noise, for which the mean biomass is exact."""

    def mean_biomass(f: np.ndarray) -> np.ndarray:
        return to_numpy(jax.jit(exact_mean_biomass)(curve, f, variance))

    return _search(mean_biomass, curve, _EXACT_ROUNDS)


def lognormal_optimum(curve: Curve, variance: float, autocorrelation: float) -> NoisyOptimum:
    """Under lognormal AR(1) noise, by simulation. Every harvest rate meets the same random numbers."""
    slowest_rate = min(curve.r / curve.n, 1 - abs(autocorrelation))
    years_needed = _TIME_CONSTANTS / slowest_rate
    years = int(np.clip(years_needed, _FEWEST_YEARS, MOST_YEARS))

    def simulate(f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        key = jax.random.key(0)
        return to_numpy(jax.jit(simulated_mean_biomass)(key, curve, f, variance, autocorrelation, years))

    optimum = _search(lambda f: simulate(f)[0], curve, _SIMULATED_ROUNDS)
    # A whole grid of one rate reuses the program that the search compiled.
    _, crash_shares = simulate(np.full(_GRID_POINTS, optimum.points.fmsy))
    return optimum._replace(years_needed=years_needed, crash_share=crash_shares[0])
