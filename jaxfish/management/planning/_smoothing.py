"""The gradient of a rule's outcome when its parameters are blurred by normal noise.

It sees past small local optima. It also holds where a steep rule makes the stock chaotic, so that one
replicate's derivative grows without bound and tells nothing of the mean's.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxfish.management.planning._goal import Goal, Results
from jaxfish.management.planning._policies import Controls
from jaxfish.management.planning._sample import Lanes, Sample

_POINT, _SPAN, _STEEPER = 1e-7, 0.01, 2.0


class Probe(NamedTuple):
    """Neighbouring lanes meet the same luck, at x + spread e and x - spread e. It costs one run."""

    results: Results
    directions: np.ndarray  # e, by pair and parameter
    spread: float

    @classmethod
    def run(
        cls, sample: Sample, policy: Any, controls: Controls, spread: float, rng: np.random.Generator
    ) -> "Probe":
        pairs, x = sample.count // 2, controls.x
        directions = rng.standard_normal((pairs, len(x)))
        both = np.stack([directions, -directions], 1).reshape(-1, len(x))
        replicates = np.repeat(rng.choice(sample.count, pairs, replace=False), 2)
        lanes = Lanes(replicates, np.clip(x + spread * both, 0, 1) - x)
        return cls(sample.results(policy, controls, lanes=lanes), directions, spread)

    def gradient(self, cotangents: Results, costs: np.ndarray) -> np.ndarray:
        """Of the function whose slopes in the results are `cotangents`, plus the sum of the lanes' `costs`.

        Its change across a pair is the trapezoid rule's, which is exact for a mean. A pair in which it is
        undefined, as where a wide nudge empties the sea under a logarithm, counts for nothing.
        """
        changes = 2 * (costs[::2] - costs[1::2])
        for name, x in self.results.items():
            slopes = cotangents[name][::2] + cotangents[name][1::2]
            parts = np.where(slopes == 0, 0.0, slopes * (x[::2] - x[1::2]))
            changes = changes + parts.reshape(len(changes), -1).sum(1)
        return np.where(np.isfinite(changes), changes, 0.0) @ self.directions / (2 * self.spread)


def is_chaotic(sample: Sample, policy: Any, controls: Controls, goal: Goal) -> bool:
    """Whether the catches' slopes at a point are much steeper than their slopes across a short span."""

    def steepness(spread: float) -> float:
        probe = Probe.run(sample, policy, controls, spread, np.random.default_rng(sample.seed))
        catches = goal.catches(probe.results)
        return float(np.linalg.norm(catches[::2] - catches[1::2])) / spread

    return steepness(_POINT) > _STEEPER * steepness(_SPAN)
