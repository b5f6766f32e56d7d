"""Yield and SSB per recruit, with Fmax, F0.1, the F at a given SPR and, from a recruitment curve, Fmsy."""

from jaxfish.cli._command import Command
from jaxfish.tasks.ages.per_recruit import TASK


class PerRecruit(Command):
    task = TASK
    tables = ("curves", "isopleths")


COMMAND = PerRecruit()
