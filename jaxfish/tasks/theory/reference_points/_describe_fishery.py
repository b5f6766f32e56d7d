"""ICES's reference points as JSON, curves, findings and warnings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxfish._results._groups import Group
from jaxfish.fishery._inputs import RESAMPLED
from jaxfish.fishery._layout import owned
from jaxfish.io._tables import from_rows
from jaxfish.management.advice._ices_points import RISKS, WIDEST, Scan
from jaxfish.management.advice._long_runs import KEPT_YEARS
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory.reference_points._settings import ReferencePointSettings
from jaxfish.tasks.theory.reference_points._solve_fishery import Outcome

Points = dict[str, float]
_MEANINGS = {
    "fmsy": "the constant F with the largest median landings",
    "fmsy_lower": "the lowest F with 95% of those",
    "fmsy_upper": "the highest",
    "msy": "those landings, t",
    "ssb_at_fmsy": "the median SSB there, t",
    "ssb_p05_at_fmsy": "its 5th percentile, a candidate for Btrigger",
    "fmsy_of_catch": "the F with the largest median catch",
    "fmsy_of_mean": "the F with the largest mean landings",
    "f05": "the F at a risk of 5%",
    "f10": "at 10%",
    "f50": "at 50%",
    "precautionary_fmsy": "Fmsy, capped at Fp.05",
    "precautionary_upper": "the top of its range, likewise",
}
_SETTINGS = ("blim", "btrigger", "f_cv", "f_phi", "ssb_cv", "replicates", "years", "seed")


def _points(outcome: Outcome) -> Points:
    scan = outcome.constant
    curves = scan.curves
    peak = scan.peak(curves.landings[:, 0])
    points = {
        "fmsy": peak.f,
        "fmsy_lower": peak.lower,
        "fmsy_upper": peak.upper,
        "msy": peak.yield_,
        "ssb_at_fmsy": float(np.interp(peak.f, scan.f, curves.ssb[:, 0])),
        "ssb_p05_at_fmsy": float(np.interp(peak.f, scan.f, curves.ssb[:, 1])),
        "fmsy_of_catch": scan.peak(curves.catch[:, 0]).f,
        "fmsy_of_mean": scan.peak(curves.mean_landings).f,
    }
    points |= {name: (outcome.with_trigger or scan).f_at_risk(level) for name, level in RISKS.items()}
    if outcome.with_trigger is not None:
        cap = np.nan_to_num(points["f05"], nan=np.inf)
        points["precautionary_fmsy"] = np.minimum(peak.f, cap)
        points["precautionary_upper"] = np.minimum(peak.upper, cap)
    return points


def _group(scan: Scan) -> Group:
    curves = scan.curves._asdict()
    group: Group = {"f": (("f",), scan.f)}
    for name, values in curves.items():
        columns = {"": values} if values.ndim == 1 else dict(zip(("", "_p05", "_p95"), values.T, strict=True))
        group |= {name + suffix: (("f",), x) for suffix, x in columns.items()}
    return group


def _findings(settings: ReferencePointSettings, points: Points) -> Iterator[str]:
    if not np.isnan(points["fmsy_upper"]):
        yield (
            f"Fmsy is {number(points['fmsy'], 3)}, with a range of {number(points['fmsy_lower'], 3)} to "
            f"{number(points['fmsy_upper'], 3)}. Its median landings are {number(points['msy'])} t."
        )
    if np.isnan(points["f05"]):
        return
    f05 = number(points["f05"], 3)
    if settings.btrigger is None:
        yield f"At a constant F of {f05}, the SSB is at or below Blim in 5% of years. For Fp.05, give a btrigger."
        return
    caps = [
        what
        for name, what in (("fmsy", "Fmsy"), ("fmsy_upper", "the top of the range"))
        if points[name] > points["f05"]
    ]
    effect = f"It caps {' and '.join(caps)}." if caps else "It caps neither Fmsy nor its range."
    yield f"Fp.05 is {f05}, under the rule that lowers F below {number(settings.btrigger)} t. {effect}"


def _of_the_grid(outcome: Outcome, points: Points) -> Iterator[str]:
    if np.isnan(points["fmsy_upper"]):
        lacking = "Fmsy" if np.isnan(points["fmsy"]) else "top of the range"
        yield f"The landings have not fallen by an F of {outcome.constant.f[-1]:g}, so there is no {lacking}."
    if np.isnan(outcome.blim):
        yield f"{outcome.stock} has no blim, and so no f05. Give it."
    elif np.isnan(points["f05"]):
        yield f"The risk stays below 5% up to an F of {WIDEST:g}, so there is no f05."
    elif points["f05"] == 0:
        yield "The risk is over 5% even without fishing. Check Blim and the recruitment."


def _of_the_stock(outcome: Outcome) -> Iterator[str]:
    described = outcome.fishery._description
    name = outcome.stock
    own = owned(described.inputs, name)
    recruitment = described.layout.stock(name).recruitment
    if recruitment in ("mean", *RESAMPLED):
        yield f"The recruits of {name} do not fall with its SSB, so these Fs may be far too high. Give it a curve."
    if recruitment not in RESAMPLED and not np.any(
        described.samples.get(name, {}).get("recruitment_sd", own["recruitment_sd"])
    ):
        yield f"{name} has no recruitment_sd, so its risks are too low."
    if name not in described.past_years:
        yield f"The biology and selectivity of {name} are the reference year's in every year."
    if outcome.fishery._settings["changes"]:
        yield "The fishery's own changes are not applied."
    if not np.isnan(own["obligation_from"]):
        yield "Landings leave out the discards that the landing obligation would land."


def describe(settings: ReferencePointSettings, outcome: Outcome) -> Result:
    points = _points(outcome)
    groups = {"curves": _group(outcome.constant)}
    if outcome.with_trigger is not None:
        groups["curves_with_trigger"] = _group(outcome.with_trigger)
    record: dict[str, Any] = {
        "stock": outcome.stock,
        **points,
        "blim": outcome.blim,
        "btrigger": settings.btrigger,
    }
    rows = [{"point": name, "value": value, "meaning": _MEANINGS[name]} for name, value in points.items()]
    stored = assemble(
        "reference-points",
        record,
        groups,
        title=f"Reference points of {outcome.stock}",
        subtitle=f"The last {KEPT_YEARS} of {settings.years} years, in {settings.replicates:,} replicates at each F.",
        findings=list(_findings(settings, points)),
        tables={"Points": from_rows(rows)},
        settings={name: getattr(settings, name) for name in _SETTINGS},
        warnings=[*_of_the_grid(outcome, points), *_of_the_stock(outcome), *outcome.fishery.warnings],
    )
    return Result(stored)
