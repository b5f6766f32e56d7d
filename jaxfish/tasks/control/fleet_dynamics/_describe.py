"""A reacting fleet as JSON, arrays and sentences."""

from typing import Any

import numpy as np

from jaxfish._results._groups import Group, along
from jaxfish.io._tables import from_rows
from jaxfish.management.control._fleet_response import Equilibrium
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.control._stock import source_findings, stock_record
from jaxfish.tasks.control.fleet_dynamics._settings import FleetDynamicsSettings
from jaxfish.tasks.control.fleet_dynamics._solve import FleetPath, Outcome

_EXTINCT = 1e-6  # of k
_THINNING = 10  # of the steady line's points


def describe(settings: FleetDynamicsSettings, outcome: Outcome) -> Result:
    path = outcome.path
    findings = []
    warnings = list(outcome.stock.warnings)
    if outcome.separatrices:
        findings.append(
            "The separatrix, which runs into the saddle, parts the states that have different fates."
        )
    if not any(one.kind.startswith("stable") and one.biomass > 0 for one in outcome.equilibria):
        warnings.append("No equilibrium with fish in the sea is stable.")
    if path is None and settings.horizon != FleetDynamicsSettings.horizon:
        warnings.append("horizon was not used. Give a biomass and an effort to follow a path from.")
    if path is not None:
        doubts = _path_warnings(path, outcome.stock.curve.k)
        warnings += doubts
        if not doubts:
            findings.append(
                f"After {settings.horizon:g} years the biomass is {number(path.biomass[-1])} and the effort "
                f"{number(path.effort[-1])}."
            )
    findings += source_findings(settings, outcome.stock, biomass=settings.biomass, effort=settings.effort)
    rows = [_equilibrium_record(one) for one in outcome.equilibria]
    table = from_rows([{key: row[key] for key in ("kind", "biomass", "effort", "catch")} for row in rows])
    has_converged = path is None or path.has_converged
    stored = assemble(
        "fleet-dynamics",
        {"equilibria": rows, "status": "ok" if has_converged else "not_converged"},
        _groups(outcome),
        title="A fleet that reacts",
        findings=findings,
        tables={"Equilibria": table},
        settings=_settings_record(settings, outcome),
        warnings=warnings,
    )
    return Result(stored)


def _equilibrium_record(equilibrium: Equilibrium) -> dict[str, Any]:
    names = ("biomass", "effort", "catch", "kind", "eigenvalues", "frequency")
    return {name: getattr(equilibrium, name) for name in names}


def _settings_record(settings: FleetDynamicsSettings, outcome: Outcome) -> dict[str, Any]:
    biomass, effort = outcome.stock.today(settings.biomass, settings.effort)
    return stock_record(outcome.stock) | {
        "behaviour": settings.behaviour,
        **settings.parameters(),
        "biomass": biomass,
        "effort": effort,
        "horizon": settings.horizon,
    }


def _groups(outcome: Outcome) -> dict[str, Group]:
    portrait = outcome.portrait
    field = along("biomass", portrait.biomass) | along("effort", portrait.effort)
    field["biomass_change"] = (("biomass", "effort"), portrait.biomass_change)
    field["effort_change"] = (("biomass", "effort"), portrait.effort_change)
    biomass, effort = outcome.steady_line
    groups = {
        "field": field,
        "steady_stock": along("biomass", biomass[::_THINNING], effort=effort[::_THINNING]),
    }
    if outcome.separatrices:
        gap = np.full((1, 2), np.nan)  # so that a plot does not join one curve to the next
        points = np.concatenate([part for curve in outcome.separatrices for part in (curve, gap)])[:-1]
        groups["separatrix"] = along(
            "point", np.arange(len(points)), biomass=points[:, 0], effort=points[:, 1]
        )
    if outcome.path is not None:
        path = outcome.path
        groups["path"] = along("time", path.time, biomass=path.biomass, effort=path.effort, catch=path.catch)
    return groups


def _path_warnings(path: FleetPath, k: float) -> list[str]:
    if not path.has_converged:
        return [
            "The path changes with the solver's step, even at its shortest. Shorten the horizon, or slow the "
            "fleet."
        ]
    is_gone = ~(path.biomass > _EXTINCT * k)
    if is_gone.any():
        years = path.time[is_gone.argmax()]
        return [f"From this state the fleet drives the stock extinct within {years:.3g} years."]
    return []
