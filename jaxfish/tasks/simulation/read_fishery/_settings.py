"""The options of `read_fishery`."""

import os
from dataclasses import dataclass

from jaxfish._input._kinds import File
from jaxfish._input._settings import Settings, option
from jaxfish.tasks._shared._source_settings import (
    decimal_option,
    encoding_option,
    example_option,
    require_one_source,
)


@dataclass(frozen=True, kw_only=True)
class ReadFisherySettings(Settings):
    folder: str | os.PathLike | None = option("a fishery folder", File(), default=None, excludes=["example"])
    example: str | None = example_option(in_signature=True)
    decimal: str | None = decimal_option(in_signature=True)
    encoding: str | None = encoding_option(in_signature=True)

    def check(self) -> None:
        super().check()
        require_one_source(self.folder, self.example)
