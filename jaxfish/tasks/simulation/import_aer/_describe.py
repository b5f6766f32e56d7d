"""The imported fleets, with warnings that name what the report lacks."""

from jaxfish._results._stored import RunRecord
from jaxfish.tasks._shared._fishery import Fishery
from jaxfish.tasks.simulation._imported import ImportedFleets, as_fishery


def describe(imported: ImportedFleets, run: RunRecord) -> Fishery:
    year = imported.converted.first_year
    description = (
        f"Fleets of the Annual Economic Report in {year}: effort in days, income from landings alone."
    )
    return as_fishery(imported, description, run)
