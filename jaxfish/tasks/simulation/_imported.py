"""What the imports of fleets share: converted records as a `Fishery`."""

from typing import NamedTuple

from jaxfish._results._stored import RunRecord
from jaxfish.io.fishery._given_tables import sheet_of_rows
from jaxfish.io.fleets._conversion import Converted
from jaxfish.tasks._shared._fishery import Fishery, make_fishery


class ImportedFleets(NamedTuple):
    name: str
    converted: Converted
    remarks: list[str]


def as_fishery(imported: ImportedFleets, description: str, run: RunRecord) -> Fishery:
    converted = imported.converted
    sheets = {
        name: sheet_of_rows(rows, f"the new {name}.csv") for name, rows in converted.rows.items() if rows
    }
    settings = {
        "name": imported.name,
        "description": description,
        "first_year": converted.first_year,
        "cautions": converted.guesses,
    }
    fishery = make_fishery(settings, sheets | converted.history, notes=imported.remarks)
    fishery._description.warnings[:] = dict.fromkeys(fishery.warnings)  # the history has been read twice
    fishery._made_by = run
    return fishery
