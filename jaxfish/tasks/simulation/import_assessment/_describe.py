"""The imported assessment as a `Fishery`, with what had to be assumed."""

from collections.abc import Iterator

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish._results._stored import RunRecord
from jaxfish.io.fishery._given_tables import sheet_of_rows
from jaxfish.tasks._shared._fishery import Fishery, make_fishery
from jaxfish.tasks.simulation.import_assessment._settings import ImportAssessmentSettings
from jaxfish.tasks.simulation.import_assessment._solve import MOST_STARTS, Outcome

_FLAT = 0.1  # of the lowest SSB: a Beverton-Holt b below it leaves the curve flat through the data
_NOTABLE_SHARE = 0.2  # of the draws


def _flat_curves(outcome: Outcome) -> Iterator[str]:
    curves = outcome.curves
    if curves is None:
        return
    lowest = np.nanmin(outcome.ssb)
    share = np.mean((curves.model[1:] == "beverton-holt") & (curves.b[1:] < _FLAT * lowest))
    if share > _NOTABLE_SHARE:
        yield (
            f"In {share:.0%} of the draws, the recruits of {outcome.stock} hardly fall until the SSB is far below the "
            f"lowest seen, {lowest:,.0f} t. No data support that, so risks at a high F may be too low."
        )


def _cautions(settings: ImportAssessmentSettings, outcome: Outcome) -> Iterator[str]:
    at_age = outcome.assessment.at_age
    if settings.last_age is None and not at_age.marks_plus_group:
        yield f"Age {at_age.ages[-1]} of {outcome.stock} is taken as a plus group. Give last_age to say whether it is."
    if not outcome.assessment.draws and settings.numbers_sd is None:
        yield (
            f"The numbers of {outcome.stock} in {at_age.years[-1]} are taken as exact, which understates the risks of "
            "the first years. Give numbers_sd."
        )
    yield from _flat_curves(outcome)


def _remarks(settings: ImportAssessmentSettings, outcome: Outcome) -> Iterator[str]:
    yield from outcome.assessment.at_age.warnings
    if len(outcome.assessment.draws.get("f", ())) > MOST_STARTS:
        yield f"Replicates start from {MOST_STARTS} of the {len(outcome.assessment.draws['f']):,} iterations."
    if settings.blim is None:
        yield f"{outcome.stock} has no blim, and so no risks. Give it here, or in stocks.csv."
    if outcome.resampled_years < settings.resampled_years:
        yield f"The assessment has only {outcome.resampled_years} years, and the biology is drawn from them all."


def _description(outcome: Outcome) -> str:
    years = outcome.assessment.at_age.years
    sentences = [f"The assessment of {year_ranges(years)}, with one fleet."]
    if outcome.resampled_years:
        sentences.append(
            f"Biology and selectivity are drawn from {year_ranges(years[-outcome.resampled_years :])}."
        )
    if outcome.curves is not None:
        models, counts = np.unique(outcome.curves.model[1:], return_counts=True)
        shares = ", ".join(
            f"{model} {count / counts.sum():.0%}" for model, count in zip(models, counts, strict=True)
        )
        sentences.append(f"Recruitment is fitted to {counts.sum():,} resamples: {shares}.")
    return " ".join(sentences)


def describe(settings: ImportAssessmentSettings, outcome: Outcome, run: RunRecord) -> Fishery:
    sheets = {name: sheet_of_rows(rows, f"the new {name}.csv") for name, rows in outcome.rows.items() if rows}
    of_fishery = {
        "name": outcome.stock,
        "description": _description(outcome),
        "first_year": int(outcome.assessment.at_age.years[-1]),
        "cautions": list(_cautions(settings, outcome)),
    }
    fishery = make_fishery(of_fishery, sheets, notes=list(_remarks(settings, outcome)))
    fishery._made_by = run
    return fishery
