"""Compute MSY, Bmsy and Fmsy of a curve, with and without yearly noise."""

import argparse

from jaxfish._runtime._progress import silent
from jaxfish.cli._command import Command
from jaxfish.cli._supervisor import Outcome
from jaxfish.tasks.theory.reference_points import TASK
from jaxfish.tasks.theory.reference_points._settings import ReferencePointSettings


class ReferencePoints(Command):
    task = TASK

    def add_output_flags(self, parser: argparse.ArgumentParser) -> None:
        """There are none: its six numbers are printed, and no folder is written."""

    def run(self, settings: ReferencePointSettings, args: argparse.Namespace) -> Outcome:
        from jaxfish.tasks.theory.reference_points._describe import summary

        record = self.task.run(settings, silent)
        return record, summary(record)


COMMAND = ReferencePoints()
