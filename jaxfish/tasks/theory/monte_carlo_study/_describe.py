"""A Monte Carlo study as JSON, a table and sentences."""

from typing import Any

import numpy as np

from jaxfish._results._groups import along
from jaxfish.io._tables import from_rows
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory._fitted_curve import fitted_curve_warnings
from jaxfish.tasks.theory.monte_carlo_study._settings import StudySettings
from jaxfish.tasks.theory.monte_carlo_study._solve import Cell, Outcome

_FACTORS = ("years", "contrast", "noise", "autocorrelation")
_SHOWN = ("msy_median_bias", "msy_median_error", "msy_cv", "b_over_bmsy_median_error", "on_a_bound")
# As shares of a cell's refits:
_MANY_ON_A_BOUND = 0.05
_MANY_FAILED = 0.01


def describe(settings: StudySettings, outcome: Outcome) -> Result:
    rows = [_row(cell) for cell in outcome.cells]
    table = from_rows(rows)
    levels = {name: getattr(settings, name) for name in _FACTORS}
    stored = assemble(
        "monte-carlo-study",
        {"cells": rows},
        {"cells": along("row", np.arange(len(rows)), **table)},
        title="Monte Carlo study of least squares",
        findings=[
            f"{settings.refits:,} refits of an invented stock in each cell. Errors are relative to the truth.",
            "Each refit starts from the truth, so a real search can only do worse.",
        ],
        tables={"Errors": {name: table[name] for name in (*_FACTORS, *_SHOWN)}},
        settings=outcome.curve._asdict() | levels | {"refits": settings.refits, "seed": settings.seed},
        warnings=[*_fit_warnings(settings, outcome), *_refit_warnings(outcome.cells)],
    )
    return Result(stored)


def _row(cell: Cell) -> dict[str, Any]:
    row = {name: getattr(cell, name) for name in _FACTORS}
    row["failed"] = cell.errors.failed
    row["on_a_bound"] = cell.errors.on_a_bound
    for quantity, errors in cell.errors.by_quantity.items():
        row[f"{quantity}_bias"] = errors.bias
        row[f"{quantity}_median_bias"] = errors.median_bias
        row[f"{quantity}_cv"] = errors.cv
        row[f"{quantity}_median_error"] = errors.median_error
    return row


def _fit_warnings(settings: StudySettings, outcome: Outcome) -> list[str]:
    if settings.fit is not None and None not in (settings.r, settings.k, settings.n):
        return ["The fit was not used, since r, k and n are all given."]
    return fitted_curve_warnings(outcome.given)


def _refit_warnings(cells: list[Cell]) -> list[str]:
    warnings = []
    bounded = sum(cell.errors.on_a_bound > _MANY_ON_A_BOUND for cell in cells)
    if bounded:
        warnings.append(
            f"In {bounded} of {len(cells)} cells over {_MANY_ON_A_BOUND:.0%} of the fits end on a bound, which "
            "then shapes the bias and the CV. Read the medians there."
        )
    failed = sum(cell.errors.failed > _MANY_FAILED for cell in cells)
    if failed:
        warnings.append(
            f"In {failed} cells over {_MANY_FAILED:.0%} of the fits failed; they are counted, and left out."
        )
    return warnings
