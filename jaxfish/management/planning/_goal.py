"""What an optimisation wants: its objective, and the margin by which each constraint is met."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from types import ModuleType
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish.fishery._model import static

Results = dict[str, Array]  # each output by replicate, year and its own axes
ByConstraint = dict[str, Array]  # under "risk", "final_ssb", "variation" and the names of the floors

# The output behind each economic objective, and behind each floor.
SUMMED = {"profit": "fleets.discounted_gross_profit", "value-added": "fleets.discounted_gross_value_added"}
FLOORED = {"profit": "fleets.gross_profit", "wage": "fleets.gross_wage"}

VARIATION_WEIGHT = 2  # the margin for one unit of variation
_SLACK = 1.0  # the margin of a constraint that is not set
_NO_LIMIT = 1e9
_SMALLEST_BLIM = 1e-9


class Floor(NamedTuple):
    """On each fleet's mean in every year."""

    least: Float[Array, " fleet"]
    scale: Float[Array, " fleet"]  # the unit of its margin


class Tail(NamedTuple):
    """The quantile of SSB/Blim that decides a risk, as a weighted mean of the replicates near it plus a
    shift. Its value is then exact, and its gradient is not that of a single replicate."""

    weights: Float[Array, "replicate year stock"]
    shift: Float[Array, "#year stock"]
    slope: Float[Array, "#year stock"]  # in the probability
    quantile: Float[Array, "#year stock"]

    def frozen(self) -> "Tail":
        """With the same value and no gradient."""
        return self._replace(weights=0 * self.weights, shift=self.quantile)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Goal:
    """Stocks here are those with dynamics, and years are the managed ones. NaN is no constraint.

    A method with an argument `xp` runs on NumPy, or with `jax.numpy` within a program.
    """

    counted: Float[Array, " stock"]  # 1 for the stocks, static ones too, whose catch counts
    usual_blim: Float[Array, " stock"]  # for those that state none
    risk_years: Bool[Array, " year"]
    risk: Float[Array, ""]
    final_ssb: Float[Array, " stock"]
    max_variation: Float[Array, ""]
    floors: dict[str, Floor]
    objective: str | Callable[[Results], Array] = static()
    pooled: bool = static()  # Prob1, over all years, rather than Prob3, in the worst

    def catches(self, results: Results) -> Float[Array, "replicate year"]:
        """From the reference year on."""
        return (results["stocks.catch"] * self.counted).sum(-1)

    def each_value(self, results: Results) -> Array:
        """The objective by replicate. A user's function may give a single number."""
        if callable(self.objective):
            return self.objective(results)
        if self.objective == "catch":
            return self.catches(results)[:, 1:].mean(1)
        return results[SUMMED[self.objective]][:, 1:].sum((1, 2))

    def value(self, results: Results) -> float:
        return float(np.mean(self.each_value(results)))

    def ssb_left(self, results: Results) -> Float[Array, "replicate year stock"]:
        """On the 1 January after each managed year."""
        return results["stocks.next_ssb"][:, 1:, : len(self.final_ssb)]

    def ssb_over_blim(self, results: Results, xp: ModuleType = np) -> Float[Array, "replicate year stock"]:
        stated = results["stocks.blim"][:, 1:, : len(self.final_ssb)]
        ssb = self.ssb_left(results)
        blim = xp.where(xp.isnan(stated), self.usual_blim, stated)
        return ssb / xp.maximum(blim, _SMALLEST_BLIM)

    def variation(self, results: Results, since: int = 0) -> Array:
        """The mean yearly change of the catch over its mean, from `since` years after the reference year."""
        catches = self.catches(results)[:, since:]
        mean_change = abs(catches[:, 1:] - catches[:, :-1]).mean()
        return mean_change / (catches[:, 1:].mean() + 1e-30)

    def risks(self, results: Results) -> Float[Array, "#year stock"]:
        """The exact share of replicates below Blim, by year or over all. A missing SSB counts as below."""
        is_below = ~(self.ssb_over_blim(results) >= 1)
        by_year = is_below.mean(0) * self.risk_years[:, None]
        if self.pooled:
            return by_year.sum(0, keepdims=True) / self.risk_years.sum()
        return by_year

    def with_room(self, baseline: Results) -> "Goal":
        """With floors raised by a standard error of their means, so that fresh replicates meet them too.

        A floor that is the `baseline`'s own final stock stays, since the same random numbers move both.
        """
        root_count = len(baseline["stocks.catch"]) ** 0.5
        final = self.ssb_left(baseline)[:, -1]
        relative_error = final.std(0) / root_count / np.maximum(final.mean(0), 1e-300)
        is_the_baselines = np.isclose(self.final_ssb, final.mean(0), rtol=1e-12, atol=0)
        room = np.where(is_the_baselines, 0.0, relative_error)

        floors = {}
        for name, (least, scale) in self.floors.items():
            error = np.nan_to_num(baseline[FLOORED[name]]).std(0).max(0) / root_count
            floors[name] = Floor(least + error, scale)
        return replace(self, final_ssb=self.final_ssb * (1 + room), floors=floors)

    @property
    def _risk_axes(self) -> tuple[int, ...]:
        """What a risk is a share of: replicates and years, or replicates alone."""
        return (0, 1) if self.pooled else (0,)

    def tail(self, results: Results, probability: Array, xp: ModuleType = np) -> Tail:
        safety = xp.nan_to_num(self.ssb_over_blim(results, xp))
        sample = safety
        count = len(safety)
        if self.pooled:
            watched = xp.where(self.risk_years[:, None], safety, np.inf)  # the other years sort last
            sample = watched.reshape(-1, 1, safety.shape[2])
            count = count * self.risk_years.sum()

        # The window reaches from half the probability to one and a half times it.
        rank = xp.minimum(xp.floor(probability * count), count - 1)
        reach = xp.maximum(xp.floor(0.5 * probability * count), 2)
        ranks = xp.clip(rank + reach * np.array([-1, 0, 1]), 0, count - 1).astype(int)
        low, quantile, high = xp.sort(sample, 0)[ranks]
        half_width = xp.maximum(high - quantile, quantile - low) + 1e-12

        weights = xp.maximum(1 - ((safety - quantile) / half_width) ** 2, 0.0)  # Epanechnikov's kernel
        weights *= self.risk_years[:, None]
        weights /= xp.maximum(weights.sum(self._risk_axes, keepdims=True), 1e-300)
        return Tail(
            weights=weights,
            shift=quantile - (weights * safety).sum(self._risk_axes),
            slope=(high - low) * count / xp.maximum(ranks[2] - ranks[0], 1),
            quantile=quantile,
        )

    def cost_of_falling(
        self, results: Results, tail: Tail, price: Array, xp: ModuleType = np
    ) -> Float[Array, " replicate"]:
        """Each replicate's part in lowering the quantile, where a unit of risk costs `price`. Unlike a slope,
        it holds for a large change: a replicate that falls into the tail counts once, however far it falls."""
        has_fallen = self.ssb_over_blim(results, xp) < xp.maximum(tail.quantile, 1)
        is_counted = has_fallen & self.risk_years[:, None]
        costs = (is_counted * price).sum((1, 2)) / len(is_counted)
        if self.pooled:
            return costs / self.risk_years.sum()
        return costs

    def margins(self, results: Results, tail: Tail, xp: ModuleType = np) -> ByConstraint:
        """Relative, and positive where a constraint holds."""
        margins = {
            "risk": self._risk_margins(results, tail, xp),
            "final_ssb": self._final_ssb_margins(results, xp),
            "variation": self._variation_margin(results, xp),
        }
        for name, (least, scale) in self.floors.items():
            means = xp.nan_to_num(results[FLOORED[name]][:, 1:]).mean(0)
            margins[name] = xp.where(xp.isnan(least), _SLACK, (means - xp.nan_to_num(least)) / scale)
        return margins

    def zero_multipliers(self) -> ByConstraint:
        """One for each of the `margins`."""
        years = len(self.risk_years)
        stocks = len(self.final_ssb)
        shapes = {"risk": (1 if self.pooled else years, stocks), "final_ssb": (stocks,), "variation": ()}
        shapes |= {name: (years, len(floor.least)) for name, floor in self.floors.items()}
        return {name: np.zeros(shape) for name, shape in shapes.items()}

    def _risk_margins(self, results: Results, tail: Tail, xp: ModuleType) -> Float[Array, "#year stock"]:
        quantile = (tail.weights * self.ssb_over_blim(results, xp)).sum(self._risk_axes) + tail.shift
        is_watched = ~xp.isnan(self.risk)
        if not self.pooled:
            is_watched = is_watched & self.risk_years[:, None]
        return xp.where(is_watched, quantile - 1, _SLACK)

    def _final_ssb_margins(self, results: Results, xp: ModuleType) -> Float[Array, " stock"]:
        floor = xp.nan_to_num(self.final_ssb)
        is_set = floor > 0
        final = self.ssb_left(results)[:, -1].mean(0)
        return xp.where(is_set, final / xp.where(is_set, floor, 1.0) - 1, _SLACK)

    def _variation_margin(self, results: Results, xp: ModuleType) -> Float[Array, ""]:
        limit = xp.nan_to_num(self.max_variation, nan=_NO_LIMIT)
        return xp.minimum(VARIATION_WEIGHT * (limit - self.variation(results)), _SLACK)
