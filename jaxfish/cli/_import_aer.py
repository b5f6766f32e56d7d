"""Turn the EU's Annual Economic Report into the fleets of a fishery."""

from jaxfish.cli._import import Import
from jaxfish.tasks.simulation.import_aer import TASK


class ImportAer(Import):
    task = TASK


COMMAND = ImportAer()
