"""A fit's stored record read back: as a typed fit for diagnostics, and as a stock for projections.

This is the one place in the core that knows the record's keys. Loads no JAX.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData
from jaxfish._results._groups import Group
from jaxfish.inference._convergence import (
    Convergence,
    LocalOptimum,
    SamplerConvergence,
    StateSpaceConvergence,
)
from jaxfish.inference._result import STATUS, Interval, ProductionFit, q_names

FASTEST_GROWTH = 16.0  # r per year; beyond it the steps of continuous time are unstable
_PARAMETERS = ("r", "k", "n", "process_sd")
_NAMES = (*_PARAMETERS, "biomass", "f", "depletion_limit")  # most fits lack the last
_NOTABLE_SURPRISE = 0.05
_FEWEST_USABLE = 0.5  # as a share of the replicates

Record = dict[str, Any]
Draws = dict[str, np.ndarray]


class FittedStock(NamedTuple):
    """`biomass` is on 1 January of `year`, and `f` is the last year's."""

    point: dict[str, float]
    draws: Draws  # one, the point itself, for a fit without replicates
    year: int
    time: str
    warnings: list[str]
    # The Bmsy and Fmsy behind the fit's status and advice: the stochastic ones for the state-space method.
    bmsy: float
    fmsy: float
    bmsy_draws: np.ndarray  # one for each of `draws`


def _number(stored: float | None) -> float:
    """JSON has None for what is not finite."""
    return np.nan if stored is None else stored


def _intervals(stored: dict[str, Record]) -> dict[str, Interval]:
    return {name: Interval(**{key: _number(x) for key, x in one.items()}) for name, one in stored.items()}


def _sampler_convergence(found: Record) -> SamplerConvergence:
    return SamplerConvergence(
        max_rhat=_number(found["max_rhat"]),
        max_rhat_of=found["max_rhat_of"],
        min_ess=_number(found["min_ess_bulk"]),
        min_ess_of=found["min_ess_bulk_of"],
        divergences=found["divergences"],
        chains=found["chains"],
        draws=found["draws"],
        attempts=found["attempts"],
        target_acceptance=found["target_acceptance"],
    )


def _state_space_convergence(record: Record) -> StateSpaceConvergence:
    found = record["diagnostics"]
    is_fixed = "process_sd" in record["settings"]["fixed"]
    return StateSpaceConvergence(
        max_gradient=_number(found["max_gradient"]),
        starts=found["starts"],
        other_optima=[LocalOptimum(**one) for one in found.get("other_optima", [])],
        added_priors=found.get("added_priors", []),
        is_process_sd_held=not is_fixed and record["parameters"]["process_sd"]["log_se"] == 0,
    )


def _convergence(record: Record) -> Convergence | None:
    method = record["settings"]["method"]
    if method == "bayes":
        return _sampler_convergence(record["diagnostics"])
    if method == "state-space":
        return _state_space_convergence(record)
    return None


def stored_fit(record: Record, groups: dict[str, Group]) -> ProductionFit:
    """What all methods have in common, from a fit or an assessment."""
    found = record["diagnostics"]
    points = {kind: _intervals(stored) for kind, stored in record["reference_points"].items()}
    return ProductionFit(
        status=record["status"],
        objective=record["objective"],
        aic=_number(found["aic"]) if "aic" in found else None,
        observations=found["observations"],
        parameters=_intervals(record["parameters"]),
        points=points["deterministic"],
        stochastic_points=points.get("stochastic"),
        stock_status=_intervals(record["stock_status"]),
        status_time=record["status_time"],
        projection_year=record["projection_year"],
        surveyed_until=record.get("surveyed_until"),
        groups=groups,
        convergence=_convergence(record),
    )


def is_ensemble(record: Record) -> bool:
    return "ensemble" in record


def members_of(record: Record) -> list[Record]:
    """The rows of an ensemble's members, and none for a single fit."""
    return record["ensemble"]["members"] if is_ensemble(record) else []


def methods_of(record: Record) -> set[str]:
    """The fit's method, or those of an ensemble's members."""
    return {member["method"] for member in members_of(record)} or {record["settings"]["method"]}


def time_of(record: Record) -> str:
    """Whether the fitted stock moves in "discrete" or "continuous" time."""
    settings = record["settings"]
    return "continuous" if settings["method"] == "state-space" else settings.get("time", "discrete")


def current_productivity(record: Record) -> dict[str, Record]:
    """Of a fit whose productivity changes, the present r, msy, bmsy and fmsy. Otherwise nothing."""
    return record.get("productivity", {}).get("current", {})


def fitted_curve(record: Record) -> dict[str, float]:
    """The r, k and n that stand for the fit now."""
    if is_ensemble(record):
        return dict(record["ensemble"]["curve"])
    parameters = record["parameters"] | current_productivity(record)
    return {name: parameters[name]["estimate"] for name in ("r", "k", "n")}


def fitted_limit(groups: dict[str, Group]) -> dict[str, float]:
    """The depletion_limit by name, if the fit has one. An ensemble's is the median."""
    if "depletion_limit" not in groups.get("replicates", ()):
        return {}
    return {"depletion_limit": float(np.median(groups["replicates"]["depletion_limit"][1]))}


def catchabilities(record: Record, data: StockData) -> dict[str, float]:
    """By index, the q that turns the fit's estimate of biomass into it."""
    if is_ensemble(record):
        return record["ensemble"]["catchabilities"]
    indices = list(data.indices)
    names = {}
    if "q_effort" in record["parameters"] and data.effort_index:
        indices.remove(data.effort_index)
        names[data.effort_index] = "q_effort"
    names |= dict(zip(indices, q_names(indices), strict=True))
    return {index: record["parameters"][name]["estimate"] for index, name in names.items()}


def method_of_indices(record: Record) -> str:
    """The method that fitted the indices in the result's data."""
    return record["ensemble"]["data_method"] if is_ensemble(record) else record["settings"]["method"]


def _points_in_ratios(record: Record, groups: dict[str, Group]) -> tuple[float, float]:
    """The Bmsy and Fmsy that the fit divides its biomass and F by."""
    if points := current_productivity(record) or record["reference_points"].get("used"):
        return points["bmsy"]["estimate"], points["fmsy"]["estimate"]
    if record["settings"]["method"] != "state-space":
        points = record["reference_points"]["deterministic"]
        return points["bmsy"]["estimate"], points["fmsy"]["estimate"]
    # They are the stochastic ones unless their formula failed, and the series tell which.
    series = {name: groups["series"][name][1][:, 0] for name in ("biomass", "f", *STATUS)}
    fished = np.nanargmax(series["f"])
    bmsy = series["biomass"][fished] / series["b_over_bmsy"][fished]
    fmsy = series["f"][fished] / series["f_over_fmsy"][fished]
    return float(bmsy), float(fmsy)


def uses_stochastic_points(record: Record, groups: dict[str, Group]) -> bool:
    """Whether the fit's ratios are to the stochastic Bmsy and Fmsy."""
    settings = record["settings"]
    if settings["method"] != "state-space" or settings.get("reference_points") == "deterministic":
        return False
    if current := current_productivity(record):
        # Productivity leaves the deterministic Bmsy as it is.
        deterministic = record["reference_points"]["deterministic"]["bmsy"]["estimate"]
        return not np.isclose(current["bmsy"]["estimate"], deterministic, rtol=1e-10, atol=0)
    points = _intervals(record["reference_points"]["stochastic"])
    stochastic = (points["bmsy"].estimate, points["fmsy"].estimate)
    return bool(np.allclose(_points_in_ratios(record, groups), stochastic, rtol=1e-10, atol=0))


def can_be_projected(draws: Draws) -> np.ndarray:
    is_finite = np.isfinite(list(draws.values())).all(0)
    return is_finite & (draws["r"] < FASTEST_GROWTH) & (draws["fmsy"] > 0)


def point_estimates(record: Record, groups: dict[str, Group], year: int) -> dict[str, float]:
    """The fit's best estimates, under the names of its replicates, with the biomass on 1 January of `year`."""
    series = {name: values for name, (_, values) in groups["series"].items()}
    bmsy, fmsy = _points_in_ratios(record, groups)
    parameters = {"process_sd": {"estimate": 0.0}} | record["parameters"]  # least squares has none
    point = fitted_curve(record) | fitted_limit(groups) | {"process_sd": parameters["process_sd"]["estimate"]}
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
    if is_ensemble(record):  # its series are only approximate
        replicates = {name: values for name, (_, values) in groups["replicates"].items()}
        point["biomass"] = np.median(_biomass_in(year, record, replicates))
        point |= {name: np.median(replicates[name]) for name in ("f", "last_fished_f")}
    return {name: float(x) for name, x in point.items()}


def lasting_warnings(record: Record) -> list[str]:
    """Those that hold for whatever is built on a result: all but the ones about an assessment's advice."""
    of_advice = record.get("advice", {}).get("warnings", ())
    return [note for note in record.get("warnings", ()) if note not in of_advice]


def repeated_warnings(name: str, record: Record) -> list[str]:
    return [f"The fit of {name} warns: {note}" for note in lasting_warnings(record)]


def _start_year(record: Record, asked: int | None) -> int:
    """The year `asked` for if the fit knows the stock then, and else the year after the catches."""
    is_status_then = all(one["status_time"] == asked for one in members_of(record) or [record])
    if asked is not None and (is_status_then or asked == record.get("surveyed_until")):
        return asked
    return int(record["projection_year"])


def _biomass_in(year: int, record: Record, draws: Draws) -> np.ndarray:
    if year == record["projection_year"]:
        return draws["biomass"]
    if year == record["status_time"]:
        return draws["b_over_bmsy"] * draws["bmsy"]
    return draws["surveyed_biomass"]


def projectable(record: Record, draws: Draws) -> tuple[Draws, list[str]]:
    """The draws that can be projected, and a warning of any others."""
    usable = can_be_projected(draws)
    if usable.all():
        return draws, []
    if usable.mean() < _FEWEST_USABLE:
        raise InputError(
            f"Most replicates of {record['stock']} grow too fast to project. Refit it with a prior on r."
        )
    warning = (
        f"{np.sum(~usable)} of the fit's {len(usable)} replicates grow too fast to project and are left out."
    )
    return {name: values[usable] for name, values in draws.items()}, [warning]


def surveyed_years(record: Record, draws: Draws) -> int | np.ndarray:
    """How far the surveys reach past the last catch. In an ensemble it may differ by replicate."""
    year = record["projection_year"]
    return draws.get("surveyed_years", record.get("surveyed_until", year) - year)


def _unused_survey_warnings(record: Record, draws: Draws, start: int) -> list[str]:
    """A survey after the last catch tells of that year's process noise, which a simulation draws afresh."""
    if "surveyed_shock" not in draws:
        return []
    years = np.broadcast_to(surveyed_years(record, draws), draws["surveyed_shock"].shape)
    until = record["projection_year"] + int(years.max())
    if start >= until:
        return []
    surprise = np.expm1(np.nanmedian(draws["surveyed_shock"][years > 0]))
    if not abs(surprise) > _NOTABLE_SURPRISE:
        return []
    return [
        f"By the surveys after its last catch, {record['stock']} has changed by {surprise:+.0%} beyond what its "
        f"curve predicts. Replicates that start in {start} leave that out. Add the catches up to "
        f"{until - 1}, as best you know them, and fit again."
    ]


def _understated_risk_warnings(record: Record, groups: dict[str, Group]) -> list[str]:
    if record["settings"]["method"] != "least-squares":
        return []
    lacks = "process noise" if "replicates" in groups else "process noise or replicates"
    return [
        f"The least-squares fit of {record['stock']} has no {lacks}, so risks are understated. Use the "
        "bayes method."
    ]


def _one_time_warnings(record: Record) -> list[str]:
    """Only the advice steps each replicate in its own time."""
    error = record.get("ensemble", {}).get("continuous_time_error")
    if error is None:
        return []
    return [
        f"The ensemble of {record['stock']} mixes yearly steps with continuous time, and here all its members "
        f"move in continuous time. Over {error['years']} years at the last F, that moves the median biomass by "
        f"up to {error['biomass']:.1%} and the median catch by up to {error['catch']:.1%}."
    ]


def fitted_stock(record: Record, groups: dict[str, Group], year: int | None = None) -> FittedStock:
    """The stock after the catches, or in `year` if the fit knows it then: at its status, or after a late survey."""
    if record["status"] != "ok":
        raise InputError(
            f"The fit of {record['stock']} ended as {record['status']}, so its numbers cannot be used. Refit it."
        )
    settings = record["settings"]
    start = _start_year(record, year)
    best = point_estimates(record, groups, start)
    warnings = []
    if "replicates" in groups:
        draws = {name: values for name, (_, values) in groups["replicates"].items()}
        warnings += _unused_survey_warnings(record, draws, start)
        draws, left_out = projectable(record, draws | {"biomass": _biomass_in(start, record, draws)})
        warnings += left_out
    else:
        draws = {name: np.array([value]) for name, value in best.items()}
    if settings["method"] == "bayes":
        best["f"] = float(np.median(draws["f"]))
    return FittedStock(
        point={name: best[name] for name in _NAMES if name in best},
        draws={name: draws[name].copy() for name in _NAMES if name in draws},
        year=start,
        time=time_of(record),
        warnings=warnings + _understated_risk_warnings(record, groups) + _one_time_warnings(record),
        bmsy=best["bmsy"],
        fmsy=best["fmsy"],
        bmsy_draws=draws["bmsy"].copy(),
    )
