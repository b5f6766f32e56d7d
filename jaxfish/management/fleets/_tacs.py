"""The managers that set TACs on several stocks: as given beforehand, or each year from a target F."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._roots import increasing_root
from jaxfish._numerics._safe import ratio
from jaxfish.economics._market import Landed
from jaxfish.fishery._inputs import OTHER_RATES, RATES
from jaxfish.fishery._layout import Inputs, Key, Layout, owned
from jaxfish.fishery._model import Decision, Model, mean_recruits, static
from jaxfish.fishery._outputs import Outputs
from jaxfish.fishery._renewal import with_recruits
from jaxfish.fishery._stocks import Fished
from jaxfish.fishery._year import Year
from jaxfish.management.fleets._quotas import Recall, Sharing

RECENT_YEARS = 3
_WIDEST_MULTIPLE = 100.0  # of the multiplier that would do if Fbar were linear in it


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FixedQuotas:
    """A `Manager` whose TACs are set beforehand. Its memory is a `Recall`."""

    sharing: Sharing
    goals: Float[Array, "year stock #holder+1"]

    def kept_keys(self, layout: Layout) -> set[Key]:
        return set()

    def first_memory(self, model: Model) -> Any:
        return self.sharing.first_recall(model.layout)

    def goal_of(self, stock: str) -> str:
        return "tac"

    def with_goal(self, goal: str, stock: str, values: Float[Array, " year"]) -> Self | None:
        """With other `values` for the stock's "tac" or "fbar". None if it has no such goal."""
        if stock not in self.sharing.stocks or goal != self.goal_of(stock):
            return None
        goals = jnp.asarray(self.goals).at[:, self.sharing.stocks.index(stock), 0].set(values)
        return replace(self, goals=goals)

    def share_out(self, year: Year, recall: Recall, tacs: Float[Array, "stock #holder+1"]) -> Decision:
        decision = self.sharing.decide(year, recall, tacs)
        by_stock = dict(zip(self.sharing.stocks, tacs.sum(1), strict=True))
        return decision._replace(records=decision.records | {"stocks.tac": by_stock})

    def decide(self, year: Year, memory: Any) -> Decision:
        return self.share_out(year, memory, self.goals[year.t])

    def observe(self, year: Year, memory: Any, outputs: Outputs) -> Any:
        return self.sharing.observe(year, memory, outputs)


class Foresight(NamedTuple):
    """The memory of `QuotasFromF`. Recruits are by stock with ages."""

    of_sharing: Recall
    by_curve: dict[str, Array]  # this year's recruits without their noise
    recent: dict[str, Float[Array, " year"]]  # the true recruits of the last years; NaN before the first


def _without_noise(year: Year) -> Year:
    means = {stock: mean_recruits(year.model, stock) for stock in year.model.history}
    return replace(year, chance=year.chance._replace(key=None, resampled=means)).prepare()


def take_at_f(year: Year, stock: str, fbar: Array) -> Landed:
    """Of the stock alone, if every fleet's F on it were multiplied by the one number that gives `fbar`."""
    inputs = year.inputs({})
    rates = [(stock, name) for name in (*RATES, *OTHER_RATES) if (stock, name) in inputs]

    def at(multiplier: Array) -> tuple[Fished, Landed]:
        return year.fish(stock, inputs | {key: inputs[key] * multiplier for key in rates})

    usual, _ = at(jnp.ones(()))
    multiplier = ratio(fbar, usual.fbar, 0.0)
    if year.model.layout.stock(stock).kind == "quarterly":  # its Fbar weighs the morphs by their numbers
        high = _WIDEST_MULTIPLE * multiplier
        multiplier, _ = increasing_root(lambda x: at(x)[0].fbar - fbar, 0.0, high, multiplier)
    _, landed = at(multiplier)
    return landed


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class QuotasFromF(FixedQuotas):
    """A `Manager` that sets some stocks' TACs to what a target Fbar would take.

    It knows each stock on 1 January, but not the year's recruits or process noise.
    """

    given_recruits: dict[str, Float[Array, " year"]]  # NaN where the curve's are assumed
    on_f: tuple[str, ...] = static()  # the stocks whose `goals` are an Fbar
    uses_recent_mean: bool = static()

    def goal_of(self, stock: str) -> str:
        return "fbar" if stock in self.on_f else "tac"

    def first_memory(self, model: Model) -> Foresight:
        stocks = [stock for stock in self.on_f if model.layout.stock(stock).has_ages]
        return Foresight(
            of_sharing=self.sharing.first_recall(model.layout),
            by_curve={stock: jnp.zeros(()) for stock in stocks},
            recent={stock: jnp.full(RECENT_YEARS, jnp.nan) for stock in stocks},
        )

    def _assumed_recruits(self, year: Year, memory: Foresight, stock: str) -> Array:
        if self.uses_recent_mean:
            is_known = ~jnp.isnan(memory.recent[stock])
            return ratio(jnp.where(is_known, memory.recent[stock], 0.0).sum(), is_known.sum(dtype=float), 0.0)
        if stock not in self.given_recruits:
            return memory.by_curve[stock]
        given = self.given_recruits[stock][year.t]
        return jnp.where(jnp.isnan(given), memory.by_curve[stock], given)

    def _as_assumed(self, quiet: Year, memory: Foresight) -> Year:
        stocks = dict(quiet.stocks)
        inputs = quiet.inputs({})
        for name in memory.by_curve:
            recruits = self._assumed_recruits(quiet, memory, name)
            stocks[name] = with_recruits(
                quiet.model.layout.stock(name), owned(inputs, name), stocks[name], recruits
            )
        return replace(quiet, stocks=stocks).prepare()

    def _tacs(self, assumed: Year) -> Float[Array, "stock 1"]:
        sharing = self.sharing
        tacs = self.goals[assumed.t]
        for stock in self.on_f:
            row = sharing.stocks.index(stock)
            fbar = tacs[row, 0]
            landed = take_at_f(assumed, stock, jnp.nan_to_num(fbar))
            take = landed.total_catch if sharing.on == "catch" else landed.total_landings
            tacs = tacs.at[row, 0].set(jnp.where(jnp.isnan(fbar), jnp.nan, take))
        return tacs

    def decide(self, year: Year, memory: Foresight) -> Decision:
        quiet = _without_noise(year)
        tacs = self._tacs(self._as_assumed(quiet, memory))
        decision = self.share_out(year, memory.of_sharing, tacs)
        inputs: Inputs = year.inputs(decision.fished)
        by_curve = {}
        recent = {}
        for stock, past in memory.recent.items():
            fished, _ = year.fish(stock, inputs)
            by_curve[stock] = quiet.renew(stock, fished).recruits.sum()
            recent[stock] = jnp.append(past[1:], year.stocks[stock].recruits.sum())
        return decision._replace(memory=Foresight(decision.memory, by_curve, recent))

    def observe(self, year: Year, memory: Foresight, outputs: Outputs) -> Foresight:
        return memory._replace(of_sharing=self.sharing.observe(year, memory.of_sharing, outputs))
