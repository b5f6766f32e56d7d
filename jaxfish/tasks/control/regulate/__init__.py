"""`regulate`: the cheapest way back to an equilibrium, by linear feedback and by the true optimum."""

from collections.abc import Callable, Sequence
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.control.regulate._settings import RegulateSettings


def regulate(
    fit: Any = None,
    *,
    equilibrium: float,
    weights: Sequence[float],
    horizon: float,
    biomass: float | None = None,
    effort: float | None = None,
    effort_bounds: tuple[float | None, float | None] | None = None,
    max_change: float | None = None,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    q: float | None = None,
    production: Callable | None = None,
) -> Result:
    """Steer effort so that a stock returns to an equilibrium at least cost.

    Time is continuous. Biomass X follows X' = P(X) - q E X, and the control u is the rate of change of
    effort, E' = u. With e and y the deviations of effort and catch from the equilibrium, the cost is

        J = 1/2 integral of (alpha e^2 + beta y^2 + gamma u^2) dt

    Args:
        fit: A fit or its folder. It gives whichever of the stock's numbers and state are left out.
        equilibrium: The biomass to return to, in the unit of `k`.
        weights: alpha, beta and gamma. Only gamma must be above 0.
        horizon: In years, or `math.inf`.
        biomass: At the start.
        effort: At the start, in the unit of 1/`q` per year.
        effort_bounds: The lowest and highest effort of the nonlinear optimum. None is no bound.
        max_change: Its largest |u|, in effort per year. By default there is no limit.
        r: Growth rate, per year.
        k: Carrying capacity.
        n: Shape of the curve: 2 (Schaefer) by default, or 1 for Fox.
        q: Catchability.
        production: Your own JAX function P(biomass), in place of `r` and `n`.

    Returns:
        A result with three paths of biomass, effort, catch and control by time: `linear` is the linearised
        model under its optimal feedback, `feedback` is that feedback on the nonlinear stock, and `optimal`
        is the nonlinear optimum. `to_dict()` has the cost of each, and the feedback's gain.

    Example:
        >>> result = jaxfish.regulate(
        ...     r=0.5, k=10, q=0.25, biomass=3.5, effort=1.5, equilibrium=5, weights=(0, 0.5, 0.5), horizon=10
        ... )
        >>> result.to_dict()["equilibrium"]
        {'biomass': 5.0, 'effort': 1.0}
    """
    settings = RegulateSettings(
        fit=fit,
        equilibrium=equilibrium,
        weights=weights,
        horizon=horizon,
        biomass=biomass,
        effort=effort,
        effort_bounds=effort_bounds,
        max_change=max_change,
        r=r,
        k=k,
        n=n,
        q=q,
        production=production,
    )
    return TASK.call(settings)


def _steps(settings: RegulateSettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which --help and a bad option should not wait for.
    from jaxfish.tasks.control.regulate._describe import describe
    from jaxfish.tasks.control.regulate._solve import solve

    return describe(settings, solve(settings))


TASK = Task("regulate", RegulateSettings, _steps, command="regulate")
