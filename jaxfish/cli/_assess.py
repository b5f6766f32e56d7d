"""Tell the state of a stock, how sure that is, and what to catch."""

import argparse
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.cli._fit import FittingCommand
from jaxfish.cli._flags import flag_values
from jaxfish.tasks.assessment.assess import TASK
from jaxfish.tasks.assessment.assess._settings import AssessSettings, refuse_fitting_options


class Assess(FittingCommand):
    task = TASK
    tables = (*FittingCommand.tables, "catch_options", "projections", "effort_path")

    def settings(self, args: argparse.Namespace) -> Any:
        settings = super().settings(args)
        if settings.is_of_ensemble:  # only here can a flag be told from its default
            flags = flag_values(args, AssessSettings)
            refuse_fitting_options(flags)
            if flags.get("diagnostics"):
                raise InputError("An ensemble has no diagnostics. Drop that flag, and check its members.")
        return settings

    def files(self, settings: AssessSettings) -> list[str]:
        files = super().files(settings)
        if settings.kobe_catches:
            files.append("kobe_matrix.csv")
        if settings.sensitivity:
            files.append("sensitivity.csv")
        if settings.is_of_ensemble:
            files.append("members.csv")
        return files


COMMAND = Assess()
