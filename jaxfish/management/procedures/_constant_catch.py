"""The procedure that keeps the reference year's catch."""

from dataclasses import dataclass

import jax

from jaxfish.management.procedures._adviser import Advice, Evidence


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ConstantCatch:
    """An `Adviser` that observes nothing."""

    def first_memory(self) -> None:
        return None

    def advise(self, known: Evidence, memory: None) -> Advice:
        return Advice.without_refit(known.first_take)
