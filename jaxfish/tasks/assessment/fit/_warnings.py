"""Warnings that several fitting methods share."""

from collections.abc import Iterable

import numpy as np

from jaxfish._results._data import StockData, last_catch, year_after_catches, year_ranges
from jaxfish.inference._catch_span import last_survey, surveyed_until
from jaxfish.inference._convergence import LocalOptimum
from jaxfish.inference._result import Interval, q_names
from jaxfish.inference._settings import FitSettings

DEPLETION_PRIORS = {"initial_depletion", "depletion"}
# An interval's upper limit over its lower:
_WIDEST_SPAN = 25.0
_WIDEST_SHAPE_SPAN = 8.0
_WIDEST_DEPLETION_SPAN = 2.5
# In units of the largest catch:
_MUCH_CAUGHT = 2
_HIGH_CATCH = 0.5
_DECISIVE_GAP = 10.0  # between two optima's negative log posteriors


def unidentified_warnings(intervals: dict[str, Interval]) -> list[str]:
    loose = []
    for name, interval in intervals.items():
        widest = _WIDEST_SHAPE_SPAN if name == "n" else _WIDEST_SPAN
        if not interval.spans_at_most(widest):
            loose.append(name)
    if not loose:
        return []
    return [
        f"The data cannot identify {', '.join(loose)}: values far apart fit about as well. A stock must be "
        "seen both to fall and to recover. Fix or bound what you know from elsewhere, or use priors."
    ]


def depletion_warnings(data: StockData, depletion: Interval, *, narrowed: bool = True) -> list[str]:
    """A warning if the stock may have been fished down before it was observed, and the fit cannot tell.

    `depletion` is the interval of initial_depletion; `narrowed` is false if that is little more than its prior.
    """
    has_an_index = np.any([values > 0 for values in data.indices.values()], axis=0)
    first = int(np.argmax(has_an_index))
    catch = data.catch[~np.isnan(data.catch)]
    is_known = narrowed and depletion.spans_at_most(_WIDEST_DEPLETION_SPAN)
    if np.nansum(data.catch[:first]) > _MUCH_CAUGHT * catch.max():
        cause = (
            f"No index starts before {data.years[first]}, when much had already been caught, so "
            "initial_depletion is not observed"
        )
    elif catch[0] > _HIGH_CATCH * catch.max() and not is_known:
        cause = (
            "The data start with catches already high, so the stock may have been fished down before, and "
            "they say little about initial_depletion"
        )
    else:
        return []
    return [f"{cause}: biomass may come out too high. If you know it roughly, bound it or give it a prior."]


def lone_value_warnings(data: StockData, settings: FitSettings) -> list[str]:
    """One value of an index only sets its own catchability, unless that is known or shared."""
    shared = [name for group in settings.shared_q for name in group]
    stated = {*settings.priors, *settings.limits()}
    lone = [
        name
        for name, q in zip(data.indices, q_names(data.indices), strict=True)
        if np.sum(data.indices[name] > 0) == 1 and q not in stated and name not in shared
    ]
    if not lone:
        return []
    return [
        f"There is only one value of {', '.join(lone)}, which sets its q and tells nothing of the stock. If it "
        "is an estimate of biomass, fix its q or give that a prior."
    ]


def assumed_catch_warnings(data: StockData, interim_catch: float | None) -> list[str]:
    """A warning if an index value was taken after some of a catch that is only guessed."""
    until = surveyed_until(data)
    if interim_catch is not None or until is None:
        return []
    guessed = range(year_after_catches(data), until)
    return [
        f"To reach the index value of {last_survey(data):.6g}, the fit takes the catch of {year_ranges(guessed)} "
        f"to be the last one known, {last_catch(data):.6g}. If you know better, give assess an interim_catch."
    ]


def other_optimum_warnings(ours: LocalOptimum, others: Iterable[LocalOptimum]) -> list[str]:
    """A warning of the best of `others` that has another status."""
    rivals = [other for other in others if ours.has_another_status(other)]
    if not rivals:
        return []
    rival = min(rivals, key=lambda other: other.objective)
    gap = rival.objective - ours.objective
    objectives = f"(objective {rival.objective:.6g} against {ours.objective:.6g})"
    if gap > _DECISIVE_GAP:
        verdict = f"It fits far worse {objectives}, but a run from other starting values may end there."
    else:
        verdict = (
            f"It fits {'better' if gap < 0 else 'worse'} {objectives}, and the intervals do not allow for it. "
            "Rule one out with what you know from elsewhere, as priors or fixed values."
        )
    return [
        f"A second optimum has another status: B/Bmsy {rival.b_over_bmsy:.3g} and F/Fmsy "
        f"{rival.f_over_fmsy:.3g}, against {ours.b_over_bmsy:.3g} and {ours.f_over_fmsy:.3g} here. {verdict}"
    ]
