"""Scenarios, targets and quotas as options. A settings file spells them as fishery.toml does."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from jaxfish._input._errors import InputError, errors_at
from jaxfish._input._kinds import Kind, NotStorable, storable
from jaxfish.fishery._scenario import Quotas, Scenario, Target, from_mapping

_ONLY_OF_TARGETS = {one.name for one in fields(Target)} - {one.name for one in fields(Quotas)}


def _holds_none(value: Any) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    return value is None or (isinstance(value, list) and any(map(_holds_none, value)))


def as_table(value: Any) -> Any:
    """A dataclass as TOML holds it, without the arguments that are at their defaults."""
    from jaxfish.io.fishery._folder import plain

    try:
        table = plain(value, strict=True)
    except InputError:
        raise NotStorable("a scenario with a distribution that is built from others") from None
    if _holds_none(table):
        raise NotStorable("a table that holds None")
    return storable(table)


@dataclass(frozen=True)
class Table(Kind):
    """A dataclass, or a mapping of its arguments.

    A mapping is checked but stays a mapping, so that a task can tell a default that was typed from one that
    was left out. `from_mapping` makes the dataclass of either.
    """

    record: type

    def check(self, name: str, value: Any) -> Any:
        from_mapping(self.record, value)
        return value

    def to_file(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            value = {key: item for key, item in value.items() if item is not None}
        return as_table(value)


QUOTAS = Table(Quotas)


class OneScenario(Kind):
    """The name of one of the fishery's scenarios, or a `Scenario` in full."""

    @property
    def metavar(self) -> str:
        return "NAME"

    def check(self, name: str, value: Any) -> str | Scenario:
        if isinstance(value, str):
            return value
        return from_mapping(Scenario, value)

    def to_file(self, value: Any) -> Any:
        return as_table(value)


def describes_quotas(table: Mapping[str, Any]) -> bool:
    """A target names its one `stock`, whereas quotas give a TAC for each."""
    has_one_goal = not all(isinstance(table.get(goal, {}), Mapping) for goal in ("tac", "fbar"))
    return not has_one_goal and not _ONLY_OF_TARGETS & set(table)


class TargetOrQuotas(Kind):
    """A `Target` or `Quotas`, or a mapping of the arguments of either."""

    def check(self, name: str, value: Any) -> Target | Quotas:
        with errors_at(name):
            if isinstance(value, Quotas) or (isinstance(value, Mapping) and describes_quotas(value)):
                return from_mapping(Quotas, value)
            return from_mapping(Target, value)

    def to_file(self, value: Any) -> Any:
        return as_table(value)
