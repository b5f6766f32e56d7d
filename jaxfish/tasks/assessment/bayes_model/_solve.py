"""The inputs of a stock's Bayesian model."""

from typing import NamedTuple

from jaxfish._results._data import StockData
from jaxfish.inference.bayes._auxiliary_series import auxiliary_series, require_values
from jaxfish.inference.bayes._inputs import Inputs, build_inputs
from jaxfish.inference.bayes._priors import ChosenPriors
from jaxfish.tasks.assessment.bayes_model._settings import BayesModelSettings
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit
from jaxfish.tasks.assessment.read._solve import solve as read_stock


class Outcome(NamedTuple):
    data: StockData  # from the first catch on
    inputs: Inputs
    priors: ChosenPriors


def solve(settings: BayesModelSettings) -> Outcome:
    fit = settings.fit_settings()
    data = data_to_fit(read_stock(settings), fit)
    require_values(auxiliary_series(data, fit))
    return Outcome(data, *build_inputs(data, fit, padded=False))
