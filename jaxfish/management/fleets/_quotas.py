"""The efforts of all fleets under quotas on several stocks, solved for together.

A holder of quota is a fleet, or a cell. On an axis "holder+1" the last place is that of the fleets not modelled.
The unknowns, `efforts`, are factors on the effort without management: first each holder's, and then that of the
fleets not modelled on each stock. One fleet's catch depends on the others' efforts, so they are iterated.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._fixed_point import fixed_point
from jaxfish._numerics._safe import product, ratio
from jaxfish.fishery._effort import CEILING, room_under_ceiling, sum_by_fleet
from jaxfish.fishery._inputs import OTHER_RATES
from jaxfish.fishery._layout import FLEETS, Inputs, Layout
from jaxfish.fishery._model import Decision, static
from jaxfish.fishery._outputs import Outputs
from jaxfish.fishery._year import Year, with_passing_changes
from jaxfish.management.fleets import _quota_market as market
from jaxfish.management.fleets._over_quota import shares_landed

_ROUNDING = 1e-4  # by which a fleet may miss its quota and count as meeting it
_RELAXATION = 0.7  # of Gauss-Newton steps, which overshoot when the quotas cannot all be met
_NEVER_CHOKED = ("market", "fixed-effort")  # the behaviours under which a fleet's own quota does not stop it


class Recall(NamedTuple):
    """What the holders remember from year to year."""

    shares: Float[Array, "stock holder+1"]  # of the reference year
    taken: Float[Array, "stock holder+1"]  # last year
    effort: Float[Array, " holder"]
    margin: Float[Array, " fleet"]


class Limits(NamedTuple):
    """What bounds one year's efforts."""

    quotas: Float[Array, "stock holder+1"]  # NaN where there is none
    of_others: Float[Array, " stock"]  # the share of the fleets not modelled, even if they keep their effort
    without_quota: Float[Array, " holder"]  # the effort of a holder that no quota binds
    cap: Float[Array, " holder"]  # `max_effort`, or the fleet's ceiling if that is lower
    of_holders: Float[Array, " holder"]  # the largest effort: the cap, or less if a change holds it
    of_efforts: Array  # the same, for all the unknowns


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Sharing:
    """How holders turn quotas into effort."""

    shares: Float[Array, "year stock holder+1"]  # NaN for those of the reference year. The last year's go on
    on_quota: Bool[Array, " holder+1"]
    undeclared: Float[Array, " holder"]
    max_effort: Float[Array, ""]
    gains: Float[Array, " 2"]  # on the gross margin, and on the gap to the quotas
    stocks: tuple[str, ...] = static()
    behaviour: str = static()
    on: str = static()  # "catch" or "landings"
    by_cell: bool = static(default=False)
    discards_over_quota: bool = static(default=False)

    @property
    def _holders(self) -> int:
        return len(self.undeclared)

    @property
    def _sign(self) -> int:
        """It makes the quota that stops a holder the least, whether that is its first or its last."""
        return -1 if self.behaviour == "last-quota" else 1

    def _of_cells(self, layout: Layout, by_holder: Array) -> Array:
        return by_holder if self.by_cell else by_holder[layout.fleet_of_cell]

    def _of_holders(self, layout: Layout, by_cell: Array) -> Array:
        return by_cell if self.by_cell else sum_by_fleet(layout, by_cell)

    def _is_held(self, year: Year) -> Bool[Array, " holder"]:
        """Whether changes with an `until` hold all the metiers in which it catches the stocks."""
        if not year.may_hold_effort:
            return jnp.zeros(self._holders, bool)
        layout = year.model.layout
        inputs = year.inputs({})
        catch = sum(year.fish(stock, inputs)[1].catch for stock in self.stocks)
        held = year.cut_cells() | year.set_cells("trips")
        of_held = self._of_holders(layout, jnp.where(held, catch, 0.0))
        of_free = self._of_holders(layout, jnp.where(held, 0.0, catch))
        return (of_held > 0) & (of_free == 0)

    def managed(self, year: Year, efforts: Array) -> Inputs:
        """The inputs that the efforts change: the holders' trips, and the F of the fleets not modelled."""
        layout = year.model.layout
        before = year.unmanaged
        factors = self._of_cells(layout, efforts[: self._holders])
        if year.may_hold_effort:
            unraised = self._of_cells(layout, 1 + self.undeclared)
            factors = jnp.where(year.cut_cells() & (factors > unraised), unraised, factors)
        managed = {(FLEETS, "trips"): before[FLEETS, "trips"] * factors}
        for i, stock in enumerate(self.stocks):
            for name in OTHER_RATES:
                if (stock, name) in before:
                    managed[stock, name] = before[stock, name] * efforts[self._holders + i]
        return managed

    def take_by_cell(
        self, year: Year, efforts: Array
    ) -> tuple[Float[Array, "stock cell"], Float[Array, " stock"]]:
        """The true catch or landings of the cells, and of the fleets not modelled."""
        inputs = year.inputs(self.managed(year, efforts))
        by_cell = []
        of_others = []
        for stock in self.stocks:
            _, landed = year.fish(stock, inputs)
            by_cell.append(landed.catch if self.on == "catch" else landed.landings)
            of_others.append(landed.other_catch if self.on == "catch" else landed.other_by_age.sum())
        return jnp.stack(by_cell), jnp.stack(of_others)

    def _take(self, year: Year, efforts: Array) -> Float[Array, "stock holder+1"]:
        by_cell, of_others = self.take_by_cell(year, efforts)
        return jnp.column_stack([self._of_holders(year.model.layout, by_cell), of_others])

    @staticmethod
    def lifted(efforts: Array) -> Array:
        """Just above 0, so that an idle holder's catch rate is defined too. They keep their full slope."""
        least = jnp.finfo(efforts.dtype).eps
        return efforts + jax.lax.stop_gradient(jnp.maximum(efforts, least) - efforts)

    def per_effort(self, year: Year, efforts: Array) -> Float[Array, "stock holder+1"]:
        """The declared take for each unit of effort."""
        efforts = self.lifted(efforts)
        taken = self._take(year, efforts)
        of_holders = taken[:, :-1] / efforts[: self._holders] / (1 + self.undeclared)
        of_others = taken[:, -1] / efforts[self._holders :]
        return jnp.column_stack([of_holders, of_others])

    def _least_squares(self, year: Year, efforts: Array, quotas: Array, binds: Array, most: Array) -> Array:
        """One Gauss-Newton step on the gaps from catches to quotas. An effort that presses on a bound stays."""

        def gaps_twice(effort: Array) -> tuple[Array, Array]:
            """One to be differentiated, and one to come back as it is."""
            rates = self.per_effort(year, jnp.concatenate([effort, efforts[self._holders :]]))
            taken = rates[:, :-1] * effort
            gaps = jnp.where(binds, taken - jnp.nan_to_num(quotas), 0.0).ravel()
            return gaps, gaps

        effort = efforts[: self._holders]
        jacobian, gaps = jax.jacfwd(gaps_twice, has_aux=True)(effort)
        gradient = gaps @ jacobian
        has_quota = binds.any(0)
        presses_down = (effort <= 0) & (gradient > 0)
        presses_up = (effort >= most) & (gradient < 0)
        free = has_quota & ~(presses_down | presses_up)
        normal_matrix = jnp.where(free & free[:, None], jacobian.T @ jacobian, jnp.eye(self._holders))
        return effort - _RELAXATION * jnp.linalg.solve(normal_matrix, jnp.where(free, gradient, 0.0))

    def _adapted(self, recall: Recall, quotas: Array, binds: Array) -> Array:
        """Last year's effort, raised by a good margin and by quota that went unused."""
        declared = recall.taken[:, :-1] / (1 + self.undeclared)
        gaps = jnp.where(binds, ratio(quotas - declared, jnp.fmax(quotas, declared), 0.0), 0.0)
        growth = 1 + self.gains[0] * recall.margin
        growth += self.gains[1] * ratio(gaps.sum(0), binds.sum(0, dtype=float), 0.0)
        return recall.effort * growth

    def _limits(self, year: Year, recall: Recall, tac: Array) -> Limits:
        quotas = tac
        if tac.shape[1] == 1:
            given = self.shares[jnp.minimum(year.t, len(self.shares) - 1)]
            quotas = product(tac, jnp.where(jnp.isnan(given), recall.shares, given))
        has_tacs = ~jnp.isnan(tac).all()
        without_quota = 1 + self.undeclared * has_tacs
        cap = self._cap(year)
        of_holders = jnp.where(self._is_held(year), jnp.minimum(without_quota, cap), cap)
        return Limits(
            quotas=jnp.where(self.on_quota, quotas, jnp.nan),
            of_others=quotas[:, -1],
            without_quota=without_quota,
            cap=cap,
            of_holders=of_holders,
            of_efforts=jnp.append(of_holders, jnp.full(len(self.stocks), self.max_effort)),
        )

    def _cap(self, year: Year) -> Float[Array, " holder"]:
        cap = jnp.full(self._holders, self.max_effort)
        if self.by_cell or CEILING not in year.unmanaged:
            return cap
        uncapped = with_passing_changes(year.model, year.chance, year.unmanaged, year.t)
        room = room_under_ceiling(year.model.layout, uncapped)
        return jnp.where(room < cap, room, cap)

    def _respond(self, year: Year, recall: Recall, limits: Limits, efforts: Array) -> Array:
        """The efforts that all would choose, at the catch rates that these `efforts` give."""
        # The effort at which each quota would run out; NaN where it cannot.
        allowed = ratio(limits.quotas, self.per_effort(year, efforts))
        to_holders = allowed[:, :-1]
        binds = ~jnp.isnan(allowed[:, :-1])
        if self.behaviour == "least-squares":
            chosen = self._least_squares(year, efforts, limits.quotas[:, :-1], binds, limits.of_holders)
        elif self.behaviour == "adaptive":
            chosen = self._adapted(recall, limits.quotas[:, :-1], binds)
        elif self.behaviour == "fixed-effort":
            chosen = limits.without_quota
        else:
            chosen = self._sign * jnp.where(binds, self._sign * to_holders, jnp.inf).min(0)
        wanted = jnp.concatenate([chosen, allowed[:, -1]])
        # Unlike `clip`, this keeps the full slope at a bound.
        bounded = jnp.where(wanted < 0, 0.0, jnp.where(wanted > limits.of_efforts, limits.of_efforts, wanted))
        is_bound = jnp.concatenate([binds.any(0), ~jnp.isnan(allowed[:, -1])])
        unbound = jnp.append(limits.without_quota, jnp.ones(len(self.stocks)))
        return jnp.where(is_bound, bounded, unbound)

    def decide(self, year: Year, recall: Recall, tac: Float[Array, "stock #holder+1"]) -> Decision:
        """A `tac` of NaN is none. One with a last axis of 1 is shared out; otherwise it is each holder's quota."""
        limits = self._limits(year, recall, tac)
        fished: Inputs = {}
        records: dict[str, Any] = {}
        if self.behaviour == "market":
            cleared = market.clear(self, year, limits)
            efforts, _, is_solved = cleared
            fished |= market.leases(self, year, limits, cleared)
            records["stocks.lease_price"] = market.price_records(self, limits, cleared)
            records["fleets.quota_bill"] = fished[FLEETS, "quota_bill"]
        else:
            unmanaged = jnp.ones(self._holders + len(self.stocks))
            efforts, is_solved = fixed_point(partial(self._respond, year, recall, limits), unmanaged)
        fished |= self.managed(year, efforts)
        if self.discards_over_quota:
            allowed = jnp.column_stack([limits.quotas[:, :-1] * (1 + self.undeclared), limits.of_others])
            fished |= shares_landed(year, self.stocks, allowed, self._take(year, efforts))
        if not self.by_cell:
            records |= self._records(year, efforts, limits, is_solved)
        return Decision(
            fished, kept={}, memory=recall._replace(effort=efforts[: self._holders]), records=records
        )

    def _overshoots(self, year: Year, taken: Array, quotas: Array) -> Bool[Array, " holder"]:
        """Whether effort that a change has set takes more than a quota."""
        is_set = self._of_holders(year.model.layout, 1.0 * year.set_cells("trips")) > 0
        declared = taken[:, :-1] / (1 + self.undeclared)
        return is_set & (declared > quotas * (1 + _ROUNDING)).any(0)

    def _records(self, year: Year, efforts: Array, limits: Limits, is_solved: Array) -> dict[str, Any]:
        """The outputs that say what each fleet took, and what stopped it."""
        effort = efforts[: self._holders]
        rates = self.per_effort(year, efforts)[:, :-1]
        quotas = limits.quotas[:, :-1]
        allowed = ratio(quotas, rates)
        is_bound = ~jnp.isnan(allowed).all(0)
        is_capped = effort >= limits.cap
        wanted = self._sign * jnp.nanmin(self._sign * allowed, 0)
        is_held = (effort >= limits.of_holders) & ~is_capped & (wanted > effort * (1 + _ROUNDING))
        taken = self._take(year, efforts)
        if self.behaviour == "first-quota" and year.may_hold_effort:
            is_held |= self._overshoots(year, taken, quotas)
        stocks = jnp.arange(len(quotas))[:, None]
        choke_stock = jnp.where(jnp.isnan(allowed), jnp.inf, self._sign * allowed).argmin(0)
        decides = stocks == choke_stock
        if self.behaviour in _NEVER_CHOKED:
            decides = jnp.zeros_like(decides)
            is_held = jnp.zeros_like(is_held)
        other_quota = limits.quotas[:, -1]
        by_stock = {
            "quotas.quota": quotas,
            "quotas.taken": jnp.where(jnp.isnan(quotas), jnp.nan, taken[:, :-1]),
            "quotas.chokes": jnp.where(is_bound, decides & ~is_capped & ~is_held, jnp.nan),
            "quotas.uncaught": jnp.where(jnp.isnan(quotas), jnp.nan, (quotas > 0) & (rates == 0)),
            "stocks.other_quota": other_quota,
            "stocks.other_quota_taken": jnp.where(jnp.isnan(other_quota), jnp.nan, taken[:, -1]),
        }
        return {
            **{name: dict(zip(self.stocks, x, strict=True)) for name, x in by_stock.items()},
            "fleets.at_max_effort": jnp.where(is_bound, is_capped, jnp.nan),
            "fleets.effort_held": jnp.where(is_bound, is_held, jnp.nan),
            "fleets.effort_unsolved": jnp.where(is_bound, ~is_solved, jnp.nan),
        }

    def first_recall(self, layout: Layout) -> Recall:
        nothing = jnp.zeros(self.shares.shape[1:])
        return Recall(
            shares=nothing,
            taken=nothing,
            effort=jnp.ones(self._holders),
            margin=jnp.zeros(len(layout.fleets)),
        )

    def _taken(self, layout: Layout, outputs: Outputs) -> Float[Array, "stock holder+1"]:
        rows = np.array([layout.names.index(stock) for stock in self.stocks])
        by_cell = outputs[f"catches.{self.on}"][rows]
        total = outputs[f"stocks.{self.on}"][rows]
        of_holders = self._of_holders(layout, by_cell)
        of_others = total - by_cell.sum(-1)
        return jnp.maximum(jnp.concatenate([of_holders, of_others[..., None]], -1), 0.0)

    def observe(self, year: Year, recall: Recall, outputs: Outputs) -> Recall:
        """Remember the year's take, and in the reference year each holder's share of it."""
        layout = year.model.layout
        taken = self._taken(layout, outputs)
        first = taken if year.calibrated is None else self._taken(layout, year.calibrated)
        shares = jnp.where(year.t == 0, ratio(first, first.sum(1, keepdims=True), 0.0), recall.shares)
        margin = recall.margin
        if self.behaviour == "adaptive":
            margin = jnp.clip(jnp.nan_to_num(outputs["fleets.gross_profit_margin"]), -1, 1)
        return Recall(shares, taken, recall.effort, margin)
