"""Tell the state of a stock, how sure that is, and what to catch."""

from jaxfish.cli._fit import FittingCommand
from jaxfish.tasks.assessment.assess import TASK


class Assess(FittingCommand):
    task = TASK
    tables = (*FittingCommand.tables, "catch_options", "projections", "effort_path")


COMMAND = Assess()
