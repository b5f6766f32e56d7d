"""A harvest rule at work in the simulator: from what it asks for to the fleets' effort."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._input._errors import InputError
from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._safe import at_least_zero
from jaxfish.fishery._inputs import BIOLOGY
from jaxfish.fishery._layout import Inputs, Key, Layout, owned
from jaxfish.fishery._model import Decision, Model, draw, static
from jaxfish.fishery._outputs import Outputs
from jaxfish.fishery._renewal import total_biomass
from jaxfish.fishery._year import Year
from jaxfish.management.advice._projection import within_change
from jaxfish.management.fleets._targets import Aim, Lever, Reached, measure, reach, target_records
from jaxfish.management.planning._rules import RULE_BASES, Parameters, RuleFunction, RuleState

_MET_WITHIN = 1e-5  # of what a rule asks for; a search in float32 is no closer


class _Past(NamedTuple):
    """The manager's memory, which the simulator carries as one array."""

    last_catch: Array
    last_fbar: Array
    first_catch: Array  # the first that was above 0


def point_estimates(model: Model) -> Inputs:
    """Of the stocks' inputs that each replicate draws."""
    # A drawn f_factor only scales effort, and a rule sets F whatever effort that takes.
    drawn = [(stock, name) for stock, draws in model.samples.items() for name in draws if name != "f_factor"]
    if model.joint is not None:
        drawn += [key for key in (*model.joint.factors, *model.joint.shifts) if key[1] in BIOLOGY]
    return {key: model.inputs[key] for key in drawn if key in model.inputs}


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RuleManager:
    """A `Manager` that follows a rule for "f", "catch" or "escapement", the SSB to expect next year.

    Each year it finds mu, the relative change of effort (see `Lever`) that gives what the rule asks for.
    """

    lever: Lever
    parameters: Parameters
    max_change: Float[Array, ""] | None  # of the catch
    later_change: Float[Array, ""]  # in its place after the first managed year; NaN for the same
    estimates: Inputs  # what the manager takes for the inputs that each replicate draws
    function: RuleFunction = static()
    sets: str = static()

    def kept_keys(self, layout: Layout) -> set[Key]:
        return set()

    def first_memory(self, model: Model) -> Array:
        return jnp.zeros(len(_Past._fields))

    def decide(self, year: Year, memory: Array) -> Decision:
        _, mu = self._choose(year, _Past(*memory))
        return Decision(self.lever.move(year, mu), {}, memory, {})

    def _choose(self, year: Year, past: _Past) -> tuple[Aim, Array]:
        """What the rule asks for, and the mu that comes nearest."""
        is_managed = year.t > 0
        asked = jnp.asarray(self.function(self.parameters, self._seen(year, past)), float)
        if asked.shape:
            raise InputError(f"A rule must return one number; got an array of the shape {asked.shape}.")
        aim = Aim(at_least_zero(asked), basis=0, active=is_managed)
        return aim, jnp.where(is_managed, self._mu_for(year, aim, past), 0.0)

    def observe(self, year: Year, memory: Array, outputs: Outputs) -> Array:
        own = outputs.by_owner[self.lever.stock]
        catch = own["stocks.catch"]
        first_catch = jnp.where(memory[-1] > 0, memory[-1], catch)
        return jnp.stack(_Past(catch, own["stocks.fbar"], first_catch))

    def _seen(self, year: Year, past: _Past) -> RuleState:
        name = self.lever.stock
        stock = year.stocks[name]
        biomass = total_biomass(year.model.layout.stock(name), owned(year.inputs({}), name), stock.numbers)
        return RuleState(
            ssb=stock.past_ssb[0],
            biomass=biomass,
            numbers=stock.numbers,
            last_catch=past.last_catch,
            last_fbar=past.last_fbar,
            year=year.t,
        )

    def _mu_for(self, year: Year, aim: Aim, past: _Past) -> Array:
        if self.sets == "catch":
            return self._mu_for_catch(year, aim, past)
        if self.sets == "f":
            foreseen = year
            mu = self._mu_for_f(year, aim.value)
        else:
            foreseen = self._as_expected(year)
            mu = self._reach(foreseen, "ssb", aim)
        if self.max_change is None:
            return mu
        catch = measure(foreseen, self.lever.stock, self.lever.move(foreseen, mu), "catch")
        return self._mu_for_catch(year, aim._replace(value=catch), past)

    def _reach(self, year: Year, basis: str, aim: Aim) -> Array:
        mu, _, _ = reach(year, self.lever, (basis,), aim)
        return mu

    def _mu_for_f(self, year: Year, f: Array) -> Array:
        lever = self.lever
        f = jnp.where(f > lever.f_max, lever.f_max, f)
        if year.model.layout.stock(lever.stock).kind == "quarterly":
            return self._reach(year, "fbar", Aim(f, basis=0, active=year.t > 0))
        # In yearly steps Fbar is usually linear in mu, which spares a search for the root.
        mu = lever.widest(year, f)
        _, closed = lever.closing(year)
        return jnp.where(mu < closed, closed, mu)

    def _mu_for_catch(self, year: Year, aim: Aim, past: _Past) -> Array:
        if self.max_change is not None:
            aim = aim._replace(value=self._steadied(aim.value, self.max_change, past, year.t))
        return self._reach(year, "catch", aim)

    def _steadied(self, catch: Array, max_change: Array, past: _Past, t: Array) -> Array:
        """`catch` within the limit on change. A fishery that has been closed from the start opens freely."""
        is_later = (t > 1) & ~jnp.isnan(self.later_change)
        limit = jnp.where(is_later, self.later_change, max_change)
        has_opened = past.first_catch > 0
        return jnp.where(has_opened, within_change(catch, past.last_catch, limit, past.first_catch), catch)

    def _as_expected(self, year: Year) -> Year:
        """The year as the manager foresees it: without its noise, and by the point estimates."""
        model = replace(year.model, inputs=year.model.inputs | self.estimates)
        return replace(year, model=model, chance=draw(model, None)).prepare()


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RecordedRule(RuleManager):
    """One that also records what its rule asked for and got, as a target does."""

    def decide(self, year: Year, memory: Array) -> Decision:
        past = _Past(*memory)
        aim, mu = self._choose(year, past)
        basis = RULE_BASES[self.sets]
        foreseen = self._as_expected(year) if self.sets == "escapement" else year
        achieved = measure(foreseen, self.lever.stock, self.lever.move(foreseen, mu), basis)
        is_met = jnp.abs(achieved - aim.value) <= _MET_WITHIN * aim.value
        if self.sets == "escapement":  # below it the rule closes the fishery, as it is meant to
            is_met |= achieved < aim.value
        if self.max_change is not None:  # that limit is part of the rule
            is_met |= ~jnp.isnan(achieved)
        reached = Reached(mu, achieved, missed=~is_met)
        records = target_records(self.lever.stock, aim, reached, jnp.asarray(basis == "fbar"))
        return Decision(self.lever.move(year, mu), {}, memory, records)
