"""The stock of the control tasks: from numbers, a saved fit or a user's production function."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, check_number
from jaxfish.inference._fitted_stock import FittedStock, fitted_stock, repeated_warnings
from jaxfish.tasks._shared._load import as_fit

_NEGLIGIBLE_GROWTH = 1e-3  # of the largest production


class StockOptions(NamedTuple):
    r: float | None
    k: float
    n: float
    q: float
    production: Callable | None
    fitted: FittedStock | None
    warnings: list[str]
    fit_name: str | None = None
    overridden: tuple[str, ...] = ()  # the fit's numbers that were given anew

    def build(self, **drawn: float) -> Any:
        from jax.tree_util import Partial

        from jaxfish.biology._curve import Curve, surplus_production
        from jaxfish.management.control._fished_stock import FishedStock

        r, k, n, q = (np.float64(drawn.get(name, getattr(self, name) or math.nan)) for name in "rknq")
        return FishedStock(
            Partial(self.production)
            if self.production
            else Partial(surplus_production, curve=Curve(r, k, n)),
            k,
            q,
        )

    def settings(self) -> dict[str, Any]:
        curve = {"production": "the user's function"} if self.production else {"r": self.r, "n": self.n}
        source = {"fit": self.fit_name} if self.fitted else {}
        return curve | {"k": self.k, "q": self.q} | source

    def findings(self, **state: Any) -> list[str]:
        """What was taken from the fit. `state` has the biomass and effort that the user gave, or None."""
        if self.fitted is None:
            return []
        taken = [name for name in "rknq" if name not in self.overridden]
        taken += [name for name, given in state.items() if given is None]
        if not taken:
            return [f"Nothing is taken from the fit of {self.fit_name}, since all its numbers were given."]
        sentence = f"From the fit of {self.fit_name} come {', '.join(taken)}."
        if "biomass" in taken:
            sentence += f" The biomass is that at the start of {self.fitted.year}."
        if self.fitted.time == "discrete":
            sentence += " The fit took yearly steps; in continuous time its curve has the same equilibria."
        return [sentence]

    def today(self, biomass: float | None, effort: float | None) -> tuple[float | None, float | None]:
        """A state, which a fit supplies where it is not given."""
        point = self.fitted.point if self.fitted else None
        fitted = (point["biomass"], point["f"] / self.q) if point else (None, None)
        return (
            fitted[0] if biomass is None else check_number("biomass", biomass, 0, exclusive=True),
            fitted[1] if effort is None else check_number("effort", effort, 0),
        )


def _production_warnings(production: Callable, k: float) -> list[str]:
    """The tasks look for equilibria from 0 to k alone, so k must be where the stock stops growing."""
    import jax

    from jaxfish.management.control._fished_stock import production_at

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


def stock_options(fit: Any, r: Any, k: Any, n: Any, q: Any, production: Callable | None) -> StockOptions:
    """Numbers that are given override the fit's."""
    given, fitted, notes = {"r": r, "k": k, "n": n, "q": q}, None, []
    if production is not None and (
        not callable(production) or fit is not None or r is not None or n is not None
    ):
        raise InputError("production is a JAX function of biomass, and goes with k and q alone.")
    fit_name = None
    overridden = tuple(name for name, x in given.items() if x is not None)
    if fit is not None:
        stored = as_fit(fit)._stored
        fitted = fitted_stock(stored.record, stored.groups)
        fit_name = stored.record["stock"]
        notes += repeated_warnings(fit_name, stored.record)
        known = {
            name: x["estimate"]
            for name, x in stored.record["parameters"].items()
            if name == "q" or name.startswith("q_")
        }
        chosen = next(
            (known[name] for name in ("q_effort", f"q_{stored.data.effort_index}", "q") if name in known),
            None,
        )
        if chosen is None and q is None:
            raise InputError(
                f"The fit has several catchabilities ({', '.join(known)}). Give the fleet's as q."
            )
        if q is None and stored.data.effort is None:
            notes.append(
                "The fit's q is that of its index, so effort is in units of catch over that index. For the "
                "fleet's own units, give its catchability as q."
            )
        given = {name: (fitted.point | {"q": chosen})[name] if x is None else x for name, x in given.items()}
    given["n"] = 2.0 if given["n"] is None else given["n"]
    if absent := [name for name, x in given.items() if x is None and not (production and name == "r")]:
        raise InputError(f"Give {', '.join(absent)}, or a fit.")
    checked: Any = {
        name: None if x is None else check_number(name, x, 0, exclusive=True) for name, x in given.items()
    }
    if production is not None:
        from jaxfish._runtime._float64 import in_float64

        notes += in_float64(_production_warnings)(production, checked["k"])
    return StockOptions(
        **checked,
        production=production,
        fitted=fitted,
        warnings=notes,
        fit_name=fit_name,
        overridden=overridden,
    )
