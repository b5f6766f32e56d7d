"""Gordon's equilibria and the best path as JSON, arrays and sentences."""

from typing import Any

import numpy as np

from jaxfish._results._groups import Group, along
from jaxfish.io._tables import from_rows
from jaxfish.management.control._rent import BestPath
from jaxfish.report._words import number, percent
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.control._stock import source_findings, stock_record
from jaxfish.tasks.control.economic_yield._settings import EconomicYieldSettings
from jaxfish.tasks.control.economic_yield._solve import Outcome

_STEADY = 0.01  # of k


def describe(settings: EconomicYieldSettings, outcome: Outcome) -> Result:
    record: dict[str, Any] = {name: state._asdict() for name, state in outcome.states.items()}
    table = from_rows([{"equilibrium": name} | row for name, row in record.items()])
    warnings = [*outcome.stock.warnings, *_market_warnings(outcome)]
    path = outcome.path
    if path is None:
        findings = source_findings(settings, outcome.stock)
        warnings += _unused_option_warnings(settings)
    else:
        record["present_value"] = path.present_value
        record["turnpike"] = np.median(_second_half(path))
        record["status"] = "ok" if path.has_converged else "not_converged"
        findings = _path_findings(path, settings, outcome)
        findings += source_findings(settings, outcome.stock, biomass=settings.biomass)
        if not path.has_converged:
            warnings.append(
                "The search for the best path did not settle. Shorten the horizon or lower max_effort."
            )
    stored = assemble(
        "economic-yield",
        record,
        _groups(outcome, settings.horizon),
        title="Economic yield",
        findings=findings,
        tables={"Equilibria": table},
        settings=_settings_record(settings, outcome),
        warnings=warnings,
    )
    return Result(stored)


def _settings_record(settings: EconomicYieldSettings, outcome: Outcome) -> dict[str, Any]:
    return stock_record(outcome.stock) | {
        "price": settings.price,
        "cost": settings.cost,
        "discount_rate": settings.discount_rate,
        "biomass": outcome.biomass,
        "max_effort": outcome.max_effort,
        "horizon": settings.horizon,
    }


def _groups(outcome: Outcome, horizon: float) -> dict[str, Group]:
    curve = outcome.curve
    groups = {
        "curve": along("biomass", curve.biomass, effort=curve.effort, revenue=curve.revenue, cost=curve.cost)
    }
    if outcome.path is not None:
        time = np.linspace(0, horizon, len(outcome.path.biomass))
        effort = np.append(outcome.path.effort, outcome.path.effort[-1])
        groups["path"] = along("time", time, biomass=outcome.path.biomass, effort=effort)
    return groups


def _second_half(path: BestPath) -> np.ndarray:
    return path.biomass[len(path.biomass) // 2 :]


def _path_findings(path: BestPath, settings: EconomicYieldSettings, outcome: Outcome) -> list[str]:
    findings = [
        f"The best path is worth {number(path.present_value, 5)}, with the final stock valued as if held for ever."
    ]
    late = _second_half(path)
    if np.ptp(late) <= _STEADY * outcome.stock.curve.k:
        findings.append(f"It settles at a biomass of {number(np.median(late), 4)}.")
    else:
        findings.append(
            f"In its second half the biomass still moves between {number(late.min())} and {number(late.max())}."
        )
    assert outcome.max_effort is not None
    is_capped = path.effort >= (1 - 1e-6) * outcome.max_effort
    if is_capped.any():
        cap = number(outcome.max_effort)
        if settings.max_effort is None:
            cap += " (by default three times the effort of MSY)"
        findings.append(f"It is held at max_effort, {cap}, for {percent(is_capped.mean())} of the time.")
    return findings


def _market_warnings(outcome: Outcome) -> list[str]:
    warnings = []
    if outcome.states["open_access"].biomass == outcome.stock.curve.k:
        warnings.append("Fishing does not pay even on the unfished stock.")
    if "golden_rule" in outcome.states and outcome.states["golden_rule"].biomass == 0:
        warnings.append("At this discount rate it pays to take the last fish.")
    return warnings


def _unused_option_warnings(settings: EconomicYieldSettings) -> list[str]:
    return [
        f"{name} was not used. Give a biomass and a discount_rate for a path of effort."
        for name in ("max_effort", "horizon")
        if getattr(settings, name) != getattr(EconomicYieldSettings, name)
    ]
