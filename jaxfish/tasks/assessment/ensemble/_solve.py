"""The members pooled by the core."""

from typing import NamedTuple

from jaxfish._runtime._float64 import in_float64
from jaxfish.inference._past_deviations import estimated_autocorrelation
from jaxfish.inference.ensemble._pooling import Member, Pool, pool
from jaxfish.management.advice._time_error import TimeError, continuous_time_error
from jaxfish.tasks.assessment.ensemble._members import check_poolable, opened_members
from jaxfish.tasks.assessment.ensemble._settings import EnsembleSettings


class Outcome(NamedTuple):
    members: list[Member]
    weightless: list[str]  # the names of the fits that have a weight of 0, and so are no members
    autocorrelations: list[float | None]  # of each member's process deviations
    pool: Pool
    time_error: TimeError | None  # of members in both kinds of time


@in_float64
def solve(settings: EnsembleSettings) -> Outcome:
    given = opened_members(settings)
    members = [member for member in given if member.weight]
    check_poolable(members)
    pooled = pool(members, settings.seed)
    time_error = None
    if "is_yearly" in pooled.replicates:
        time_error = continuous_time_error(pooled.replicates, settings.seed)
    return Outcome(
        members=members,
        weightless=[member.name for member in given if not member.weight],
        autocorrelations=[estimated_autocorrelation(member.fit) for member in members],
        pool=pooled,
        time_error=time_error,
    )
