"""Absolute stability of X' = A X + B phi(C X), a chain of stages fed by any recruitment in a sector."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar


class Chain(NamedTuple):
    ageing_rate: float
    mortality: np.ndarray
    spawning_share: np.ndarray

    def transfer(self, s: np.ndarray) -> np.ndarray:
        """G(s) = C (sI - A)^-1 B."""
        return (
            np.cumprod(self.ageing_rate / (np.asarray(s)[..., None] + self.ageing_rate + self.mortality), -1)
            @ self.spawning_share
        )

    def frequencies(self) -> np.ndarray:
        rates = self.ageing_rate + self.mortality
        return np.append(0.0, np.geomspace(1e-3 * rates.min(), 1e4 * rates.max(), 4000))

    def _matrix(self) -> np.ndarray:
        return self.ageing_rate * np.eye(len(self.mortality), k=-1) - np.diag(
            self.ageing_rate + self.mortality
        )

    def is_minimal(self) -> bool:
        """The chain can always be steered, so this is whether the spawners show every mode."""
        matrix = self._matrix()
        pencils = (
            np.vstack([matrix - rate * np.eye(len(matrix)), self.spawning_share]) for rate in np.diag(matrix)
        )
        return all(np.linalg.matrix_rank(pencil) == len(matrix) for pencil in pencils)

    def widest(self, lower: float) -> float | None:
        """The b below which the sector [`lower`, b] passes; None if none does.

        All three cases of the criterion say that the loop closed with the gain `lower` is stable, and that
        1 + (b - lower) Re G / (1 + lower G) stays above 0.
        """
        closed = self._matrix()
        closed[0] -= lower * self.ageing_rate * self.spawning_share
        if np.linalg.eigvals(closed).real.max() >= 0:
            return None

        def real_part(frequency: np.ndarray) -> np.ndarray:
            g = self.transfer(1j * frequency)
            return (g / (1 + lower * g)).real

        grid = np.unique(np.append(self.frequencies(), np.abs(np.linalg.eigvals(closed).imag)))
        at = int(np.argmin(real_part(grid)))
        ends = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
        least = min(
            minimize_scalar(real_part, bounds=ends, options={"xatol": 1e-12}).fun, real_part(grid[at])
        )
        return lower - 1 / least if least < 0 else np.inf
