"""Opening the fishery that the options name."""

from jaxfish.tasks._shared._fishery import Fishery, open_fishery
from jaxfish.tasks.simulation.read_fishery._settings import ReadFisherySettings


def solve(settings: ReadFisherySettings) -> Fishery:
    return open_fishery(settings.folder, settings.example, settings.decimal, settings.encoding)
