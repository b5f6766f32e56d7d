"""An ensemble as a fit's JSON and arrays, with a row for each member."""

from collections.abc import Iterable, Iterator

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group
from jaxfish._results._intervals import BOUNDS, interval, quantile_limits
from jaxfish._results._stored import Stored
from jaxfish.inference._fitted_stock import (
    Draws,
    Record,
    current_productivity,
    lasting_warnings,
    time_of,
    uses_stochastic_points,
)
from jaxfish.inference._result import POINTS, STATUS, kobe_shares
from jaxfish.inference.ensemble._pooling import PARAMETERS, Member
from jaxfish.io._output import jsonable
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks._shared._result import versions
from jaxfish.tasks.assessment.ensemble._members import catch_warnings
from jaxfish.tasks.assessment.ensemble._settings import EnsembleSettings
from jaxfish.tasks.assessment.ensemble._solve import Outcome

_NOTABLE_FACTOR = 1.2  # between a member's estimate of B/Bmsy and the median of its replicates


def describe(settings: EnsembleSettings, outcome: Outcome) -> Fit:
    pool = outcome.pool
    of_data = pool.data_member.fit
    records = [member.fit.record for member in outcome.members]
    replicates: Group = {name: (("replicate",), values) for name, values in pool.replicates.items()}
    record = {
        "status": "ok",
        "warnings": list(_warnings(outcome)),
        "stock": of_data.record["stock"],
        "year_range": of_data.record["year_range"],
        "objective": None,
        "intervals": "ensemble",
        "parameters": _intervals(pool.replicates, PARAMETERS),
        "reference_points": _reference_points(outcome),
        "stock_status": _intervals(pool.replicates, STATUS),
        "status_time": min(one["status_time"] for one in records),
        "projection_year": of_data.record["projection_year"],
        "kobe": kobe_shares(replicates)._asdict(),
        "ensemble": _ensemble_record(outcome),
        "diagnostics": {},
        "settings": {
            "method": "ensemble",
            "weights": settings.shares(),
            "time": pool.time,
            "seed": settings.seed,
        },
        "versions": versions(),
    }
    for name in ("surveyed_until", "year_start", "catch_only"):  # if it holds for every member
        shared, *others = (one.get(name) for one in records)
        if shared and all(other == shared for other in others):
            record[name] = shared
    return Fit(
        Stored("fit", jsonable(record), {"series": pool.series, "replicates": replicates}, of_data.data)
    )


def _intervals(draws: Draws, names: Iterable[str]) -> Record:
    return {name: interval(quantile_limits(draws[name])) for name in names}


def _is_stochastic(member: Member) -> bool:
    return uses_stochastic_points(member.fit.record, member.fit.groups)


def _reference_points(outcome: Outcome) -> Record:
    """Those of the curves and, where a member's status is against others, those that are "used"."""
    points = {"deterministic": _intervals(outcome.pool.deterministic, POINTS)}
    if any(map(_is_stochastic, outcome.members)):
        points["used"] = _intervals(outcome.pool.replicates, POINTS)
    return points


def _ensemble_record(outcome: Outcome) -> Record:
    pool = outcome.pool
    by_member = zip(outcome.members, pool.counts, outcome.autocorrelations, strict=True)
    return {
        "members": [_member_row(*one) for one in by_member],
        "curve": pool.curve._asdict(),
        "data_from": pool.data_member.name,
        "data_method": pool.data_member.fit.record["settings"]["method"],
        "catchabilities": pool.catchabilities,
        "continuous_time_error": outcome.time_error and outcome.time_error._asdict(),
    }


def _member_row(member: Member, count: int, autocorrelation: float | None) -> Record:
    record = member.fit.record
    kind = "stochastic" if _is_stochastic(member) else "deterministic"
    estimates = record["reference_points"][kind] | current_productivity(record) | record["stock_status"]
    return {
        "member": member.name,
        "weight": member.weight,
        "replicates": count,
        "method": record["settings"]["method"],
        "model": record["settings"]["model"],
        "time": time_of(record),
        "reference_points": kind,
        "catch_only": bool(record.get("catch_only")),
        "status_time": record["status_time"],
        **{name: {bound: estimates[name][bound] for bound in BOUNDS} for name in (*STATUS, *POINTS)},
        "process_autocorrelation": autocorrelation,
        "point": member.point,
    }


def _warnings(outcome: Outcome) -> Iterator[str]:
    yield from _members_warnings(outcome)
    for name in outcome.weightless:
        yield f"{name} has a weight of 0, and is not used."
    for member, count in zip(outcome.members, outcome.pool.counts, strict=True):
        if not count:
            yield f"The weight of {member.name} is too small to give it a replicate."
        yield from _certainty_warnings(member)
        yield from _off_centre_warnings(member)
    yield from catch_warnings(outcome.members, outcome.pool.data_member)
    yield from _data_warnings(outcome)


def _members_warnings(outcome: Outcome) -> Iterator[str]:
    """Each once, with the members that give it. Those fitted to catches alone speak first."""
    givers: dict[str, list[str]] = {}
    pairs = zip(outcome.members, outcome.pool.left_out, strict=True)
    for member, left_out in sorted(pairs, key=lambda pair: not pair[0].fit.record.get("catch_only")):
        for warning in (*lasting_warnings(member.fit.record), *left_out):
            givers.setdefault(warning, []).append(member.name)
    for warning, names in givers.items():
        yield f"From {', '.join(names)}: {warning}"


def _certainty_warnings(member: Member) -> Iterator[str]:
    if not member.has_replicates:
        yield (
            f"{member.name} has no replicates, so it counts as certain, and intervals and risks are "
            "understated. Fit it with a bootstrap."
        )
    elif member.fit.record["settings"]["method"] == "least-squares":
        yield f"The least-squares fit {member.name} has no process noise, so its risks are understated."


def _off_centre_warnings(member: Member) -> Iterator[str]:
    if not member.has_replicates:
        return
    estimate = member.fit.record["stock_status"]["b_over_bmsy"]["estimate"]
    median = np.nanmedian(member.fit.values("replicates")["b_over_bmsy"])
    if not estimate / _NOTABLE_FACTOR <= median <= estimate * _NOTABLE_FACTOR:
        yield (
            f"{member.name} estimates B/Bmsy at {estimate:.2f}, but its replicates, which the pooled status "
            f"rests on, have a median of {median:.2f}. Check whether its data determine the status."
        )


def _data_warnings(outcome: Outcome) -> Iterator[str]:
    of_data = outcome.pool.data_member
    data = of_data.fit.data
    names = dict.fromkeys(name for member in outcome.members for name in member.fit.data.indices)
    if others := [name for name in names if name not in data.indices]:
        yield (
            f"The surveys that projections and the closed loop simulate go on from the indices of {of_data.name}, "
            f"and so leave out {', '.join(others)}."
        )
    first_years = [member.fit.data.years[0] for member in outcome.members]
    if np.ptp(first_years):
        early = year_ranges(range(min(first_years), max(first_years)))
        yield f"Not every member covers {early}, so the pooled series start in {max(first_years)}."
