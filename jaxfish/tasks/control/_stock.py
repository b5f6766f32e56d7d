"""The stock of a control task: from numbers, a saved fit or a user's production function."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.tree_util import Partial

from jaxfish._input._errors import InputError
from jaxfish._results._stored import Stored
from jaxfish.biology._curve import Curve, surplus_production
from jaxfish.management.control._fished_stock import FishedStock, production_at
from jaxfish.tasks._shared._curve import GivenCurve, given_curve
from jaxfish.tasks.control._stock_settings import StockSettings

_NEGLIGIBLE_GROWTH = 1e-3  # of the largest production


class GivenStock(NamedTuple):
    curve: GivenCurve
    q: float
    production: Callable | None
    warnings: list[str]

    def build(self, **drawn: float) -> FishedStock:
        """The stock for the core. `drawn` replaces r, k or n by one of the fit's draws."""
        r, k, n = (np.float64(drawn.get(name, getattr(self.curve, name))) for name in ("r", "k", "n"))
        q = np.float64(drawn.get("q", self.q))
        if self.production is not None:
            return FishedStock(Partial(self.production), k, q)
        return FishedStock(Partial(surplus_production, curve=Curve(r, k, n)), k, q)

    def today(self, biomass: float | None, effort: float | None) -> tuple[float | None, float | None]:
        """The given state, with the fit's last biomass and effort for what is not given."""
        fitted = self.curve.fitted
        if fitted is not None and biomass is None:
            biomass = fitted.point["biomass"]
        if fitted is not None and effort is None:
            effort = fitted.point["f"] / self.q
        return biomass, effort


def given_stock(settings: StockSettings) -> GivenStock:
    curve = given_curve(settings)
    warnings = list(curve.warnings)
    q = settings.q
    if q is None:
        assert curve.fit is not None  # the settings ask for one or the other
        q = _fitted_catchability(curve.fit._stored)
        if curve.fit.data.effort is None:
            warnings.append(
                "The fit's q is that of its index, so effort is in units of catch over that index. For the "
                "fleet's own units, give its catchability as q."
            )
    if settings.production is not None:
        warnings += _check_production(settings.production, curve.k)
    return GivenStock(curve, q, settings.production, warnings)


def _fitted_catchability(fit: Stored) -> float:
    """That of the effort, or of the only index."""
    parameters = fit.record["parameters"]
    for name in ("q_effort", f"q_{fit.data.effort_index}", "q"):
        if name in parameters:
            return parameters[name]["estimate"]
    names = ", ".join(name for name in parameters if name.startswith("q_"))
    if not names:
        raise InputError(
            "An ensemble, or a fit without an index, has no one catchability. Give the fleet's as q."
        )
    raise InputError(f"The fit has several catchabilities ({names}). Give the fleet's as q.")


def _check_production(production: Callable, k: float) -> list[str]:
    """The tasks look for equilibria from 0 to k alone, so k must be where the stock stops growing."""
    biomass = k * np.linspace(0.01, 1, 100)
    try:
        growth = np.asarray(production_at(biomass, production=production))
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise InputError(
            "production must be written with jax.numpy, and jnp.where in place of if. "
            f"JAX says: {str(error).splitlines()[0]}"
        ) from error
    if growth.shape != biomass.shape:
        raise InputError("production must return one number for each biomass that it is given.")
    if not np.isfinite(growth).all():
        first = biomass[~np.isfinite(growth)][0]
        return [f"production is not finite at a biomass of {first:g}. Define it from 0 to k."]
    if abs(growth[-1]) <= _NEGLIGIBLE_GROWTH * np.abs(growth).max():
        return []
    return [
        f"production is {growth[-1]:.4g} at k = {k:g}, not 0, and k is taken as the unfished biomass. "
        "Give as k the biomass at which the stock stops growing."
    ]


def stock_record(stock: GivenStock) -> dict[str, Any]:
    """The stock among a result's settings."""
    record: dict[str, Any] = {"r": stock.curve.r, "n": stock.curve.n}
    if stock.production is not None:
        record = {"production": "the user's function"}
    record |= {"k": stock.curve.k, "q": stock.q}
    if stock.curve.fit is not None:
        record["fit"] = stock.curve.fit._stored.record["stock"]
    return record


def source_findings(settings: StockSettings, stock: GivenStock, **state: object) -> list[str]:
    """What was taken from the fit. `state` has the biomass and effort that the user gave, or None."""
    fitted = stock.curve.fitted
    if fitted is None:
        return []
    name = stock_record(stock)["fit"]
    given = {"r": settings.r, "k": settings.k, "n": settings.n, "q": settings.q} | state
    taken = [quantity for quantity, value in given.items() if value is None]
    if not taken:
        return [f"Nothing is taken from the fit of {name}, since all its numbers were given."]
    sentence = f"From the fit of {name} come {', '.join(taken)}."
    if "biomass" in taken:
        sentence += f" The biomass is that at the start of {fitted.year}."
    if fitted.time == "discrete":
        sentence += " The fit took yearly steps; in continuous time its curve has the same equilibria."
    return [sentence]
