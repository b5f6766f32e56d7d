"""Turn yearly records of effort, landings and assessments into a fishery with its history."""

from jaxfish.cli._import import Import
from jaxfish.tasks.simulation.import_fleets import TASK


class ImportFleets(Import):
    task = TASK


COMMAND = ImportFleets()
