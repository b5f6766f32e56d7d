"""What a fit says of its stock, for projections: point estimates, and equally likely draws."""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._errors import InputError
from jaxfish.inference._result import Group

FASTEST_GROWTH = 16.0  # r per year; beyond it the steps of continuous time are unstable
_NAMES = ("r", "k", "n", "process_sd", "biomass", "f")


class FittedStock(NamedTuple):
    """`biomass` is on 1 January of `year`, and `f` is the last year's."""

    point: dict[str, float]
    draws: dict[str, np.ndarray]  # one, the point itself, for a fit without replicates
    year: int
    time: str
    warnings: list[str]


def can_be_projected(draws: dict[str, np.ndarray]) -> np.ndarray:
    return np.isfinite(list(draws.values())).all(0) & (draws["r"] < FASTEST_GROWTH) & (draws["fmsy"] > 0)


def fitted_stock(record: dict[str, Any], groups: dict[str, Group], year: int | None = None) -> FittedStock:
    """The stock after the data, or in their last year if that is `year` and the fit dates its status there."""
    if record["status"] != "ok":
        raise InputError(
            f"The fit of {record['stock']} ended as {record['status']}, so its numbers cannot be used. Refit it."
        )
    in_last_year = year == record["status_time"] != record["projection_year"]
    start = int(record["status_time"] if in_last_year else record["projection_year"])
    series = {name: values for name, (_, values) in groups["series"].items()}
    point = {name: record["parameters"].get(name, {"estimate": 0.0})["estimate"] for name in _NAMES[:4]}
    at = min(start - series["year"][0], len(series["year"]) - 1)
    fmsy = record["reference_points"]["deterministic"]["fmsy"]["estimate"]
    point |= {
        "biomass": series["biomass"][at, 0],
        "f": record["stock_status"]["f_over_fmsy"]["estimate"] * fmsy,
    }
    settings, notes = record["settings"], []
    if "replicates" in groups:
        draws = {name: values for name, (_, values) in groups["replicates"].items()}
        draws["biomass"] = draws["b_over_bmsy"] * draws["bmsy"] if in_last_year else draws["biomass"]
        usable = can_be_projected(draws)
        if not usable.all():
            if usable.mean() < 0.5:
                raise InputError(
                    f"Most replicates of {record['stock']} grow too fast to project. Refit it with a prior on r."
                )
            notes.append(
                f"{np.sum(~usable)} of the fit's {len(usable)} replicates grow too fast to project and are left out."
            )
        draws = {name: draws[name][usable] for name in _NAMES}
        if settings["method"] != "least-squares":
            point["f"] = float(np.median(draws["f"]))
    else:
        draws = {name: np.array([value]) for name, value in point.items()}
    if settings["method"] == "least-squares":
        lacks = "process noise" if "replicates" in groups else "process noise or replicates"
        notes.append(
            f"The least-squares fit of {record['stock']} has no {lacks}, so risks are understated. Use the "
            f"bayes method."
        )
    time = "continuous" if settings["method"] == "state-space" else settings.get("time", "discrete")
    return FittedStock({name: float(x) for name, x in point.items()}, draws, start, time, notes)
