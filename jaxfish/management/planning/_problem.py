"""An optimisation as immutable values: what is searched, what is wanted, and on which replicates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish.biology._conventions import BLIM_OVER_BMSY
from jaxfish.biology._reference_points import ReferencePoints
from jaxfish.fishery._description import Description
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._model import Model
from jaxfish.fishery._outputs import expand
from jaxfish.management.planning._families import (
    Family,
    Member,
    constant_fmsy,
    first_member,
    x_of_constant_fmsy,
)
from jaxfish.management.planning._goal import FLOORED, SUMMED, Floor, Goal, Results
from jaxfish.management.planning._sample import Sample, Samples, three_samples

_STOCK_OUTPUTS = ("stocks.catch", "stocks.ssb", "stocks.next_ssb", "stocks.blim", "stocks.fbar")
_FLEET_OUTPUTS = ("fleets.gross_profit", "fleets.revenue")
# The unit of each floor's margin is a share of an output in the reference year. Profit itself may be near 0.
_FLOOR_SCALES = {"profit": (0.2, "fleets.revenue"), "wage": (1.0, "fleets.gross_wage")}
_SMALLEST_SCALE = 1e-9


class Demands(NamedTuple):
    """The objective and constraints as the user gave them. `Problem.goal` adds what depends on the baseline."""

    objective: str | Callable[[Results], Array]
    outputs: tuple[str, ...]  # that a user's objective reads
    counted_stocks: tuple[str, ...]  # whose catch counts
    risk: float | None
    pooled: bool  # Prob1 rather than Prob3
    risk_years: Bool[Array, " year"]
    final_ssb: Float[Array, " stock"]  # NaN for the default
    max_variation: float | None
    floors: dict[str, Float[Array, " fleet"]]  # NaN for a fleet that has none

    @property
    def economic_outputs(self) -> dict[str, Bool[Array, "#fleet"]]:
        """Each that is needed, and the fleets that it is needed for."""
        needed = {FLOORED[name]: ~np.isnan(least) for name, least in self.floors.items()}
        if isinstance(self.objective, str) and self.objective in SUMMED:
            needed[SUMMED[self.objective]] = np.array([True])
        return needed


class Budget(NamedTuple):
    """How much work a search may do."""

    replicates: int  # to tune on; 0 for one run without noise
    steps: int
    seed: int


@dataclass(frozen=True)
class Problem:
    family: Family
    demands: Demands
    model: Model
    points: dict[str, ReferencePoints]  # of each stock with dynamics
    start: Member
    baseline: Member  # constant Fmsy
    baseline_x: np.ndarray | None  # the same as a member of the family, if it is one
    samples: Samples
    steps: int

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def years(self) -> np.ndarray:
        """The reference year, then the managed ones."""
        return self.layout.first_year + np.arange(self.model.years)

    def run_baseline(self, sample: Sample) -> Results:
        return sample.results(*self.baseline, is_searched=False)

    def goal(self, baseline: Results) -> Goal:
        """The default floor on the final stock is what the `baseline` leaves, or Bmsy if that is less."""
        demands = self.demands
        self._require_economics(baseline)
        bmsy = np.array([self.points[stock.name].bmsy for stock in self.layout.dynamic])
        left = baseline["stocks.next_ssb"][:, -1, : len(bmsy)].mean(0)
        return Goal(
            counted=np.array([float(name in demands.counted_stocks) for name in self.layout.names]),
            usual_blim=BLIM_OVER_BMSY * bmsy,
            risk_years=demands.risk_years,
            risk=_nan_for_none(demands.risk),
            final_ssb=np.where(np.isnan(demands.final_ssb), np.minimum(left, bmsy), demands.final_ssb),
            max_variation=_nan_for_none(demands.max_variation),
            floors={
                name: Floor(least, _floor_scale(name, baseline)) for name, least in demands.floors.items()
            },
            objective=demands.objective,
            pooled=demands.pooled,
        )

    def _require_economics(self, results: Results) -> None:
        for output, is_needed in self.demands.economic_outputs.items():
            is_absent = np.isnan(results[output][0, 0]) & is_needed
            if is_absent.any():
                raise InputError(
                    f"{output} is missing for {self.layout.fleets[is_absent.argmax()]}. Give the inputs that "
                    "the fishery's warnings name."
                )


def pose(
    fishery: Description,
    model: Model,
    points: dict[str, ReferencePoints],
    *,
    family: Family,
    demands: Demands,
    budget: Budget,
) -> Problem:
    own_points = points[family.stock]
    if not own_points.fmsy > 0:
        raise InputError(f"Nothing fishes {family.stock}, so it has no Fmsy. Name another stock.")
    start = first_member(family, fishery, model, own_points)
    return Problem(
        family=family,
        demands=demands,
        model=model,
        points=points,
        start=start,
        baseline=constant_fmsy(family, fishery, own_points.fmsy),
        baseline_x=x_of_constant_fmsy(family, start.controls, own_points),
        samples=three_samples(model, _outputs(family, demands), budget.seed, budget.replicates),
        steps=budget.steps,
    )


def _outputs(family: Family, demands: Demands) -> tuple[str, ...]:
    names = [*_STOCK_OUTPUTS, *demands.outputs]
    if demands.economic_outputs:
        names += [*demands.economic_outputs, *_FLEET_OUTPUTS]
    if family.has_quotas:
        names.append("catches.catch")
    return expand(names)


def _nan_for_none(limit: float | None) -> np.float64:
    return np.float64(np.nan if limit is None else limit)


def _floor_scale(name: str, results: Results) -> Float[Array, " fleet"]:
    share, output = _FLOOR_SCALES[name]
    scale = share * results[output][0, 0]
    return np.maximum(np.abs(np.nan_to_num(scale)), _SMALLEST_SCALE)
