"""Advise a catch from an index and lengths, by ICES's rfb, rb or chr rule or another without an assessment."""

from jaxfish.cli._command import Command
from jaxfish.tasks.planning.advise import TASK


class Advise(Command):
    task = TASK
    tables = ("series",)


COMMAND = Advise()
