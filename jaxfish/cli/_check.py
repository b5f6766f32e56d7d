"""Read a data file or a fishery folder and say what it holds."""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, errors_at
from jaxfish._input._kinds import Choice
from jaxfish._input._settings import option, options_of
from jaxfish.cli._command import Command
from jaxfish.cli._flags import flag_values, spelling
from jaxfish.cli._supervisor import Outcome
from jaxfish.io._examples import EXAMPLES, FISHERY_EXAMPLES
from jaxfish.io._settings_file import SettingsFile, read_settings
from jaxfish.report._words import warning_lines
from jaxfish.tasks._repeat import TASKS, find_task
from jaxfish.tasks.assessment.fit._settings import FitTaskSettings
from jaxfish.tasks.assessment.read._describe import stock_record
from jaxfish.tasks.assessment.read._settings import DataSettings, fitted_columns
from jaxfish.tasks.assessment.read._solve import solve as read_stock

_NAMES_FOR_DATA = ("sources", "fishery", "source", "folder")  # in the settings of other tasks
_OPTIONS_OF_A_FISHERY = ("example", "decimal", "encoding")


@dataclass(frozen=True, kw_only=True)
class CheckSettings(DataSettings):
    HEADING = "data"

    example: str | None = option(
        "use a bundled stock or fishery instead",
        Choice([*EXAMPLES, *FISHERY_EXAMPLES]),
        default=None,
        excludes=["data"],
    )


class Check(Command):
    """It writes nothing, and takes the data from any task's settings file."""

    def settings_class(self) -> type[CheckSettings]:
        return CheckSettings

    def add_output_flags(self, parser: argparse.ArgumentParser) -> None:
        pass

    def values(self, args: argparse.Namespace) -> dict[str, Any]:
        given = flag_values(args, CheckSettings)
        if args.settings is None:
            return given
        file, args.unused_keys = _about_the_data(read_settings(args.settings))
        args.file_warnings = file.warnings
        return file.merged(CheckSettings, given)

    def run(self, settings: CheckSettings, args: argparse.Namespace) -> Outcome:
        record, text = _fishery_outcome(settings) if _is_fishery(settings) else _stock_outcome(settings)
        unused = getattr(args, "unused_keys", ())
        if not unused:
            return record, text
        warning = f"{args.settings}: check reads only the data, and did not use {', '.join(unused)}."
        record["warnings"].append(warning)
        return record, "\n".join([text, *warning_lines([warning])])


def _about_the_data(file: SettingsFile) -> tuple[SettingsFile, list[str]]:
    """`file` without the options of its task that are not about reading, and their names."""
    file.require_any()
    task = find_task(file.task if file.task in TASKS else "assess")
    about_the_data = {*options_of(CheckSettings), *_NAMES_FOR_DATA}
    others = options_of(task.settings).keys() - about_the_data

    def kept(values: dict[str, Any]) -> dict[str, Any]:
        own = {name: value for name, value in values.items() if name not in others}
        return {"data" if name in _NAMES_FOR_DATA else name: value for name, value in own.items()}

    unused = [name for name in file.entries if name in others]
    entries = kept(file.entries)
    if covariates := _covariates_of_a_fit(file):
        entries["covariate_column"] = covariates
    return replace(file, entries=entries, not_stored=kept(file.not_stored)), unused


def _covariates_of_a_fit(file: SettingsFile) -> list[str]:
    """Its `productivity` and `auxiliary` have a say in how the data are read."""
    options = options_of(FitTaskSettings)
    with errors_at(str(file.path)):
        named, productivity, auxiliary = (
            options[name].checked(file.entries.get(name))
            for name in ("covariate_column", "productivity", "auxiliary")
        )
    return [*named, *fitted_columns(productivity, auxiliary)]


def _is_fishery(settings: CheckSettings) -> bool:
    from jaxfish.io.fishery._folder import settings_file

    sources = settings.given_sources()
    if not sources:
        return settings.example in FISHERY_EXAMPLES
    return len(sources) == 1 and settings_file(Path(sources[0])) is not None


def _stock_outcome(settings: CheckSettings) -> Outcome:
    data = read_stock(settings)
    return stock_record(data), data.summary()


def _fishery_outcome(settings: CheckSettings) -> Outcome:
    from jaxfish.tasks._shared._fishery import open_fishery
    from jaxfish.tasks.simulation.read_fishery._describe import fishery_record

    folder = next(iter(settings.given_sources()), None)
    for name in settings.given_reading_options():
        if name not in _OPTIONS_OF_A_FISHERY:
            flag = spelling(options_of(CheckSettings)[name])
            raise InputError(
                f"{folder or settings.example}: is a fishery folder, which has no use for {flag}. Drop it."
            )
    fishery = open_fishery(folder, settings.example, settings.decimal, settings.encoding)
    return fishery_record(fishery), fishery.summary()


COMMAND = Check()
