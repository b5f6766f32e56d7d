"""Reconstruct numbers and F at age from catch at age, by cohort analysis."""

from jaxfish.cli._command import Command
from jaxfish.tasks.ages.vpa import TASK


class Vpa(Command):
    task = TASK
    tables = ("at_age", "series", "ages", "recruits", "surveys", "fishing")


COMMAND = Vpa()
