"""The curves and reference points of a per-recruit model as JSON, arrays and sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfish._results._groups import Group, along
from jaxfish.biology._per_recruit import LARGEST_F
from jaxfish.biology._yield_curves import Point, Recruitment, Search, YieldCurves, Yields
from jaxfish.io._tables import from_rows
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.ages._given_recruitment import OpenedRecruitment


def describe_yields(
    found: YieldCurves,
    *,
    title: str,
    shares: Sequence[float],
    curve: Recruitment | None,
    settings: dict[str, Any],
    warnings: list[str],
) -> Result:
    """`settings` and `warnings` are the task's own, to which those of the curve and the points are added."""
    points = _named_points(found, shares)
    record = {name: {"f": point.yields.f} | _amounts(point.yields) for name, point in points.items()}
    rows = [{"point": name} | values for name, values in record.items()]
    stored = assemble(
        "per-recruit",
        {"reference_points": record},
        _groups(found),
        title=title,
        findings=["Amounts per recruit are in kg, and the others in tonnes and fish.", _basis_finding(curve)],
        tables={"Reference points": from_rows(rows)},
        settings=settings | {"recruitment": _curve_record(curve)},
        warnings=warnings + _point_warnings(points),
    )
    return Result(stored)


def recruitment_warnings(recruitment: OpenedRecruitment, first_age: float) -> list[str]:
    if recruitment.age in (None, first_age):
        return recruitment.warnings
    mismatch = (
        f"The curve's recruits are of age {recruitment.age}, but are taken here to be of age {first_age:g}."
    )
    return [*recruitment.warnings, mismatch]


def _named_points(found: YieldCurves, shares: Sequence[float]) -> dict[str, Point]:
    points = {"fmax": found.fmax, "f0.1": found.f01}
    for share, point in zip(shares, found.f_spr, strict=True):
        points[f"f{100 * share:g}%spr"] = point
    if found.fmsy is not None:
        points["fmsy"] = found.fmsy
    if found.current is not None:
        points["current"] = found.current
    return points


def _amounts(yields: Yields) -> dict[str, np.ndarray]:
    per_recruit = {
        "ssb_per_recruit": yields.per_recruit.ssb,
        "yield_per_recruit": yields.per_recruit.landings,
    }
    steady = yields.equilibrium
    if steady is None:
        return per_recruit
    return {"landings": steady.landings, "recruits": steady.recruits, "ssb": steady.ssb} | per_recruit


def _groups(found: YieldCurves) -> dict[str, Group]:
    f = found.curves.f
    axes = along("capture_age", found.capture_ages) | along("f", f)
    return {
        "curves": along("f", f, **_amounts(found.curves)),
        "isopleths": axes | {"yield_per_recruit": (("capture_age", "f"), found.isopleths)},
    }


def _curve_record(curve: Recruitment | None) -> dict[str, Any] | None:
    if curve is None:
        return None
    return {"model": curve.model} | dict(zip("abc", curve.parameters, strict=False))


def _basis_finding(curve: Recruitment | None) -> str:
    if curve is None:
        return "Fmsy needs a stock-recruitment curve; give one as recruitment."
    if curve.model == "mean":
        return "Recruitment is constant, so Fmsy is Fmax and takes no account of the spawners."
    return f"The equilibria are those of the {curve.model} curve, without noise."


def _point_warnings(points: dict[str, Point]) -> list[str]:
    warnings = []
    for name, point in points.items():
        if point.search is Search.NOT_REACHED:
            warnings.append(f"There is no {name}: it is not reached by F = {LARGEST_F:g}.")
        elif point.search is Search.NOT_VIABLE:
            warnings.append(f"There is no {name}: the stock cannot replace itself even unfished.")
        elif point.search is Search.AT_COLLAPSE:
            warnings.append(
                "The yield rises right up to the F that collapses the stock, so Fmsy is that F and is not safe. "
                "Prefer F0.1 or F%SPR."
            )
    return warnings
