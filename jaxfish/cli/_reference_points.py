"""Compute ICES's Fmsy, its range and Fp.05 of a stock with ages, or MSY of a curve under yearly noise."""

import argparse

from jaxfish._input._errors import InputError
from jaxfish._runtime._progress import silent
from jaxfish.cli._command import Command
from jaxfish.cli._supervisor import Outcome
from jaxfish.tasks.theory.reference_points import TASK
from jaxfish.tasks.theory.reference_points._settings import ReferencePointSettings


class ReferencePoints(Command):
    task = TASK
    tables = ("curves", "curves_with_trigger")

    def run(self, settings: ReferencePointSettings, args: argparse.Namespace) -> Outcome:
        if settings.fishery is not None:
            return super().run(settings, args)
        if args.out is not None:
            raise InputError(
                "--out is for a fishery. A curve's six numbers are printed, and no folder is written."
            )

        from jaxfish.tasks.theory.reference_points._describe import summary

        record = self.task.run(settings, silent)
        return record, summary(record)


COMMAND = ReferencePoints()
