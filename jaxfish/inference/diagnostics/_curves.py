"""The same data fitted with each production curve, and the curves' scores."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jaxfish._input._errors import ComputationError
from jaxfish._numerics._leave_one_out import leave_one_out
from jaxfish._results._data import StockData
from jaxfish.inference._methods import estimate
from jaxfish.inference._result import ProductionFit, Refit
from jaxfish.inference._settings import SHAPE_NAMES, FitSettings
from jaxfish.inference.diagnostics._findings import HIGH_PARETO_K, CurveComparison, CurveScore, can_rank
from jaxfish.inference.diagnostics._refits import for_estimates_only


def _without_shape(by_parameter: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in by_parameter.items() if name not in SHAPE_NAMES}


def fit_with_curve(
    data: StockData, settings: FitSettings, model: str, main: ProductionFit
) -> ProductionFit | ComputationError:
    """Whatever the user said of n is set aside. A failure is returned, so that the other curves go on."""
    changed = replace(
        for_estimates_only(settings),
        model=model,
        fixed=_without_shape(settings.fixed),
        bounds=_without_shape(settings.bounds),
        priors=_without_shape(settings.priors),
        start=_without_shape(settings.start),
    )
    try:
        return estimate(data, changed, refit=Refit("curve", main))
    except ComputationError as error:
        return error


def _score(model: str, fit: ProductionFit) -> tuple[CurveScore, np.ndarray | None]:
    """By AIC or else by PSIS-LOO, whose log density of each index value is returned too."""
    found = CurveScore(
        model,
        fit.status,
        msy=fit.points["msy"].estimate,
        b_over_bmsy=fit.stock_status["b_over_bmsy"].estimate,
    )
    if fit.aic is not None:
        return found._replace(score=fit.aic if np.isfinite(fit.aic) else np.nan), None
    if not fit.observations:
        return found, None
    by_kind = fit.groups["log_likelihood"].values()
    log_likelihood = np.concatenate([values for axes, values in by_kind if axes[:2] == ("chain", "draw")], -1)
    draws = [values for axes, values in fit.groups["posterior"].values() if axes[:2] == ("chain", "draw")]
    pointwise, pareto_k = leave_one_out(log_likelihood, draws)
    high = int(np.sum(pareto_k > HIGH_PARETO_K))
    return found._replace(score=-2 * pointwise.sum(), high_pareto_k=high), pointwise


def compare(fits: dict[str, ProductionFit | ComputationError], original: ProductionFit) -> CurveComparison:
    scores = {}
    pointwise = {}
    for model, fit in fits.items():
        scores[model] = CurveScore(model, fit.status)
        if isinstance(fit, ProductionFit) and fit.status == "ok":
            scores[model], log_densities = _score(model, fit)
            if log_densities is not None:
                pointwise[model] = log_densities

    best = min(scores.values(), key=lambda curve: np.nan_to_num(curve.score, nan=np.inf))
    curves = []
    for model, curve in scores.items():
        difference_se = np.nan
        if model in pointwise:
            gaps = pointwise[model] - pointwise[best.model]
            difference_se = 2 * np.sqrt(len(gaps) * gaps.var())
        curves.append(curve._replace(difference=curve.score - best.score, difference_se=difference_se))
    is_reliable = can_rank([curve.high_pareto_k for curve in curves], original.observations)
    return CurveComparison(is_by_loo=original.aic is None, curves=curves, is_reliable=is_reliable)
