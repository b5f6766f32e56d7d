"""Each stock's refits in the closed loop: their curve and time step, their start and their prior."""

import numpy as np

from jaxfish.inference._result import SHAPES
from jaxfish.inference.least_squares._model import Form
from jaxfish.management.procedures._procedure import MAX_REFIT_STEPS, Refits
from jaxfish.management.procedures._refit import BOUNDS, CAUTIOUS_START
from jaxfish.tasks._shared._managed_source import Source
from jaxfish.tasks.planning.procedures._history import History
from jaxfish.tasks.planning.procedures._settings import Procedure

_USUAL_CENTRE = np.log([0.3, 0.7])  # r and initial depletion, where there is no fit
_STEPS_FROM_AFAR = 200
_SCHAEFER = 2.0


def _curve_and_time(procedure: Procedure, source: Source, stock: str) -> tuple[float, str]:
    """A manager knows the stock's fit, but not the curve that the fishery's tables give the truth."""
    n = _SCHAEFER
    time = "discrete"
    if fit := source.production_fit(stock):
        n = fit.record["parameters"]["n"]["estimate"]
        time = source.fishery._description.layout.stock(stock).time
    if procedure.model:
        n = SHAPES[procedure.model] or n
    return n, procedure.time or time


def _one_stock(history: History, n: float, source: Source, stock: str) -> tuple:
    """The fields of `Refits`."""
    if history.fit is None:
        return n, CAUTIOUS_START, _USUAL_CENTRE, BOUNDS, _STEPS_FROM_AFAR
    fitted = {name: limits["estimate"] for name, limits in history.fit.record["parameters"].items()}
    series = history.fit.values("series")
    biomass = series["biomass"][:, 0]
    now = source.fishery.first_year - series["year"][0]
    r = fitted["r"] * n / fitted["n"]  # the same Fmsy under another curve
    k = fitted["k"] * source.fit_unit(stock) / (history.catch.max() or 1.0)
    start = np.log([r, k, biomass[now] / fitted["k"]])
    centre = np.log([r, fitted["initial_depletion"]])
    # The fit's own estimate must lie well inside the bounds.
    bounds = np.stack([np.minimum(BOUNDS[0], start - 0.2), np.maximum(BOUNDS[1], start + 0.2)])
    return n, start, centre, bounds, MAX_REFIT_STEPS


def plan_refits(
    procedure: Procedure, source: Source, histories: dict[str, History]
) -> tuple[Refits, tuple[Form, ...]]:
    """The numbers of each stock's refits, and the forms that they are compiled for."""
    rows = []
    forms = []
    for stock, history in histories.items():
        n, time = _curve_and_time(procedure, source, stock)
        rows.append(_one_stock(history, float(n), source, stock))
        is_timed = bool(history.time_of_year.any())
        forms.append(Form(_SCHAEFER if n == _SCHAEFER else None, time, "log-index", is_timed))
    refits = Refits(*(np.array(column) for column in zip(*rows, strict=True)))  # type: ignore[arg-type]
    return refits, tuple(forms)
