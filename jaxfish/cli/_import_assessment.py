"""Turn an accepted age-structured assessment into a fishery to test management on."""

from jaxfish.cli._import import Import
from jaxfish.tasks.simulation.import_assessment import TASK


class ImportAssessment(Import):
    task = TASK


COMMAND = ImportAssessment()
