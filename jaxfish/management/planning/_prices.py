"""What a search learns of its constraints: the Lagrange multipliers, and from them the shadow prices."""

from dataclasses import dataclass, field
from types import ModuleType
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish.management.planning._goal import ByConstraint
from jaxfish.management.planning._policies import Controls

# The weights of the past and of the latest step in a running mean.
_PAST = 0.9
_LATEST = 0.1


class MeanSlopes(NamedTuple):
    """Of the Lagrangian in the controls, as a running mean over exact steps."""

    slopes: Controls
    steps: Array

    @classmethod
    def blank(cls, controls: Controls) -> "MeanSlopes":
        return cls(jax.tree.map(lambda x: np.zeros(np.shape(x)), controls), np.int64(0))

    def including(self, slopes: Controls, xp: ModuleType) -> "MeanSlopes":
        def mean(old: Array, new: Array) -> Array:
            return _PAST * xp.where(self.steps > 0, old, new) + _LATEST * new

        return MeanSlopes(jax.tree.map(mean, self.slopes, slopes), self.steps + 1)


class SummedPulls(NamedTuple):
    """Under smoothing the multipliers never settle. But while the search stays in one place its steps cancel,
    so the mean pull, by the weight that each step gave its gradient, is what balances the objective."""

    pulls: ByConstraint
    weight: Array

    def including(self, pulls: ByConstraint, weight: Array) -> "SummedPulls":
        summed = {name: self.pulls[name] + weight * pull for name, pull in pulls.items()}
        return SummedPulls(summed, self.weight + weight)


Notes = MeanSlopes | SummedPulls


@dataclass
class Prices:
    """A running record of one descent, in units of the objective's scale."""

    multipliers: ByConstraint = field(default_factory=dict)
    quantile_slope: np.ndarray | float = 0.0  # turns the price of the risk's margin into the probability's
    notes: Notes | None = None  # of the latest steps

    @property
    def is_rough(self) -> bool:
        """Whether the last steps followed a smoothed gradient."""
        return isinstance(self.notes, SummedPulls)

    @property
    def slopes(self) -> Controls | None:
        """None under smoothing."""
        return self.notes.slopes if isinstance(self.notes, MeanSlopes) else None

    def shadow(self) -> ByConstraint:
        """For a unit of each margin, but of the probability for the risk. Empty if nothing is known yet."""
        if isinstance(self.notes, SummedPulls):
            pulls, weight = self.notes
            if not weight:
                return {}
            return {name: pull / weight for name, pull in pulls.items()}
        if not self.multipliers:
            return {}
        return self.multipliers | {"risk": self.multipliers["risk"] * self.quantile_slope}
