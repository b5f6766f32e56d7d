"""The circle criterion's verdict as JSON, arrays and sentences."""

from typing import Any

from jaxfish._results._groups import Group, along
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory.absolute_stability._settings import StabilitySettings
from jaxfish.tasks.theory.absolute_stability._solve import Outcome, UsersCurve

_POINTS_KEPT = slice(None, None, 20)  # of the user's curve


def describe(settings: StabilitySettings, outcome: Outcome) -> Result:
    stored = assemble(
        "absolute-stability",
        _record(outcome),
        _groups(outcome),
        title="The circle criterion",
        findings=_findings(outcome),
        settings=outcome.chain._asdict() | {"span": settings.span},
        warnings=[*_equilibria_warnings(outcome.curve), *_failure_warnings(settings, outcome)],
    )
    return Result(stored)


def _record(outcome: Outcome) -> dict[str, Any]:
    return {
        "stable": outcome.verdict.passes,
        "sector": outcome.sector,
        "largest_b": outcome.verdict.largest_b,
        "least_a": outcome.verdict.least_a,
        "equilibrium": None if outcome.curve is None else outcome.curve.equilibria[-1],
        "case": _case(outcome.sector.a),
    }


def _case(a: float) -> str:
    if a < 0:
        return "a < 0"
    if a == 0:
        return "a = 0"
    return "a > 0"


def _groups(outcome: Outcome) -> dict[str, Group]:
    groups = {}
    if outcome.curve is not None:
        spawners = outcome.curve.spawners[_POINTS_KEPT]
        groups["recruitment"] = along("spawners", spawners, recruitment=outcome.curve.recruits[_POINTS_KEPT])
    frequencies, response = outcome.nyquist
    groups["nyquist"] = along("frequency", frequencies, real=response.real, imaginary=response.imag)
    groups["sectors"] = along("a", outcome.widest.a, largest_b=outcome.widest.largest_b)
    return groups


def _findings(outcome: Outcome) -> list[str]:
    a, b = outcome.sector
    verdict = outcome.verdict
    findings = []
    if verdict.largest_b is not None:
        findings.append(f"From a = {a:.6g}, every sector up to b = {verdict.largest_b:.6g} passes.")
    if verdict.passes:
        proviso = "" if outcome.curve is None else ", for paths that stay within the span"
        findings.append(f"The equilibrium is absolutely stable{proviso}.")
    if outcome.curve is not None:
        points = len(outcome.curve.spawners)
        findings.append(
            f"The sector, {a:.6g} to {b:.6g}, holds the function at {points:,} points of the span."
        )
    return findings


def _equilibria_warnings(curve: UsersCurve | None) -> list[str]:
    if curve is None or len(curve.equilibria) == 1:
        return []
    return [
        f"The span holds {len(curve.equilibria)} equilibria, so none attracts every path in it. The highest was "
        f"judged; start the span above {curve.equilibria[-2]:.6g} to leave the others out."
    ]


def _failure_warnings(settings: StabilitySettings, outcome: Outcome) -> list[str]:
    verdict = outcome.verdict
    if verdict.largest_b is None:
        return [_no_sector_warning(settings, outcome)]
    if verdict.passes is False:
        return [
            f"The sector reaches b = {outcome.sector.b:.6g}, past the widest that passes, "
            f"{verdict.largest_b:.6g}. Stability is not proved."
        ]
    return []


def _no_sector_warning(settings: StabilitySettings, outcome: Outcome) -> str:
    a = outcome.sector.a
    if a < 0:
        cause = f"a must be above -1/G(0) = {outcome.verdict.least_a:.6g}"
    else:
        cause = "a linear recruitment of slope -a is itself unstable"
    warning = f"No sector from a = {a:.6g} passes: {cause}."
    if settings.span is not None and settings.span[0] == 0:
        warning += " Start the span above 0, since an empty sea stays empty."
    return warning
