"""The options of `import_fleets`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jaxfish._input._kinds import Choice, File, NotStorable
from jaxfish._input._settings import Settings, option
from jaxfish.tasks._shared._source_settings import decimal_option, encoding_option

TONNES_IN = {"t": 1.0, "kg": 0.001}


class _FolderOrTables(File):
    def to_file(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            raise NotStorable("tables in memory")
        return super().to_file(value)


@dataclass(frozen=True, kw_only=True)
class ImportFleetsSettings(Settings):
    tables: Any = option(
        "the folder of effort.csv, landings.csv and any fleets.csv, stocks.csv and ages.csv",
        _FolderOrTables(),
        metavar="DIR",
        positional=True,
    )
    landings_unit: str = option("of the fleets' landings", Choice(TONNES_IN), default="t")
    decimal: str | None = decimal_option(in_signature=True)
    encoding: str | None = encoding_option(in_signature=True)
