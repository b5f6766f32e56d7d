"""The cells of a Monte Carlo study, each invented and refitted by the core."""

import itertools
from typing import NamedTuple

from jaxfish._input._errors import ComputationError, check_number
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._progress import Progress
from jaxfish.biology._curve import Curve
from jaxfish.inference._result import SHAPES
from jaxfish.inference.least_squares import _study as core
from jaxfish.tasks._shared._curve import GivenCurve, given_curve
from jaxfish.tasks.theory.monte_carlo_study._settings import CONTRAST, StudySettings

_GROWTH_RATES = (0.01, 1.9)
_SHAPES = (0.2, 9)
_HIGHEST_HARVEST_RATE = 0.9
_EXACT_FIT = 1e-12  # the largest sum of squares of a fit to data without errors


class Cell(NamedTuple):
    years: int
    contrast: float
    noise: float
    autocorrelation: float
    errors: core.CellErrors


class Outcome(NamedTuple):
    given: GivenCurve
    curve: Curve
    cells: list[Cell]


@in_float64
def solve(settings: StudySettings, progress: Progress) -> Outcome:
    given = given_curve(settings)
    curve = _checked_curve(settings, given)
    cells = []
    for years, contrast in itertools.product(settings.years, settings.contrast):
        truth = _truth(curve, years, contrast)
        for noise, autocorrelation in itertools.product(settings.noise, settings.autocorrelation):
            refits = core.refit_cell(truth, noise, autocorrelation, settings.refits, settings.seed)
            cells.append(Cell(years, contrast, noise, autocorrelation, core.cell_errors(truth, refits)))
            progress("Cells", len(cells), settings.cell_count)
    return Outcome(given, curve, cells)


def _checked_curve(settings: StudySettings, given: GivenCurve) -> Curve:
    """These limits cannot stand in the settings, since the numbers may be a fit's."""
    r = check_number("r", given.r, *_GROWTH_RATES)
    n = check_number("n", given.n, *_SHAPES)
    highest_contrast = min(_HIGHEST_HARVEST_RATE * n / r, CONTRAST.high)
    for contrast in settings.contrast:
        check_number("contrast", contrast, CONTRAST.low, highest_contrast)
    return Curve(r, given.k, n)


def _truth(curve: Curve, years: int, contrast: float) -> core.Truth:
    model = next((name for name, shape in SHAPES.items() if shape == curve.n), "pella-tomlinson")
    truth = core.invent(curve, model, years, contrast)
    if truth.optima.best.sum_of_squares > _EXACT_FIT:
        raise ComputationError(
            "truth_out_of_bounds",
            f"With {years} years and a contrast of {contrast:g} the truth lies outside the fit's bounds. "
            "Change one.",
        )
    return truth
