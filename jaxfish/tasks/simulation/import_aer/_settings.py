"""The options of `import_aer`."""

import os
from dataclasses import dataclass

from jaxfish._input._kinds import File, Number, Switch, Text
from jaxfish._input._settings import Settings, option
from jaxfish.tasks._shared._source_settings import FIRST_YEAR, decimal_option, encoding_option


@dataclass(frozen=True, kw_only=True)
class ImportAerSettings(Settings):
    file: str | os.PathLike = option("the report's long table, FS data", File(), positional=True)
    year: int = option("the reference year", FIRST_YEAR, metavar="YEAR")
    country: str | None = option(
        "only the segments with this country_code", Text(), default=None, metavar="CODE"
    )
    interest_rate: float | None = option(
        "the real rate a year, for the cost of capital", Number(-0.5, 0.5), default=None
    )
    ceiling: bool = option("limit each fleet to its maxseadays", Switch(), default=False)
    decimal: str | None = decimal_option(in_signature=True)
    encoding: str | None = encoding_option(in_signature=True)
