"""Absolute stability of X' = A X + B phi(C X), a chain of stages fed by any recruitment in a sector."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

_FREQUENCIES = 4000
_LOWEST = 1e-3  # of the slowest stage's rate
_HIGHEST = 1e4  # of the fastest's


class Chain(NamedTuple):
    ageing_rate: float
    mortality: np.ndarray
    spawning_share: np.ndarray

    def transfer(self, s: np.ndarray) -> np.ndarray:
        """G(s) = C (sI - A)^-1 B, from recruits to spawners."""
        through_each_stage = self.ageing_rate / (np.asarray(s)[..., None] + self.ageing_rate + self.mortality)
        return np.cumprod(through_each_stage, -1) @ self.spawning_share

    def frequencies(self) -> np.ndarray:
        rates = self.ageing_rate + self.mortality
        return np.append(0.0, np.geomspace(_LOWEST * rates.min(), _HIGHEST * rates.max(), _FREQUENCIES))

    def _matrix(self) -> np.ndarray:
        """A."""
        arriving = self.ageing_rate * np.eye(len(self.mortality), k=-1)
        leaving = np.diag(self.ageing_rate + self.mortality)
        return arriving - leaving

    def is_minimal(self) -> bool:
        """The chain can always be steered, so this is whether the spawners show every mode: Hautus's test."""
        matrix = self._matrix()
        size = len(matrix)
        for eigenvalue in np.diag(matrix):
            pencil = np.vstack([matrix - eigenvalue * np.eye(size), self.spawning_share])
            if np.linalg.matrix_rank(pencil) < size:
                return False
        return True

    def widest(self, lower: float) -> float | None:
        """The b below which the sector [`lower`, b] passes; None if none does.

        All three cases of the criterion say that the loop closed with the gain `lower` is stable, and that
        1 + (b - lower) Re G / (1 + lower G) stays above 0.
        """
        closed = self._matrix()
        closed[0] -= lower * self.ageing_rate * self.spawning_share
        poles = np.linalg.eigvals(closed)
        if poles.real.max() >= 0:
            return None

        def real_part(frequency: np.ndarray) -> np.ndarray:
            g = self.transfer(1j * frequency)
            return (g / (1 + lower * g)).real

        # A sharp dip lies at the frequency of a pole, and the grid alone could miss it.
        grid = np.unique(np.append(self.frequencies(), np.abs(poles.imag)))
        least = _least(real_part, grid)
        return lower - 1 / least if least < 0 else np.inf


def _least(function: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> float:
    """The lowest value on the grid, refined between its neighbours."""
    best = int(np.argmin(function(grid)))
    below = grid[max(best - 1, 0)]
    above = grid[min(best + 1, len(grid) - 1)]
    refined = minimize_scalar(function, bounds=(below, above), options={"xatol": 1e-12})
    return float(min(refined.fun, function(grid[best])))
