"""Fit a fishery's catchabilities, elasticities, prices, costs and behaviour to its history."""

from typing import Any

from jaxfish.cli._command import Command
from jaxfish.io.fishery._folder import SETTINGS_FILE
from jaxfish.tasks.simulation.calibrate import TASK


class Calibrate(Command):
    task = TASK
    tables = ("parameters", "fitted", "hindcast")

    def files(self, settings: Any) -> list[str]:
        return [*super().files(settings), SETTINGS_FILE]


COMMAND = Calibrate()
