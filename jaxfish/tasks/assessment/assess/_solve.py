"""The fits of an assessment, and the advice from the core."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish._runtime._float64 import in_float64
from jaxfish._runtime._parallel import overlapped
from jaxfish._runtime._progress import Progress
from jaxfish.inference._methods import import_method
from jaxfish.inference._settings import FitSettings
from jaxfish.management.advice._advice import Advised, advise
from jaxfish.tasks.assessment._meanwhile import Meanwhile
from jaxfish.tasks.assessment.assess._settings import AssessSettings
from jaxfish.tasks.assessment.assess._stock import assessed_stock
from jaxfish.tasks.assessment.fit._run import main_fit, run_fit
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit

if TYPE_CHECKING:
    from jaxfish.management.advice._scenario_table import ManagementScenario


class Outcome(NamedTuple):
    fit_settings: FitSettings | None  # an ensemble has none
    fitted: Stored
    comparison: Stored | ComputationError | InputError | None  # by least squares, beside another method
    advised: Advised
    scenarios: Sequence["ManagementScenario"] = ()  # if they follow the advice's forecast


def solve(
    settings: AssessSettings,
    data: StockData,
    progress: Progress,
    meanwhile: Meanwhile,
    present: Callable[[Outcome], None],
) -> Outcome:
    """`present` is given the outcome as soon as all but the diagnostics is known."""
    fit_settings = with_interim_catch(settings.fit_settings(), data, settings)
    usable = data_to_fit(data, fit_settings)
    import_method("least-squares")  # before the threads start; see `Meanwhile.of`
    main, comparison, _ = overlapped(
        lambda: main_fit(usable, fit_settings, progress),
        lambda: _comparison(settings, usable, progress),
        meanwhile.load_libraries,
    )
    advised = _advised(main.stored, fit_settings, settings, progress)
    early = Outcome(fit_settings, main.stored, comparison, advised)
    if settings.has_scenarios:
        early = early._replace(scenarios=_scenarios(advised, settings))
    if not settings.diagnostics:
        return early
    _, examined = overlapped(lambda: present(early), lambda: main.examined(progress))
    return early._replace(fitted=examined)


def with_interim_catch(fit: FitSettings, data: StockData, settings: AssessSettings) -> FitSettings:
    """A method with yearly steps needs the interim catch to reach a survey that follows the last catch."""
    ends_with_a_catch = not math.isnan(data.catch[-1])
    if fit.method == "state-space" or ends_with_a_catch:
        return fit
    return replace(fit, interim_catch=settings.interim_catch)


def _comparison(
    settings: AssessSettings, data: StockData, progress: Progress
) -> Stored | ComputationError | InputError | None:
    """The advice does not rest on this fit, so its failure is only reported."""
    fit = settings.comparison_settings()
    if fit is None or not data.indices:
        return None
    try:
        return run_fit(data, with_interim_catch(fit, data, settings), progress)
    except (ComputationError, InputError) as error:
        return error


@in_float64
def _scenarios(advised: Advised, settings: AssessSettings) -> list["ManagementScenario"]:
    from jaxfish.management.advice._scenario_table import management_scenarios

    forecast = advised.ahead.own_forecast
    assert forecast is not None
    return management_scenarios(forecast, settings)


def solve_ensemble(settings: AssessSettings, ensemble: Stored, progress: Progress) -> Outcome:
    if not np.ptp(ensemble.values("replicates")["biomass"]):
        raise InputError(
            "Advice is computed over replicates, and the ensemble has none. Fit with a bootstrap."
        )
    return Outcome(None, ensemble, None, _advised(ensemble, None, settings, progress))


@in_float64
def _advised(
    fitted: Stored, fit: FitSettings | None, settings: AssessSettings, progress: Progress
) -> Advised:
    return advise(assessed_stock(fitted, fit, settings), settings, progress)
