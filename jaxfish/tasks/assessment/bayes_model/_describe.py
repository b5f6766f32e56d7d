"""The model as NumPyro takes it, and what to know before sampling it."""

from functools import partial

from jaxfish._results._data import StockData
from jaxfish.inference.bayes._inputs import law_names
from jaxfish.inference.bayes._numpyro_model import production_model
from jaxfish.tasks.assessment.bayes_model._settings import BayesModelSettings
from jaxfish.tasks.assessment.bayes_model._solve import Outcome
from jaxfish.tasks.assessment.fit._describe_bayes import auxiliary_warnings, catch_only_warnings
from jaxfish.tasks.assessment.fit._warnings import assumed_catch_warnings


class StockModel(partial):
    """`production_model` with one stock's inputs."""

    warnings: list[str]


def describe(settings: BayesModelSettings, outcome: Outcome) -> StockModel:
    fit = settings.fit_settings()
    names = law_names(outcome.data, fit, len(outcome.data.indices))
    model = StockModel(production_model, outcome.inputs, names, outcome.priors)
    of_data = outcome.data.warnings
    if isinstance(settings.data, StockData):  # `read` has raised its own already
        of_data = of_data[len(settings.data.warnings) :]
    model.warnings = [
        *catch_only_warnings(outcome.data, fit),
        *of_data,
        *assumed_catch_warnings(outcome.data, None),
        *auxiliary_warnings(outcome.data, fit),
    ]
    return model
