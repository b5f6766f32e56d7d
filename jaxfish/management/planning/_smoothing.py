"""The gradient of a rule's outcome when its parameters are blurred by normal noise.

It sees past small local optima. It also holds where a steep rule makes the stock chaotic, so that one
replicate's derivative grows without bound and tells nothing of the mean's.
"""

from typing import NamedTuple

import numpy as np

from jaxfish.management.planning._goal import Goal, Results
from jaxfish.management.planning._policies import Controls, Policy
from jaxfish.management.planning._sample import Lanes, Sample

# The test for chaos compares slopes at two spreads, as shares of each parameter's range.
_POINT = 1e-7
_SHORT_SPAN = 0.01
_STEEPER = 2.0


class Probe(NamedTuple):
    """One run of a sample in pairs of lanes. A pair shares a replicate, at x + spread e and x - spread e."""

    results: Results
    directions: np.ndarray  # the random e, by pair and parameter
    spread: float

    @classmethod
    def run(
        cls, sample: Sample, policy: Policy, controls: Controls, spread: float, rng: np.random.Generator
    ) -> "Probe":
        x = controls.x
        pairs = sample.count // 2
        directions = rng.standard_normal((pairs, len(x)))
        by_lane = np.stack([directions, -directions], 1).reshape(-1, len(x))
        replicates = np.repeat(rng.choice(sample.count, pairs, replace=False), 2)
        shifts = np.clip(x + spread * by_lane, 0, 1) - x
        results = sample.results(policy, controls, lanes=Lanes(replicates, shifts))
        return cls(results, directions, spread)

    def gradient(self, cotangents: Results, costs: np.ndarray) -> np.ndarray:
        """Of the function whose slopes in the results are `cotangents`, plus the sum of the lanes' `costs`.

        Its change across a pair is the trapezoid rule's, which is exact for a mean. A pair in which it is
        undefined, such as the logarithm of a collapsed stock, counts for nothing.
        """
        changes = 2 * _across_pairs(costs)
        for name, values in self.results.items():
            slopes = cotangents[name][::2] + cotangents[name][1::2]
            parts = np.where(slopes == 0, 0.0, slopes * _across_pairs(values))
            changes = changes + parts.reshape(len(changes), -1).sum(1)
        defined = np.where(np.isfinite(changes), changes, 0.0)
        return defined @ self.directions / (2 * self.spread)


def _across_pairs(by_lane: np.ndarray) -> np.ndarray:
    return by_lane[::2] - by_lane[1::2]


def is_chaotic(sample: Sample, policy: Policy, controls: Controls, goal: Goal) -> bool:
    """Whether the catches' slopes at a point are much steeper than their slopes across a short span."""

    def steepness(spread: float) -> float:
        probe = Probe.run(sample, policy, controls, spread, np.random.default_rng(sample.seed))
        changes = _across_pairs(goal.catches(probe.results))
        return float(np.linalg.norm(changes)) / spread

    return steepness(_POINT) > _STEEPER * steepness(_SHORT_SPAN)
