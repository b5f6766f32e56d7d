"""`viability`: the states from which bounds on effort, catch and biomass can be kept for ever."""

from collections.abc import Callable
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.control.viability._settings import ViabilitySettings


def viability(
    fit: Any = None,
    *,
    effort: tuple[float, float],
    catch: tuple[float, float],
    max_change: float,
    min_biomass: float = 0.0,
    price: float = 0.0,
    cost: float = 0.0,
    state: tuple[float, float] | None = None,
    points: int = 161,
    draws: int = 200,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    q: float | None = None,
    production: Callable | None = None,
    progress: bool = False,
) -> Result:
    """Find the states from which a fishery can be kept within bounds for ever: its viability kernel.

    Time is continuous. Biomass follows X' = P(X) - Y with the catch Y = q E X. Effort follows its profit and
    a manager's control u, as E' = price Y - cost E + u.

    Args:
        fit: A fit or its folder. It gives whichever of the stock's numbers and state are left out.
        effort: The lowest and highest effort allowed, in the unit of 1/`q` per year.
        catch: The lowest and highest catch allowed, in the unit of `k` per year.
        max_change: The largest |u|, in effort per year.
        min_biomass: A floor on biomass.
        price: The effort that a unit of catch draws in.
        cost: The share of effort that leaves in a year.
        state: A biomass and an effort to judge. By default the fit's last, if there is a fit.
        points: Along each side of the grid.
        draws: How many of the fit's replicates give the probability that its last state is viable.
        r: Growth rate, per year.
        k: Carrying capacity.
        n: Shape of the curve: 2 (Schaefer) by default, or 1 for Fox.
        q: Catchability.
        production: Your own JAX function P(biomass), in place of `r` and `n`.
        progress: Show bars on standard error.

    Returns:
        A result whose `kernel` has the margin and the safe control by effort and catch; a state is viable
        where the margin is not negative. A viable `state` also gets its safe `path`. `to_dict()` has the
        `viable_share` of the effort-catch box, and the verdict on the `state`.

    Example:
        >>> result = jaxfish.viability(r=1, k=1, q=1, effort=(0.6, 1), catch=(0.15, 0.35), max_change=0.1)
        >>> round(result.to_dict()["viable_share"], 1)
        0.9
    """
    settings = ViabilitySettings(
        fit=fit,
        effort=effort,
        catch=catch,
        max_change=max_change,
        min_biomass=min_biomass,
        price=price,
        cost=cost,
        state=state,
        points=points,
        draws=draws,
        r=r,
        k=k,
        n=n,
        q=q,
        production=production,
    )
    return TASK.call(settings, progress)


def _steps(settings: ViabilitySettings, progress: Progress) -> Result:
    from jaxfish.tasks.control.viability._describe import describe
    from jaxfish.tasks.control.viability._solve import solve

    return describe(settings, solve(settings, progress))


TASK = Task("viability", ViabilitySettings, _steps, command="viability")
