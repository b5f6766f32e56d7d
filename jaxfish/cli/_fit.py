"""Fit a production model to catch and effort or indices."""

import argparse
from typing import Any, ClassVar

from jaxfish._runtime._interrupts import accept_interrupt
from jaxfish.cli._command import Command, terminal_progress
from jaxfish.cli._devices import is_first_process
from jaxfish.cli._supervisor import Outcome
from jaxfish.tasks.assessment.fit import TASK
from jaxfish.tasks.assessment.fit._batch import BATCH_FILES, Batch, SavedBatch
from jaxfish.tasks.assessment.fit._describe_batch import (
    Record,
    batch_summary,
    batch_text,
    interrupted_summary,
)
from jaxfish.tasks.assessment.fit._settings import FitTaskSettings
from jaxfish.tasks.assessment.read._solve import note_files

_OF_DIAGNOSTICS = (
    "checklist",
    "residual_tests",
    "curves",
    "other_starts",
    "retrospective",
    "hindcast",
    "process_residual_tests",
)


class FittingCommand(Command):
    """What `fit` and `assess` share."""

    tables: ClassVar[tuple[str, ...]] = (
        "parameters",
        "reference_points",
        "stock_status",
        "series",
        "residuals",
        "observations",
        "management",
    )

    def files(self, settings: Any) -> list[str]:
        files = super().files(settings)
        if settings.diagnostics:
            files += [f"{name}.csv" for name in _OF_DIAGNOSTICS]
        return files

    def run(self, settings: Any, args: argparse.Namespace) -> Outcome:
        note_files(settings)
        return super().run(settings, args)


class FitCommand(FittingCommand):
    task = TASK

    def files(self, settings: FitTaskSettings) -> list[str]:
        return list(BATCH_FILES) if settings.all_stocks else super().files(settings)

    def run(self, settings: FitTaskSettings, args: argparse.Namespace) -> Outcome:
        if settings.all_stocks:
            return _fit_all_stocks(settings, args)
        return super().run(settings, args)


def _fit_all_stocks(settings: FitTaskSettings, args: argparse.Namespace) -> Outcome:
    batch = Batch(settings) if args.out is None else SavedBatch(settings, args.out, args.overwrite)
    stocks: dict[str, Record] = {}
    try:
        with terminal_progress() as progress:
            stocks.update(batch.run(progress))
    except KeyboardInterrupt:
        accept_interrupt()
        summary = interrupted_summary(stocks, can_resume=args.out is not None)
    else:
        summary = batch_summary(stocks)
        if isinstance(batch, SavedBatch) and is_first_process(args):
            batch.save(summary)
    return summary, batch_text(summary, len(batch.names))


COMMAND = FitCommand()
