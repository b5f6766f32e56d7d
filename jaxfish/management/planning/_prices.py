"""What a search learns of its constraints: the Lagrange multipliers, and from them the shadow prices."""

from dataclasses import dataclass, field

import jax
import numpy as np

from jaxfish.management.planning._goal import ByConstraint
from jaxfish.management.planning._policies import Controls

# The weights of the past and of the latest step in a running mean.
_PAST = 0.9
_LATEST = 0.1


@dataclass
class Prices:
    """A running record of one descent, in units of the objective's scale."""

    multipliers: ByConstraint = field(default_factory=dict)
    quantile_slope: np.ndarray | float = 0.0  # turns the price of the risk's margin into the probability's
    slopes: Controls | None = None  # of the Lagrangian, as a running mean; None under smoothing
    _summed_pulls: ByConstraint = field(default_factory=dict)
    _summed_weight: float = 0.0

    @property
    def is_rough(self) -> bool:
        """Whether the last steps followed a smoothed gradient."""
        return bool(self._summed_pulls)

    def note_exact(self, slopes: Controls) -> None:
        earlier = slopes if self.slopes is None else self.slopes
        self.slopes = jax.tree.map(lambda old, new: _PAST * old + _LATEST * new, earlier, slopes)
        self._summed_pulls = {}
        self._summed_weight = 0.0

    def note_smoothed(self, pulls: ByConstraint, weight: float) -> None:
        """Noisy multipliers never settle. But while the search stays in one place its steps cancel, so the
        mean pull, by the `weight` that each step gave its gradient, is what balances the objective."""
        earlier = self._summed_pulls
        self._summed_pulls = {name: earlier.get(name, 0.0) + weight * pull for name, pull in pulls.items()}
        self._summed_weight += weight
        self.slopes = None

    def shadow(self) -> ByConstraint:
        """For a unit of each margin, but of the probability for the risk. Empty if nothing is known yet."""
        if self.is_rough:
            if not self._summed_weight:
                return {}
            return {name: pull / self._summed_weight for name, pull in self._summed_pulls.items()}
        if not self.multipliers:
            return {}
        return self.multipliers | {"risk": self.multipliers["risk"] * self.quantile_slope}
