"""The result of `calibrate`, which is also a fishery."""

from functools import cached_property
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.io._output import Writer, listed_files
from jaxfish.io.fishery._folder import SETTINGS_FILE, fishery_files, plain, table_files
from jaxfish.io.fishery._given_tables import sheet_of_rows
from jaxfish.tasks._shared._fishery import Fishery, make_fishery
from jaxfish.tasks._shared._result import Result


def packed(fishery: Fishery) -> dict[str, Any]:
    """As plain data, for results.nc to hold."""
    return plain(
        {"settings": fishery._settings, "tables": {name: x.columns() for name, x in fishery._tables.items()}}
    )


class Calibration(Result):
    """What `calibrate` returns: a `Result` that holds the calibrated `fishery`.

    `simulate`, `optimise` and `compare_procedures` take it in that fishery's place. The folder that `save`
    writes is a fishery folder too.

    Example:
        >>> result = jaxfish.calibrate("fishery")  # doctest: +SKIP
        >>> result.fishery.first_year  # doctest: +SKIP
        2026
    """

    @cached_property
    def fishery(self) -> Fishery:
        """It starts in the year after the history, and its replicates draw the fitted inputs.

        A calibration whose `status` is not "ok" has none, and raises an `InputError`.
        """
        if self.status != "ok":
            raise InputError(f"The calibration gave no usable fishery ({self.status}). See its warnings.")
        held = self._stored.page["fishery"]
        sheets = {
            name: sheet_of_rows(
                [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
                f"{name}.csv",
            )
            for name, columns in held["tables"].items()
        }
        return make_fishery(held["settings"], sheets)

    def _write(self, folder: Path, extras: dict[str, Writer], overwrite: bool) -> None:
        if self.status == "ok":
            extras = extras | fishery_files(self.fishery._settings, self.fishery._tables, {})
        super()._write(folder, extras, overwrite)

    def _stale(self, folder: Path) -> set[str]:
        """A table of an earlier fishery would become part of this one."""
        earlier = {SETTINGS_FILE, *listed_files(folder), *(table.name for table in table_files(folder))}
        return {name for name in earlier if (folder / name).exists()}
