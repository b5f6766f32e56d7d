"""The equilibria and the path that `economic_yield` asks for."""

from typing import NamedTuple

import numpy as np

from jaxfish._runtime._float64 import in_float64
from jaxfish.management.control import _rent as core
from jaxfish.tasks.control._stock import GivenStock, given_stock
from jaxfish.tasks.control.economic_yield._settings import EconomicYieldSettings

_MOST_EFFORT = 3  # by default, times that of MSY


class Outcome(NamedTuple):
    stock: GivenStock
    states: dict[str, core.SteadyState]
    curve: core.ProfitCurve
    biomass: float | None  # at the start
    max_effort: float | None
    path: core.BestPath | None  # None without a biomass and a discount rate


@in_float64
def solve(settings: EconomicYieldSettings) -> Outcome:
    stock = given_stock(settings)
    fished = stock.build()
    market = core.Market(
        price=np.float64(settings.price),
        cost=np.float64(settings.cost),
        discount_rate=np.float64(settings.discount_rate),
    )
    states = core.steady_states(fished, market)
    curve = core.profit_curve(fished, market)
    biomass, _ = stock.today(settings.biomass, None)
    if biomass is None or not settings.discount_rate:
        return Outcome(stock, states, curve, biomass, settings.max_effort, path=None)
    msy_effort = states["msy"].effort
    max_effort = settings.max_effort or _MOST_EFFORT * msy_effort
    path = core.best_effort(
        fished,
        market,
        biomass=biomass,
        horizon=settings.horizon,
        max_effort=max_effort,
        guess=min(msy_effort, max_effort),
    )
    return Outcome(stock, states, curve, biomass, max_effort, path)
