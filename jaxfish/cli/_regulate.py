"""Steer effort so that a stock returns to an equilibrium at least cost."""

from jaxfish.cli._command import Command
from jaxfish.tasks.control.regulate import TASK


class Regulate(Command):
    task = TASK
    tables = ("linear", "feedback", "optimal")


COMMAND = Regulate()
