"""What an optimisation wants: its objective, and the margin by which each constraint is met."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish.fishery._model import static

Results = dict[str, Any]  # by replicate, year and the output's own axes
SUMMED = {"profit": "fleets.discounted_gross_profit", "value-added": "fleets.discounted_gross_value_added"}
FLOORED = {"profit": "fleets.gross_profit", "wage": "fleets.gross_wage"}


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


def multiplier(price: Array, margin: Array, penalty: Array, xp: Any = np) -> Array:
    """How hard a constraint pulls in the augmented Lagrangian."""
    return xp.maximum(price - penalty * margin, 0.0)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Goal:
    """Stocks here are those with dynamics, and years are the managed ones. NaN is no constraint."""

    counted: Float[Array, " stock"]  # 1 for the stocks, static ones too, whose catch counts
    usual_blim: Float[Array, " stock"]  # for those that state none
    risk_years: Bool[Array, " year"]
    risk: Any
    final_ssb: Float[Array, " stock"]
    max_variation: Any
    floors: dict[str, tuple[Float[Array, " fleet"], Float[Array, " fleet"]]]  # the floor, and its scale
    objective: str | Callable = static()
    pooled: bool = static()  # Prob1 rather than Prob3

    def catches(self, results: Results) -> Float[Array, "replicate year"]:
        """From the reference year on."""
        return (results["stocks.catch"] * self.counted).sum(-1)

    def each_value(self, results: Results) -> Array:
        """By replicate; a single number for a user's function."""
        if callable(self.objective):
            return self.objective(results)
        if self.objective == "catch":
            return self.catches(results)[:, 1:].mean(1)
        return results[SUMMED[self.objective]][:, 1:].sum((1, 2))

    def left(self, results: Results) -> Float[Array, "replicate year stock"]:
        """The SSB that each managed year leaves."""
        return results["stocks.next_ssb"][:, 1:, : len(self.final_ssb)]

    def safety(self, results: Results, xp: Any = np) -> Float[Array, "replicate year stock"]:
        blim = results["stocks.blim"][:, 1:, : len(self.final_ssb)]
        return self.left(results) / xp.maximum(xp.where(xp.isnan(blim), self.usual_blim, blim), 1e-9)

    def variation(self, results: Results, since: int = 0) -> Array:
        """The mean yearly change of the catch, over the mean catch, from `since` years after the reference year."""
        catches = self.catches(results)[:, since:]
        return abs(catches[:, 1:] - catches[:, :-1]).mean() / (catches[:, 1:].mean() + 1e-30)

    def risks(self, results: Results) -> Float[Array, "#year stock"]:
        """Exactly: the share of replicates below Blim, by year or over all."""
        by_year = (~(self.safety(results) >= 1)).mean(0) * self.risk_years[:, None]
        return by_year.sum(0, keepdims=True) / self.risk_years.sum() if self.pooled else by_year

    def with_room(self, baseline: Results) -> "Goal":
        """Floors raised by the standard error of their means in `baseline`, so that fresh replicates meet them too.

        A floor that is the baseline's own final stock stays: the same luck moves both."""
        root, left = len(baseline["stocks.catch"]) ** 0.5, self.left(baseline)[:, -1]
        error = left.std(0) / root / np.maximum(left.mean(0), 1e-300)
        return replace(
            self,
            final_ssb=self.final_ssb * (1 + error * ~np.isclose(self.final_ssb, left.mean(0), 1e-12, 0)),
            floors={
                name: (least + np.nan_to_num(baseline[FLOORED[name]]).std(0).max(0) / root, scale)
                for name, (least, scale) in self.floors.items()
            },
        )

    def tail(self, results: Results, level: float) -> Tail:
        safety = np.nan_to_num(self.safety(results))
        shape = safety.shape
        sample = safety[:, self.risk_years].reshape(-1, 1, shape[2]) if self.pooled else safety
        at = min(int(level * len(sample)), len(sample) - 1)
        reach = max(int(0.5 * level * len(sample)), 2)
        ranks = np.clip([at - reach, at, at + reach], 0, len(sample) - 1)
        low, quantile, high = np.partition(sample, ranks, 0)[ranks]
        weights = np.maximum(
            1 - ((safety - quantile) / (np.maximum(high - quantile, quantile - low) + 1e-12)) ** 2, 0.0
        )
        weights *= self.risk_years[:, None]
        over = (0, 1) if self.pooled else 0
        weights /= np.maximum(weights.sum(over, keepdims=True), 1e-300)
        return Tail(
            weights,
            quantile - (weights * safety).sum(over),
            (high - low) * len(sample) / max(ranks[2] - ranks[0], 1),
            quantile,
        )

    def cost_of_falling(self, results: Results, tail: Tail, price: Array) -> Float[Array, " replicate"]:
        """Each replicate's part in lowering the quantile, where a unit of risk costs `price`. Unlike a slope,
        it holds for a large change: a replicate that falls into the tail counts once, however far it falls."""
        fallen = (self.safety(results) < np.maximum(tail.quantile, 1)) * self.risk_years[:, None]
        return (fallen * price).sum((1, 2)) / len(fallen) / (self.risk_years.sum() if self.pooled else 1)

    def margins(self, results: Results, tail: Tail, xp: Any = np) -> dict[str, Array]:
        """Relative, and positive where a constraint holds."""
        near = (tail.weights * self.safety(results, xp)).sum((0, 1) if self.pooled else 0) + tail.shift
        watched = ~xp.isnan(self.risk) & (self.pooled or self.risk_years[:, None])
        floor, limit = xp.nan_to_num(self.final_ssb), xp.nan_to_num(self.max_variation, nan=1e9)
        found = {
            "risk": xp.where(watched, near - 1, 1.0),
            "final_ssb": xp.where(
                floor > 0, self.left(results)[:, -1].mean(0) / xp.where(floor > 0, floor, 1.0) - 1, 1.0
            ),
            "variation": xp.minimum(2 * (limit - self.variation(results)), 1.0),
        }
        for name, (least, scale) in self.floors.items():
            means = xp.nan_to_num(results[FLOORED[name]][:, 1:]).mean(0)
            found[name] = xp.where(xp.isnan(least), 1.0, (means - xp.nan_to_num(least)) / scale)
        return found

    def lagrangian(
        self, results: Results, tail: Tail, scale: Array, prices: dict, offsets: dict, penalty: Array
    ) -> tuple[Array, dict]:
        """The augmented Lagrangian, to be minimised, and the margins."""
        margins = jax.tree.map(jnp.add, self.margins(results, tail, jnp), offsets)
        excess = sum(
            jnp.sum(multiplier(prices[name], margin, penalty, jnp) ** 2) for name, margin in margins.items()
        )
        return excess / (2 * penalty) - jnp.mean(self.each_value(results)) / scale, margins
