"""Find the states from which bounds on effort, catch and biomass can be kept for ever."""

from jaxfish.cli._command import Command
from jaxfish.tasks.control.viability import TASK


class Viability(Command):
    task = TASK
    tables = ("kernel", "steady_stock", "path")


COMMAND = Viability()
