"""Checks of a `Fit` by any method. Each refits as needed, and returns pandas objects."""

from typing import Any, NamedTuple

import pandas as pd

from jaxfish._input._errors import InputError, announce, check_integer
from jaxfish._runtime._float64 import in_float64
from jaxfish.inference.diagnostics import _checklist
from jaxfish.inference.diagnostics._examination import PEELS, Examination
from jaxfish.io._output import jsonable
from jaxfish.io._tables import from_rows
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks.assessment.fit._diagnose import examine

__all__ = [
    "Hindcast",
    "Retrospective",
    "checklist",
    "compare_curves",
    "hindcast",
    "other_starts",
    "prior_posterior",
    "residual_tests",
    "residuals",
    "retrospective",
]
_MOST_REFITS = 100


class Retrospective(NamedTuple):
    """How estimates change as years are peeled off."""

    mohns_rho: pd.Series  # by quantity: the mean of the column of `peels`
    peels: pd.DataFrame  # by last year: peel / full fit - 1 in that year


class Hindcast(NamedTuple):
    """How well withheld index values are predicted."""

    mase: pd.Series  # by index; under 1 beats repeating the value before
    errors: pd.DataFrame  # in ln(index)


def _examine(fit: Fit) -> Examination:
    if not isinstance(fit, Fit):
        raise InputError(
            f"Diagnostics take the result of jaxfish.fit, assess or load; got {type(fit).__name__}."
        )
    return examine(fit._stored, fit._settings())


def _frame(rows: list[dict[str, Any]], *index: str) -> pd.DataFrame:
    return pd.DataFrame(from_rows(rows) or {name: [] for name in index}).set_index(list(index))


@in_float64
def residuals(fit: Fit) -> pd.DataFrame:
    """By year and series: standardised one-step-ahead residuals for state-space, else ln(observed / fitted)."""
    return pd.DataFrame(_examine(fit).residuals, index=pd.Index(fit.data.years, name="year"))


@in_float64
def residual_tests(fit: Fit) -> pd.DataFrame:
    """p-values of bias, non-normality, autocorrelation at lags 1 to 4, and too few runs, by series."""
    return _frame(_examine(fit).residual_tests(), "series")


@in_float64
def retrospective(fit: Fit, *, peels: int = PEELS) -> Retrospective:
    """Refit without the last 1 to `peels` years. A peel that does not converge is left out of Mohn's rho."""
    found = _examine(fit).retrospective(check_integer("peels", peels, 1, _MOST_REFITS))
    return Retrospective(pd.Series(found["mohns_rho"], name="mohns_rho"), _frame(found["peels"], "last_year"))


@in_float64
def hindcast(fit: Fit, *, peels: int = PEELS) -> Hindcast:
    """Predict each of the last `peels` years of the indices from the years before it."""
    found = _examine(fit).hindcast(check_integer("peels", peels, 1, _MOST_REFITS))
    return Hindcast(pd.Series(found["mase"], name="mase"), _frame(found["errors"], "index", "year"))


def prior_posterior(fit: Fit) -> pd.DataFrame:
    """Each prior's 95% interval beside the posterior's. A width_ratio near 1 means the data added little."""
    rows = fit.to_dict()["diagnostics"].get("prior_posterior")
    if rows is None:
        raise InputError("A least-squares fit has no priors. Use the state-space or bayes method.")
    return _frame(rows, "parameter")


@in_float64
def compare_curves(fit: Fit) -> pd.DataFrame:
    """The three production curves by AIC, or for Bayes by PSIS-LOO on the same scale: lower is better.

    `reliable` is false, with a warning, where over a tenth of PSIS-LOO's Pareto k are above 0.7.
    """
    rows = _examine(fit).curves()
    if not rows[0]["reliable"]:
        announce(
            ["Too many Pareto k are over 0.7 for PSIS-LOO to rank the curves. Compare their MSY and B/Bmsy."]
        )
    return _frame(rows, "model")


@in_float64
def other_starts(fit: Fit, *, trials: int | None = None) -> pd.DataFrame:
    """Refits from scattered starting values (10, or 2 runs for Bayes), and whether each agrees."""
    count = None if trials is None else check_integer("trials", trials, 1, _MOST_REFITS)
    return _frame(_examine(fit).other_starts(count), "trial")


@in_float64
def checklist(fit: Fit) -> pd.DataFrame:
    """The seven acceptance checks of the SPiCT guidelines, each passed or failed, with the reason."""
    examination = _examine(fit)
    rows = fit.to_dict()["diagnostics"].get("checklist")
    if rows is None:
        parts = jsonable(
            [examination.residual_tests(), examination.retrospective(), examination.other_starts()]
        )
        rows = _checklist.checklist(fit.to_dict(), *parts)
    return _frame(rows, "check")
