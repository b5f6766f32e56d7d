"""`stage_model`: the equilibrium, hypotheses and paths of a stock with pre-recruits."""

from collections.abc import Sequence
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.theory.stage_model._settings import StageSettings


def stage_model(
    *,
    ageing_rate: float,
    mortality: Sequence[float],
    predation: Sequence[float],
    spawning_share: Sequence[float],
    fecundity: Sequence[float],
    epsilon: float = 0.01,
    catchability: float | Sequence[float] = 0.0,
    effort: float | Sequence[float] = 0.0,
    season: tuple[float, float] | None = None,
    start: Any = None,
    horizon: float = 30.0,
    points: int = 301,
    reduced: bool = False,
    tolerance: float = 1e-6,
) -> Result:
    """Find the equilibrium and the paths of a stock whose recruitment comes from a stage of pre-recruits.

    This is Touzeau's (1997) model. Time is continuous, and rates are per year. X0 counts the pre-recruits
    (eggs, larvae and juveniles), and Xi the fish in stage i. The sums are over the stages from 1:

        dX0/dt = -a X0 + (sum(f l X) - (m0 + sum(p X)) X0 - p0 X0^2) / epsilon
        dXi/dt = a X(i-1) - (a + m(i) + q(i) E) Xi

    Args:
        ageing_rate: a, the rate at which fish pass to the next stage.
        mortality: m, the natural mortality of each stage, from stage 0.
        predation: p, the mortality of pre-recruits that one fish of each stage causes, from stage 0.
        spawning_share: f, the share of each stage that spawns, from stage 1. There are at most 30 stages.
        fecundity: l, the eggs that one spawner of each stage lays, from stage 1.
        epsilon: The time scale of the pre-recruits, relative to that of the other stages.
        catchability: q, of each stage from 1, or one number for all.
        effort: E, as one number or a list by year. The last value holds on, and sets the equilibrium.
        season: When spawning begins and ends, as shares of the year. All of a year's eggs are laid then. By
            default they are spread over the year, as they always are for the equilibrium.
        start: The numbers by stage, from stage 0, at which a path starts; or a row for each of many paths.
            By default no path is followed.
        horizon: The length of the paths, in years.
        points: At how many evenly spaced times the paths are recorded.
        reduced: Keep the paths' pre-recruits at their own equilibrium. The error is in proportion to epsilon.
        tolerance: The relative error allowed in a step of the solver.

    Returns:
        A result whose `to_dict()` has the `equilibrium`, its `eigenvalues`, whether it is `stable`, which of
        Touzeau's `hypotheses` hold, and the name of any `recruitment_curve` that emerges. The groups are
        `equilibrium`, `recruitment` if there is such a curve, and `paths` if there is a `start`.

    Example:
        >>> found = jaxfish.stage_model(
        ...     ageing_rate=0.8,
        ...     mortality=[0.5, 0.2, 0.2, 0.2, 0.2],
        ...     predation=[0.2, 0, 0.1, 0.1, 0.1],
        ...     spawning_share=[0, 0.5, 0.5, 0.5],
        ...     fecundity=[0, 10, 20, 15],
        ... ).to_dict()
        >>> round(found["equilibrium"]["recruits"], 2), found["stable"]
        (24.45, True)
    """
    settings = StageSettings(
        ageing_rate=ageing_rate,
        mortality=mortality,
        predation=predation,
        spawning_share=spawning_share,
        fecundity=fecundity,
        epsilon=epsilon,
        catchability=catchability,
        effort=effort,
        season=season,
        start=start,
        horizon=horizon,
        points=points,
        reduced=reduced,
        tolerance=tolerance,
    )
    return TASK.call(settings)


def _steps(settings: StageSettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which a bad option should not wait for.
    from jaxfish.tasks.theory.stage_model._describe import describe
    from jaxfish.tasks.theory.stage_model._solve import solve

    return describe(settings, solve(settings))


TASK = Task("stage_model", StageSettings, _steps)
