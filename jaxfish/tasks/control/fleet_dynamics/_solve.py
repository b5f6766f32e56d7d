"""The equilibria, phase portrait and path that `fleet_dynamics` asks for."""

from typing import NamedTuple

import numpy as np

from jaxfish._runtime._float64 import in_float64
from jaxfish.management.control import _fleet_response as core
from jaxfish.tasks.control._stock import GivenStock, given_stock
from jaxfish.tasks.control.fleet_dynamics._settings import FleetDynamicsSettings


class FleetPath(NamedTuple):
    time: np.ndarray
    biomass: np.ndarray
    effort: np.ndarray
    catch: np.ndarray
    has_converged: bool


class Outcome(NamedTuple):
    stock: GivenStock
    equilibria: list[core.Equilibrium]
    steady_line: tuple[np.ndarray, np.ndarray]  # biomass and effort
    portrait: core.Portrait
    separatrices: list[np.ndarray]
    path: FleetPath | None  # None without a starting state


@in_float64
def solve(settings: FleetDynamicsSettings) -> Outcome:
    stock = given_stock(settings)
    fished = stock.build()
    given = settings.parameters()
    fleet = core.Response(*(np.float64(given.get(name, 0.0)) for name in core.Response._fields))
    equilibria = core.equilibria(fished, fleet)
    shown = [(one.biomass, one.effort) for one in equilibria]
    path = None
    biomass, effort = stock.today(settings.biomass, settings.effort)
    if biomass is not None and effort is not None:
        shown.append((biomass, effort))
        states, has_converged = core.through_time(
            fished, fleet, np.array([biomass, effort]), settings.horizon
        )
        time = np.linspace(0, settings.horizon, len(states))
        path = FleetPath(time, states[:, 0], states[:, 1], fished.catch(*states.T), has_converged)
    portrait = core.portrait(fished, fleet, shown)
    saddles = [one for one in equilibria if one.kind == "saddle" and one.biomass > 0 and one.effort > 0]
    separatrices = [core.separatrix(fished, fleet, saddle, portrait) for saddle in saddles]
    return Outcome(stock, equilibria, core.steady_line(fished, fleet), portrait, separatrices, path)
