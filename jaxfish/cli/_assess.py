"""Tell the state of a stock, how sure that is, and what to catch."""

import argparse
from typing import Any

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
            refuse_fitting_options(flag_values(args, AssessSettings))
        return settings

    def files(self, settings: AssessSettings) -> list[str]:
        files = super().files(settings)
        if settings.kobe_catches:
            files.append("kobe_matrix.csv")
        if settings.is_of_ensemble:
            files.append("members.csv")
        return files


COMMAND = Assess()
