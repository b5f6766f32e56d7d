"""What a search learns of its constraints: the Lagrange multipliers, and from them the shadow prices."""

from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

_RATE, _HIGHEST = 0.08, 1e3


@dataclass
class Prices:
    """By constraint, in units of the objective's scale."""

    of_margins: dict[str, np.ndarray] = field(default_factory=dict)
    quantile_slope: Any = 0.0  # turns the price of the risk's margin into that of the probability
    slopes: Any = None  # of the Lagrangian in the controls; None under smoothing
    _pulls: dict[str, np.ndarray] = field(default_factory=dict)
    _weight: float = 0.0

    @property
    def is_rough(self) -> bool:
        return bool(self._pulls)

    def adjust(self, margins: dict[str, np.ndarray], penalty: float) -> None:
        self.of_margins = {
            name: np.asarray(np.clip(price - _RATE * penalty * margins[name], 0, _HIGHEST))
            for name, price in self.of_margins.items()
        }

    def note_exact(self, slopes: Any) -> None:
        earlier = slopes if self.slopes is None else self.slopes
        self.slopes = jax.tree.map(lambda old, new: 0.9 * old + 0.1 * new, earlier, slopes)
        self._pulls, self._weight = {}, 0.0

    def note_smoothed(self, pulls: dict[str, np.ndarray], weight: float) -> None:
        """Noisy multipliers never settle. But while the search stays put its steps cancel, so their mean,
        by the `weight` that each step gave its gradient, is what balances the objective."""
        self._pulls = {name: self._pulls.get(name, 0.0) + weight * x for name, x in pulls.items()}
        self.slopes, self._weight = None, self._weight + weight

    def shadow(self) -> dict[str, np.ndarray]:
        """Empty if nothing is known yet."""
        if self.is_rough:
            return {name: x / self._weight for name, x in self._pulls.items()} if self._weight else {}
        return {
            name: x * (self.quantile_slope if name == "risk" else 1) for name, x in self.of_margins.items()
        }
