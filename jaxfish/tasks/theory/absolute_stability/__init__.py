"""`absolute_stability`: the circle criterion, for a sector or for a recruitment function."""

from collections.abc import Callable, Sequence

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.theory.absolute_stability._settings import StabilitySettings


def absolute_stability(
    *,
    mortality: Sequence[float],
    spawning_share: Sequence[float],
    ageing_rate: float = 1.0,
    sector: tuple[float, float | None] | None = None,
    recruitment: Callable | None = None,
    span: tuple[float, float] | None = None,
) -> Result:
    """Test by the circle criterion whether a stock in stages is stable under every recruitment in a sector.

    Time is continuous. Xi counts the fish in stage i, the spawners are Y = sum(spawning_share X), and phi(Y)
    is the recruitment function, which takes the place of X0:

        dXi/dt = ageing_rate X(i-1) - (ageing_rate + mortality(i)) Xi

    With y and psi the deviations of Y and of -phi from equilibrium, the sector (a, b) holds every recruitment
    for which a y^2 <= y psi <= b y^2. The criterion is sufficient: a sector that fails it may still be stable.

    Args:
        mortality: Of each stage, per year, with any fishing included.
        spawning_share: The share of each stage that spawns. The last stage must spawn.
        ageing_rate: The rate at which fish pass to the next stage, per year.
        sector: (a, b). With None for b, it only finds the largest b that passes.
        recruitment: In place of `sector`, your own function phi of an array of spawners. The narrowest sector
            that holds it on `span` is judged.
        span: The fewest and the most spawners at which to judge `recruitment`.

    Returns:
        A result whose `to_dict()` has `stable` (True if proved, False if not, None if b was left open), the
        `sector`, the `largest_b` that passes from its a, the `least_a`, and the spawners at the `equilibrium`
        of `recruitment`. The group `nyquist` has the frequency response, and `sectors` the largest b by a.

    Example:
        >>> found = jaxfish.absolute_stability(
        ...     mortality=[2, 0.2, 0.2], spawning_share=[0, 0, 1], sector=(-2, 10)
        ... ).to_dict()
        >>> found["stable"], round(found["largest_b"], 2)
        (True, 16.78)
    """
    settings = StabilitySettings(
        mortality=mortality,
        spawning_share=spawning_share,
        ageing_rate=ageing_rate,
        sector=sector,
        recruitment=recruitment,
        span=span,
    )
    return TASK.call(settings)


def _steps(settings: StabilitySettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which a bad option should not wait for.
    from jaxfish.tasks.theory.absolute_stability._describe import describe
    from jaxfish.tasks.theory.absolute_stability._solve import solve

    return describe(settings, solve(settings))


TASK = Task("absolute_stability", StabilitySettings, _steps)
