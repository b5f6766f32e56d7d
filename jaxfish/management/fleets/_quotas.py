"""The efforts of all fleets under quotas on several stocks, solved for together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._safe import product, ratio
from jaxfish.fishery._inputs import OTHER_RATES
from jaxfish.fishery._layout import FLEETS, Inputs, Key, Layout
from jaxfish.fishery._model import Decision, Model, static
from jaxfish.fishery._year import Year, sum_by_fleet

_MAX_ROUNDS = 500
_ROUNDING = 1e-4  # by which a fleet may miss its quota and count as meeting it
_RELAXATION = 0.7  # of Gauss-Newton steps, which overshoot when the quotas cannot all be met


class Recall(NamedTuple):
    """A holder is a fleet, or a cell. The fleets not modelled are one more, the last."""

    shares: Float[Array, "stock holder+1"]  # of the reference year
    taken: Float[Array, "stock holder+1"]  # last year
    effort: Float[Array, " holder"]
    margin: Float[Array, " fleet"]


def fixed_point(update: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """z = update(z), with its implicit derivative, and whether it was reached."""
    tolerance = 1e3 * jnp.finfo(start.dtype).eps

    def solve(gap: Callable[[Array], Array], z: Array) -> tuple[Array, Array]:
        def iterate(state: tuple) -> tuple:
            step = gap(state[0])
            return state[0] - step, jnp.max(jnp.abs(step) / (1e-3 + state[0])), state[2] + 1

        z, change, _ = jax.lax.while_loop(
            lambda s: (s[1] > tolerance) & (s[2] < _MAX_ROUNDS), iterate, (z, jnp.asarray(jnp.inf), 0)
        )
        return z, change

    z, change = jax.lax.custom_root(
        lambda z: z - update(z),
        start,
        solve,
        lambda linear, y: jnp.linalg.solve(jax.jacfwd(linear)(y), y),
        has_aux=True,
    )
    return z, change <= tolerance**0.5


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Sharing:
    """How holders turn quotas into effort. Efforts are factors on the effort without management."""

    shares: Float[Array, "stock holder+1"]  # NaN for those of the reference year
    on_quota: Bool[Array, " holder+1"]
    undeclared: Float[Array, " holder"]
    max_effort: Any
    gains: Float[Array, " 2"]  # on the gross margin, and on the gap to the quotas
    stocks: tuple[str, ...] = static()
    behaviour: str = static()
    on: str = static()
    by_cell: bool = static(default=False)

    def _held(self, layout: Layout, by_cell: Array, total: Array) -> Array:
        own = self._of_holders(layout, by_cell)
        return jnp.concatenate([own, (total - by_cell.sum(-1))[..., None]], -1)

    def _of_cells(self, layout: Layout, by_holder: Array) -> Array:
        return by_holder if self.by_cell else by_holder[layout.fleet_of_cell]

    def _of_holders(self, layout: Layout, by_cell: Array) -> Array:
        return by_cell if self.by_cell else sum_by_fleet(layout, by_cell)

    def _is_held(self, year: Year) -> Bool[Array, " holder"]:
        """Whether changes with an `until` hold all the metiers in which it catches the stocks."""
        if not year.may_hold_effort:
            return jnp.zeros(len(self.undeclared), bool)
        layout = year.model.layout
        inputs = year.inputs({})
        catch = sum(year.fish(stock, inputs)[1].catch for stock in self.stocks)
        held = year.cut_cells() | year.set_cells("trips")
        of_held = self._of_holders(layout, jnp.where(held, catch, 0.0))
        of_free = self._of_holders(layout, jnp.where(held, 0.0, catch))
        return (of_held > 0) & (of_free == 0)

    def _managed(self, year: Year, z: Array) -> Inputs:
        """`z` holds each holder's effort, then that of the other fleets on each stock."""
        before, count = year.unmanaged, len(self.undeclared)
        factors = self._of_cells(year.model.layout, z[:count])
        if year.may_hold_effort:
            unraised = self._of_cells(year.model.layout, 1 + self.undeclared)
            factors = jnp.where(year.cut_cells() & (factors > unraised), unraised, factors)
        return {(FLEETS, "trips"): before[FLEETS, "trips"] * factors} | {
            (stock, name): before[stock, name] * z[count + i]
            for i, stock in enumerate(self.stocks)
            for name in OTHER_RATES
            if (stock, name) in before
        }

    def _take(self, year: Year, z: Array) -> Float[Array, "stock holder+1"]:
        """The true catch or landings."""
        inputs, rows = year.inputs(self._managed(year, z)), []
        for stock in self.stocks:
            landed = year.fish(stock, inputs)[1]
            own, other = (
                (landed.catch, landed.other_catch)
                if self.on == "catch"
                else (landed.landings, landed.other_by_age.sum())
            )
            rows.append(jnp.append(self._of_holders(year.model.layout, own), other))
        return jnp.stack(rows)

    def _per_effort(self, year: Year, z: Array) -> Float[Array, "stock holder+1"]:
        """The declared take for each unit of effort, which is defined for an idle holder too."""
        z = z + jax.lax.stop_gradient(jnp.maximum(z, jnp.finfo(z.dtype).eps) - z)
        count = len(self.undeclared)
        taken = self._take(year, z)
        own = taken[:, :-1] / z[:count] / (1 + self.undeclared)
        return jnp.column_stack([own, taken[:, -1] / z[count:]])

    def _least_squares(self, year: Year, z: Array, quotas: Array, binds: Array, most: Array) -> Array:
        count = len(self.undeclared)

        def gaps(effort: Array) -> Array:
            taken = self._per_effort(year, jnp.concatenate([effort, z[count:]]))[:, :-1] * effort
            return jnp.where(binds, taken - jnp.nan_to_num(quotas), 0.0).ravel()

        effort = z[:count]
        jacobian, values = jax.jacfwd(lambda e: (gaps(e),) * 2, has_aux=True)(effort)
        gradient = values @ jacobian
        free = binds.any(0) & ~((effort <= 0) & (gradient > 0) | (effort >= most) & (gradient < 0))
        normal = jnp.where(free & free[:, None], jacobian.T @ jacobian, jnp.eye(count))
        return effort - _RELAXATION * jnp.linalg.solve(normal, jnp.where(free, gradient, 0.0))

    def _adapted(self, recall: Recall, quotas: Array, binds: Array) -> Array:
        declared = recall.taken[:, :-1] / (1 + self.undeclared)
        gaps = jnp.where(binds, ratio(quotas - declared, jnp.fmax(quotas, declared), 0.0), 0.0)
        return recall.effort * (
            1
            + self.gains[0] * recall.margin
            + self.gains[1] * ratio(gaps.sum(0), binds.sum(0, dtype=float), 0.0)
        )

    def decide(self, year: Year, recall: Recall, tac: Float[Array, "stock #holder+1"]) -> Decision:
        """A `tac` of NaN is none. One with a last axis of 1 is shared out; otherwise it is each holder's quota."""
        quotas = (
            tac
            if tac.shape[1] > 1
            else product(tac, jnp.where(jnp.isnan(self.shares), recall.shares, self.shares))
        )
        quotas = jnp.where(self.on_quota, quotas, jnp.nan)
        unbound = 1 + self.undeclared * ~jnp.isnan(tac).all()
        held = self._is_held(year)
        most = jnp.where(held, jnp.minimum(unbound, self.max_effort), self.max_effort)
        highest = jnp.append(most, jnp.full(len(tac), self.max_effort))

        def allowed(z: Array) -> Array:
            """The effort at which each quota would run out; NaN where it cannot."""
            return ratio(quotas, self._per_effort(year, z))

        def update(z: Array) -> Array:
            each = allowed(z)
            own, binds = each[:, :-1], ~jnp.isnan(each[:, :-1])
            if self.behaviour == "least-squares":
                effort = self._least_squares(year, z, quotas[:, :-1], binds, most)
            elif self.behaviour == "adaptive":
                effort = self._adapted(recall, quotas[:, :-1], binds)
            else:
                sign = 1 if self.behaviour == "first-quota" else -1
                effort = sign * jnp.where(binds, sign * own, jnp.inf).min(0)
            wanted = jnp.concatenate([effort, each[:, -1]])
            bounded = jnp.where(wanted < 0, 0.0, jnp.where(wanted > highest, highest, wanted))
            return jnp.where(
                jnp.concatenate([binds.any(0), ~jnp.isnan(each[:, -1])]),
                bounded,
                jnp.append(unbound, jnp.ones(len(tac))),
            )

        z, solved = fixed_point(update, jnp.ones(len(unbound) + len(tac)))
        effort = z[: len(unbound)]
        memory = recall._replace(effort=effort)
        return Decision(
            self._managed(year, z),
            {},
            memory,
            {} if self.by_cell else self._records(year, z, quotas, solved, most),
        )

    def _records(self, year: Year, z: Array, all_quotas: Array, solved: Array, most: Array) -> dict[str, Any]:
        count = len(self.undeclared)
        effort = z[:count]
        rates = self._per_effort(year, z)[:, :-1]
        quotas = all_quotas[:, :-1]
        room, sign = ratio(quotas, rates), -1 if self.behaviour == "last-quota" else 1
        bound = ~jnp.isnan(room).all(0)
        capped = effort >= self.max_effort
        wanted = sign * jnp.nanmin(sign * room, 0)
        held = (effort >= most) & ~capped & (wanted > effort * (1 + _ROUNDING))
        taken = self._take(year, z)
        if self.behaviour == "first-quota" and year.may_hold_effort:  # effort that is set may overshoot
            is_set = self._of_holders(year.model.layout, 1.0 * year.set_cells("trips")) > 0
            declared = taken[:, :-1] / (1 + self.undeclared)
            held |= is_set & (declared > quotas * (1 + _ROUNDING)).any(0)
        deciding = jnp.arange(len(quotas))[:, None] == jnp.where(
            jnp.isnan(room), jnp.inf, sign * room
        ).argmin(0)
        other_quota = all_quotas[:, -1]
        by_stock = {
            "quotas.quota": quotas,
            "quotas.taken": jnp.where(jnp.isnan(quotas), jnp.nan, taken[:, :-1]),
            "quotas.chokes": jnp.where(bound, deciding & ~capped & ~held, jnp.nan),
            "quotas.uncaught": jnp.where(jnp.isnan(quotas), jnp.nan, (quotas > 0) & (rates == 0)),
            "stocks.other_quota": other_quota,
            "stocks.other_quota_taken": jnp.where(jnp.isnan(other_quota), jnp.nan, taken[:, -1]),
        }
        return {name: dict(zip(self.stocks, x, strict=True)) for name, x in by_stock.items()} | {
            "fleets.at_max_effort": jnp.where(bound, capped, jnp.nan),
            "fleets.effort_held": jnp.where(bound, held, jnp.nan),
            "fleets.effort_unsolved": jnp.where(bound, ~solved, jnp.nan),
        }

    def first_recall(self, layout: Layout) -> Recall:
        nothing = jnp.zeros(self.shares.shape)
        return Recall(nothing, nothing, jnp.ones(len(self.undeclared)), jnp.zeros(len(layout.fleets)))

    def _taken(self, layout: Layout, outputs: Any) -> Float[Array, "stock holder+1"]:
        rows = np.array([layout.names.index(stock) for stock in self.stocks])
        return jnp.maximum(
            self._held(layout, outputs[f"catches.{self.on}"][rows], outputs[f"stocks.{self.on}"][rows]), 0.0
        )

    def observe(self, year: Year, recall: Recall, outputs: Any) -> Recall:
        layout = year.model.layout
        taken = self._taken(layout, outputs)
        first = taken if year.calibrated is None else self._taken(layout, year.calibrated)
        shares = jnp.where(year.t == 0, ratio(first, first.sum(1, keepdims=True), 0.0), recall.shares)
        margin = (
            jnp.clip(jnp.nan_to_num(outputs["fleets.gross_profit_margin"]), -1, 1)
            if self.behaviour == "adaptive"
            else recall.margin
        )
        return Recall(shares, taken, recall.effort, margin)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FixedQuotas:
    """A `Manager` whose TACs are set beforehand."""

    sharing: Sharing
    goals: Float[Array, "year stock #holder+1"]

    def kept_keys(self, layout: Layout) -> set[Key]:
        return set()

    def first_memory(self, model: Model) -> Recall:
        return self.sharing.first_recall(model.layout)

    def decide(self, year: Year, recall: Recall) -> Decision:
        return self.sharing.decide(year, recall, self.goals[year.t])

    def observe(self, year: Year, recall: Recall, outputs: Any) -> Recall:
        return self.sharing.observe(year, recall, outputs)
