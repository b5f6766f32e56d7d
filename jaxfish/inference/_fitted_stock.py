"""What a fit says of its stock, for projections: point estimates, and equally likely draws."""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._groups import Group
from jaxfish.inference._result import STATUS, lasting_warnings

FASTEST_GROWTH = 16.0  # r per year; beyond it the steps of continuous time are unstable
_NAMES = ("r", "k", "n", "process_sd", "biomass", "f")
_NOTABLE_SURPRISE = 0.05


class FittedStock(NamedTuple):
    """`biomass` is on 1 January of `year`, and `f` is the last year's."""

    point: dict[str, float]
    draws: dict[str, np.ndarray]  # one, the point itself, for a fit without replicates
    year: int
    time: str
    warnings: list[str]
    # The Bmsy and Fmsy behind the fit's status and advice: the stochastic ones for the state-space method.
    bmsy: float
    fmsy: float
    bmsy_draws: np.ndarray  # one for each of `draws`


def can_be_projected(draws: dict[str, np.ndarray]) -> np.ndarray:
    return np.isfinite(list(draws.values())).all(0) & (draws["r"] < FASTEST_GROWTH) & (draws["fmsy"] > 0)


def _reference_points(record: dict[str, Any], groups: dict[str, Group]) -> tuple[float, float]:
    """The Bmsy and Fmsy that the fit divides its biomass and F by."""
    if record["settings"]["method"] != "state-space":
        points = record["reference_points"]["deterministic"]
        return points["bmsy"]["estimate"], points["fmsy"]["estimate"]
    # They are the stochastic ones unless their formula failed, and the series tell which.
    series = {name: groups["series"][name][1][:, 0] for name in ("biomass", "f", *STATUS)}
    fished = np.nanargmax(series["f"])
    bmsy = series["biomass"][fished] / series["b_over_bmsy"][fished]
    fmsy = series["f"][fished] / series["f_over_fmsy"][fished]
    return float(bmsy), float(fmsy)


def point_estimates(record: dict[str, Any], groups: dict[str, Group], year: int) -> dict[str, float]:
    """The fit's best estimates, under the names of its replicates, with the biomass on 1 January of `year`."""
    series = {name: values for name, (_, values) in groups["series"].items()}
    bmsy, fmsy = _reference_points(record, groups)
    point = {name: record["parameters"].get(name, {"estimate": 0.0})["estimate"] for name in _NAMES[:4]}
    at = min(year - series["year"][0], len(series["year"]) - 1)
    yearly_f = series["f"][:, 0]
    # A state-space closure leaves a millionth of F in the status, and none in the replicates.
    is_closed = "replicates" in groups and not groups["replicates"]["f"][1].any()
    point |= {
        "biomass": series["biomass"][at, 0],
        "f": 0.0 if is_closed else record["stock_status"]["f_over_fmsy"]["estimate"] * fmsy,
        "last_fished_f": yearly_f[yearly_f > 0][-1],
        "bmsy": bmsy,
        "fmsy": fmsy,
    }
    return {name: float(x) for name, x in point.items()}


def repeated_warnings(name: str, record: dict[str, Any]) -> list[str]:
    return [f"The fit of {name} warns: {note}" for note in lasting_warnings(record)]


def _start(record: dict[str, Any], draws: dict[str, np.ndarray], year: int | None) -> tuple[int, Any]:
    """The year to start in, which is `year` if the fit knows the stock then, and each draw's biomass."""
    after_catches = int(record["projection_year"])
    if year is not None and year != after_catches:
        if year == record["status_time"]:
            return year, draws["b_over_bmsy"] * draws["bmsy"] if draws else None
        if year == record.get("surveyed_until"):
            return year, draws.get("surveyed_biomass")
    return after_catches, draws.get("biomass")


def _unused_survey_warnings(record: dict[str, Any], draws: dict[str, np.ndarray], start: int) -> list[str]:
    """A survey after the last catch tells of that year's process noise, which a simulation draws afresh."""
    if "surveyed_shock" not in draws or start >= record["surveyed_until"]:
        return []
    surprise = np.expm1(np.nanmedian(draws["surveyed_shock"]))
    if not abs(surprise) > _NOTABLE_SURPRISE:
        return []
    return [
        f"By the surveys after its last catch, {record['stock']} has changed by {surprise:+.0%} beyond what its "
        f"curve predicts. Replicates that start in {start} leave that out. Add the catches up to "
        f"{record['surveyed_until'] - 1}, as best you know them, and fit again."
    ]


def fitted_stock(record: dict[str, Any], groups: dict[str, Group], year: int | None = None) -> FittedStock:
    """The stock after the catches, or in `year` if the fit knows it then: at its status, or after a late survey."""
    if record["status"] != "ok":
        raise InputError(
            f"The fit of {record['stock']} ended as {record['status']}, so its numbers cannot be used. Refit it."
        )
    settings = record["settings"]
    draws = {name: values for name, (_, values) in groups.get("replicates", {}).items()}
    start, biomass = _start(record, draws, year)
    best = point_estimates(record, groups, start)
    notes = _unused_survey_warnings(record, draws, start)
    if draws:
        draws["biomass"] = biomass
        usable = can_be_projected(draws)
        if not usable.all():
            if usable.mean() < 0.5:
                raise InputError(
                    f"Most replicates of {record['stock']} grow too fast to project. Refit it with a prior on r."
                )
            notes.append(
                f"{np.sum(~usable)} of the fit's {len(usable)} replicates grow too fast to project and are left out."
            )
        draws = {name: values[usable] for name, values in draws.items()}
        if settings["method"] == "bayes":
            best["f"] = float(np.median(draws["f"]))
    else:
        draws = {name: np.array([value]) for name, value in best.items()}
    if settings["method"] == "least-squares":
        lacks = "process noise" if "replicates" in groups else "process noise or replicates"
        notes.append(
            f"The least-squares fit of {record['stock']} has no {lacks}, so risks are understated. Use the "
            f"bayes method."
        )
    time = "continuous" if settings["method"] == "state-space" else settings.get("time", "discrete")
    return FittedStock(
        point={name: best[name] for name in _NAMES},
        draws={name: draws[name] for name in _NAMES},
        year=start,
        time=time,
        warnings=notes,
        bmsy=best["bmsy"],
        fmsy=best["fmsy"],
        bmsy_draws=draws["bmsy"],
    )
