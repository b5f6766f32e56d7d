"""Stored fits as the members of an ensemble, and what they come to together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfish._results._groups import Group
from jaxfish._results._intervals import BOUNDS
from jaxfish._results._stored import Stored
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_batches
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points
from jaxfish.inference._fitted_stock import (
    Draws,
    catchabilities,
    point_estimates,
    projectable,
    surveyed_years,
    time_of,
)
from jaxfish.inference._past_deviations import with_next_deviation
from jaxfish.inference._result import POINTS, STATUS
from jaxfish.inference.ensemble._mixture import mixture_limits, replicate_counts, resampled

PARAMETERS = ("r", "k", "n", "initial_depletion", "process_sd")
_OF_EVERY_FIT = (*PARAMETERS, *POINTS, *STATUS, "biomass", "f", "last_fished_f")
_OF_LATE_SURVEYS = ("surveyed_years", "surveyed_shock")
_OF_DEVIATIONS = ("last_deviation", "next_deviation", "is_next_fresh")
_SERIES = ("biomass", "f", *STATUS)
_CURVES_AT_ONCE = 2000

_deterministic_points = OneOff(deterministic_points)


class Member(NamedTuple):
    name: str
    weight: float  # the weights sum to 1
    fit: Stored

    @property
    def has_replicates(self) -> bool:
        return "replicates" in self.fit.groups

    @property
    def point(self) -> dict[str, float]:
        """Its best estimates, on 1 January after the last catch, and what later surveys tell of the noise."""
        record = self.fit.record
        point = point_estimates(record, self.fit.groups, record["projection_year"])
        draws = self.fit.values("replicates") if self.has_replicates else {}
        if "surveyed_shock" in draws:
            point["surveyed_years"] = float(surveyed_years(record, draws))
            point["surveyed_shock"] = float(np.nanmedian(draws["surveyed_shock"]))
        return point


class Pool(NamedTuple):
    replicates: Draws  # equally likely, each with the number of its `member`
    counts: np.ndarray  # of replicates, by member
    left_out: list[list[str]]  # by member, a warning of any replicates that cannot be projected
    deterministic: Draws  # the reference points of each replicate's curve
    curve: Curve  # through the median deterministic Bmsy and Fmsy
    series: Group
    time: str  # continuous if any member's is
    data_member: Member  # whose catches and indices stand for all
    catchabilities: dict[str, float]  # of those indices, for the pooled biomass


def pool(members: Sequence[Member], seed: int) -> Pool:
    weights = np.array([member.weight for member in members])
    draws, left_out = zip(*map(_member_draws, members), strict=True)
    counts = replicate_counts(weights, [len(one["r"]) for one in draws])
    replicates = _without_what_none_has(resampled(draws, counts, seed))
    deterministic = _points_of(Curve(replicates["r"], replicates["k"], replicates["n"]))
    data_member = max(members, key=lambda member: (len(member.fit.data.indices), member.weight))
    series = _pooled_series(members, weights, data_member.fit)
    times = {time_of(member.fit.record) for member in members}
    return Pool(
        replicates=replicates,
        counts=counts,
        left_out=list(left_out),
        deterministic=deterministic,
        curve=_central_curve(replicates, deterministic),
        series=series,
        time="continuous" if "continuous" in times else "discrete",
        data_member=data_member,
        catchabilities=_pooled_catchabilities(data_member.fit, series),
    )


def _member_draws(member: Member) -> tuple[Draws, list[str]]:
    """Under the same names for every method, with 0 for what does not apply."""
    record = member.fit.record
    own = member.fit.values("replicates") if member.has_replicates else _as_one_draw(member)
    own, left_out = projectable(record, own)
    own = with_next_deviation(member.fit, own)
    defaults = dict.fromkeys((*_OF_LATE_SURVEYS, *_OF_DEVIATIONS, "depletion_limit"), 0.0) | {
        "surveyed_biomass": own["biomass"],
        "surveyed_years": surveyed_years(record, own),
        "f_sd": record["parameters"].get("f_sd", {"estimate": 0.0})["estimate"],
        "is_yearly": time_of(record) == "discrete",
    }
    values = defaults | own
    draws = {name: np.broadcast_to(values[name], own["r"].shape) for name in (*_OF_EVERY_FIT, *defaults)}
    return draws, left_out


def _as_one_draw(member: Member) -> Draws:
    record = member.fit.record
    estimates = record["parameters"] | record["reference_points"]["deterministic"] | record["stock_status"]
    values = {name: limits["estimate"] for name, limits in estimates.items()} | member.point
    return {name: np.array([values[name]]) for name in _OF_EVERY_FIT}


def _without_what_none_has(replicates: Draws) -> Draws:
    unused: list[str] = []
    if not replicates["surveyed_years"].any():
        unused += [*_OF_LATE_SURVEYS, "surveyed_biomass"]
    if not replicates["last_deviation"].any():
        unused += _OF_DEVIATIONS
    if not replicates["depletion_limit"].any():
        unused.append("depletion_limit")
    if not np.ptp(replicates["is_yearly"]):
        unused.append("is_yearly")
    return {name: values for name, values in replicates.items() if name not in unused}


def _points_of(curves: Curve) -> Draws:
    points = in_batches(_deterministic_points, curves, _CURVES_AT_ONCE)
    return dict(zip(POINTS, points, strict=True))


def _central_curve(replicates: Draws, deterministic: Draws) -> Curve:
    """r and k mean different things under different shapes, so their medians need not belong together."""
    n = np.median(replicates["n"])
    peak = _points_of(Curve(np.ones(1), np.ones(1), np.array([n])))["bmsy"].item()
    return Curve(r=n * np.median(deterministic["fmsy"]), k=np.median(deterministic["bmsy"]) / peak, n=n)


def _pooled_series(members: Sequence[Member], weights: np.ndarray, of_data: Stored) -> Group:
    """Over the years of `of_data`, whose fitted indices and residuals it keeps."""
    own = of_data.groups["series"]
    _, years = own["year"]
    group = {name: own[name] for name in ("year", "bound", "index", "fitted_index", "residual")}
    for name in _SERIES:
        limits = np.array([_limits_in(years, member, name) for member in members])
        group[name] = (("year", "bound"), mixture_limits(limits, weights))
    return group


def _limits_in(years: np.ndarray, member: Member, name: str) -> np.ndarray:
    series = member.fit.values("series")
    # A member without replicates is as certain here as it is in the status.
    own = series[name] if member.has_replicates else series[name][:, :1]
    limits = np.full((len(years), len(BOUNDS)), np.nan)
    limits[np.isin(years, series["year"])] = own[np.isin(series["year"], years)]
    return limits


def _pooled_catchabilities(of_data: Stored, series: Group) -> dict[str, float]:
    """Scaled so that each index stands, after the last catch, where the member that fitted it has it."""
    own = of_data.values("series")
    at = of_data.record["projection_year"] - own["year"][0]
    _, pooled_biomass = series["biomass"]
    scale = own["biomass"][at, 0] / pooled_biomass[at, 0]
    return {name: q * scale for name, q in catchabilities(of_data.record, of_data.data).items()}
