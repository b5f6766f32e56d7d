"""Warnings that every fitting method shares."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from jaxfish._results._data import StockData
from jaxfish.inference._result import STATUS, q_names
from jaxfish.inference._settings import FitSettings

_WIDEST_SPAN, _WIDEST_SHAPE_SPAN = 25.0, 8.0  # upper limit over lower
_WIDEST_DEPLETION_SPAN = 2.5
_DECISIVE_GAP = 10.0  # between two optima's negative log posteriors


def unidentified_warnings(intervals: dict[str, dict[str, float]]) -> list[str]:
    loose = [
        name
        for name, limits in intervals.items()
        if not limits["upper"] <= limits["lower"] * (_WIDEST_SHAPE_SPAN if name == "n" else _WIDEST_SPAN)
    ]
    if not loose:
        return []
    return [
        f"The data cannot identify {', '.join(loose)}: values far apart fit about as well. A stock must be "
        "seen both to fall and to recover. Fix or bound what you know from elsewhere, or use priors."
    ]


def depletion_warnings(data: StockData, depletion: dict[str, float], *, narrowed: bool = True) -> list[str]:
    """A warning if the stock may have been fished down before it was observed, and the fit cannot tell.

    `depletion` is the interval of initial_depletion; `narrowed` is false if that is little more than its prior.
    """
    seen = np.any([values > 0 for values in data.indices.values()], axis=0)
    first = int(np.argmax(seen))
    catch = data.catch[~np.isnan(data.catch)]
    is_known = narrowed and depletion["upper"] <= depletion["lower"] * _WIDEST_DEPLETION_SPAN
    if np.nansum(data.catch[:first]) > 2 * catch.max():
        cause = (
            f"No index starts before {data.years[first]}, when much had already been caught, so "
            "initial_depletion is not observed"
        )
    elif catch[0] > 0.5 * catch.max() and not is_known:
        cause = (
            "The data start with catches already high, so the stock may have been fished down before, and "
            "they say little about initial_depletion"
        )
    else:
        return []
    return [f"{cause}: biomass may come out too high. If you know it roughly, bound it or give it a prior."]


def lone_value_warnings(data: StockData, settings: FitSettings) -> list[str]:
    """One value of an index only sets its own catchability, unless that is known."""
    stated = {*settings.priors, *settings.limits()}
    lone = [
        name
        for name, q in zip(data.indices, q_names(data.indices), strict=True)
        if np.sum(data.indices[name] > 0) == 1 and q not in stated
    ]
    if not lone:
        return []
    return [
        f"There is only one value of {', '.join(lone)}, which sets its q and tells nothing of the stock. If it "
        "is an estimate of biomass, fix its q or give that a prior."
    ]


def has_another_status(ours: Mapping[str, float], other: Mapping[str, float]) -> bool:
    """Whether B/Bmsy or F/Fmsy is on the other side of 1, or differs by over a twentieth."""
    return any(
        not math.isclose(
            ours[name], other[name], rel_tol=0.01 if (ours[name] > 1) != (other[name] > 1) else 0.05
        )
        for name in STATUS
    )


def other_optimum_warnings(ours: Mapping[str, float], others: Sequence[Mapping[str, float]]) -> list[str]:
    """A warning of the best of `others` that has another status. Each has an objective, B/Bmsy and F/Fmsy."""
    rivals = [other for other in others if has_another_status(ours, other)]
    if not rivals:
        return []
    rival = min(rivals, key=lambda other: other["objective"])
    gap = rival["objective"] - ours["objective"]
    objectives = f"(objective {rival['objective']:.6g} against {ours['objective']:.6g})"
    if gap > _DECISIVE_GAP:
        verdict = f"It fits far worse {objectives}, but a run from other starting values may end there."
    else:
        verdict = (
            f"It fits {'better' if gap < 0 else 'worse'} {objectives}, and the intervals do not allow for it. "
            "Rule one out with what you know from elsewhere, as priors or fixed values."
        )
    return [
        f"A second optimum has another status: B/Bmsy {rival['b_over_bmsy']:.3g} and F/Fmsy "
        f"{rival['f_over_fmsy']:.3g}, against {ours['b_over_bmsy']:.3g} and {ours['f_over_fmsy']:.3g} here. {verdict}"
    ]
