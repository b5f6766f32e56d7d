"""`monte_carlo_study`: how least squares errs with the length, noise and contrast of the data."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxfish._input._errors import ComputationError, InputError, announce, check_integer, check_number
from jaxfish._results._data import MAX_YEARS
from jaxfish._results._groups import along
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._progress import progress_bars
from jaxfish.biology._curve import Curve
from jaxfish.inference._result import SHAPES
from jaxfish.inference._settings import MAX_BOOTSTRAP, MAX_SEED
from jaxfish.inference.least_squares._study import errors_of, invent, refit_cell
from jaxfish.io._tables import from_rows
from jaxfish.tasks._shared._continuous_stock import stock_options
from jaxfish.tasks._shared._load import as_fit
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory._fitted_curve import fitted_curve_warnings

MAX_CELLS = 2000
_SHOWN = ("msy_median_bias", "msy_median_error", "msy_cv", "b_over_bmsy_median_error", "on_a_bound")


def _levels(name: str, given: Any, low: float, high: float) -> list:
    listed = list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]
    check: Any = check_integer if name == "years" else check_number
    return sorted({check(name, x, low, high) for x in listed})


@in_float64
def monte_carlo_study(
    fit: Any = None,
    *,
    years: Sequence[int] = (10, 20, 30),
    noise: Sequence[float] = (0.1, 0.3),
    autocorrelation: Sequence[float] = (0.0, 0.6),
    contrast: Sequence[float] = (0.7, 1.8),
    refits: int = 2000,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Laurec's (1974) study, for the curve of a `fit` or for `r`, `k` and `n`, over all combinations of the levels.

    F/Fmsy rises from 0.2 to the `contrast` and falls to half of it. The log index has errors of sd `noise`
    and lag-one `autocorrelation`. Each cell has `refits` least-squares fits, started from the truth; the
    shape is estimated unless it is 1 or 2. `result.tables["cells"]` has each quantity's relative errors.
    """
    fit = None if fit is None else as_fit(fit)
    options = stock_options(fit, r, k, n, 1.0, None)
    curve = Curve(check_number("r", options.r, 0.01, 1.9), options.k, check_number("n", options.n, 0.2, 9))
    model = next((name for name, shape in SHAPES.items() if shape == curve.n), "pella-tomlinson")
    levels = {
        "years": _levels("years", years, 6, MAX_YEARS),
        "contrast": _levels("contrast", contrast, 0.3, min(0.9 * curve.n / curve.r, 5)),
        "noise": _levels("noise", noise, 0, 2),
        "autocorrelation": _levels("autocorrelation", autocorrelation, -0.99, 0.99),
    }
    count, seed, rows = (
        check_integer("refits", refits, 10, MAX_BOOTSTRAP),
        check_integer("seed", seed, 0, MAX_SEED),
        [],
    )
    if not 0 < (cells := int(np.prod([len(x) for x in levels.values()]))) <= MAX_CELLS:
        raise InputError(f"The levels make {cells:,} cells; give 1 to {MAX_CELLS:,}.")
    with progress_bars(progress) as report:
        for length, peak in itertools.product(levels["years"], levels["contrast"]):
            truth = invent(curve, model, length, peak)
            if truth.optima.best.sum_of_squares > 1e-12:
                raise ComputationError(
                    "truth_out_of_bounds",
                    f"With {length} years and a contrast of {peak:g} the truth lies outside the fit's "
                    f"bounds. Change one.",
                )
            for sd, rho in itertools.product(levels["noise"], levels["autocorrelation"]):
                rows.append(
                    dict(zip(levels, (length, peak, sd, rho), strict=True))
                    | errors_of(truth, refit_cell(truth, sd, rho, count, seed))
                )
                report("Cells", len(rows), cells)
    table = from_rows(rows)
    notes = [] if fit is None else fitted_curve_warnings(fit._stored, options)
    if fit is not None and None not in (r, k, n):
        notes = ["The fit was not used, since r, k and n are all given."]
    if held := sum(row["on_a_bound"] > 0.05 for row in rows):
        notes.append(
            f"In {held} of {cells} cells over 5% of the fits end on a bound, which then shapes the bias and "
            f"the CV. Read the medians there."
        )
    if failed := sum(row["failed"] > 0.01 for row in rows):
        notes.append(f"In {failed} cells over 1% of the fits failed; they are counted, and left out.")
    announce(notes)
    stored = assemble(
        "monte-carlo-study",
        {"cells": rows},
        {"cells": along("row", np.arange(cells), **table)},
        title="Monte Carlo study of least squares",
        findings=[
            f"{count:,} refits of an invented stock in each cell. Errors are relative to the truth.",
            "Each refit starts from the truth, so a real search can only do worse.",
        ],
        tables={"Errors": {name: table[name] for name in (*levels, *_SHOWN)}},
        settings=curve._asdict() | levels | {"refits": count, "seed": seed},
        warnings=notes,
    )
    return Result(stored)
