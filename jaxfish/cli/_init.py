"""Write a starter fishery folder, with invented numbers, to edit."""

import argparse
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from shutil import copyfile

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Choice
from jaxfish._input._settings import Settings, option
from jaxfish.cli._command import Command
from jaxfish.cli._supervisor import Outcome
from jaxfish.io._examples import FISHERY_EXAMPLES, fishery_example_path
from jaxfish.io.fishery._folder import SETTINGS_FILE, replace_fishery


@dataclass(frozen=True, kw_only=True)
class InitSettings(Settings):
    example: str = option("starter is the smaller", Choice(FISHERY_EXAMPLES), default="starter")


class Init(Command):
    """It only copies files, so it has no task and writes no settings.toml."""

    def settings_class(self) -> type[Settings]:
        return InitSettings

    def add_output_flags(self, parser: argparse.ArgumentParser) -> None:
        add = parser.add_argument
        add("folder", nargs="?", type=Path, metavar="DIR", help="where to write it")
        add("--out", type=Path, metavar="DIR", help="the same")
        add("--overwrite", action="store_true", help="replace the fishery already in that folder")

    def files(self, settings: InitSettings) -> list[str]:
        return [SETTINGS_FILE]

    def run(self, settings: InitSettings, args: argparse.Namespace) -> Outcome:
        if (args.folder is None) == (args.out is None):
            raise InputError("Name one folder to write, as in 'jaxfish init my_fishery'.")
        folder = args.folder or args.out
        originals = sorted(fishery_example_path(settings.example).iterdir())
        files = {path.name: partial(copyfile, path) for path in originals}
        replace_fishery(folder, files, args.overwrite)
        lines = [
            f"Wrote {', '.join(files)} in {folder}.",
            "The numbers are invented. Edit them, then run:",
            f"jaxfish simulate {folder} --years 10",
        ]
        record = {"status": "ok", "warnings": [], "folder": str(folder), "files": list(files)}
        return record, "\n".join(lines)


COMMAND = Init()
