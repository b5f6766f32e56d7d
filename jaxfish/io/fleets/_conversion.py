"""Records of fleets and stocks as all the tables of a fishery."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.fishery._history import History, filled_effort
from jaxfish.fishery._layout import Layout, StockLayout
from jaxfish.io.fishery._as_tables import Rows
from jaxfish.io.fishery._history import read_history, years_of
from jaxfish.io.fishery._structure import MAX_CELLS, MAX_FLEETS, ages_of
from jaxfish.io.fishery._tidy import Tidy
from jaxfish.io.fleets import _as_history as as_history
from jaxfish.io.fleets._as_history import ONE_METIER, column
from jaxfish.io.fleets._records import Records
from jaxfish.io.fleets._reference_fleets import fleet_rows
from jaxfish.io.fleets._reference_stocks import (
    annual_rows,
    assessed_biomass,
    given_blim,
    last_assessed,
    production_rows,
)

MOST_YEARS_UNASSESSED = 10  # before the reference year; a stock with more becomes a static species
_OF_THE_LAST_YEAR = ("capital", "investment", "fte", "employment", "hours_worked", "max_days")


class Converted(NamedTuple):
    first_year: int
    rows: Rows  # of the reference year's tables
    history: dict[str, Tidy]
    guesses: list[str]  # that shape the tables, and so stay with the fishery


def _distinct(names: Iterable[str]) -> list[str]:
    """As first spelled, whatever their case."""
    spellings: dict[str, str] = {}
    for name in names:
        spellings.setdefault(name.casefold(), name)
    return list(spellings.values())


def _cells(metiers: Tidy) -> list[tuple[str, str]]:
    fleets = {fleet.casefold(): fleet for fleet in _distinct(metiers.text["fleet"])}
    cells: dict[tuple[str, str], tuple[str, str]] = {}
    for fleet, metier in zip(metiers.text["fleet"], metiers.text["metier"], strict=True):
        cells.setdefault((fleet.casefold(), metier.casefold()), (fleets[fleet.casefold()], metier))
    if len(fleets) > MAX_FLEETS or len(cells) > MAX_CELLS:
        raise InputError(
            f"{metiers.sheet.label}: past the limit of {MAX_FLEETS:,} fleets or {MAX_CELLS:,} fleet-metiers. "
            "Merge some."
        )
    return list(cells.values())


def _history_tables(
    records: Records, tonnes: float, rest: str, notes: list[str], guesses: list[str]
) -> dict[str, Tidy]:
    tables = {"history_metiers": as_history.metier_history(records, notes)}
    cells = _cells(tables["history_metiers"])
    catches = None
    if "landings" in records:
        catches = as_history.catch_history(records["landings"], cells, tonnes, notes)
    if "fleets" in records:
        fleets = records["fleets"]
        tables["history_fleets"] = as_history.fleet_history(fleets)
        has_rest = catches is not None and rest in (stock.casefold() for stock in catches.text["stock"])
        if not has_rest and all(metier == ONE_METIER for _, metier in cells):
            catches = as_history.with_other_species(catches, fleets, rest, tonnes, notes, guesses)
        elif unused := [name for name in ("total_landings", "total_revenue") if name in fleets.numbers]:
            notes.append(
                f"{fleets.sheet.label}: did not use {', '.join(unused)}. Give each metier's other species as a "
                "stock of the landings table."
            )
    if catches is None:
        raise InputError("There are no landings or revenues of any fleet.")
    tables["history_catches"] = catches
    with_ages = records["ages"].text["stock"] if "ages" in records else []
    if "stocks" in records:
        tables["history_stocks"] = as_history.stock_history(records["stocks"], with_ages)
    if "ages" in records:
        tables["history_ages"] = as_history.age_history(records["ages"])
    return tables


def _layout(tables: dict[str, Tidy]) -> Layout:
    """Every stock with ages is annual, and the others static, until their history is known."""
    cells = _cells(tables["history_metiers"])
    ages = tables.get("history_ages")
    named = [
        tables[name].text["stock"]
        for name in ("history_ages", "history_stocks", "history_catches")
        if name in tables
    ]
    names = _distinct(stock for stocks in named for stock in stocks)
    spelling = {name.casefold(): name for name in names}
    if ages is not None:
        ages.text["stock"] = [spelling[stock.casefold()] for stock in ages.text["stock"]]
    stocks = [
        StockLayout(name, "annual", ages_of(ages, name, ages.sheet.label))
        if ages is not None and name in ages.by_stock
        else StockLayout(name, "static")
        for name in names
    ]
    return Layout(0, tuple(dict.fromkeys(fleet for fleet, _ in cells)), tuple(cells), tuple(stocks))


def _by_row(table: Tidy | None, name: str, keys: list[tuple[str, ...]], year: int) -> np.ndarray:
    """A column's values in `year`, for each of the `keys`: fleets, or fleets with their metiers."""
    if table is None:
        return np.full(len(keys), np.nan)
    labels = zip(table.text["fleet"], table.text.get("metier", [ONE_METIER] * len(table.rows)), strict=True)
    found = {
        tuple(label.casefold() for label in pair[: len(keys[0])]): value
        for pair, value, of_row in zip(labels, column(table, name), years_of(table), strict=True)
        if of_row == year
    }
    return np.array([found.get(tuple(label.casefold() for label in key), np.nan) for key in keys])


def _recorded_landings(records: Records, history: History, stock: str, tonnes: float) -> np.ndarray:
    """By year, of all fleets in the records, those without effort included."""
    landings = records["landings"]
    of_stock = np.array([name.casefold() == stock.casefold() for name in landings.text["stock"]])
    by_row = tonnes * np.nan_to_num(column(landings, "landings")) * of_stock
    years = years_of(landings)
    totals = np.array([by_row[years == year].sum() for year in history.years])
    return np.where(totals > 0, totals, np.nan)


def _stock_rows(records: Records, layout: Layout, history: History, tonnes: float, notes: list[str]) -> Rows:
    rows: Rows = defaultdict(list)
    stocks = records.get("stocks")
    for position, stock in enumerate(layout.stocks):
        if stock.kind == "annual":
            last = last_assessed(history.ages[stock.name])
            if last is None or len(history.years) - last > MOST_YEARS_UNASSESSED + 1:
                raise InputError(
                    f"{records['ages'].sheet.label}: {stock.name} has no year with numbers at every age in the "
                    f"{MOST_YEARS_UNASSESSED} years up to {history.years[-1]}. Give them, or leave its rows out."
                )
            found = annual_rows(history, position, stock, stocks, notes)
        elif not np.isnan(assessed_biomass(history, position)[-MOST_YEARS_UNASSESSED - 1 :]).all():
            landed = _recorded_landings(records, history, stock.name, tonnes)
            found = production_rows(history, position, stock.name, stocks, landed, notes)
        else:
            found = {"stocks": [{"stock": stock.name, "kind": "static"}]}
        for table, more in found.items():
            rows[table] += more
    with_ages = [stock.name for stock in layout.stocks if stock.kind == "annual"]
    if with_ages:
        note = "Stocks with ages resample all their past recruits, whatever their SSB."
        if any(np.isnan(given_blim(stocks, name)) for name in with_ages):
            note += " Where no blim is given, it is the lowest SSB assessed."
        notes.append(note)
    return rows


def convert(records: Records, *, year: int | None, tonnes: float, rest: str, notes: list[str]) -> Converted:
    """`year` is the reference year, by default the last with an effort. `tonnes` is the unit of the fleets'
    landings, and `rest` the name for the species that the fleets' totals hold beyond the stocks."""
    guesses: list[str] = []
    tables = _history_tables(records, tonnes, rest, notes, guesses)
    layout = _layout(tables)
    whole = read_history(tables, layout, notes)
    if whole is None or not np.nansum(whole.metiers["effort"]) > 0:
        raise InputError(f"{tables['history_metiers'].sheet.label}: has no effort above 0.")
    fished = whole.fished_years
    year = int(fished[-1]) if year is None else year
    layout = replace(layout, first_year=year)
    rows = _stock_rows(records, layout, whole.during(whole.years[0], year), tonnes, guesses)

    history = whole.during(fished[0], year)
    _, is_gap = filled_effort(history)
    if is_gap[-1].any():
        fleet, metier = layout.cells[is_gap[-1].argmax()]
        guesses.append(
            f"{is_gap[-1].sum()} metier(s), such as {fleet} {metier}, keep their last known effort in {year}."
        )
    more = {
        name: _by_row(records.get("fleets"), name, [(x,) for x in layout.fleets], year)
        for name in _OF_THE_LAST_YEAR
    }
    days = _by_row(records.get("effort"), "days_at_sea", list(layout.cells), year)
    return Converted(year, rows | fleet_rows(layout, history, days, more, guesses), tables, guesses)
