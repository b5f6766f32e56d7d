"""Rank the inputs of a fishery or a fit by how much they move one output."""

from jaxfish.cli._target_flags import CommandWithTarget
from jaxfish.tasks.simulation.elasticities import TASK


class Elasticities(CommandWithTarget):
    task = TASK
    tables = ("elasticities",)


COMMAND = Elasticities()
