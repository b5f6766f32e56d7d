"""A command: a task's options as flags, a settings file beneath them, and a folder for the result."""

import argparse
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, ClassVar

from jaxfish._input._errors import InputError
from jaxfish._input._files import plan_to_write
from jaxfish._input._settings import Settings, options_of
from jaxfish._runtime._progress import Progress, progress_bars
from jaxfish.cli._devices import add_device_options, is_first_process
from jaxfish.cli._flags import add_flags, flag_values, spelling
from jaxfish.cli._supervisor import Outcome
from jaxfish.io._output import RESULT_FILES, check_destination, listed_files, plain_path
from jaxfish.io._settings_file import read_settings
from jaxfish.tasks._shared._task import Task


class Command:
    """Most commands need only their `task` and their `tables`. The module's docstring is the help."""

    task: ClassVar[Task]
    tables: ClassVar[Iterable[str]] = ()  # the CSV files that the result may have

    def settings_class(self) -> type[Settings]:
        return self.task.settings

    def add_flags(self, parser: argparse.ArgumentParser) -> None:
        add_flags(parser, self.settings_class())
        self.add_output_flags(parser)

    def add_output_flags(self, parser: argparse.ArgumentParser) -> None:
        add = parser.add_argument
        add("--out", type=Path, metavar="DIR", help="folder for the report, tables and results.nc")
        add("--overwrite", action="store_true", help="replace the results already in that folder")
        add_device_options(parser)

    def values(self, args: argparse.Namespace) -> dict[str, Any]:
        """The options by name: the settings file's, overruled by the flags."""
        given = flag_values(args, self.settings_class())
        if args.settings is None:
            return given
        file = read_settings(args.settings)
        args.file_warnings = file.warnings
        return file.merged(self.settings_class(), given)

    def settings(self, args: argparse.Namespace) -> Any:
        values = self.values(args)
        options = options_of(self.settings_class()).values()
        missing = [spelling(one) for one in options if one.is_required and one.name not in values]
        if missing:
            raise InputError(
                f"The following arguments are required: {', '.join(missing)}. Give them here or in a "
                f"--settings file; see 'jaxfish {args.command} --help'."
            )
        try:
            return self.settings_class().from_values(values)
        except InputError as error:
            if args.settings is None:
                raise
            raise InputError(f"{error} Options that no flag gives come from {args.settings}.") from None

    def files(self, settings: Any) -> list[str]:
        """What it may write into --out. A clash is then refused before the work, not after."""
        return [*RESULT_FILES, *(f"{name}.csv" for name in self.tables)]

    def execute(self, args: argparse.Namespace) -> Outcome:
        settings = self.settings(args)
        if getattr(args, "out", None) is not None:
            folder = plain_path(args.out)
            plan_to_write([folder / name for name in [*self.files(settings), *listed_files(folder)]])
        return self.run(settings, args)

    def run(self, settings: Any, args: argparse.Namespace) -> Outcome:
        """Check the destination, compute the result, save it if asked, and describe it."""
        is_saved = args.out is not None and is_first_process(args)
        if is_saved:
            check_destination(args.out, args.overwrite, self.files(settings))
        with terminal_progress(will_save=is_saved) as progress:
            result = self.task.run(settings, progress)
            result._stored.record["warnings"] += flag_warnings(args)
            if is_saved:
                result.save(args.out, overwrite=args.overwrite)
        where = "" if args.out is None else f"\n\nReport: {args.out / 'report.html'}"
        return result.to_dict(), result.summary() + where


def terminal_progress(will_save: bool = False) -> AbstractContextManager[Progress]:
    return progress_bars(sys.stderr.isatty(), will_save)


def flag_warnings(args: argparse.Namespace) -> list[str]:
    """Of flags that were not used, and from reading the settings file."""
    notes = [
        f"{flag} takes one value and was given {len(values)} times. Only the last, {values[-1]}, was used."
        for flag, values in getattr(args, "given_values", {}).items()
        if any(value != values[-1] for value in values)
    ]
    if getattr(args, "overwrite", False) and args.out is None and args.command != "init":
        notes.append("--overwrite was not used, and nothing was saved. Give --out, the folder to write.")
    if getattr(args, "cpu_devices", None) is not None and args.device == "gpu":
        notes.append("--cpu-devices was not used, since the device is a GPU.")
    return [*notes, *getattr(args, "file_warnings", ())]
