"""Options that the state-space and the Bayesian method both take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import (
    Kind,
    Named,
    is_list,
)
from jaxfish._input._settings import Settings, option
from jaxfish.inference._priors import Priors, describe, is_storable


@dataclass(frozen=True)
class ByParameter(Named):
    """Values by the name of a parameter."""

    called: str  # in an error, with {} for the parameter

    def check(self, name: str, value: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must map names of parameters to values; got {value!r}.")
        return {key: self.item.check(self.called.format(key), item) for key, item in value.items()}


class _IndexGroups(Kind):
    """Groups of two or more indices, none of which is in two groups. A single list of names is one group."""

    repeats = True

    @property
    def metavar(self) -> str:
        return "INDEX,INDEX"

    def check(self, name: str, value: Any) -> tuple[tuple[str, ...], ...]:
        if is_list(value) and len(value) and all(isinstance(item, str) for item in value):
            value = [value]
        if not is_list(value) or not all(is_list(group) and len(group) > 1 for group in value):
            raise InputError(f"{name} must list groups of two or more indices; got {value!r}.")
        groups = tuple(tuple(map(str, group)) for group in value)
        members = [index for group in groups for index in group]
        for index in members:
            if members.count(index) > 1:
                raise InputError(f"{name} names {index} twice. An index is in one group at most.")
        return groups

    def from_flags(self, texts: list[str]) -> list[list[str]]:
        return [[index.strip() for index in text.split(",")] for text in texts]


def group_leaders(
    option_name: str, groups: Sequence[Sequence[str]], indices: Sequence[str]
) -> dict[str, str]:
    """For each index, the member of its group that comes first in `indices`. One in no group leads itself."""
    leaders = {index: index for index in indices}
    for group in groups:
        for index in group:
            if index not in leaders:
                known = f"Its indices are {', '.join(indices)}." if indices else "It has none."
                raise InputError(f"{option_name} names {index}, which is not an index of this fit. {known}")
        leaders |= dict.fromkeys(group, min(group, key=list(indices).index))
    return leaders


@dataclass(frozen=True, kw_only=True)
class PriorOptions(Settings):
    HEADING = "state-space and Bayes"

    priors: Mapping[str, Any] = option("JABBA's defaults (Bayes only), or a TOML file", Priors(), default={})
    shared_q: Sequence[Sequence[str]] = option(
        "indices that have one catchability", _IndexGroups(), default=()
    )
    shared_sd: Sequence[Sequence[str]] = option(
        "indices that have one observation_sd", _IndexGroups(), default=()
    )

    def to_file(self) -> tuple[dict[str, Any], dict[str, str]]:
        """A prior that no file can hold is named, and the others are stored."""
        values, not_stored = super().to_file()
        lost = [f"a {describe(one)} on {name}" for name, one in self.priors.items() if not is_storable(one)]
        if lost:
            not_stored["priors"] = " and ".join(lost)
        return values, not_stored
