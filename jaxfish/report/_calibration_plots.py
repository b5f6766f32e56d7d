"""Panels of a calibration: the hindcast, the estimates, and fitted against observed by fleet and by stock."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from jaxfish._results._stored import Stored
from jaxfish.report._style import COLOURS, Panel, by_year, colour, label

MOST_DRAWN = 16  # fleets, and stocks; the tables hold them all
_MOST_SERIES = 4  # in a panel
_MOST_ESTIMATES = 20
_FORECASTS = {"calibrated": "calibrated", "no_change": "no change", "uncalibrated": "uncalibrated"}
_SLOPES = {
    "effort_elasticity": ("Elasticity of catch to effort", 1.0),
    "biomass_elasticity": ("Elasticity of catch to biomass", 1.0),
    "catchability_drift": ("Drift of ln catchability a year", 0.0),
    "own_elasticity": ("Elasticity of price to landings", 0.0),
    "product_flexibility": ("Price flexibilities of products", 0.0),
    "profit_sensitivity": ("Sensitivity of effort shares to profit", 0.0),
    "entry_rate": ("Rate of entry and exit", 0.0),
    "investment_share": ("Share invested", 0.0),
}
_BASES = {"data": "its own data", "pooled": "mostly pooled", "prior": "mostly prior"}
_FITTED = "Points are observed, and lines are simulated at the last year's level."
_MONEY = (
    "fuel_cost",
    "other_variable_cost",
    "pay",
    "repair_cost",
    "gear_cost",
    "fixed_cost",
    "depreciation",
    "capital_cost",
)

Columns = dict[str, np.ndarray]


def _rows(stored: Stored, **wanted: str | tuple[str, ...]) -> Columns:
    """Of the table of fitted values."""
    table = stored.values("fitted")
    is_wanted = np.ones(len(table["year"]), bool)
    for column, values in wanted.items():
        is_wanted &= np.isin(table.get(column, ""), values)
    return {name: x[is_wanted] for name, x in table.items()}


def _totals(rows: Columns, is_kept: np.ndarray, column: str) -> tuple[np.ndarray, np.ndarray]:
    years, which = np.unique(rows["year"][is_kept], return_inverse=True)
    return years, np.bincount(which, rows[column][is_kept])


def _largest(rows: Columns, by: str) -> list[str]:
    names, which = np.unique(rows[by], return_inverse=True)
    return names[np.argsort(-np.bincount(which, rows["observed"]))].tolist()


def _finish(axes: Axes, ylabel: str, from_zero: bool = True) -> None:
    _, high = axes.get_ylim()
    if from_zero:
        axes.set_ylim(0, high * (1.3 if len(axes.get_legend_handles_labels()[0]) > 1 else 1.05))
    if high > 1e4:
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    by_year(axes, ylabel)
    if len(handles := axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(ncols=1 + (len(handles) > 2), loc="upper left")


def _against_observed(axes: Axes, rows: Columns, by: str, names: list[str]) -> None:
    for position, name in enumerate(names):
        is_kept = rows[by] == name
        axes.plot(*_totals(rows, is_kept, "observed"), "o", color=colour(position), markersize=4)
        axes.plot(
            *_totals(rows, is_kept, "fitted"),
            color=colour(position),
            label=label(name.replace("_", " ") if by == "quantity" else name),
        )


def _landings(axes: Axes, stored: Stored, fleet: str) -> None:
    """Of the fleet's main stocks. Those with dynamics come first, since a static species may dwarf them."""
    rows = _rows(stored, quantity="landings", fleet=fleet)
    with_biomass = set(_rows(stored, quantity="biomass").get("stock", ()))
    largest = _largest(rows, "stock")
    stocks = ([stock for stock in largest if stock in with_biomass] or largest)[:_MOST_SERIES]
    _against_observed(axes, rows, "stock", stocks)
    if "hindcast" in stored.groups:
        tested = stored.values("hindcast")
        of_fleet = tested["calibrated"][..., tested["fleet"].tolist().index(fleet)]
        for stock, landings in zip(tested["stock"], of_fleet.T, strict=True):
            if stock in stocks and landings.any():
                axes.plot(tested["year"], landings, "x--", color=colour(stocks.index(stock)), linewidth=1)
    _finish(axes, "Landings, t" if len(stocks) > 1 else f"Landings of {label(stocks[0])}, t")


def _series(
    axes: Axes, stored: Stored, ylabel: str, by: str, from_zero: bool = True, **wanted: str | tuple[str, ...]
) -> None:
    rows = _rows(stored, **wanted)
    _against_observed(axes, rows, by, _largest(rows, by)[:_MOST_SERIES])
    _finish(axes, ylabel, from_zero)


def _estimates(axes: Axes, stored: Stored, name: str) -> None:
    rows = stored.record["parameters"][name][:_MOST_ESTIMATES]
    for position, (basis, meaning) in enumerate(_BASES.items()):
        places = [i for i, row in enumerate(rows) if row["rests_on"] == basis]
        estimate, lower, upper = (
            np.array([rows[i][bound] for i in places], float) for bound in ("estimate", "lower", "upper")
        )
        if places:
            axes.hlines(places, lower, upper, color=colour(position))
            axes.plot(estimate, places, "o", color=colour(position), markersize=4, label=meaning)
    owners = [" ".join(x for x in row.values() if isinstance(x, str) and x not in _BASES) for row in rows]
    axes.set_yticks(range(len(rows)), [label(owner) for owner in owners], fontsize=7.5)
    axes.set_ylim(len(rows) - 0.5, -0.5 - 0.13 * len(rows))
    axes.axvline(_SLOPES[name][1], color="grey", linewidth=0.8)
    axes.legend(ncols=3, loc="upper center", fontsize=7.5, handletextpad=0.1, columnspacing=0.6, borderpad=0)


def _errors(axes: Axes, stored: Stored, by: str) -> None:
    rows = sorted(
        stored.record["hindcast"][f"by_{by}"], key=lambda row: -row["observed"] if by == "fleet" else row[by]
    )
    rows = [row for row in rows if row["observed"] or row["no_change"]][:MOST_DRAWN]
    places = np.arange(len(rows))
    for position, (forecast, name) in enumerate(_FORECASTS.items()):
        axes.barh(
            places + 0.27 * (position - 1),
            [row[forecast] for row in rows],
            0.27,
            color=COLOURS[position],
            label=name,
        )
    axes.set_yticks(places, [label(row[by]) for row in rows], fontsize=7.5)
    axes.set_ylim(len(rows) - 0.5, -0.5 - 0.13 * len(rows))
    axes.set_xlabel("Absolute error of landings, t")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(ncols=3, loc="upper center", fontsize=7.5, handlelength=1, columnspacing=0.8, borderpad=0)


def _owners(stored: Stored, by: str, quantity: str | tuple[str, ...]) -> list[str]:
    rows = _rows(stored, quantity=quantity)
    return _largest(rows, by)[:MOST_DRAWN] if len(rows["year"]) else []


def calibration_panels(stored: Stored) -> dict[str, Panel]:
    panels = {}
    caption = _FITTED
    if "hindcast" in stored.record:
        caption += " Crosses are the hindcast's predictions."
        for by in ("year", "fleet"):
            panels[f"hindcast_by_{by}"] = Panel(
                "Hindcast", "hindcast", partial(_errors, by=by), f"Errors by {by}"
            )
    for name, (title, _) in _SLOPES.items():
        if name in stored.record["parameters"]:
            panels[name] = Panel(
                "Estimates", "parameters", partial(_estimates, name=name), title, "With 95% intervals."
            )
    for fleet in _owners(stored, "fleet", "landings"):
        draw = partial(_landings, fleet=fleet)
        panels[f"{fleet}.landings"] = Panel(
            "Landings by fleet", "fitted", draw, f"{label(fleet).strip()}: landings", caption
        )
    kinds: dict[str, tuple[str, str, Any, str, str]] = {
        "costs": ("Costs by fleet", "fleet", _MONEY, "quantity", "Of the whole fleet"),
        "vessels": ("Behaviour", "fleet", "vessels", "quantity", "Next year's vessels over the year's"),
        "shares": ("Behaviour", "fleet", "shares", "metier", "Next year's effort over the main metier's"),
        "biomass": ("Stocks", "stock", "biomass", "quantity", "SSB or biomass, t"),
        "fbar": ("Stocks", "stock", "fbar", "quantity", "Fbar"),
        "price": ("Prices", "stock", "price", "quantity", "Mean price a kg"),
    }
    for name, (section, index, quantity, by, ylabel) in kinds.items():
        for owner in _owners(stored, index, quantity):
            wanted: dict[str, Any] = {"quantity": quantity, index: owner}
            draw = partial(_series, ylabel=ylabel, by=by, from_zero=name != "vessels", **wanted)
            panels[f"{owner}.{name}"] = Panel(
                section, "fitted", draw, f"{label(owner).strip()}: {name}", _FITTED
            )
    return panels
