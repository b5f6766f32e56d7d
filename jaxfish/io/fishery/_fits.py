"""What a fishery takes from the fits of its stocks, and where the two do not agree."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import last_catch, year_after_catches
from jaxfish._results._stored import Stored
from jaxfish._results._yearly import A_DAY
from jaxfish.biology._conventions import BLIM_OVER_BMSY
from jaxfish.fishery._layout import Layout, StockLayout
from jaxfish.inference._fitted_stock import FittedStock, methods_of, repeated_warnings

Values = dict[str, Any]
_ROUNDING = 0.02  # by which landings may differ from a fit's catch and count as the same


class FromFit(NamedTuple):
    point: Values  # by input
    draws: dict[str, np.ndarray]
    warnings: list[str]


def _is_given(given: Values, name: str) -> bool:
    return not np.isnan(given.get(name, np.nan))


def _check_recruitment_fit(stock: StockLayout, fit: Stored, given: Values) -> None:
    if fit.record["status"] != "ok":
        raise InputError(
            f"The recruitment fit of {stock.name} ended as {fit.record['status']}, so its numbers cannot be "
            "used. Refit it."
        )
    if any(_is_given(given, f"recruitment_{letter}") for letter in "abc"):
        raise InputError(f"{stock.name} has a recruitment fit. Leave its recruitment_a, _b and _c empty.")
    if stock.recruitment_noise != "lognormal" and not _is_given(given, "recruitment_sd"):
        raise InputError(
            f"The recruitment fit of {stock.name} gives the sd of ln R. For normal noise, give recruitment_sd in fish."
        )


def from_recruitment_fit(stock: StockLayout, fit: Stored, given: Values) -> FromFit:
    """`given` is the stock's row of the stocks table."""
    _check_recruitment_fit(stock, fit, given)
    notes = repeated_warnings(stock.name, fit.record)
    age = fit.record.get("recruitment_age")
    if age is None:  # a lag of 0 may be that of a table whose recruits were already paired with their parents
        age = fit.record["settings"]["lag"] or stock.ages[0]
    if age != stock.ages[0]:
        notes.append(
            f"The recruits of {stock.name} were fitted at age {age}, but its first age is {stock.ages[0]}."
        )
    replicates = fit.values("replicates") if "replicates" in fit.groups else {}
    estimates = fit.record["curve"] | {"sd": fit.record["parameters"]["sd"]["estimate"]}
    point = {f"recruitment_{name}": x for name, x in estimates.items()}
    draws = {f"recruitment_{name}": x for name, x in replicates.items() if name != "replicate"}
    return FromFit(point, draws, notes)


def from_production_fit(
    stock: StockLayout, fit: Stored, fitted: FittedStock, given: Values, first_year: int
) -> FromFit:
    """`given` is the stock's row of the stocks table."""
    unit = given["fit_unit"] if _is_given(given, "fit_unit") else 1.0
    point: Values = dict(fitted.point)
    draws = dict(fitted.draws)
    for name in ("k", "biomass"):
        point[name] = unit * point[name]
        draws[name] = unit * draws[name]
    keeps_curve = not any(_is_given(given, name) for name in ("r", "k", "n"))
    if keeps_curve and "state-space" in methods_of(fit.record):
        # As in the fit's advice, Blim is a share of the stochastic Bmsy, which the curve alone does not give.
        point["blim"] = unit * BLIM_OVER_BMSY * fitted.bmsy
        draws["blim"] = unit * BLIM_OVER_BMSY * fitted.bmsy_draws
    point["total_f"] = point.pop("f")
    f = draws.pop("f")
    draws["f_factor"] = f / point["total_f"] if point["total_f"] else np.ones_like(f)
    notes = repeated_warnings(stock.name, fit.record) + fitted.warnings
    notes += lost_with_whole_years(stock.name, fit)
    if fitted.year != first_year:
        notes.append(
            f"The fit of {stock.name} leaves the stock on 1 January {fitted.year}, and that is taken for "
            f"{first_year}, the fishery's first year."
        )
    return FromFit(point, draws, notes)


def landings_of_another_year(stock: StockLayout, fit: Stored, p: Values, first_year: int) -> Iterator[str]:
    """The whole of a fit's last catch, put in a later year, leaves some F to fleets that may not exist."""
    last_year = year_after_catches(fit.data) - 1
    is_whole = abs(np.nansum(p["landings"]) / (p["fit_unit"] * last_catch(fit.data)) - 1) < _ROUNDING
    left = p["other_f"] / p["total_f"]
    if is_whole and left > _ROUNDING:
        yield (
            f"The landings of {stock.name} are the whole catch of {last_year}, but in {first_year} they "
            f"need only {1 - left:.0%} of the fit's F. The rest goes to fleets not modelled. If there are none, "
            "write other_f = 0 or give the landings of the reference year."
        )


def mixed_fishing_years(layout: Layout, fits: dict[str, Stored]) -> Iterator[str]:
    """All stocks step together, so one year's start stands for all."""
    starts = {name: fit.data.year_start for name, fit in fits.items() if fit.kind != "recruitment"}
    if len({starts.get(stock.name, 0.0) for stock in layout.dynamic}) < 2:
        return
    late = ", ".join(
        f"{name} ({start:.2g} of a year after 1 January)" for name, start in starts.items() if start
    )
    yield (
        f"The fishing year of {late} may not be that of the other stocks, yet all step together. Check that the "
        "tables describe one and the same year."
    )


def lost_with_whole_years(name: str, fit: Stored) -> Iterator[str]:
    """What a fit to dated series knows, and a fishery's yearly steps cannot use."""
    if "seasons" in fit.record:
        yield (
            f"The fit of {name} has seasons. Here F is spread evenly over each year, without closures, and an "
            "index has one value a year."
        )
    if "catch" not in fit.data.dated:
        return
    end = fit.data.dated["catch"].end[-1]
    year = fit.record["projection_year"]
    if end > year + A_DAY:
        yield (
            f"The catches of {name} run to {end:.6g}, and the fit has used them. Here the stock starts from 1 "
            f"January {year}, so the catch since then is simulated anew."
        )
