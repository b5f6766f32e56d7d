"""`bayes_model`: the NumPyro model of a stock, for users to sample and extend."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from jaxfish._input._errors import announce
from jaxfish.inference._catch_span import assumed_catch_warnings
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._inputs import build_inputs
from jaxfish.inference.bayes._model import production_model
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit
from jaxfish.tasks.assessment.read import as_stock_data


def bayes_model(
    data: Any, *, model: str = "schaefer", priors: Any = None, fixed: Mapping[str, float] | None = None
) -> Callable[[], dict[str, Any]]:
    """The model that `fit(method="bayes")` samples, as a NumPyro model without arguments.

    Calling it returns r, k, n, initial_depletion, process_sd, q and observation_sd (by index), msy, bmsy,
    fmsy, biomass (on each 1 January, to the year after the data) and f, which are also its sites. Call it
    inside a model of your own to add data or derived quantities. Sample it by MCMC with 64-bit floats:
    its latent sites are a reparameterisation, so running it forwards does not draw from the prior.
    """
    settings = FitSettings.from_options({"method": "bayes", "model": model, "priors": priors, "fixed": fixed})
    given = as_stock_data(data)
    stock = data_to_fit(given, "bayes")
    announce([*stock.warnings[len(given.warnings) :], *assumed_catch_warnings(stock, None)])
    return partial(production_model, build_inputs(stock, settings, padded=False)[0])
