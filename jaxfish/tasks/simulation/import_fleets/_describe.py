"""The imported fishery, with warnings that say what was guessed or left out."""

from jaxfish._results._stored import RunRecord
from jaxfish.tasks._shared._fishery import Fishery
from jaxfish.tasks.simulation._imported import ImportedFleets, as_fishery


def describe(imported: ImportedFleets, run: RunRecord) -> Fishery:
    year = imported.converted.first_year
    return as_fishery(imported, f"Built from records, with the catchabilities of {year}.", run)
