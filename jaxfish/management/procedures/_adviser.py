"""What every kind of procedure is told, and what it answers."""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish.management.procedures._observing import Histories


class Evidence(NamedTuple):
    """All that a manager knows when a TAC is due. A take is what the TAC counts: catch or landings."""

    now: Array  # the place, on the axis of years, of the year to advise for
    catch: Float[Array, "stock year"]  # as reported, up to last year
    log_index: Float[Array, "stock index year"]  # NaN where there is no value, or none yet
    histories: Histories  # for the weights and times of year, and where each series starts
    first_take: Float[Array, " stock"]  # in the reference year
    last_tac: Float[Array, " stock"]  # or, before the first TAC, last year's take
    is_first: Bool[Array, " stock"]  # whether there has been no TAC yet
    counted_share: Float[Array, " stock"]  # take over catch, when last fished


class Advice(NamedTuple):
    tac: Float[Array, " stock"]  # before the multiplier and the limit on change; NaN keeps the last TAC
    memory: Any  # handed back at the next advice
    biomass: Float[Array, " stock"]  # as estimated for 1 January of the advice year
    failed: Float[Array, " stock"]  # 1 if the refit gave no catch, else 0
    on_bound: Float[Array, " stock"]  # 1 if the refit ended on a bound, else 0

    @classmethod
    def without_refit(cls, tac: Array, memory: Any = None) -> "Advice":
        never = jnp.zeros_like(tac)
        return cls(tac, memory, biomass=jnp.full_like(tac, jnp.nan), failed=never, on_bound=never)


class Adviser(Protocol):
    """One kind of procedure, for all the managed stocks at once. It is a pytree, and its methods are pure."""

    def first_memory(self) -> Any:
        """The arrays that one advice hands to the next, as they start; None if there are none."""

    def advise(self, known: Evidence, memory: Any) -> Advice: ...
