"""The model as NumPyro takes it, and what to know before sampling it."""

from functools import partial

from jaxfish.inference._catch_span import assumed_catch_warnings
from jaxfish.inference.bayes._model import production_model
from jaxfish.tasks.assessment.bayes_model._solve import Outcome


class StockModel(partial):
    """`production_model` with one stock's inputs."""

    warnings: list[str]


def describe(outcome: Outcome) -> StockModel:
    model = StockModel(production_model, outcome.inputs)
    of_unused_years = outcome.used.warnings[len(outcome.given.warnings) :]
    model.warnings = [*of_unused_years, *assumed_catch_warnings(outcome.used, None)]
    return model
