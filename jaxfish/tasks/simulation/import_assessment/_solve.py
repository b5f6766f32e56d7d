"""The assessment read, its recruitment fitted, and both put as a fishery's tables."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._text import decimal_mark
from jaxfish.fishery._inputs import MIXED, MIXED_CURVES
from jaxfish.io.ages._at_age import AtAge
from jaxfish.io.assessments._as_fishery import by_year, fishery_rows, start_rows
from jaxfish.io.assessments._assessment import Assessment
from jaxfish.io.assessments._read import read_assessment
from jaxfish.io.fishery._as_tables import Rows
from jaxfish.tasks.simulation.import_assessment._settings import ImportAssessmentSettings

if TYPE_CHECKING:
    from jaxfish.inference.cohorts._recruitment_bootstrap import Curves

RESAMPLES = 1000
MOST_STARTS = 500  # draws of the reference year; each is a column of a table
_FEWEST_PAIRS = 8


class Outcome(NamedTuple):
    stock: str
    assessment: Assessment
    rows: Rows
    curves: "Curves | None"  # None if the curve was given
    ssb: np.ndarray  # by year
    resampled_years: int


def _name_of(path: Path) -> str:
    """The file's, without the words that any stock's file may have, or else its folder's."""
    path = path.resolve()
    name = path.name if path.is_dir() else path.stem
    return re.sub(r"(^|[-_. ])(index|stock|stk)$", "", name, flags=re.IGNORECASE) or path.parent.name or name


def _in_fbar(at_age: AtAge, first: int, last: int) -> np.ndarray:
    if first < at_age.ages[0] or last > at_age.ages[-1]:
        raise InputError(
            f"fbar_ages must lie within the assessment's ages, {at_age.ages[0]}-{at_age.ages[-1]}; got {first}-{last}."
        )
    return (at_age.ages >= first) & (at_age.ages <= last)


def _fitted_curves(settings: ImportAssessmentSettings, at_age: AtAge, ssb: np.ndarray) -> "Curves":
    lag = at_age.ages[0]
    recruits = at_age.values["numbers"][lag:, 0]
    parents = ssb[: len(recruits)]
    is_pair = (recruits > 0) & (parents > 0)
    if is_pair.sum() < _FEWEST_PAIRS:
        raise InputError(
            f"{settings.file}: has {is_pair.sum()} pairs of SSB and recruits, and a fit needs {_FEWEST_PAIRS}. "
            "Give a curve."
        )
    # Imported here because they load JAX, which a fault in the files should not wait for.
    from jaxfish._runtime._float64 import in_float64
    from jaxfish.inference.cohorts._recruitment_bootstrap import bootstrap_curves

    models = MIXED_CURVES if settings.recruitment == MIXED else (settings.recruitment,)
    years = at_age.years[lag:][is_pair]
    return in_float64(bootstrap_curves)(
        models, years, parents[is_pair], recruits[is_pair], RESAMPLES, settings.seed
    )


def _curve_rows(curves: "Curves", is_mixed: bool) -> list[dict[str, Any]]:
    rows = []
    for model, *values in zip(*curves, strict=True):
        names = (f"recruitment_{name}" for name in curves._fields[1:])
        row = dict(zip(names, values, strict=True))
        rows.append(
            row | ({"recruitment_c": MIXED_CURVES.index(model) + 1, "note": model} if is_mixed else {})
        )
    return rows


def _start_factors(settings: ImportAssessmentSettings, assessment: Assessment) -> dict[str, np.ndarray]:
    """By input, draw and age: the reference year over its estimate."""
    values = assessment.at_age.values
    if assessment.draws and settings.numbers_sd is not None:
        raise InputError(f"{settings.file}: has its own draws of the numbers. Leave numbers_sd out.")
    if settings.numbers_sd:
        shape = (MOST_STARTS, len(assessment.at_age.ages))
        return {"numbers": np.random.default_rng([settings.seed, 1]).lognormal(0, settings.numbers_sd, shape)}
    return {
        name: np.where(values[name][-1] > 0, draws[:MOST_STARTS, -1] / values[name][-1], 1.0)
        for name, draws in assessment.draws.items()
    }


@np.errstate(all="ignore")
def solve(settings: ImportAssessmentSettings) -> Outcome:
    path = Path(settings.file)
    assessment = read_assessment(
        path, settings.numbers_unit, decimal_mark(settings.decimal), settings.encoding
    )
    at_age = assessment.at_age
    name = settings.name or _name_of(path)
    in_fbar = _in_fbar(at_age, *settings.fbar_ages)
    ssb = by_year(at_age, in_fbar)["ssb"]
    factors = _start_factors(settings, assessment)

    curves = None
    draws: list[dict[str, Any]] = []
    point = {f"recruitment_{parameter}": x for parameter, x in (settings.curve or {}).items()}
    if not point:
        curves = _fitted_curves(settings, at_age, ssb)
        point, *draws = _curve_rows(curves, settings.recruitment == MIXED)
    resampled_years = min(settings.resampled_years, len(at_age.years))
    stock = {
        "stock": name,
        "kind": "annual",
        "recruitment": settings.recruitment,
        "resampled_years": resampled_years,
    }
    if settings.blim is not None:
        stock["blim"] = settings.blim
    rows = fishery_rows(at_age, stock | point, in_fbar, has_plus_group=settings.last_age != "true-age")
    rows["draws"] = [{"stock": name, "draw": number} | row for number, row in enumerate(draws, 1)]
    rows |= start_rows(name, at_age.ages, factors)
    return Outcome(name, assessment, rows, curves, ssb, resampled_years)
