"""Find the harvest rule, effort or TACs that do best within a limit on risk."""

from jaxfish.cli._command import Command
from jaxfish.tasks.planning.optimise import TASK


class Optimise(Command):
    task = TASK
    tables = ("rule", "plan", "stocks", "fleets", "trade_off")


COMMAND = Optimise()
