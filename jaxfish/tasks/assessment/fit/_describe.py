"""A fit as JSON, arrays and warnings. Each method's own keys and sentences are in a file beside this."""

from typing import TYPE_CHECKING, cast

from jaxfish._results._data import StockData
from jaxfish._results._stored import Stored
from jaxfish.inference._result import ProductionFit, kobe_shares
from jaxfish.inference._settings import FitSettings
from jaxfish.io._output import jsonable
from jaxfish.tasks._shared._result import versions
from jaxfish.tasks.assessment.fit._describe_bayes import catch_only_warnings, describe_bayes
from jaxfish.tasks.assessment.fit._describe_least_squares import describe_least_squares
from jaxfish.tasks.assessment.fit._describe_state_space import describe_state_space
from jaxfish.tasks.assessment.fit._records import Description
from jaxfish.tasks.assessment.fit._solve import Outcome
from jaxfish.tasks.assessment.fit._warnings import lone_value_warnings

if TYPE_CHECKING:  # a method is imported only when it is used
    from jaxfish.inference.bayes._fit import BayesFit
    from jaxfish.inference.least_squares._fit import LeastSquaresFit
    from jaxfish.inference.state_space._fit import StateSpaceFit


def describe(settings: FitSettings, outcome: Outcome) -> Stored:
    data, fit = outcome
    of_method = _by_method(data, settings, fit)
    record = {
        "status": fit.status,
        "warnings": [
            *catch_only_warnings(data, settings),
            *data.warnings,
            *of_method.warnings,
            *lone_value_warnings(data, settings),
        ],
        "stock": data.name,
        "year_range": data.years[[0, -1]],
        **of_method.record,
    }
    if fit.surveyed_until is not None:
        record["surveyed_until"] = fit.surveyed_until
    record["settings"] = settings.as_dict()
    record["versions"] = versions()
    if data.year_start:
        record["year_start"] = data.year_start
    if "replicates" in fit.groups:
        record["kobe"] = kobe_shares(fit.groups["replicates"])._asdict()
    return Stored("fit", jsonable(record), fit.groups, data)


def _by_method(data: StockData, settings: FitSettings, fit: ProductionFit) -> Description:
    if settings.method == "bayes":
        return describe_bayes(data, settings, cast("BayesFit", fit))
    if settings.method == "state-space":
        return describe_state_space(data, settings, cast("StateSpaceFit", fit))
    return describe_least_squares(data, settings, cast("LeastSquaresFit", fit))
