"""All that a result consists of, in the form in which it is saved."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxfish._results._groups import Group


class RunRecord(NamedTuple):
    """What settings.toml says of a run."""

    task: str  # the Python function's name
    command: str | None
    # By option, as TOML can hold them. A file is an absolute `Path`; a relative one lies in the output folder.
    values: dict[str, Any]
    not_stored: dict[str, str]  # by option, what was given that no file can hold


@dataclass(frozen=True)
class Stored:
    kind: str
    record: dict[str, Any]  # plain JSON
    groups: dict[str, Group]
    data: Any = None  # the `StockData` of a fit
    page: dict[str, Any] = field(default_factory=dict)  # of the other kinds: title, findings and tables
    run: RunRecord | None = None

    def values(self, group: str) -> dict[str, np.ndarray]:
        return {name: values for name, (_, values) in self.groups[group].items()}
