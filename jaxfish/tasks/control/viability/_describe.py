"""A viability kernel as JSON, arrays and sentences."""

from typing import Any

import numpy as np

from jaxfish._results._groups import Group, along
from jaxfish.management.control._viability import LARGEST_BIOMASS, LEAST_BIOMASS
from jaxfish.management.control._viable_states import Chance, Verdict
from jaxfish.report._words import number, percent
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.control._stock import source_findings, stock_record
from jaxfish.tasks.control.viability._settings import ViabilitySettings
from jaxfish.tasks.control.viability._solve import DRAW_POINTS, Outcome, why_no_draws

_SURE = 0.002  # a smaller margin is within the grid's error
_NOTABLE_SHARE = 0.001  # of the box


def describe(settings: ViabilitySettings, outcome: Outcome) -> Result:
    share = np.mean(outcome.box.margin >= 0)
    record: dict[str, Any] = {
        "viable_share": share,
        "status": "ok" if outcome.has_settled else "not_converged",
    }
    findings = [f"From {share:.1%} of the effort-catch box some control keeps the bounds for ever."]
    warnings = [*outcome.stock.warnings, *_kernel_warnings(outcome)]
    if outcome.verdict is not None:
        record["state"] = _state_record(outcome.verdict, outcome.chance)
        findings.append(_state_finding(outcome.verdict))
        warnings += _state_warnings(outcome.verdict, outcome.stock.curve.k)
    obstacle = why_no_draws(settings, outcome.stock)
    if outcome.chance is not None:
        findings.append(_chance_finding(outcome.chance))
        warnings += _chance_warnings(outcome.chance, outcome)
    elif settings.draws not in (0, ViabilitySettings.draws):
        warnings.append(f"draws was not used, since {obstacle}.")
    elif settings.draws and settings.fit is not None:
        findings.append(f"No probability of being viable is given, since {obstacle}.")
    findings += source_findings(settings, outcome.stock, biomass=settings.state, effort=settings.state)
    stored = assemble(
        "viability",
        record,
        _groups(outcome),
        title="Viability",
        findings=findings,
        settings=stock_record(outcome.stock) | _settings_record(settings),
        warnings=warnings,
    )
    return Result(stored)


def _settings_record(settings: ViabilitySettings) -> dict[str, Any]:
    names = ("effort", "catch", "min_biomass", "max_change", "price", "cost", "points", "state", "draws")
    return {name: getattr(settings, name) for name in names}


def _groups(outcome: Outcome) -> dict[str, Group]:
    box = outcome.box
    kernel = along("effort", box.effort) | along("catch", box.catch)
    for name in ("margin", "control", "biomass"):
        kernel[name] = (("effort", "catch"), getattr(box, name))
    line = outcome.steady_line
    steady = along("biomass", line.biomass, effort=line.effort, catch=line.catch)
    groups = {"kernel": kernel, "steady_stock": steady}
    if outcome.verdict is not None and outcome.verdict.path is not None:
        series = outcome.verdict.path._asdict()
        groups["path"] = along("time", series.pop("time"), **series)
    return groups


def _state_record(verdict: Verdict, chance: Chance | None) -> dict[str, Any]:
    is_viable = verdict.path is not None
    record = {
        "biomass": verdict.biomass,
        "effort": verdict.effort,
        "viable": is_viable,
        "margin": verdict.margin,
        "control": verdict.control if is_viable else None,
    }
    if chance is not None:
        record["probability_viable"] = chance.probability
        record["probability_error"] = chance.error
        record["draws"] = chance.draws
    return record


def _state_finding(verdict: Verdict) -> str:
    state = f"A biomass of {number(verdict.biomass)} at an effort of {number(verdict.effort)}"
    if verdict.path is None:
        return f"{state} is not viable."
    return f"{state} is viable, and the safe control is u = {verdict.control:g}."


def _chance_finding(chance: Chance) -> str:
    return (
        f"Over {chance.draws} draws of the fit, each on a grid of {DRAW_POINTS} points a side, today's state is "
        f"viable with probability {chance.probability:.2f} (Monte Carlo error {chance.error:.2f})."
    )


def _kernel_warnings(outcome: Outcome) -> list[str]:
    warnings = []
    if not outcome.has_settled:
        warnings.append(
            "The kernel was still shrinking when the iteration stopped, so it is too large. Rescale the rates."
        )
    beyond_the_grid = float(np.mean(outcome.box.biomass > LARGEST_BIOMASS * outcome.stock.curve.k))
    if beyond_the_grid > _NOTABLE_SHARE:
        warnings.append(
            f"{percent(beyond_the_grid)} of the box needs a biomass above {LARGEST_BIOMASS:g} times k, and "
            "counts as not viable."
        )
    return warnings


def _state_warnings(verdict: Verdict, k: float) -> list[str]:
    warnings = []
    if not LEAST_BIOMASS <= verdict.biomass / k <= LARGEST_BIOMASS:
        warnings.append(
            f"That biomass is outside {LEAST_BIOMASS:g} to {LARGEST_BIOMASS:g} times k, where every "
            "state counts as not viable. Check its unit."
        )
    if abs(verdict.margin) < _SURE:
        warnings.append("That state is so near the kernel's edge that the grid cannot be sure of it.")
    return warnings


def _chance_warnings(chance: Chance, outcome: Outcome) -> list[str]:
    assert outcome.stock.curve.fitted is not None
    warnings = list(outcome.stock.curve.fitted.warnings)
    if chance.unsettled:
        warnings.append(
            f"In {chance.unsettled} of the {chance.draws} draws the state counts as viable though the kernel "
            "was still shrinking, so the probability may be too high. Rescale the rates."
        )
    return warnings
