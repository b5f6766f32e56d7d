"""SPiCT's input list, and what each of its settings becomes."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxfish.inference._result import q_names
from jaxfish.io.sheets._r_objects import RValue
from jaxfish.io.sheets._spict_series import ListedSeries


class Setting(NamedTuple):
    """A value for an option of the fit or the forecast or, with a `parameter`, for one of its entries."""

    label: str  # SPiCT's name for it
    option: str
    value: Any
    parameter: str | None = None


def flattened(value: RValue) -> list[Any]:
    """As R's `unlist` gives it."""
    if value.is_list:
        return [item for member in value.items for item in flattened(member)]
    return value.items


@dataclass
class InputList:
    """The list, with what has been made of it so far."""

    label: str
    members: dict[str, RValue]
    series: list[ListedSeries]
    year_start: float  # of the clock on which the series are read
    settings: list[Setting] = field(default_factory=list)
    not_taken: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def values(self, key: str) -> list[Any]:
        return flattened(self.members.get(key, RValue()))

    def one(self, key: str, default: Any) -> Any:
        return next(iter(self.values(key)), default)

    def table(self, key: str) -> dict[str, RValue]:
        """A list within the list, such as the priors."""
        member = self.members.get(key, RValue())
        return member.members() if member.is_list else {}

    def is_fixed(self, key: str) -> bool:
        return flattened(self.table("phases").get(key, RValue()))[:1] == [-1]

    def of_kind(self, kind: str) -> list[ListedSeries]:
        return [one for one in self.series if one.kind == kind]

    def option(self, name: str, default: Any = None) -> Any:
        """The value that the list has given it."""
        return next((one.value for one in self.settings if one.option == name), default)

    def take(self, label: str, option: str, value: Any, parameter: str | None = None) -> None:
        self.settings.append(Setting(label, option, value, parameter))

    def on_own_clock(self, date: float) -> float:
        """A date of the list's, counted in the data's fishing years."""
        return round(date - self.year_start, 9)

    @property
    def is_checked(self) -> bool:
        """Whether `check.inp` has filled in its defaults."""
        return "parlist" in self.members

    @property
    def indices(self) -> list[str]:
        return [one.name for one in self.of_kind("obsI")]

    def groups(self, key: str) -> list[list[str]]:
        """The indices that share a q (mapq) or an sd (mapsdi), in the order of the groups' numbers."""
        numbers = self.values(key) or range(len(self.indices))
        if not self.indices:
            return []
        pairs = list(zip(self.indices, numbers, strict=True))
        return [[name for name, own in pairs if own == number] for number in sorted(set(numbers))]

    def group_parameters(self, key: str, prefix: str) -> list[str]:
        """Each group's parameter, under the name of its first index."""
        names = dict(zip(self.indices, q_names(self.indices, prefix), strict=True))
        return [names[group[0]] for group in self.groups(key)]


def are_close(one: Any, other: Any) -> bool:
    return bool(np.allclose(np.array(one, dtype=float), other, rtol=0, atol=1e-6))
