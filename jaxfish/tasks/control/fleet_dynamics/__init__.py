"""`fleet_dynamics`: what a fleet left to itself does to a stock."""

from collections.abc import Callable
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.control.fleet_dynamics._settings import FleetDynamicsSettings


def fleet_dynamics(
    fit: Any = None,
    *,
    behaviour: str,
    biomass: float | None = None,
    effort: float | None = None,
    horizon: float = 50.0,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    q: float | None = None,
    production: Callable | None = None,
    entry: float | None = None,
    threshold: float | None = None,
    profit_rate: float | None = None,
    price: float | None = None,
    cost: float | None = None,
    quota_rate: float | None = None,
    quota: float | None = None,
    effort_rate: float | None = None,
    effort_limit: float | None = None,
) -> Result:
    """Find where a stock and a fleet that reacts to it come to rest, and from which states.

    Time is continuous. Biomass follows X' = P(X) - Y with the catch Y = q E X, and effort one of:

        "schaefer"  E' = entry E (X - threshold)
        "quota"     E' = quota_rate (quota - Y)
        "advice"    E' = profit_rate (price Y - cost E) + quota_rate (quota - Y)
                         + effort_rate (effort_limit - E)

    Give all the parameters of a term, or none to leave it out. Rates are per year.

    Args:
        fit: A fit or its folder. It gives whichever of the stock's numbers and state are left out.
        behaviour: "schaefer", "quota" or "advice".
        biomass: At the start of a path to follow, in the unit of `k`.
        effort: At the start of that path, in the unit of 1/`q` per year.
        horizon: Its length, in years.
        r: Growth rate, per year.
        k: Carrying capacity.
        n: Shape of the curve: 2 (Schaefer) by default, or 1 for Fox.
        q: Catchability.
        production: Your own JAX function P(biomass), in place of `r` and `n`.
        entry: How fast the fleet grows for each unit of biomass above the threshold.
        threshold: The biomass at which fishing breaks even.
        profit_rate: How fast effort answers to profit.
        price: Of a unit of catch.
        cost: Of a unit of effort.
        quota_rate: How fast effort answers to a catch below the quota.
        quota: The yearly catch aimed at.
        effort_rate: How fast effort moves to its limit.
        effort_limit: The effort aimed at.

    Returns:
        A result with the phase portrait (`field`), any `separatrix` between states with different fates, and
        the `path`. `to_dict()["equilibria"]` lists each equilibrium with its kind and eigenvalues.

    Example:
        >>> result = jaxfish.fleet_dynamics(behaviour="quota", quota_rate=3, quota=0.2, r=1, k=1, q=1)
        >>> [(one["kind"], round(one["biomass"], 2)) for one in result.to_dict()["equilibria"]]
        [('saddle', 0.28), ('stable node', 0.72)]
    """
    settings = FleetDynamicsSettings(
        fit=fit,
        behaviour=behaviour,
        biomass=biomass,
        effort=effort,
        horizon=horizon,
        entry=entry,
        threshold=threshold,
        profit_rate=profit_rate,
        price=price,
        cost=cost,
        quota_rate=quota_rate,
        quota=quota,
        effort_rate=effort_rate,
        effort_limit=effort_limit,
        r=r,
        k=k,
        n=n,
        q=q,
        production=production,
    )
    return TASK.call(settings)


def _steps(settings: FleetDynamicsSettings, progress: Progress) -> Result:
    from jaxfish.tasks.control.fleet_dynamics._describe import describe
    from jaxfish.tasks.control.fleet_dynamics._solve import solve

    return describe(settings, solve(settings))


TASK = Task("fleet_dynamics", FleetDynamicsSettings, _steps)
