"""The families of management that the optimiser searches. Each puts numbers from 0 to 1 into a `Model`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import at_least_zero, ratio
from jaxfish.fishery._layout import FLEETS, Inputs, Key, Layout, owned
from jaxfish.fishery._model import Affine, Decision, Model, draw, static
from jaxfish.fishery._renewal import total_biomass
from jaxfish.fishery._year import Year
from jaxfish.management.advice._projection import within_change
from jaxfish.management.fleets._quotas import FixedQuotas, Sharing
from jaxfish.management.fleets._targets import Aim, Lever, Targets, measure, reach


class Controls(NamedTuple):
    """All that is differentiated. The limits are among it so that their shadow prices come with the gradient."""

    x: Array
    low: Any
    high: Any
    max_change: Any  # None for no limit


class RuleState(NamedTuple):
    """What a harvest rule sees on 1 January of the year that it sets."""

    ssb: Array
    biomass: Array
    numbers: Array  # by age; by morph and age if quarterly; the biomass of a production stock
    last_catch: Array
    last_fbar: Array
    year: Array  # 1 for the first after the reference year


def constant_f(parameters: dict, state: RuleState) -> Array:
    return parameters["f"]


def constant_catch(parameters: dict, state: RuleState) -> Array:
    return parameters["catch"]


def escapement(parameters: dict, state: RuleState) -> Array:
    return parameters["escapement"]


def hockey_stick(parameters: dict, state: RuleState) -> Array:
    return parameters["f"] * jnp.minimum(ratio(state.ssb, parameters["trigger"], 1.0), 1.0)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RuleManager:
    """A `Manager` that follows a rule for "f", "catch" or "escapement", the SSB to expect next year."""

    lever: Lever
    parameters: dict[str, Array]
    max_change: Any  # of the catch; None for no limit
    later_change: Any  # in its place after the first managed year; NaN for the same
    estimates: Inputs  # what the manager takes for the inputs that each replicate draws
    function: Callable = static()
    sets: str = static()

    def kept_keys(self, layout: Layout) -> set[Key]:
        return set()

    def first_memory(self, model: Model) -> Array:
        return jnp.zeros(3)

    def _at_f(self, year: Year, f: Array) -> Array:
        f = jnp.where(f > self.lever.f_max, self.lever.f_max, f)
        if year.model.layout.stock(self.lever.stock).kind == "quarterly":
            return reach(year, self.lever, ("fbar",), Aim(f, 0, year.t > 0))[0]
        mu, low = self.lever.widest(year, f), self.lever.closing(year)[1]
        return jnp.where(mu < low, low, mu)

    def _as_expected(self, year: Year) -> Year:
        """The year as the manager foresees it: without its noise, and by the point estimates."""
        model = replace(year.model, inputs=year.model.inputs | self.estimates)
        return replace(year, model=model, chance=draw(model, None)).prepare()

    def _steadied(self, catch: Array, last: Array, first: Array, t: Array) -> Array:
        """`catch` within the limit on change. A fishery that has been closed from the start opens freely."""
        is_later = (t > 1) & ~jnp.isnan(self.later_change)
        limit = jnp.where(is_later, self.later_change, self.max_change)
        return jnp.where(first > 0, within_change(catch, last, limit, first), catch)

    def decide(self, year: Year, memory: Array) -> Decision:
        (last_catch, last_fbar, first_catch), lever, active = memory, self.lever, year.t > 0
        name, stock = lever.stock, year.stocks[lever.stock]
        biomass = total_biomass(year.model.layout.stock(name), owned(year.inputs({}), name), stock.numbers)
        state = RuleState(stock.past_ssb[0], biomass, stock.numbers, last_catch, last_fbar, year.t)
        goal = at_least_zero(jnp.asarray(self.function(self.parameters, state), float))
        if self.sets == "f":
            mu, planned = self._at_f(year, goal), year
        elif self.sets == "escapement":
            planned = self._as_expected(year)
            mu = reach(planned, lever, ("ssb",), Aim(goal, 0, active))[0]
        if self.sets == "catch" or self.max_change is not None:
            catch = goal if self.sets == "catch" else measure(planned, name, lever.move(planned, mu), "catch")
            if self.max_change is not None:
                catch = self._steadied(catch, last_catch, first_catch, year.t)
            mu = reach(year, lever, ("catch",), Aim(catch, 0, active))[0]
        return Decision(lever.move(year, jnp.where(active, mu, 0.0)), {}, memory, {})

    def observe(self, year: Year, memory: Array, outputs: Any) -> Array:
        catch, fbar = (outputs.by_owner[self.lever.stock][f"stocks.{name}"] for name in ("catch", "fbar"))
        return jnp.stack([catch, fbar, jnp.where(memory[2] > 0, memory[2], catch)])


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RulePolicy:
    lever: Lever
    later_change: Any  # see `RuleManager`
    function: Callable = static()
    sets: str = static()
    shapes: tuple[tuple[str, tuple[int, ...]], ...] = static()

    def values(self, controls: Controls) -> dict[str, Array]:
        flat, found = controls.low + controls.x * (controls.high - controls.low), {}
        for name, shape in self.shapes:
            size = shape[0] if shape else 1
            found[name], flat = flat[:size].reshape(shape), flat[size:]
        return found

    def install(self, model: Model, controls: Controls) -> Model:
        # A drawn f_factor only scales effort, and a rule sets F whatever effort that takes.
        drawn = [
            (stock, name) for stock, draws in model.samples.items() for name in draws if name != "f_factor"
        ]
        manager = RuleManager(
            lever=self.lever,
            parameters=self.values(controls),
            max_change=controls.max_change,
            later_change=self.later_change,
            estimates={key: model.inputs[key] for key in drawn if key in model.inputs},
            function=self.function,
            sets=self.sets,
        )
        return replace(model, manager=manager)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PlanPolicy:
    """Effort, or the catch of one stock, by year and holder, as a multiple of the reference year's."""

    reference: Float[Array, " holder"] | None  # the catches; None for effort
    lever: Lever | None  # for one TAC
    sharing: Sharing | None  # for a quota to each holder
    by: str = static()  # year, fleet or metier

    def values(self, controls: Controls) -> Float[Array, "year holder"]:
        """Each x says where the year lies within what the bounds and the limit on change leave open."""

        def one_year(last: Array, x: Array) -> tuple[Array, Array]:
            low, high = controls.low, controls.high
            if controls.max_change is not None:
                low, high = (within_change(end, last, controls.max_change) for end in (low, high))
            return (low + x * (high - low),) * 2

        first = jnp.ones(controls.x.shape[1])
        return jnp.concatenate([first[None], jax.lax.scan(one_year, first, controls.x)[1]])

    def install(self, model: Model, controls: Controls) -> Model:
        levels = self.values(controls)
        if self.reference is None:
            levels = jnp.concatenate(
                [levels[:, model.layout.fleet_of_cell] if self.by == "fleet" else levels] * 2
            )[: model.years + 1]
            scale, shift = model.passing.get((FLEETS, "trips"), (1.0, 0.0))
            return replace(
                model, passing=model.passing | {(FLEETS, "trips"): Affine(scale * levels, shift * levels)}
            )
        catches = jnp.where(jnp.arange(model.years)[:, None] > 0, levels * self.reference, jnp.nan)
        if self.lever is not None:
            return replace(model, manager=Targets(self.lever, catches.T, ("catch",), False))
        assert self.sharing is not None
        return replace(
            model,
            manager=FixedQuotas(
                self.sharing, jnp.pad(catches, ((0, 0), (0, 1)), constant_values=jnp.nan)[:, None]
            ),
        )


Policy = RulePolicy | PlanPolicy
