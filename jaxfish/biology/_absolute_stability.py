"""The circle criterion applied: the sector that holds a recruitment function, and the verdict on a sector.

With y and psi the deviations from equilibrium of the spawners and of minus the recruitment, the sector (a, b)
holds every recruitment for which a y^2 <= y psi <= b y^2.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._grid_roots import all_roots
from jaxfish.biology._circle_criterion import Chain

_APART = 1e-7  # of the equilibrium; nearer to it, a chord's slope is rounding error
_ROUNDING = 1e-9
_SECTORS_TABULATED = 41
_FREQUENCIES_SKIPPED = 8  # the Nyquist curve keeps one in so many


class Sector(NamedTuple):
    a: float
    b: float | None  # None if only the widest that passes is asked for


class Verdict(NamedTuple):
    least_a: float  # no sector passes from this a or below
    largest_b: float | None  # from the sector's a; None if no b passes
    passes: bool | None  # None if some b would, and none was given


class NyquistCurve(NamedTuple):
    frequencies: np.ndarray
    response: np.ndarray  # G(i frequency), complex


class WidestSectors(NamedTuple):
    a: np.ndarray
    largest_b: np.ndarray  # NaN where none passes


def _steady_gain(chain: Chain) -> float:
    """G(0): the spawners at equilibrium for each unit of recruitment."""
    return float(chain.transfer(np.zeros(())).real)


def _least_a(chain: Chain) -> float:
    return -1 / _steady_gain(chain)


def equilibria(chain: Chain, recruitment: Callable, spawners: np.ndarray) -> list[float]:
    """In rising order, the numbers of spawners above 0 that replace themselves, within the grid `spawners`."""
    gain = _steady_gain(chain)

    def surplus(parents: np.ndarray) -> np.ndarray:
        return gain * np.asarray(recruitment(parents)) - parents

    return [root for root in all_roots(surplus, spawners) if root > 0]


def narrowest_sector(chain: Chain, spawners: np.ndarray, recruits: np.ndarray, equilibrium: float) -> Sector:
    """From minus the slopes of the chords that join the equilibrium to each point of a recruitment curve."""
    steady_recruits = equilibrium / _steady_gain(chain)
    is_apart = np.abs(spawners - equilibrium) > _APART * equilibrium
    slopes = (steady_recruits - recruits[is_apart]) / (spawners[is_apart] - equilibrium)
    return Sector(slopes.min(), slopes.max())


def judge(chain: Chain, sector: Sector) -> Verdict:
    least_a = _least_a(chain)
    largest_b = None
    if sector.a > least_a * (1 - _ROUNDING):
        largest_b = chain.widest(sector.a)
    if largest_b is None:
        return Verdict(least_a, largest_b, passes=False)
    if sector.b is None:
        return Verdict(least_a, largest_b, passes=None)
    return Verdict(least_a, largest_b, passes=bool(sector.b < largest_b))


def nyquist_curve(chain: Chain) -> NyquistCurve:
    frequencies = chain.frequencies()[::_FREQUENCIES_SKIPPED]
    return NyquistCurve(frequencies, chain.transfer(1j * frequencies))


def widest_sectors(chain: Chain) -> WidestSectors:
    """For each a from just above the least, which is negative, to as far above 0."""
    least_a = _least_a(chain)
    lower_ends = np.linspace(0.999 * least_a, -least_a, _SECTORS_TABULATED)
    return WidestSectors(lower_ends, np.array([chain.widest(a) for a in lower_ends], float))
