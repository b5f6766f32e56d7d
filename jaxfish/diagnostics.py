"""Checks of whether a `Fit`, by any method, can be trusted. Each refits as needed and returns pandas objects."""

from typing import Any, NamedTuple

import pandas as pd

from jaxfish._input._errors import InputError, announce, check_integer
from jaxfish._input._kinds import SEED
from jaxfish._runtime._float64 import in_float64
from jaxfish.inference._fitted_stock import stored_fit
from jaxfish.inference.diagnostics._examination import PEELS, Examination
from jaxfish.inference.diagnostics._findings import ResidualTable
from jaxfish.inference.diagnostics._residual_tests import tests_by_series
from jaxfish.io._tables import from_rows
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks.assessment.fit import _describe_diagnostics as described
from jaxfish.tasks.assessment.fit._checklist import acceptance_checks

__all__ = [
    "Hindcast",
    "ProcessResiduals",
    "Retrospective",
    "checklist",
    "compare_curves",
    "hindcast",
    "other_starts",
    "prior_posterior",
    "process_residuals",
    "residual_tests",
    "residuals",
    "retrospective",
]
_MOST_REFITS = 100


class Retrospective(NamedTuple):
    """How the estimates change as the last years are taken away, from `retrospective`.

    Attributes:
        mohns_rho: For biomass, f, b_over_bmsy and f_over_fmsy, the mean of that column of `peels`.
        peels: A row for each refit, by its last year: each quantity in that year over the full fit's, less
            1; `converged`; and `within_intervals`, whether its status is within the full fit's intervals.

    Example:
        >>> found = jaxfish.diagnostics.retrospective(jaxfish.fit(jaxfish.read(example="hake")), peels=2)
        >>> found.peels.index.tolist()
        [1987, 1986]
    """

    mohns_rho: pd.Series
    peels: pd.DataFrame


class Hindcast(NamedTuple):
    """How well withheld index values are predicted, from `hindcast`.

    Attributes:
        mase: By index, the mean absolute error over that of repeating the value before. Under 1 is better.
        errors: By index and year, `prediction_error` and `naive_error`, in ln(index).

    Example:
        >>> found = jaxfish.diagnostics.hindcast(jaxfish.fit(jaxfish.read(example="hake")), peels=2)
        >>> list(found.errors)
        ['prediction_error', 'naive_error']
    """

    mase: pd.Series
    errors: pd.DataFrame


class ProcessResiduals(NamedTuple):
    """The random steps of a state-space fit's states, from `process_residuals`.

    Attributes:
        residuals: A row for each year or, if F has seasons, for each season by the `time` at which it starts.
            The columns are biomass, f and, if it is random, productivity.
        tests: A row for each of those columns, as `residual_tests` gives it.

    Example:
        >>> fit = jaxfish.fit(jaxfish.read(example="albacore"), method="state-space")
        >>> list(jaxfish.diagnostics.process_residuals(fit).residuals)
        ['biomass', 'f']
    """

    residuals: pd.DataFrame
    tests: pd.DataFrame


def _examine(fit: Fit) -> Examination:
    if not isinstance(fit, Fit):
        raise InputError(
            f"Diagnostics take the result of jaxfish.fit, assess or load; got {type(fit).__name__}."
        )
    stored = fit._stored
    return Examination(stored.data, fit._settings(), stored_fit(stored.record, stored.groups))


def _examine_observed(fit: Fit, diagnostic: str) -> Examination:
    examination = _examine(fit)
    if not examination.has_observations:
        raise InputError(
            f"{diagnostic} needs an index or an auxiliary series, and a catch-only fit has none."
        )
    return examination


def _frame(rows: list[dict[str, Any]], *index: str) -> pd.DataFrame:
    columns = from_rows(rows) or {name: [] for name in index}
    return pd.DataFrame(columns).set_index(list(index))


def _residual_frame(table: ResidualTable) -> pd.DataFrame:
    return pd.DataFrame(table.series, index=pd.Index(table.labels, name=table.axis))


@in_float64
def residuals(fit: Fit) -> pd.DataFrame:
    """What the model leaves unexplained in each observation.

    For least squares and Bayes a residual is ln(observed / fitted). For the state-space method it is the
    standardised error of predicting the observation from all earlier ones (one step ahead).

    Args:
        fit: From `jaxfish.fit`, `assess` or `load`.

    Returns:
        A row for each year and a column for each series, with NaN where there is no residual. If a
        state-space fit has several values of a series in a year, the rows go by `time` instead: an index's
        date, or the start of the interval of a catch or effort.

    Example:
        >>> found = jaxfish.diagnostics.residuals(jaxfish.fit(jaxfish.read(example="hake")))
        >>> round(float(found["index"].std()), 2)
        0.09
    """
    return _residual_frame(_examine_observed(fit, "residuals").residuals)


@in_float64
def residual_tests(fit: Fit) -> pd.DataFrame:
    """Test whether the `residuals` look like independent normal errors about 0.

    Args:
        fit: From `jaxfish.fit`, `assess` or `load`.

    Returns:
        A row for each series: `count`, `rmse`, and p-values that are small where something is wrong. They
        test for bias, non-normality, autocorrelation at lags 1 to 4 (the worst lag, Ljung-Box and
        Box-Pierce) and too few runs of one sign. Under six residuals give NaN.

    Example:
        >>> found = jaxfish.diagnostics.residual_tests(jaxfish.fit(jaxfish.read(example="hake")))
        >>> round(float(found.ljung_box_p["index"]), 2)
        0.03
    """
    return _frame(
        described.residual_test_rows(_examine_observed(fit, "residual_tests").residual_tests()), "series"
    )


@in_float64
def process_residuals(fit: Fit, *, seed: int | None = None) -> ProcessResiduals:
    """Test whether the random steps of biomass and F look as the state-space model assumes.

    The fitted steps are shrunk towards 0, so these are the steps in one random draw of the states given the
    data. They are summed over each year or season and scaled. If the model is right they are independent and
    standard normal.

    Args:
        fit: By the state-space method.
        seed: Of the draw. By default it is the fit's own, as in its report. Trust a finding that
            other seeds repeat.

    Returns:
        The residuals and their tests.

    Example:
        >>> fit = jaxfish.fit(jaxfish.read(example="albacore"), method="state-space")
        >>> jaxfish.diagnostics.process_residuals(fit).tests["count"].to_dict()
        {'biomass': 23, 'f': 23}
    """
    found = _examine(fit).process_residuals(None if seed is None else SEED.check("seed", seed))
    if found is None:
        raise InputError(
            f"process_residuals needs a fit by the state-space method, and this one is by {fit._settings().method}."
        )
    tests = described.residual_test_rows(tests_by_series(found))
    return ProcessResiduals(_residual_frame(found), _frame(tests, "series"))


@in_float64
def retrospective(fit: Fit, *, peels: int = PEELS) -> Retrospective:
    """Refit without the last years, to see whether each new year revises the estimates in one direction.

    Args:
        fit: From `jaxfish.fit`, `assess` or `load`.
        peels: How many refits. The first loses one year, the second two, and so on.

    Returns:
        The peels, and Mohn's rho: their mean relative difference from the full fit. A peel that does not
        converge is listed, and left out of rho.

    Example:
        >>> found = jaxfish.diagnostics.retrospective(jaxfish.fit(jaxfish.read(example="hake")), peels=3)
        >>> round(float(found.mohns_rho["b_over_bmsy"]), 2)
        0.01
    """
    found = _examine_observed(fit, "retrospective").retrospective(
        check_integer("peels", peels, 1, _MOST_REFITS)
    )
    mohns_rho = pd.Series(found.mohns_rho, name="mohns_rho")
    return Retrospective(mohns_rho, _frame(described.peel_rows(found), "last_year"))


@in_float64
def hindcast(fit: Fit, *, peels: int = PEELS) -> Hindcast:
    """Predict each of the indices' last years from a fit to the years before it.

    Args:
        fit: From `jaxfish.fit`, `assess` or `load`.
        peels: How many years to predict.

    Returns:
        The errors, and their mean absolute scaled error (MASE) by index.

    Example:
        >>> found = jaxfish.diagnostics.hindcast(jaxfish.fit(jaxfish.read(example="hake")), peels=3)
        >>> round(float(found.mase["index"]), 1)
        1.9
    """
    found = _examine_observed(fit, "hindcast").hindcast(check_integer("peels", peels, 1, _MOST_REFITS))
    mase = pd.Series(found.mase, name="mase")
    return Hindcast(mase, _frame(described.prediction_rows(found), "index", "year"))


def prior_posterior(fit: Fit) -> pd.DataFrame:
    """Set each prior beside its posterior, to see how much the data added.

    Args:
        fit: By the state-space or Bayesian method.

    Returns:
        A row for each parameter: the median and 95% limits of both, and `width_ratio`, the width of the
        posterior's interval over the prior's on the log scale. Near 1 the data added little.

    Example:
        >>> fit = jaxfish.fit(jaxfish.read(example="albacore"), method="state-space", priors={"r": (0.2, 0.6)})
        >>> round(float(jaxfish.diagnostics.prior_posterior(fit).width_ratio["r"]), 1)
        0.7
    """
    rows = fit.to_dict()["diagnostics"].get("prior_posterior")
    if rows is None:
        raise InputError("A least-squares fit has no priors. Use the state-space or bayes method.")
    return _frame(rows, "parameter")


@in_float64
def compare_curves(fit: Fit) -> pd.DataFrame:
    """Fit the Schaefer, Fox and Pella-Tomlinson curves, and score them.

    The score is AIC or, for Bayes, leave-one-out cross-validation (PSIS-LOO) on the same scale. Lower is
    better, and a difference under about 2 tells nothing.

    Args:
        fit: From `jaxfish.fit`, `assess` or `load`. Anything fixed, bounded or assumed of n is set aside.

    Returns:
        A row for each curve: `score`, its `difference` from the best, `msy` and `b_over_bmsy`. `reliable`
        is false, with a warning, where over a tenth of PSIS-LOO's Pareto k are above 0.7.

    Example:
        >>> found = jaxfish.diagnostics.compare_curves(jaxfish.fit(jaxfish.read(example="hake")))
        >>> found.msy.round().to_dict()
        {'schaefer': 264.0, 'fox': 283.0, 'pella-tomlinson': 264.0}
    """
    examination = _examine(fit)
    found = examination.curves()
    if not examination.has_observations:
        announce(["A catch-only fit has no index to score the curves by. Compare their MSY and B/Bmsy."])
    elif not found.is_reliable:
        announce(
            ["Too many Pareto k are over 0.7 for PSIS-LOO to rank the curves. Compare their MSY and B/Bmsy."]
        )
    return _frame(described.curve_rows(found), "model")


@in_float64
def other_starts(fit: Fit, *, trials: int | None = None) -> pd.DataFrame:
    """Refit from scattered starting values, to see whether the answer depends on the start.

    Args:
        fit: From `jaxfish.fit`, `assess` or `load`.
        trials: How many refits: by default 10, or for Bayes 2 runs of new chains.

    Returns:
        A row for each trial: whether it `converged`, where it ended, and whether it `agrees`. It does if
        its MSY and B/Bmsy are within 1% of the fit's or, for Bayes, within a tenth of the 95% interval.

    Example:
        >>> found = jaxfish.diagnostics.other_starts(jaxfish.fit(jaxfish.read(example="hake")), trials=2)
        >>> found.agrees.tolist()
        [True, True]
    """
    count = None if trials is None else check_integer("trials", trials, 1, _MOST_REFITS)
    return _frame(described.trial_rows(_examine(fit).other_starts(count)), "trial")


@in_float64
def checklist(fit: Fit) -> pd.DataFrame:
    """Apply the seven acceptance checks of the SPiCT guidelines.

    Args:
        fit: From `jaxfish.fit`, `assess` or `load`. If it was made with diagnostics, nothing is refitted.

    Returns:
        A row for each check: whether it `passed`, and the `reason`.

    Example:
        >>> found = jaxfish.diagnostics.checklist(jaxfish.fit(jaxfish.read(example="hake")))
        >>> found.reason["Realistic production curve"]
        'Bmsy/k is 0.50.'
    """
    examination = _examine(fit)
    rows = fit.to_dict()["diagnostics"].get("checklist")
    if rows is None:
        checks = acceptance_checks(
            examination.fit,
            convergence=examination.convergence(),
            residual_tests=examination.residual_tests(),
            retrospective=examination.retrospective(),
            trials=examination.other_starts(),
        )
        rows = described.check_rows(checks)
    return _frame(rows, "check")
