"""Reaching a TAC, an Fbar or next year's SSB on one stock, by moving the fleets' effort together."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._roots import increasing_root
from jaxfish._numerics._safe import at_least_zero, ratio
from jaxfish._numerics._status import Status
from jaxfish.economics._accounts import effort
from jaxfish.fishery._inputs import OTHER_RATES
from jaxfish.fishery._layout import FLEETS, Inputs, Key, Layout, owned
from jaxfish.fishery._model import Decision, Model, static
from jaxfish.fishery._year import Year, sum_by_fleet

_LARGEST_GROWTH = 1e6  # of effort, where it has no F to bound it


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Lever:
    """How one number mu moves effort: x (1 + mu w), or x + mu w if `additive`, and never below 0."""

    weights: Float[Array, " cell"]
    other_weight: Any  # for the F of the fleets not modelled, on this stock alone
    f_max: Any  # the Fbar that effort may rise to
    stock: str = static()
    control: str = static()  # the input that moves: trips or metier_vessels
    additive: bool = static()

    def keys(self, layout: Layout) -> set[Key]:
        others = {"quarterly": OTHER_RATES, "static": ()}.get(layout.stock(self.stock).kind, ("other_f",))
        vessels = {(FLEETS, "fleet_vessels")} if self.control == "metier_vessels" else set()
        return {(FLEETS, self.control), *vessels, *((self.stock, name) for name in others)}

    def _moved(self, x: Array, mu: Array, weight: Array) -> Array:
        return at_least_zero(x + mu * weight if self.additive else x * (1 + mu * weight))

    def move(self, year: Year, mu: Array) -> Inputs:
        layout, before = year.model.layout, year.unmanaged
        level = before[FLEETS, self.control]
        wanted = self._moved(level, mu, self.weights)
        if year.may_hold_effort:
            wanted = jnp.where(year.cut_cells() & (wanted > level), level, wanted)
        moved = {(FLEETS, self.control): wanted}
        if self.control == "metier_vessels":  # each vessel keeps its effort
            then, now, first = (
                sum_by_fleet(layout, effort(owned(inputs, FLEETS)))
                for inputs in (before, before | moved, year.reference)
            )
            usual = ratio(year.reference[FLEETS, "fleet_vessels"], first, 0.0)
            vessels = before[FLEETS, "fleet_vessels"]
            moved[FLEETS, "fleet_vessels"] = jnp.where(
                then + now > 0, now * ratio(vessels, then, usual), vessels
            )
        if (self.stock, "other_f") in before:
            f = before[self.stock, "other_f"]
            moved[self.stock, "other_f"] = self._moved(f, mu, self.other_weight)
        if (self.stock, OTHER_RATES[1]) in before:  # the weight of each fish caught stays as it is
            growth = (
                ratio(moved[self.stock, "other_f"], f, 0.0)
                if self.additive
                else self._moved(1.0, mu, self.other_weight)
            )
            moved |= {(self.stock, name): before[self.stock, name] * growth for name in OTHER_RATES}
        return moved

    def closing(self, year: Year) -> tuple[Array, Array]:
        """The mu at which the first of what is managed stops, and that at which all has."""
        levels = [(year.unmanaged[FLEETS, self.control], self.weights)]
        levels += [
            (x, self.other_weight) for key, x in year.unmanaged.items() if key == (self.stock, "other_f")
        ]
        reach = jnp.concatenate([ratio(x if self.additive else 1.0, w, 0.0).ravel() for x, w in levels])
        return -jnp.where(reach > 0, reach, reach.max()).min(), -reach.max()

    def widest(self, year: Year, f_max: Array) -> Array:
        """The mu at which Fbar, which is linear in it, reaches `f_max`."""
        scale = year.reference[FLEETS, self.control].max() if self.additive else 1.0
        largest = _LARGEST_GROWTH * scale / jnp.maximum(self.weights.max(), self.other_weight)
        if year.model.layout.stock(self.stock).kind == "static":
            now, then = (measure(year, self.stock, self.move(year, mu), "catch") for mu in (0.0, 1.0))
            return jnp.where(then > now, largest, 0.0)
        now, then = (measure(year, self.stock, self.move(year, mu), "fbar") for mu in (0.0, 1.0))
        slope = then - now
        if year.may_hold_effort:  # cells that cannot rise can still fall
            low = self.closing(year)[0]
            fall = measure(year, self.stock, self.move(year, low), "fbar") - now
            slope = jnp.where(f_max < now, ratio(fall, low, 0.0), slope)
        # Where more effort would not reach the stock, none is spent on it.
        return jnp.minimum(ratio(f_max - now, slope, 0.0), largest)


class Aim(NamedTuple):
    """A year's goal. `basis` picks one of the measures that the solve was compiled for."""

    value: Array
    basis: Array
    active: Array


def measure(year: Year, stock: str, managed: Inputs, basis: str) -> Array:
    fished, landed = year.fish(stock, year.inputs(managed))
    if basis == "ssb":
        return year.renew(stock, fished).past_ssb[0]
    return {"catch": landed.total_catch, "landings": landed.total_landings, "fbar": fished.fbar}[basis]


def reach(year: Year, lever: Lever, bases: tuple[str, ...], aim: Aim) -> tuple[Array, Array, Array]:
    """The mu that meets `aim`, or comes nearest; what it achieves; and whether that is out of reach."""
    signs = jnp.array([-1.0 if basis == "ssb" else 1.0 for basis in bases])
    origin, low = lever.closing(year)

    def achieved(mu: Array) -> Array:
        managed = lever.move(year, mu)
        return jnp.stack([measure(year, lever.stock, managed, basis) for basis in bases])[aim.basis]

    # Counting from the first closure makes the tolerance relative to effort, however near mu is to 0.
    def gap(opening: Array) -> Array:
        return jnp.where(
            aim.active, signs[aim.basis] * (achieved(origin + opening) - aim.value), origin + opening
        )

    on_fbar = (
        jnp.array([basis == "fbar" for basis in bases])[aim.basis]
        & year.model.layout.stock(lever.stock).has_ages
    )
    high = lever.widest(year, jnp.where(on_fbar, jnp.maximum(lever.f_max, 2 * aim.value), lever.f_max))
    high = jnp.maximum(jnp.where(aim.active, high, 1.0), low)
    opening, status = increasing_root(gap, low - origin, high - origin, -origin)
    mu = jnp.where(aim.active, origin + opening, 0.0)
    reached = achieved(mu)
    close = jnp.abs(reached - aim.value) <= 1e3 * jnp.finfo(reached.dtype).eps * (1 + aim.value)
    return mu, reached, aim.active & (status != Status.OK) & ~close


def target_records(
    stock: str, aim: Aim, mu: Array, reached: Array, missed: Array, is_fbar: Array
) -> dict[str, Any]:
    found = {"": aim.value, "_achieved": reached, "_missed": missed, "_is_fbar": is_fbar, "_multiplier": mu}
    return {f"stocks.target{name}": {stock: jnp.where(aim.active, x, jnp.nan)} for name, x in found.items()}


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Targets:
    """A `Manager` that meets each year's first goal that is not NaN. Given both, it follows the TAC until
    a year ends at or below the Fbar, and from the next year on follows that."""

    lever: Lever
    goals: Float[Array, "basis year"]
    bases: tuple[str, ...] = static()
    cumulative: bool = static()  # whether a year starts from the last one's managed effort

    def kept_keys(self, layout: Layout) -> set[Key]:
        return self.lever.keys(layout) if self.cumulative else set()

    def first_memory(self, model: Model) -> Array:
        return jnp.asarray(False)

    def solve(self, year: Year, aim: Aim) -> tuple[Array, Array, Array]:
        return reach(year, self.lever, self.bases, aim)

    def decide(self, year: Year, switched: Array) -> Decision:
        goals = self.goals[:, year.t]
        given = ~jnp.isnan(goals)
        basis = jnp.where(switched & given[-1], len(self.bases) - 1, jnp.argmax(given))
        active = ~jnp.isnan(goals[basis])
        aim = Aim(jnp.where(active, goals[basis], 0.0), basis, active)
        mu, reached, missed = self.solve(year, aim)
        fished, kept = self.lever.move(year, mu), {}
        if self.cumulative:
            # No factor could reopen a closed fishery, and the effort of a missed target is no one's plan.
            lasts = ~missed & (mu > self.lever.closing(year)[1] * (1 - 1e-9))
            if year.may_hold_effort:  # what makes up for a temporary cut ends with it
                lasts &= ~(year.cut_cells() & ~year.set_cells(self.lever.control)).any()
            kept = self.lever.move(year, jnp.where(lasts, mu, 0.0))
        is_fbar = jnp.array([name == "fbar" for name in self.bases])[basis]
        return Decision(
            fished, kept, switched, target_records(self.lever.stock, aim, mu, reached, missed, is_fbar)
        )

    def observe(self, year: Year, switched: Array, outputs: Any) -> Array:
        if len(self.bases) == 1 or self.bases[-1] != "fbar":
            return switched
        tac, fbar = self.goals[0, year.t], self.goals[-1, year.t]
        return switched | (~jnp.isnan(tac) & (outputs.by_owner[self.lever.stock]["stocks.fbar"] <= fbar))
