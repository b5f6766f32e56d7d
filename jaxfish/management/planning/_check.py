"""A candidate on the checking set, reduced to the few numbers that the search needs."""

from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._compile import Compiled
from jaxfish._runtime._parallel import on_first_process
from jaxfish._runtime._width import is_wide
from jaxfish.management.planning._goal import ByConstraint, Goal, Results
from jaxfish.management.planning._policies import Controls, Policy
from jaxfish.management.planning._sample import Sample, joined


class Probabilities(NamedTuple):
    """Of being below Blim."""

    accepted: Array  # of a candidate
    aimed: Array  # by the steps


class Check(NamedTuple):
    value: Array  # of the objective
    accepted: ByConstraint  # the margins at each of the `Probabilities`
    aimed: ByConstraint
    quantile_slope: Float[Array, "#year stock"]  # at the one aimed for


def _check_of(results: Results, goal: Goal, risks: Probabilities, xp: ModuleType) -> Check:
    accepted_tail = goal.tail(results, risks.accepted, xp)
    aimed_tail = goal.tail(results, risks.aimed, xp)
    return Check(
        value=xp.mean(goal.each_value(results)),
        accepted=goal.margins(results, accepted_tail, xp),
        aimed=goal.margins(results, aimed_tail, xp),
        quantile_slope=aimed_tail.slope,
    )


@Compiled
def _check_of_chunks(chunks: list[Results], goal: Goal, risks: Probabilities, *, count: int) -> Check:
    return _check_of(joined(chunks, count, jnp), goal, risks, jnp)


def check(sample: Sample, policy: Policy, controls: Controls, goal: Goal, risks: Probabilities) -> Check:
    """In a wide layout the replicates stay on the device."""
    if not is_wide():
        return _check_of(sample.results(policy, controls), goal, risks, np)

    def on_device() -> Check:
        chunks = sample.chunks_on_device(policy, controls)
        return jax.device_get(_check_of_chunks(chunks, goal, risks, count=sample.count))

    return on_first_process(on_device)
