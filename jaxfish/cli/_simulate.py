"""Project a fishery's stocks, fleets and economics, or a fitted stock, under scenarios or a target."""

import argparse
from dataclasses import replace

from jaxfish.cli._devices import is_first_process
from jaxfish.cli._supervisor import Outcome
from jaxfish.cli._target_flags import CommandWithTarget
from jaxfish.fishery._outputs import AXES, group_of
from jaxfish.tasks.simulation.simulate import TASK, clear_checkpoint, steps_keeping_checkpoint
from jaxfish.tasks.simulation.simulate._settings import SimulateSettings

_CHECKPOINT = "unfinished"  # within --out


class Simulate(CommandWithTarget):
    task = replace(TASK, steps=steps_keeping_checkpoint)

    def files(self, settings: SimulateSettings) -> list[str]:
        asked = {group_of(name) for name in settings.outputs}
        groups = [group for group in AXES if group in asked]
        means = [f"{group}.csv" for group in groups]
        quantiles = [f"{group}_quantiles.csv" for group in groups]
        return [*super().files(settings), *means, *quantiles]

    def run(self, settings: SimulateSettings, args: argparse.Namespace) -> Outcome:
        if args.out is not None:
            settings = replace(settings, checkpoint=args.out / _CHECKPOINT)
        outcome = super().run(settings, args)
        if is_first_process(args):
            clear_checkpoint(settings)
        return outcome


COMMAND = Simulate()
