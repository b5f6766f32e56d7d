"""A command that writes a fishery folder."""

import argparse
from pathlib import Path
from typing import Any

from jaxfish._runtime._progress import silent
from jaxfish.cli._command import Command
from jaxfish.cli._supervisor import Outcome
from jaxfish.io._output import SETTINGS, check_destination
from jaxfish.io.fishery._folder import SETTINGS_FILE


class Import(Command):
    def add_output_flags(self, parser: argparse.ArgumentParser) -> None:
        add = parser.add_argument
        add("--out", type=Path, required=True, metavar="FISHERY", help="the folder to write")
        add("--overwrite", action="store_true", help="replace the fishery already in that folder")

    def files(self, settings: Any) -> list[str]:
        """The tables are not known yet. They are checked as they are written, which follows at once."""
        return [SETTINGS_FILE, SETTINGS]

    def run(self, settings: Any, args: argparse.Namespace) -> Outcome:
        from jaxfish.tasks.simulation.read_fishery._describe import fishery_record

        check_destination(args.out, args.overwrite, self.files(settings))
        fishery = self.task.run(settings, silent)
        fishery.save(args.out, overwrite=args.overwrite)
        record = fishery_record(fishery) | {"folder": str(args.out)}
        return record, f"{fishery.summary()}\n\nWritten to {args.out}"
