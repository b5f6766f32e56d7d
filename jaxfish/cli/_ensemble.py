"""Pool several fits of one stock, with weights, into one."""

from jaxfish.cli._command import Command
from jaxfish.tasks.assessment.ensemble import TASK


class Ensemble(Command):
    task = TASK
    tables = ("parameters", "reference_points", "stock_status", "series", "members")


COMMAND = Ensemble()
