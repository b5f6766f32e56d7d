"""The kinds of procedure: what each needs, and how its options become the `Adviser` that the loop runs.

A new kind is an adviser in `management/procedures/` and a class here, listed in `KINDS`. Any option of its
own is declared in `Procedure`, and named in its `own_options`.
"""

import abc
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from jaxfish.management.procedures._adviser import Adviser
    from jaxfish.tasks._shared._managed_source import Source
    from jaxfish.tasks.planning.procedures._history import ManagedStock
    from jaxfish.tasks.planning.procedures._procedure import Procedure


class ProcedureKind(abc.ABC):
    own_options: ClassVar[tuple[str, ...]] = ()  # beyond every, lag, multiplier and max_change
    observes: ClassVar[bool] = True  # whether it uses indices
    fewest_index_values: ClassVar[int] = 0  # at the first TAC; with fewer it is refused

    def unused_options(self, procedure: "Procedure") -> list[str]:
        """Those that can change nothing. They draw a warning, and their flags go to the other procedures."""
        of_any_kind = dict.fromkeys(name for kind in KINDS.values() for name in kind.own_options)
        unused = [name for name in of_any_kind if name not in self.own_options]
        if not self.observes:
            unused.append("lag")
        return unused

    @abc.abstractmethod
    def adviser(
        self, procedure: "Procedure", source: "Source", stocks: Sequence["ManagedStock"]
    ) -> "Adviser":
        """The core is imported within it, so that --help loads no JAX."""


class ProductionModelKind(ProcedureKind):
    own_options = ("model", "time", "rule")
    fewest_index_values = 10

    def adviser(
        self, procedure: "Procedure", source: "Source", stocks: Sequence["ManagedStock"]
    ) -> "Adviser":
        from jaxfish.tasks.planning.procedures._refits import production_model

        return production_model(procedure, source, stocks)


class IndexKind(ProcedureKind):
    def adviser(
        self, procedure: "Procedure", source: "Source", stocks: Sequence["ManagedStock"]
    ) -> "Adviser":
        from jaxfish.management.procedures._index_rule import IndexRule

        return IndexRule()


class ConstantCatchKind(ProcedureKind):
    observes = False

    def unused_options(self, procedure: "Procedure") -> list[str]:
        """A constant catch is set anew only to move within `max_change`."""
        unused = super().unused_options(procedure)
        if procedure.max_change is None:
            unused.append("every")
        return unused

    def adviser(
        self, procedure: "Procedure", source: "Source", stocks: Sequence["ManagedStock"]
    ) -> "Adviser":
        from jaxfish.management.procedures._constant_catch import ConstantCatch

        return ConstantCatch()


KINDS: dict[str, ProcedureKind] = {
    "production-model": ProductionModelKind(),
    "index": IndexKind(),
    "constant-catch": ConstantCatchKind(),
}
DEFAULT_KINDS = ("production-model", "index", "constant-catch")  # run when none is named
