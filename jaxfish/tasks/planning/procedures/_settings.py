"""The options of `compare_procedures`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError, errors_at
from jaxfish._input._kinds import (
    SEED,
    Choice,
    File,
    Integer,
    Kind,
    Locate,
    Named,
    NotStorable,
    Number,
    Several,
    Text,
    is_list,
    storable,
)
from jaxfish._input._settings import option
from jaxfish.fishery._scenario import MAX_SCENARIOS, Quotas, Scenario, from_mapping
from jaxfish.tasks._shared._scenario_kinds import QUOTAS, OneScenario
from jaxfish.tasks._shared._source_settings import SourceSettings, source_option
from jaxfish.tasks.planning.procedures._kinds import DEFAULT_KINDS, KINDS
from jaxfish.tasks.planning.procedures._procedure import Procedure, changed_options, kind_of
from jaxfish.tasks.simulation._run_settings import MAX_REPLICATES

_KIND = Choice(KINDS)
_ERROR_SD = Number(0, 3)


def named_procedures(given: Any) -> dict[str, Procedure]:
    """From procedures or their arguments by name, or from kinds, each of which is then its own name."""
    if isinstance(given, str):
        given = [given]
    if not (isinstance(given, Mapping) or is_list(given)) or not 0 < len(given) <= MAX_SCENARIOS:
        raise InputError("procedures must map names to procedures, or list their kinds.")
    named = given.items() if isinstance(given, Mapping) else [(kind, {"kind": kind}) for kind in given]
    procedures = {}
    for name, procedure in named:
        with errors_at(f"procedure {name}"):
            procedures[str(name)] = from_mapping(Procedure, procedure)
    return procedures


class _Procedures(Kind):
    """The flag gives kinds. A settings file gives kinds too, or a table [procedures.NAME] for each."""

    repeats = True

    @property
    def metavar(self) -> str:
        return _KIND.metavar

    def check(self, name: str, value: Any) -> dict[str, Procedure]:
        return named_procedures(value)

    def from_flags(self, texts: list[str]) -> list[str]:
        return [_KIND.from_flag(text) for text in texts]

    def to_file(self, value: dict[str, Procedure]) -> dict[str, Any]:
        tables = {}
        for name, procedure in value.items():
            try:
                tables[name] = storable(changed_options(procedure))
            except NotStorable as error:
                raise NotStorable(f"{', '.join(value)}, with {error} in {name}") from None
        return tables


class _Histories(Named):
    def check(self, name: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError(
                "history must map each stock to its data: a file, a DataFrame or what `read` returns."
            )
        return dict(value)

    def from_file(self, value: Any, locate: Locate) -> dict[str, Any]:
        """Only as a table, so that each file is found from the folder of the settings file."""
        if not isinstance(value, Mapping):
            raise InputError(f'expected a table such as {{ cod = "cod.csv" }}; got {value!r}.')
        return super().from_file(value, locate)


@dataclass(frozen=True, kw_only=True)
class ProceduresSettings(SourceSettings):
    HEADING = "closed loop"

    source: object = source_option()
    # Once checked, it is always a `Procedure` by name.
    procedures: Any = option("the kinds to compare", _Procedures(), default=DEFAULT_KINDS, flag="--procedure")
    years: int = option("how many to simulate, the reference year included", Integer(2, 200))
    stocks: Sequence[str] | None = option(
        "a stock to manage; default: all with dynamics", Several(Text()), default=None, flag="--stock"
    )
    history: Mapping[str, Any] | None = option(
        "a stock's catch and indices before the reference year",
        _Histories(File()),
        default=None,
        metavar="STOCK=FILE",
    )
    quotas: Quotas | Mapping[str, Any] | None = option(
        "how the TACs are shared and fished", QUOTAS, default=None, flag=False
    )
    scenario: str | Scenario | None = option(
        "from fishery.toml, for its changes", OneScenario(), default=None
    )
    index_sd: float = option("the error of each index, as the sd of its logarithm", _ERROR_SD, default=0.2)
    catch_sd: float = option("likewise, of the reported catch", _ERROR_SD, default=0.05)
    implementation_sd: float = option("likewise, of the catch about its TAC", _ERROR_SD, default=0.1)
    replicates: int = option("0 is one run without noise", Integer(0, MAX_REPLICATES), default=1000)
    seed: int = option("of every random draw", SEED, default=0)

    @property
    def observes(self) -> bool:
        """Whether any procedure uses indices."""
        return any(kind_of(procedure).observes for procedure in self.procedures.values())

    @property
    def has_own_max_effort(self) -> bool:
        if isinstance(self.quotas, Quotas):
            return self.quotas.max_effort != Quotas.max_effort
        return "max_effort" in (self.quotas or {})
