"""The status and the advice with one choice changed at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError, OutOfMemoryError
from jaxfish._input._settings import options_of
from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish._results._yearly import A_DAY
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._gathered import at_once
from jaxfish._runtime._parallel import in_parallel
from jaxfish._runtime._progress import Progress
from jaxfish.inference._fitted_stock import can_be_projected, stored_fit
from jaxfish.inference._methods import estimate, import_method
from jaxfish.inference._result import STATUS, ProductionFit
from jaxfish.inference._settings import METHODS, FitOptions, FitSettings, LeastSquaresOptions
from jaxfish.inference.sensitivity._models import curve_variants, method_variant
from jaxfish.inference.sensitivity._optima import Fitted, follow
from jaxfish.inference.sensitivity._priors import PriorsInForce, prior_variants, priors_in_force
from jaxfish.inference.sensitivity._reweighting import Reweighted, reweighted
from jaxfish.inference.sensitivity._series import series_variants
from jaxfish.inference.sensitivity._variant import Model, Variant
from jaxfish.inference.state_space._mode import settings_used
from jaxfish.management.advice._advice import advice_alone
from jaxfish.management.advice._ahead import AssessedStock
from jaxfish.management.advice._settings import ESTIMATE
from jaxfish.tasks.assessment.assess._settings import AssessSettings
from jaxfish.tasks.assessment.assess._solve import with_interim_catch
from jaxfish.tasks.assessment.assess._stock import assessed_stock
from jaxfish.tasks.assessment.fit._describe import describe
from jaxfish.tasks.assessment.fit._solve import Outcome as FitOutcome
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit

BATCHES = 10  # of the replicates, whose spread gives the Monte Carlo error


class Figures(NamedTuple):
    b_over_bmsy: float
    f_over_fmsy: float
    status_time: float
    catch: float
    batch_catches: np.ndarray  # the advice from each batch of replicates alone


class Row(NamedTuple):
    """What became of one variant."""

    figures: Figures | None
    failure: tuple[str, str] | None = None  # a status and its message
    pareto_k: float | None = None  # this and the next are of the weights, even if they were too poor to use
    effective_draws: float | None = None
    is_reweighted: bool = False
    warnings: Sequence[str] = ()  # of a refit
    is_jump: bool = False  # this and the next two are as in `Followed`
    is_from_base: bool = False
    nearer: Figures | None = None


class Sensitivity(NamedTuple):
    model: Model  # of the base
    base: Figures
    priors: PriorsInForce
    rows: list[tuple[Variant, Row]]


def _failed(error: InputError | ComputationError) -> Row:
    if isinstance(error, OutOfMemoryError):
        raise error
    return Row(None, failure=(getattr(error, "status", "bad_input"), str(error)))


def _taken(stock: AssessedStock, chosen: np.ndarray) -> AssessedStock:
    return stock._replace(replicates={name: values[chosen] for name, values in stock.replicates.items()})


def _figures(
    stock: AssessedStock, settings: AssessSettings, status: Mapping[str, float], time: float
) -> Figures:
    catch = advice_alone(stock, settings).catch
    batch_catches = np.full(BATCHES, catch)
    if stock.solution is None:  # a state-space fit advises without replicates
        usable = np.flatnonzero(can_be_projected(stock.replicates))
        enough = np.resize(usable, max(len(usable), BATCHES))
        for number, chosen in enumerate(np.array_split(enough, BATCHES)):
            batch = _taken(stock, chosen)._replace(seed=stock.seed + 1 + number)
            batch_catches[number] = advice_alone(batch, settings).catch
    return Figures(status["b_over_bmsy"], status["f_over_fmsy"], time, catch, batch_catches)


def _unusable_options(settings: AssessSettings, method: str) -> list[str]:
    """Those of the advice that `method` must do without. Any other that it cannot take makes its row fail."""
    names = [] if method == "state-space" else settings.changed(["interim_error_factor"])
    asked = settings.process_autocorrelation
    if (asked == ESTIMATE and method != "bayes") or (asked and method == "least-squares"):
        names.append("process_autocorrelation")
    return names


def _check_same_interim(settings: AssessSettings, data: StockData, methods: set[str]) -> None:
    if settings.interim_catch is None or "state-space" not in methods or "catch" not in data.dated:
        return
    end = data.dated["catch"].end.max()
    if abs(end - round(end)) > A_DAY:
        raise InputError(
            "The catches end within a year, so interim_catch would cover one interval under the state-space "
            "method and another in yearly steps."
        )


class _Analysis:
    def __init__(self, settings: AssessSettings, data: StockData, fit: FitSettings, fitted: Stored) -> None:
        """`data` are as they were read, and `fitted` is the base."""
        self._settings = settings
        self._data = data
        self._fitted = fitted
        if fit.method == "state-space":
            fit = settings_used(fit, fitted.groups)
        self.model = Model(fitted.data, replace(fit, profile=False))

    def _assess_settings(self, fit: FitSettings, **changes: Any) -> AssessSettings:
        """Those that a user would give to assess with `fit`."""
        values: dict[str, Any] = {name: getattr(fit, name) for name in options_of(FitOptions)}
        values |= {"resilience": None, "bmsy_over_k": None, "spict_settings": False}  # `fit` holds them
        values |= dict.fromkeys(_unusable_options(self._settings, fit.method))  # None is the default
        return replace(self._settings, **values | changes)

    def _with_least_squares_options(self, plain: FitSettings) -> FitSettings:
        """Those that the user gave for the fit that is shown for comparison."""
        own = {name: getattr(self._settings, name) for name in options_of(LeastSquaresOptions)}
        return self._assess_settings(plain, **own | {"profile": False}).fit_settings()

    def _by_method(self, method: str) -> Variant:
        base = self.model.settings
        plain = FitSettings(method=method, model=base.model, seed=base.seed)
        try:
            self._assess_settings(plain, bootstrap=None)  # which refuses advice that the method cannot give
            _check_same_interim(self._settings, self._data, {method, base.method})
            if method == "least-squares":
                plain = self._with_least_squares_options(plain)
            plain = with_interim_catch(plain, self._data, self._settings)
            variant = method_variant(self.model, data_to_fit(self._data, plain), plain)
        except InputError as error:
            return Variant("method", method, Model(self._data, plain), refusal=str(error))
        return variant._replace(set_aside=[*variant.set_aside, *_unusable_options(self._settings, method)])

    def variants(self) -> list[Variant]:
        others = [method for method in METHODS if method != self.model.settings.method]
        return [
            *series_variants(self.model),
            *prior_variants(self.model),
            *curve_variants(self.model),
            *map(self._by_method, others),
        ]

    def _of_stored(self, fitted: Stored, fit: FitSettings) -> Figures:
        settings = self._assess_settings(fit)
        first_year = self._fitted.record["projection_year"]
        has_moved = fitted.record["projection_year"] != first_year  # as when quarters are summed to years
        if has_moved and settings.advice_interval is None:
            year = first_year + self._settings.years_to_advice(first_year)
            settings = replace(settings, advice_year=year, interim_years=None)
        status = {name: fitted.record["stock_status"][name]["estimate"] for name in STATUS}
        return _figures(assessed_stock(fitted, fit, settings), settings, status, fitted.record["status_time"])

    def base(self) -> Figures:
        return self._of_stored(self._fitted, self.model.settings)

    def _weights(self, variant: Variant) -> Reweighted | None:
        """An estimated autocorrelation comes from deviations whose draws are not kept."""
        is_of_bayes_prior = variant.kind == "prior" and self.model.settings.method == "bayes"
        if not is_of_bayes_prior or self._settings.process_autocorrelation == ESTIMATE:
            return None
        return reweighted(self._fitted.values("posterior"), self.model, variant.priors)

    def _reweighted(self, weights: Reweighted) -> Row:
        stock = _taken(assessed_stock(self._fitted, self.model.settings, self._settings), weights.chosen)
        medians = {name: float(np.median(values)) for name, values in stock.replicates.items()}
        stock = stock._replace(point={name: medians[name] for name in stock.point})
        figures = _figures(stock, self._settings, medians, self._fitted.record["status_time"])
        return Row(figures, is_reweighted=True)

    def _of_fit(self, fit: ProductionFit, model: Model) -> Row:
        fitted = describe(model.settings, FitOutcome(model.data, fit))
        warnings = fitted.record["warnings"]
        if fit.status != "ok":
            return Row(None, failure=(fit.status, ""), warnings=warnings)
        try:
            return Row(self._of_stored(fitted, model.settings), warnings=warnings)
        except (InputError, ComputationError) as error:
            return _failed(error)._replace(warnings=warnings)

    def _refitted(self, model: Model) -> Row:
        if not model.settings.method == self.model.settings.method == "state-space":
            return self._of_fit(estimate(*model), model)
        found = follow(model, Fitted(self.model, stored_fit(self._fitted.record, self._fitted.groups)))
        row = self._of_fit(found.fit, model)._replace(is_jump=found.is_jump, is_from_base=found.is_from_base)
        if found.nearer is None:
            return row
        return row._replace(nearer=self._of_fit(found.nearer, model).figures)

    def row(self, variant: Variant) -> Row:
        if variant.refusal is not None:
            return _failed(InputError(variant.refusal))
        weights = self._weights(variant)
        try:
            if weights is not None and weights.is_accurate:
                row = self._reweighted(weights)
            else:
                row = self._refitted(variant.model)
        except (InputError, ComputationError) as error:
            row = _failed(error)
        if weights is None:
            return row
        return row._replace(pareto_k=weights.pareto_k, effective_draws=weights.effective_draws)


@in_float64
def solve_sensitivity(
    settings: AssessSettings, data: StockData, fit: FitSettings, fitted: Stored, progress: Progress
) -> Sensitivity:
    for method in METHODS:
        import_method(method)  # before the threads start; see `Meanwhile.of`
    analysis = _Analysis(settings, data, fit, fitted)
    variants = analysis.variants()
    base = analysis.base()
    rows: list[Row] = []
    progress("Sensitivity", 0, len(variants))
    for row in in_parallel(analysis.row, variants, at_once=at_once(len(variants))):
        rows.append(row)
        progress("Sensitivity", len(rows), len(variants))
    found = list(zip(variants, rows, strict=True))
    return Sensitivity(analysis.model, base, priors_in_force(analysis.model), found)
