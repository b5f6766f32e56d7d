"""One year before it is fished: its inputs, its stocks, and what any choice of effort would do to them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Bool, Float
from jaxfish._numerics._safe import ratio
from jaxfish.economics._accounts import effort
from jaxfish.economics._market import Catch, Landed, Values, land, within_quota
from jaxfish.economics._responses import attraction
from jaxfish.fishery._catchability import exploitable_biomass, fishing_power
from jaxfish.fishery._effort import CEILING, shared_out, under_ceiling
from jaxfish.fishery._inputs import EFFORT
from jaxfish.fishery._layout import FLEETS, STATIC, Inputs, StockLayout, owned
from jaxfish.fishery._model import Chance, Model, as_in_past_year
from jaxfish.fishery._outputs import Outputs
from jaxfish.fishery._renewal import Draws, first_numbers, renew
from jaxfish.fishery._stocks import Fished, Population, fish, static_catch

if TYPE_CHECKING:
    from jaxfish.fishery._fleet_year import Base

# Under each of these, F no longer moves in proportion to the effort that management sets.
_NOT_PROPORTIONAL = ("effort_elasticity", "effort_ceiling", "profit_sensitivity")


def with_passing_changes(model: Model, chance: Chance, inputs: Inputs, t: ArrayLike) -> Inputs:
    """The inputs under the changes that hold for step `t` alone: those with an `until`, and random ones."""
    for stock, rows in chance.past_years.items():
        inputs = inputs | as_in_past_year(stock, model.past_years[stock], inputs, rows[t])
    inputs = inputs | {key: change.apply(inputs[key], t) for key, change in model.passing.items()}
    for change, values in zip(model.random, chance.values, strict=True):
        for key in change.masks:
            inputs[key] = change.apply(key, inputs[key], values[t], t)
    return inputs


@dataclass(frozen=True)
class Year:
    """Step `t`, counted from the reference year. Methods take `managed`, the inputs that management sets."""

    model: Model
    chance: Chance
    t: Array
    carried: Inputs  # the inputs that lasting changes or management can move, as the year finds them
    stocks: dict[str, Population]
    last_catch: Float[Array, " cell"]  # of all species
    calibrated: Outputs | None = None  # the reference year under `model.calibration`, if there is one
    base: "Base | None" = None
    advantage: Float[Array, " cell"] | None = None  # see `attraction`; None if no fleet heeds it

    @cached_property
    def unmanaged(self) -> Inputs:
        """The year's inputs before management and passing changes."""
        first = self.model.inputs
        later = {key: jnp.where(self.t == 0, first[key], x) for key, x in self.model.later.items()}
        return first | later | self.carried

    @property
    def reference(self) -> Inputs:
        """The reference year's inputs, on which catchability and costs are calibrated."""
        return self.model.inputs | self.model.calibration

    @cached_property
    def reference_effort(self) -> Array:
        return effort(owned(self.reference, FLEETS))

    @property
    def may_hold_effort(self) -> bool:
        """Whether the scenario has a change to effort with an `until`."""
        return any((FLEETS, name) in self.model.passing for name in EFFORT)

    def cut_cells(self) -> Bool[Array, " cell"]:
        """Where such changes lower this year's effort. Management may lower it further, but not raise it."""
        before = owned(self.unmanaged, FLEETS)
        changes = owned(self.model.passing, FLEETS)
        after = before | {
            name: changes[name].apply(before[name], self.t) for name in EFFORT if name in changes
        }
        return effort(after) < effort(before)

    def set_cells(self, control: str) -> Bool[Array, " cell"]:
        """Where such changes set this year's `control`, so that management cannot move it."""
        count = len(self.model.layout.cells)
        change = self.model.passing.get((FLEETS, control))
        if change is None:
            return jnp.zeros(count, bool)
        return jnp.broadcast_to(change.scale[self.t] == 0, (count,))

    @property
    def calendar_year(self) -> Array:
        return self.model.layout.first_year + self.t

    def inputs(self, managed: Inputs) -> Inputs:
        """Those under which the year is fished: after the fleets' sharing, passing changes and any ceiling."""
        layout = self.model.layout
        inputs = self.unmanaged | managed
        if self.advantage is not None:
            inputs = shared_out(layout, inputs, self._attraction(self.advantage))
        inputs = with_passing_changes(self.model, self.chance, inputs, self.t)
        if CEILING in inputs:
            return under_ceiling(layout, inputs, applies=self.t > 0)
        return inputs

    def _attraction(self, advantage: Array) -> Float[Array, " cell"]:
        inputs = with_passing_changes(self.model, self.chance, self.unmanaged, self.t)
        return attraction(inputs[FLEETS, "profit_sensitivity"][self.model.layout.fleet_of_cell], advantage)

    def is_proportional(self, stock: str) -> bool:
        """Whether the F on `stock` is linear in the effort that management sets."""
        owners = (FLEETS, self.model.layout.stock(stock).owner)
        return not any((owner, name) in self.model.inputs for owner in owners for name in _NOT_PROPORTIONAL)

    def relative_effort(self, inputs: Inputs) -> Float[Array, " cell"]:
        return ratio(effort(owned(inputs, FLEETS)), self.reference_effort, 0.0)

    def fish(self, name: str, inputs: Inputs) -> tuple[Fished, Landed]:
        """A stock's year under `inputs`. The stock may be a static species."""
        stock = self.model.layout.stock(name)
        if stock.kind == "static":
            position = self.model.layout.static.index(stock)
            own = {column: x[position] for column, x in owned(inputs, STATIC).items()}
            catch, landed = self._fish_static(own, self.relative_effort(inputs))
            return Fished(catch, fbar=jnp.asarray(jnp.nan), survivors=jnp.zeros(()), details={}), landed
        own = owned(inputs, name)
        power = self.power(stock, inputs)
        fished = fish(stock, own, self.stocks[name], power, is_first=self.t == 0, noisy=self.chance.is_noisy)
        catch, landed = self._land(fished.catch, own)
        return fished._replace(catch=catch), landed

    def power(self, stock: StockLayout, inputs: Inputs) -> Float[Array, " cell"]:
        """Each cell's F on a stock with dynamics, over the one in its inputs."""
        own = owned(inputs, stock.name)
        return fishing_power(own, self.relative_effort(inputs), self._relative_biomass(stock, own), self.t)

    def _relative_biomass(self, stock: StockLayout, own: Values) -> ArrayLike:
        """The exploitable biomass on 1 January, over the reference year's."""
        if "biomass_elasticity" not in own:
            return 1.0
        reference = owned(self.reference, stock.name)
        now = exploitable_biomass(stock, reference, own, self.stocks[stock.name].numbers)
        first = exploitable_biomass(stock, reference, reference, first_numbers(stock, reference))
        return ratio(now, first, 1.0)

    def _land(self, catch: Catch, own: Values) -> tuple[Catch, Landed]:
        if "share_within_quota" in own:
            catch = within_quota(catch, own["share_within_quota"])
        return catch, land(catch, own, self.calendar_year, self.last_catch)

    def _fish_static(self, own: Values, relative_effort: Array) -> tuple[Catch, Landed]:
        power = fishing_power(own, relative_effort, 1.0, self.t)
        return self._land(static_catch(own, power, self.reference_effort), own)

    def fish_static_species(self, inputs: Inputs) -> tuple[Catch, Landed]:
        """All of them, on a first axis."""
        return jax.vmap(self._fish_static, in_axes=(0, None))(
            owned(inputs, STATIC), self.relative_effort(inputs)
        )

    def carry(self, kept: Inputs, growth: Float[Array, " fleet"] | None = None) -> Inputs:
        """Next year's `carried`: what management has `kept`, after any `growth` of the fleets' vessels, under
        next year's lasting changes."""
        later = self.model.later
        carried = self.carried | kept
        carried |= {key: jnp.where(self.t == 0, later[key], x) for key, x in carried.items() if key in later}
        if growth is not None:
            carried[FLEETS, "fleet_vessels"] *= growth
            carried[FLEETS, "metier_vessels"] *= growth[self.model.layout.fleet_of_cell]
        return carried | {
            key: change.apply(carried[key], self.t + 1) for key, change in self.model.lasting.items()
        }

    @cached_property
    def _next_biology(self) -> Inputs:
        """Next year's inputs, for its recruits and SSB. Management does not touch what those need."""
        inputs = self.model.inputs | self.model.later | self.carry({})
        return with_passing_changes(self.model, self.chance, inputs, self.t + 1)

    def prepare(self) -> "Year":
        """Fill the caches now, so that a solver's trace does not fill them with its own tracers."""
        _ = self.unmanaged, self.reference_effort, self._next_biology
        return self

    def renew(self, name: str, fished: Fished) -> Population:
        """The stock on the next 1 January."""
        t = self.t + 1
        chance = self.chance
        first = owned(self.model.inputs, name)
        if "numbers" in first:  # a change to the first state reaches the recruits that repeat it
            first["numbers"] = with_passing_changes(self.model, chance, self.model.inputs, 0)[name, "numbers"]
        draws = Draws(
            normal=chance.normal[name][t],
            resampled=chance.resampled[name][t] if name in chance.resampled else None,
            noisy=chance.is_noisy,
        )
        stock = self.model.layout.stock(name)
        inputs = owned(self._next_biology, name)
        is_known = name in self.model.earlier_ssb
        return renew(
            stock,
            inputs,
            self.stocks[name],
            fished,
            t=t,
            first=first,
            draws=draws,
            knows_earlier_ssb=is_known,
        )
