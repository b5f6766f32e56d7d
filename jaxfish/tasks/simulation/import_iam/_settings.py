"""The options of `import_iam`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from jaxfish._input._kinds import Choice, File, Named
from jaxfish._input._settings import Settings, option
from jaxfish.fishery._inputs import CREW_PAY
from jaxfish.tasks._shared._source_settings import DISCOUNT_RATE, FIRST_YEAR


@dataclass(frozen=True, kw_only=True)
class ImportIamSettings(Settings):
    workbook: str | os.PathLike = option("the xlsx input file", File(), metavar="WORKBOOK", positional=True)
    first_year: int = option("the reference year", FIRST_YEAR, metavar="YEAR")
    fleets: str | os.PathLike | None = option(
        "the folder of fleet files, unless the workbook has fleet sheets", File(), default=None, metavar="DIR"
    )
    quarterly: Mapping[str, str | os.PathLike] | None = option(
        "the arrays of a quarterly stock, as CSV", Named(File()), default=None, metavar="STOCK=DIR"
    )
    crew_pay: str = option("fixed-wage is IAM's mode 0", Choice(CREW_PAY), default="fixed-wage")
    discount_rate: float = option("per year", DISCOUNT_RATE, default=0.0)
