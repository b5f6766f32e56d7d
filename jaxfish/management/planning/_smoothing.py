"""The gradient of a rule's outcome when its parameters are blurred by normal noise.

It sees past small local optima. It also holds where a steep rule makes the stock chaotic, so that one
replicate's derivative grows without bound and tells nothing of the mean's.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float, Int
from jaxfish.management.planning._goal import Goal, Results
from jaxfish.management.planning._policies import Controls, Policy
from jaxfish.management.planning._sample import Lanes, Sample, WholeSample

# The test for chaos compares slopes at two spreads, as shares of each parameter's range.
_POINT = 1e-7
_SHORT_SPAN = 0.01
_STEEPER = 2.0


class Pairs(NamedTuple):
    """The random part of a `Probe`. The host draws it, so that it is the same on any device."""

    directions: Float[Array, "pair parameter"]
    replicates: Int[Array, " pair"]

    @classmethod
    def draw(cls, sample: Sample, controls: Controls, rng: np.random.Generator) -> "Pairs":
        count = sample.count // 2
        directions = rng.standard_normal((count, len(controls.x)))
        return cls(directions, rng.choice(sample.count, count, replace=False))


class Probe(NamedTuple):
    """One run of a sample in pairs of lanes. A pair shares a replicate, at x + spread e and x - spread e."""

    results: Results
    directions: Float[Array, "pair parameter"]  # the random e
    spread: ArrayLike

    @classmethod
    def run(
        cls, sample: Sample | WholeSample, policy: Policy, controls: Controls, spread: ArrayLike, pairs: Pairs
    ) -> "Probe":
        xp = sample.xp
        x = controls.x
        by_lane = xp.stack([pairs.directions, -pairs.directions], 1).reshape(-1, len(x))
        shifts = xp.clip(x + spread * by_lane, 0, 1) - x
        results = sample.results(policy, controls, lanes=Lanes(xp.repeat(pairs.replicates, 2), shifts))
        return cls(results, pairs.directions, spread)

    def gradient(self, cotangents: Results, costs: Array, xp: ModuleType = np) -> Array:
        """Of the function whose slopes in the results are `cotangents`, plus the sum of the lanes' `costs`.

        Its change across a pair is the trapezoid rule's, which is exact for a mean. A pair in which it is
        undefined, such as the logarithm of a collapsed stock, counts for nothing.
        """
        changes = 2 * _across_pairs(costs)
        for name, values in self.results.items():
            slopes = cotangents[name][::2] + cotangents[name][1::2]
            parts = xp.where(slopes == 0, 0.0, slopes * _across_pairs(values))
            changes = changes + parts.reshape(len(changes), -1).sum(1)
        defined = xp.where(xp.isfinite(changes), changes, 0.0)
        return defined @ self.directions / (2 * self.spread)


def _across_pairs(by_lane: Array) -> Array:
    return by_lane[::2] - by_lane[1::2]


def is_chaotic(sample: Sample, policy: Policy, controls: Controls, goal: Goal) -> bool:
    """Whether the catches' slopes at a point are much steeper than their slopes across a short span."""
    pairs = Pairs.draw(sample, controls, np.random.default_rng(sample.seed))

    def steepness(spread: float) -> float:
        probe = Probe.run(sample, policy, controls, spread, pairs)
        changes = _across_pairs(goal.catches(probe.results))
        return float(np.linalg.norm(changes)) / spread

    return steepness(_POINT) > _STEEPER * steepness(_SHORT_SPAN)
