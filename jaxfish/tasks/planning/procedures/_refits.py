"""The production-model procedure, set up from its options and from each stock's fit."""

from collections.abc import Sequence

from jaxfish.biology._conventions import SCHAEFER
from jaxfish.biology._curve import Curve
from jaxfish.inference._fitted_stock import fitted_curve
from jaxfish.inference._result import SHAPES
from jaxfish.management.procedures._production_model import (
    SEARCH_WITHOUT_FIT,
    ProductionModel,
    Search,
    StockModel,
    search_from_fit,
)
from jaxfish.tasks._shared._managed_source import Source
from jaxfish.tasks.planning.procedures._history import ManagedStock, fitted_biomass
from jaxfish.tasks.planning.procedures._procedure import Procedure


def production_model(procedure: Procedure, source: Source, stocks: Sequence[ManagedStock]) -> ProductionModel:
    return ProductionModel.of([_stock_model(procedure, source, stock) for stock in stocks], procedure.rule)


def _stock_model(procedure: Procedure, source: Source, stock: ManagedStock) -> StockModel:
    """A manager knows the stock's fit, but not the curve that the fishery's tables give the truth."""
    n = SCHAEFER
    time = "discrete"
    if fit := source.production_fit(stock.name):
        n = float(fitted_curve(fit.record)["n"])
        time = source.fishery._description.layout.stock(stock.name).time
    if procedure.model:
        n = SHAPES[procedure.model] or n
    return StockModel(
        n=n,
        time=procedure.time or time,
        is_timed=bool(stock.history.time_of_year.any()),
        search=_search(source, stock, n),
    )


def _search(source: Source, stock: ManagedStock, n: float) -> Search:
    if stock.fit is None:
        return SEARCH_WITHOUT_FIT
    fitted = {name: limits["estimate"] for name, limits in stock.fit.record["parameters"].items()}
    fitted |= fitted_curve(stock.fit.record)
    largest_catch = stock.history.catch.max() or 1.0
    k = fitted["k"] * source.fit_unit(stock.name) / largest_catch
    return search_from_fit(
        Curve(fitted["r"], k, fitted["n"]),
        n,
        depletion=fitted_biomass(stock.fit, source.fishery.first_year) / fitted["k"],
        initial_depletion=fitted["initial_depletion"],
    )
