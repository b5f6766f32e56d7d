"""The closed loop's year: observe with error, advise, share the TACs, and fish them with error."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._safe import ratio
from jaxfish.fishery._layout import Key, Layout
from jaxfish.fishery._model import Decision, Model, static
from jaxfish.fishery._outputs import Outputs
from jaxfish.fishery._year import Year
from jaxfish.management.advice._projection import within_change
from jaxfish.management.fleets._quotas import Recall, Sharing
from jaxfish.management.procedures._adviser import Advice, Adviser, Evidence
from jaxfish.management.procedures._observing import Observations, Observer, lognormal_errors

_AT_CAP = 1 - 1e-9  # of the cap on effort, to allow for rounding


class TacTerms(NamedTuple):
    """How any kind of advice becomes a TAC. They are arrays, so that other values reuse the program."""

    start: Array  # years from the reference year to the first TAC
    every: Array
    lag: Array
    multiplier: Array
    max_change: Array  # NaN for no limit


class Memory(NamedTuple):
    """What the loop carries from year to year."""

    seen: Observations
    tac: Float[Array, " stock"]  # NaN before the first
    of_adviser: Any
    of_sharing: Recall


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ClosedLoop:
    """A `Manager`. A TAC for year t rests on catches up to t - 1 and on indices up to t - `lag`."""

    observer: Observer
    adviser: Adviser
    terms: TacTerms
    sharing: Sharing
    implementation_sd: Array
    caps_f: bool = static()  # whether max_effort stands for one F, whatever F a replicate has drawn

    def kept_keys(self, layout: Layout) -> set[Key]:
        return set()

    def first_memory(self, model: Model) -> Memory:
        return Memory(
            seen=self.observer.first_observations(),
            tac=jnp.full(len(self.sharing.stocks), jnp.nan),
            of_adviser=self.adviser.first_memory(),
            of_sharing=self.sharing.first_recall(model.layout),
        )

    def decide(self, year: Year, memory: Memory) -> Decision:
        """At the start of the year: the TACs, and the efforts that take them."""
        memory = memory._replace(seen=self.observer.with_last_years_indices(year, memory.seen))
        advice = self._advice_in_force(year, memory)
        streams = [f"implementation {stock}" for stock in self.sharing.stocks]
        aimed_at = advice.tac * lognormal_errors(year, streams, year.t, self.implementation_sd)
        sharing = self._sharing(year)
        decision = sharing.decide(year, memory.of_sharing, aimed_at[:, None])
        is_capped = jnp.stack([_is_capped(year, sharing, decision, stock) for stock in sharing.stocks])
        return decision._replace(
            memory=memory._replace(tac=advice.tac, of_adviser=advice.memory, of_sharing=decision.memory),
            records=decision.records | self._records(year, advice, is_capped),
        )

    def observe(self, year: Year, memory: Memory, outputs: Outputs) -> Memory:
        """At its end. A refit needs the whole catch, discards included, even where a TAC counts only landings."""
        recall = self.sharing.observe(year, memory.of_sharing, outputs)
        caught = replace(self.sharing, on="catch").observe(year, memory.of_sharing, outputs).taken
        # The fleets not modelled come last, and declare everything.
        undeclared = jnp.append(self.sharing.undeclared, 0.0) * self._is_managed(year)
        take = jnp.sum(recall.taken / (1 + undeclared), 1)
        catch = jnp.sum(caught / (1 + undeclared), 1)
        seen = self.observer.with_catch(year, memory.seen, take, catch)
        return memory._replace(seen=seen, of_sharing=recall)

    def _is_managed(self, year: Year) -> Bool[Array, ""]:
        return year.t >= self.terms.start

    def _advice_in_force(self, year: Year, memory: Memory) -> Advice:
        """New advice if it is due, and otherwise the last TAC."""
        is_due = self._is_managed(year) & ((year.t - self.terms.start) % self.terms.every == 0)
        unknown = jnp.full_like(memory.tac, jnp.nan)
        standing = Advice(memory.tac, memory.of_adviser, biomass=unknown, failed=unknown, on_bound=unknown)
        # Unlike `where`, `cond` runs only one branch, so the years between TACs cost no refit.
        return jax.lax.cond(is_due, lambda: self._new_advice(year, memory), lambda: standing)

    def _new_advice(self, year: Year, memory: Memory) -> Advice:
        known = self._evidence(year, memory)
        advice = self.adviser.advise(known, memory.of_adviser)
        tac = self.terms.multiplier * advice.tac
        limited = self._within_max_change(tac, known)
        return advice._replace(tac=jnp.where(jnp.isnan(tac), known.last_tac, limited))

    def _evidence(self, year: Year, memory: Memory) -> Evidence:
        seen = memory.seen
        now = self.observer.place(year)
        is_available = jnp.arange(seen.catch.shape[1]) <= now - self.terms.lag
        is_first = jnp.isnan(memory.tac)
        return Evidence(
            now=now,
            catch=seen.catch,
            log_index=jnp.where(is_available, seen.log_index, jnp.nan),
            histories=self.observer.histories,
            first_take=seen.first_take,
            last_tac=jnp.where(is_first, seen.last_take, memory.tac),
            is_first=is_first,
            counted_share=seen.counted_share,
        )

    def _within_max_change(self, tac: Array, known: Evidence) -> Array:
        usual_take = jnp.where(known.first_take > 0, known.first_take, known.histories.unit)
        limited = within_change(tac, known.last_tac, self.terms.max_change, usual_take)
        return jnp.where(jnp.isnan(self.terms.max_change), tac, limited)

    def _sharing(self, year: Year) -> Sharing:
        if not self.caps_f:
            return self.sharing
        f_factor = year.unmanaged[self.sharing.stocks[0], "f_factor"]
        return replace(self.sharing, max_effort=ratio(self.sharing.max_effort, f_factor, 1.0))

    def _records(self, year: Year, advice: Advice, is_capped: Array) -> dict[str, dict[str, Array]]:
        """The loop's own outputs, each by stock."""
        outputs = {
            "stocks.tac": advice.tac,
            "stocks.estimated_biomass": advice.biomass,
            "stocks.refit_failed": advice.failed,
            "stocks.refit_on_bound": advice.on_bound,
            "stocks.effort_capped": jnp.where(self._is_managed(year), is_capped, jnp.nan),
        }
        return {name: dict(zip(self.sharing.stocks, values, strict=True)) for name, values in outputs.items()}


def _is_capped(year: Year, sharing: Sharing, decision: Decision, stock: str) -> Bool[Array, ""]:
    """Whether a fleet with a quota of the stock, or the fleets not modelled, stop at `max_effort`."""
    has_quota = decision.records["quotas.quota"][stock] > 0
    is_fleet_capped = jnp.any(has_quota & (decision.records["fleets.at_max_effort"] == 1))
    usual_other_f = year.unmanaged[stock, "other_f"].sum()
    other_f = decision.fished[stock, "other_f"].sum()
    are_others_capped = (usual_other_f > 0) & (other_f >= _AT_CAP * sharing.max_effort * usual_other_f)
    return is_fleet_capped | (are_others_capped & sharing.on_quota[-1])
