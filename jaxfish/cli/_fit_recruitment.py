"""Fit a stock-recruitment curve to a cohort analysis, or to a table of SSB and recruits."""

from jaxfish.cli._command import Command
from jaxfish.tasks.ages.fit_recruitment import TASK


class FitRecruitment(Command):
    task = TASK
    tables = ("curve", "pairs")


COMMAND = FitRecruitment()
