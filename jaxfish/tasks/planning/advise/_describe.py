"""A rule's advice as JSON, its steps, the series behind it, and warnings."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._groups import Group
from jaxfish.io._tables import from_rows
from jaxfish.report._words import number
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.planning.advise._settings import OWN_OPTIONS, AdviseSettings
from jaxfish.tasks.planning.advise._solve import Outcome

_FASTEST_FOR_RFB = 0.32  # of k
_DRIFTED = 2.0  # times, between the last catch and the previous advice
_MEANINGS = {
    "previous_advice": "for the year before",
    "multiplier": "m",
    "index": "the mean that the rule uses",
    "slope": "of ln index, a year",
    "r": "the last two years' index over the three before",
    "f": "mean length over the reference length",
    "b": "the index over its trigger, up to 1",
    "before_clause": "the advice before the limits of -30% and +20%",
    "index_trigger": "below it b falls, and the limits are off",
    "lc": "the length at first capture",
    "reference_length": "the mean length at F = M",
    "harvest_rate": "the target catch over index",
    "usual_index": "the mean of ten years",
    "usual_catch": "the mean of five years",
}


def _findings(settings: AdviseSettings, outcome: Outcome, advice: dict[str, Any]) -> Iterator[str]:
    steps = outcome.advised.steps
    yield f"The advice for {year_ranges(advice['years'])} is a catch of {number(advice['catch'])} a year."
    if not np.isnan(advice["landings"]):
        whose = "the last three years'" if settings.discard_rate is None else "a"
        rate = f"{advice['discard_rate']:.0%}"
        yield f"At {whose} discard rate of {rate}, the landings are {number(advice['landings'])}."
    if steps.get("clause_binds"):
        unlimited = steps["before_clause"] / outcome.inputs.dead_share
        yield f"The stability clause set it. The rule alone gives {number(unlimited)}."
    if steps.get("b", 1) < 1:
        yield "The index is below its trigger, so the advice is lowered and the stability clause is off."
    if settings.discard_survival:
        yield f"The steps below are of dead catch, which is {outcome.inputs.dead_share:.1%} of the catch."


def _warnings(settings: AdviseSettings, outcome: Outcome) -> Iterator[str]:
    given = outcome.inputs
    steps = outcome.advised.steps
    estimated = [
        name
        for name, value in outcome.advised.references.items()
        if name in _MEANINGS and getattr(settings, name, None) is None and not np.isnan(value)
    ]
    if estimated and settings.first_advice is None:
        yield (
            f"This is taken as the rule's first use, which sets {', '.join(estimated)}. They must then stay as they "
            f"are, so for later advice give first_advice = {given.advice_year}."
        )
    if settings.procedure == "rfb" and settings.growth_k is None and settings.multiplier is None:
        yield "Without growth_k the multiplier is 0.9. It is 0.95 for a k below 0.2."
    if (settings.growth_k or 0) >= _FASTEST_FOR_RFB:
        yield f"rfb is meant for a k below {_FASTEST_FOR_RFB}. For this stock ICES uses chr."
    if settings.procedure == "rb":
        yield "rb has no target, so its advice dwindles from one use to the next."
    has_lengths = (
        given.records.at_length is not None or not np.isnan(given.records.series["mean_length"]).all()
    )
    if has_lengths and "reference_length" not in outcome.advised.references:
        yield "The lengths are not used."
    ratio = given.dead_catch[given.last] / steps.get("previous_advice", np.nan)
    if ratio > _DRIFTED or ratio < 1 / _DRIFTED:
        yield (
            f"The last catch is {number(ratio, 2)} times the previous advice. Check the units, or give a recent mean "
            "catch as previous_advice."
        )
    is_later = ~np.isnan(given.catch) & (given.years > given.years[given.last])
    if is_later.any():
        last = given.years[given.last]
        yield f"The catch of {year_ranges(given.years[is_later])} is not used, as the index ends in {last}."


def _series(outcome: Outcome) -> Group:
    given = outcome.inputs
    columns = {
        "year": given.years,
        "index": given.index,
        "catch": given.catch,
        "advice": given.records.series["advice"],
    }
    if "reference_length" in outcome.advised.references:
        columns["mean_length"] = given.mean_length
    return {name: (("year",), x[: given.last + 2]) for name, x in columns.items()}


@np.errstate(all="ignore")
def describe(settings: AdviseSettings, outcome: Outcome) -> Result:
    given = outcome.inputs
    advised = outcome.advised
    catch = advised.dead_catch / given.dead_share
    advice = {
        "year": given.advice_year,
        "years": list(range(given.advice_year, given.advice_year + outcome.every)),
        "catch": catch,
        "landings": catch * (1 - given.discard_rate),
        "dead_catch": advised.dead_catch,
        "discard_rate": given.discard_rate,
    }
    record = {
        "procedure": settings.procedure,
        "advice": advice,
        "steps": advised.steps,
        "references": advised.references,
    }
    rows = [
        {"step": name, "value": value, "meaning": _MEANINGS[name]}
        for name, value in (advised.references | advised.steps).items()
        if name in _MEANINGS
    ]
    options = ("procedure", "multiplier", "every", "first_advice", "discard_rate", "discard_survival")
    own = (name for name in OWN_OPTIONS[settings.procedure] if name != "lengths")
    stored = assemble(
        "advice",
        record,
        {"series": _series(outcome)},
        title=f"Advice by the {settings.procedure} rule",
        subtitle=f"From data up to {given.years[given.last]}, in their unit of catch.",
        findings=list(_findings(settings, outcome, advice)),
        tables={"Steps": from_rows(rows)},
        settings={name: getattr(settings, name) for name in (*options, *own)},
        warnings=[*_warnings(settings, outcome), *given.notes],
    )
    return Result(stored)
