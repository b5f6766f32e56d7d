"""The options of `equilibrium_fit`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxfish._input._kinds import Choice, Integer, Several, Text
from jaxfish._input._settings import Settings, option
from jaxfish.tasks.assessment.read._settings import StoredData


@dataclass(frozen=True, kw_only=True)
class EquilibriumFitSettings(Settings):
    data: Any = option("the stock's catch and index", StoredData())
    model: str = option("the production curve", Choice(("schaefer", "fox")), default="schaefer")
    windows: Sequence[int] = option(
        "the numbers of years that effort is averaged over",
        Several(Integer(1, 50), fewest=1, most=20),
        default=(1, 2, 3, 4, 5),
    )
    index: str | None = option("which index; default: catch over effort, or the first", Text(), default=None)
