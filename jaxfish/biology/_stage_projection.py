"""Many paths of the stage model, under effort by year and a spawning season."""

from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array, Float, Int
from jaxfish._runtime._compile import Compiled
from jaxfish._runtime._float64 import pad, to_numpy
from jaxfish._runtime._parallel import in_parallel
from jaxfish.biology._stages import Stages

_BATCH = 64  # paths that one call of the compiled solver takes
_WHOLE_YEAR = (0.0, 1.0)


class Schedule(NamedTuple):
    """Time, cut into intervals within which effort and spawning are constant."""

    stops: Float[Array, " interval+1"]
    effort: Float[Array, " interval"]
    spawning: Float[Array, " interval"]  # the factor on the eggs laid; its mean over a year is 1


class Paths(NamedTuple):
    times: Float[Array, " time"]
    numbers: Float[Array, "path time stage+1"]
    status: Int[Array, " path"]


def schedule(times: np.ndarray, yearly_effort: np.ndarray, season: tuple[float, float] | None) -> Schedule:
    """It stops at `times`, and wherever effort or spawning jumps. The last year's effort holds on."""
    horizon = times[-1]
    opens, closes = season or _WHOLE_YEAR
    years_with_jumps = len(yearly_effort) if season is None else np.ceil(horizon)
    jumps = np.add.outer(np.arange(years_with_jumps), [0, opens, closes]).ravel()
    stops = np.union1d(times, jumps[jumps < horizon])
    middles = (stops[1:] + stops[:-1]) / 2
    year, time_of_year = np.divmod(middles, 1)
    effort = yearly_effort[np.minimum(year, len(yearly_effort) - 1).astype(int)]
    is_in_season = (time_of_year >= opens) & (time_of_year < closes)
    return Schedule(stops, effort, spawning=is_in_season / (closes - opens))


@Compiled
def _solve_batch(
    stages: Stages, starts: Array, plan: Schedule, *, reduced: bool, tolerance: float
) -> tuple[Array, Array]:
    # Imported here because Diffrax is slow to load, and an equilibrium has no need of it.
    from jaxfish.biology._stage_paths import stage_trajectory

    def one_path(start: Array) -> tuple[Array, Array]:
        return stage_trajectory(
            stages,
            start,
            plan.stops,
            effort=plan.effort,
            spawning=plan.spawning,
            reduced=reduced,
            tolerance=tolerance,
        )

    return jax.vmap(one_path)(starts)


def project(
    stages: Stages,
    starts: Float[Array, "path stage+1"],
    times: np.ndarray,
    plan: Schedule,
    *,
    reduced: bool,
    tolerance: float,
) -> Paths:
    """The numbers at `times`, which are among the stops of `plan`, from each of `starts`."""
    wanted = np.searchsorted(plan.stops, times)

    def one_batch(first: int) -> tuple[np.ndarray, np.ndarray]:
        batch = starts[first : first + _BATCH]
        # Every batch has one shape, so that one compiled program serves any number of paths.
        padded = pad(batch, (_BATCH, starts.shape[1]))
        numbers, status = to_numpy(_solve_batch(stages, padded, plan, reduced=reduced, tolerance=tolerance))
        return numbers[: len(batch), wanted], status[: len(batch)]

    batches = in_parallel(one_batch, range(0, len(starts), _BATCH))
    numbers, status = zip(*batches, strict=True)
    return Paths(times, np.concatenate(numbers), np.concatenate(status))
