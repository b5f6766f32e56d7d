"""Reaching a TAC, an Fbar or next year's SSB on one stock, by moving the fleets' effort together."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._roots import increasing_root
from jaxfish._numerics._safe import at_least_zero, ratio
from jaxfish._numerics._status import Status
from jaxfish.fishery._effort import fleet_effort
from jaxfish.fishery._inputs import OTHER_RATES
from jaxfish.fishery._layout import FLEETS, Inputs, Key, Layout
from jaxfish.fishery._model import Decision, Model, static
from jaxfish.fishery._outputs import Outputs
from jaxfish.fishery._scenario import TAC_ON
from jaxfish.fishery._year import Year

_LARGEST_GROWTH = 1e6  # of effort, where it has no F to bound it
_TOLERANCE = 1e3  # within which a goal counts as met, in units of the last place
_ALMOST = 1 - 1e-9  # of the mu that closes the fishery, which counts as closed


class Closing(NamedTuple):
    """Values of mu, which are below 0."""

    first: Array  # at which the first of what is managed stops fishing
    last: Array  # at which all has stopped


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Lever:
    """How one number mu moves effort: x (1 + mu w), or x + mu w if `additive`, and never below 0."""

    weights: Float[Array, " cell"]
    other_weight: Float[Array, ""]  # for the F of the fleets not modelled, on this stock alone
    f_max: Float[Array, ""]  # the Fbar that effort may rise to
    stock: str = static()
    control: str = static()  # the input that moves: trips or metier_vessels
    additive: bool = static()

    def keys(self, layout: Layout) -> set[Key]:
        """The inputs that it moves."""
        keys = {(FLEETS, self.control)}
        if self.control == "metier_vessels":
            keys.add((FLEETS, "fleet_vessels"))
        kind = layout.stock(self.stock).kind
        if kind == "quarterly":
            keys |= {(self.stock, name) for name in OTHER_RATES}
        elif kind != "static":
            keys.add((self.stock, "other_f"))
        return keys

    def _moved(self, x: Array, mu: Array, weight: Array) -> Array:
        return at_least_zero(x + mu * weight if self.additive else x * (1 + mu * weight))

    def _fleet_vessels(self, year: Year, moved: Inputs) -> Float[Array, " fleet"]:
        """A fleet's vessels follow the effort of its metiers, so that each vessel keeps its own."""
        layout = year.model.layout
        before = fleet_effort(layout, year.unmanaged)
        after = fleet_effort(layout, year.unmanaged | moved)
        first = fleet_effort(layout, year.reference)
        first_per_effort = ratio(year.reference[FLEETS, "fleet_vessels"], first, 0.0)
        vessels = year.unmanaged[FLEETS, "fleet_vessels"]
        return jnp.where(before + after > 0, after * ratio(vessels, before, first_per_effort), vessels)

    def _other_fleets(self, before: Inputs, mu: Array) -> Inputs:
        """Their F and, on a quarterly stock, their rates by weight: each fish caught weighs what it did."""
        if (self.stock, "other_f") not in before:
            return {}
        f = before[self.stock, "other_f"]
        moved_f = self._moved(f, mu, self.other_weight)
        if (self.stock, "other_landings_rate") not in before:
            return {(self.stock, "other_f"): moved_f}
        growth = ratio(moved_f, f, 0.0) if self.additive else self._moved(1.0, mu, self.other_weight)
        return {(self.stock, name): before[self.stock, name] * growth for name in OTHER_RATES}

    def move(self, year: Year, mu: Array) -> Inputs:
        """The inputs that `mu` changes."""
        level = year.unmanaged[FLEETS, self.control]
        wanted = self._moved(level, mu, self.weights)
        if year.may_hold_effort:
            wanted = jnp.where(year.cut_cells() & (wanted > level), level, wanted)
        moved = {(FLEETS, self.control): wanted}
        if self.control == "metier_vessels":
            moved[FLEETS, "fleet_vessels"] = self._fleet_vessels(year, moved)
        return moved | self._other_fleets(year.unmanaged, mu)

    def closing(self, year: Year) -> Closing:
        def distance_to_zero(key: Key, weight: Array) -> Array:
            """0 for what does not move."""
            return ratio(year.unmanaged[key] if self.additive else 1.0, weight, 0.0).ravel()

        parts = [distance_to_zero((FLEETS, self.control), self.weights)]
        if (self.stock, "other_f") in year.unmanaged:
            parts.append(distance_to_zero((self.stock, "other_f"), self.other_weight))
        distances = jnp.concatenate(parts)
        nearest = jnp.where(distances > 0, distances, distances.max()).min()
        return Closing(first=-nearest, last=-distances.max())

    def widest(self, year: Year, f_max: Array) -> Array:
        """The mu at which Fbar reaches `f_max`."""

        def at(mu: Array, basis: str) -> Array:
            return measure(year, self.stock, self.move(year, mu), basis)

        scale = year.reference[FLEETS, self.control].max() if self.additive else 1.0
        largest = _LARGEST_GROWTH * scale / jnp.maximum(self.weights.max(), self.other_weight)
        if year.model.layout.stock(self.stock).kind == "static":
            catch = at(0.0, "catch")
            return jnp.where(at(1.0, "catch") > catch, largest, 0.0)
        fbar = at(0.0, "fbar")
        if not year.is_proportional(self.stock):
            closed = self.closing(year).last
            opening, _ = increasing_root(
                lambda x: at(closed + x, "fbar") - f_max, 0.0, largest - closed, -closed
            )
            is_in_vain = (fbar <= f_max) & (at(largest, "fbar") <= fbar)
            return jnp.where(is_in_vain, 0.0, closed + opening)
        slope = at(1.0, "fbar") - fbar
        if year.may_hold_effort:  # cells that cannot rise can still fall
            low = self.closing(year).first
            fall = at(low, "fbar") - fbar
            slope = jnp.where(f_max < fbar, ratio(fall, low, 0.0), slope)
        # Where more effort would not reach the stock, none is spent on it.
        return jnp.minimum(ratio(f_max - fbar, slope, 0.0), largest)


class Aim(NamedTuple):
    """A year's goal."""

    value: Array
    basis: Array  # its place among the measures that the solve was compiled for
    active: Array  # False in a year without a goal


class Reached(NamedTuple):
    mu: Array  # that meets the aim, or comes nearest
    achieved: Array
    missed: Array  # whether the aim is out of reach


def measure(year: Year, stock: str, managed: Inputs, basis: str) -> Array:
    """The year's "catch", "landings" or "fbar", or next year's "ssb", under the `managed` inputs."""
    fished, landed = year.fish(stock, year.inputs(managed))
    if basis == "ssb":
        return year.renew(stock, fished).ssb
    return {"catch": landed.total_catch, "landings": landed.total_landings, "fbar": fished.fbar}[basis]


def _is_on_fbar(bases: tuple[str, ...], basis: Array) -> Array:
    return jnp.array([name == "fbar" for name in bases])[basis]


def reach(year: Year, lever: Lever, bases: tuple[str, ...], aim: Aim) -> Reached:
    """Solve for the mu that meets `aim`, between a full closure and the lever's `f_max`."""
    signs = jnp.array([-1.0 if basis == "ssb" else 1.0 for basis in bases])  # more effort leaves less SSB
    origin, lowest = lever.closing(year)

    def achieved(mu: Array) -> Array:
        managed = lever.move(year, mu)
        return jnp.stack([measure(year, lever.stock, managed, basis) for basis in bases])[aim.basis]

    # Counting from the first closure makes the tolerance relative to effort, however near mu is to 0.
    def gap(opening: Array) -> Array:
        """In a year without a goal, its root is mu = 0."""
        to_goal = signs[aim.basis] * (achieved(origin + opening) - aim.value)
        return jnp.where(aim.active, to_goal, origin + opening)

    # On a stock with ages any Fbar can be reached, so f_max gives way to a goal above it.
    may_pass_f_max = _is_on_fbar(bases, aim.basis) & year.model.layout.stock(lever.stock).has_ages
    f_max = jnp.where(may_pass_f_max, jnp.maximum(lever.f_max, 2 * aim.value), lever.f_max)
    highest = jnp.maximum(jnp.where(aim.active, lever.widest(year, f_max), 1.0), lowest)
    opening, status = increasing_root(gap, lowest - origin, highest - origin, -origin)

    mu = jnp.where(aim.active, origin + opening, 0.0)
    value = achieved(mu)
    is_close = jnp.abs(value - aim.value) <= _TOLERANCE * jnp.finfo(value.dtype).eps * (1 + aim.value)
    return Reached(mu, value, missed=aim.active & (status != Status.OK) & ~is_close)


def target_records(stock: str, aim: Aim, reached: Reached, is_fbar: Array) -> dict[str, dict[str, Array]]:
    found = {
        "stocks.target": aim.value,
        "stocks.target_achieved": reached.achieved,
        "stocks.target_missed": reached.missed,
        "stocks.target_is_fbar": is_fbar,
        "stocks.target_multiplier": reached.mu,
    }
    return {name: {stock: jnp.where(aim.active, x, jnp.nan)} for name, x in found.items()}


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Targets:
    """A `Manager` that meets each year's first goal that is not NaN.

    Given both, it follows the TAC until a year ends at or below the Fbar, and from the next year on follows
    that. Its memory is whether it has `switched`.
    """

    lever: Lever
    goals: Float[Array, "basis year"]
    bases: tuple[str, ...] = static()
    cumulative: bool = static()  # whether a year starts from the last one's managed effort

    def kept_keys(self, layout: Layout) -> set[Key]:
        return self.lever.keys(layout) if self.cumulative else set()

    def first_memory(self, model: Model) -> Array:
        return jnp.asarray(False)

    def with_goal(self, goal: str, stock: str, values: Float[Array, " year"]) -> "Targets | None":
        """With other `values` for its "tac", "fbar" or "ssb". None if it has no such goal."""
        goals = ["tac" if basis in TAC_ON else basis for basis in self.bases]
        if stock != self.lever.stock or goal not in goals:
            return None
        return replace(self, goals=jnp.asarray(self.goals).at[goals.index(goal)].set(values))

    def solve(self, year: Year, aim: Aim) -> Reached:
        return reach(year, self.lever, self.bases, aim)

    def _aim(self, year: Year, switched: Array) -> Aim:
        goals = self.goals[:, year.t]
        given = ~jnp.isnan(goals)
        basis = jnp.where(switched & given[-1], len(self.bases) - 1, jnp.argmax(given))
        active = ~jnp.isnan(goals[basis])
        return Aim(jnp.where(active, goals[basis], 0.0), basis, active)

    def _kept(self, year: Year, reached: Reached) -> Inputs:
        """The effort that next year starts from."""
        # No factor could reopen a closed fishery, and the effort of a missed target is no one's plan.
        lasts = ~reached.missed & (reached.mu > self.lever.closing(year).last * _ALMOST)
        if year.may_hold_effort:  # what makes up for a temporary cut ends with it
            lasts &= ~(year.cut_cells() & ~year.set_cells(self.lever.control)).any()
        return self.lever.move(year, jnp.where(lasts, reached.mu, 0.0))

    def decide(self, year: Year, switched: Array) -> Decision:
        aim = self._aim(year, switched)
        reached = Reached(*self.solve(year, aim))
        return Decision(
            fished=self.lever.move(year, reached.mu),
            kept=self._kept(year, reached) if self.cumulative else {},
            memory=switched,
            records=target_records(self.lever.stock, aim, reached, _is_on_fbar(self.bases, aim.basis)),
        )

    def observe(self, year: Year, switched: Array, outputs: Outputs) -> Array:
        if len(self.bases) == 1 or self.bases[-1] != "fbar":
            return switched
        tac = self.goals[0, year.t]
        goal = self.goals[-1, year.t]
        fbar = outputs.by_owner[self.lever.stock]["stocks.fbar"]
        return switched | (~jnp.isnan(tac) & (fbar <= goal))
