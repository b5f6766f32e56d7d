"""`economic_yield`: the stock and the effort that pay best."""

from collections.abc import Callable
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.control.economic_yield._settings import EconomicYieldSettings


def economic_yield(
    fit: Any = None,
    *,
    price: float,
    cost: float,
    discount_rate: float = 0.0,
    biomass: float | None = None,
    max_effort: float | None = None,
    horizon: float = 40.0,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    q: float | None = None,
    production: Callable | None = None,
) -> Result:
    """Find Gordon's open-access equilibrium and the maximum economic yield.

    Time is continuous. The yearly profit is price Y - cost E, with the catch Y = q E X. With a discount rate
    it also finds the biomass best held for ever (Clark's golden rule) and, from a starting biomass, the path
    of effort with the greatest discounted profit. The stock left at the end of that path is worth the profit
    of holding it for ever.

    Args:
        fit: A fit or its folder. It gives whichever of the stock's numbers and state are left out.
        price: Of a unit of catch.
        cost: Of a unit of effort.
        discount_rate: Continuous, per year.
        biomass: At the start of the path, in the unit of `k`.
        max_effort: The most effort on the path. By default three times the effort of MSY.
        horizon: The length of the path, in years.
        r: Growth rate, per year.
        k: Carrying capacity.
        n: Shape of the curve: 2 (Schaefer) by default, or 1 for Fox.
        q: Catchability.
        production: Your own JAX function P(biomass), in place of `r` and `n`.

    Returns:
        A result with revenue and cost by steady biomass (`curve`), and any `path`. `to_dict()` has the
        biomass, effort, catch and profit of `open_access`, `msy`, `mey` and `golden_rule`.

    Example:
        >>> found = jaxfish.economic_yield(price=4, cost=0.8, r=0.5, k=1000, q=0.001).to_dict()
        >>> [round(found[name]["biomass"]) for name in ("open_access", "msy", "mey")]
        [200, 500, 600]
    """
    settings = EconomicYieldSettings(
        fit=fit,
        price=price,
        cost=cost,
        discount_rate=discount_rate,
        biomass=biomass,
        max_effort=max_effort,
        horizon=horizon,
        r=r,
        k=k,
        n=n,
        q=q,
        production=production,
    )
    return TASK.call(settings)


def _steps(settings: EconomicYieldSettings, progress: Progress) -> Result:
    from jaxfish.tasks.control.economic_yield._describe import describe
    from jaxfish.tasks.control.economic_yield._solve import solve

    return describe(settings, solve(settings))


TASK = Task("economic_yield", EconomicYieldSettings, _steps)
