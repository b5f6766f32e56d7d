"""The options of `per_recruit`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Choice, File, Text
from jaxfish._input._settings import option
from jaxfish.tasks._shared._source_settings import (
    decimal_option,
    encoding_option,
    example_option,
    with_source_stored,
)
from jaxfish.tasks.ages._yield_settings import YieldSettings

if TYPE_CHECKING:
    from jaxfish.io.ages._year_tables import TableSource
    from jaxfish.tasks._shared._fishery import Fishery
    from jaxfish.tasks._shared._result import Result


@dataclass(frozen=True, kw_only=True)
class PerRecruitSettings(YieldSettings):
    HEADING = "stock"

    source: "Fishery | Result | TableSource | None" = option(
        "the folder of a cohort analysis, a fishery folder, or a fishery's ages table alone",
        File(),
        default=None,
        metavar="VPA_DIR|FISHERY|TABLE",
        positional=True,
        excludes=["example"],
    )
    example: str | None = example_option()
    stock: str | None = option("which annual stock; default: the first", Text(), default=None)
    model: str = option(
        "baranov is the simulator's; in ricker, fish grow within the year",
        Choice(("baranov", "ricker")),
        default="baranov",
    )
    decimal: str | None = decimal_option()
    encoding: str | None = encoding_option()

    def check(self) -> None:
        super().check()
        if (self.source is None) == (self.example is None):
            raise InputError("Give either a cohort analysis, a fishery or an ages table, or else an example.")

    def to_repeat(self) -> dict[str, Any]:
        return with_source_stored(super().to_repeat(), "source")
