"""Turn IAM's workbook and fleet files into a fishery folder."""

from jaxfish.cli._import import Import
from jaxfish.tasks.simulation.import_iam import TASK


class ImportIam(Import):
    task = TASK


COMMAND = ImportIam()
