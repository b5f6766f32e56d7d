"""A fishery's history tables as arrays by year, with warnings about what looks wrong in them."""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from jaxfish._input._errors import InputError, errors_at, find_label
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.fishery._history import OBSERVED, History, Series, given_or
from jaxfish.fishery._inputs import HISTORY_TABLES
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._select import Selector
from jaxfish.io.fishery._tidy import EVERY, Tidy
from jaxfish.io.sheets._numbers import is_blank, parse_year

MAX_YEARS = 200
MAX_VALUES = 20_000_000  # years times stocks times cells
_FAR_ABOVE = 30  # times a stock's total, or the other years' most; kg taken for tonnes are well beyond
_LEAST_PRICE = 0.02  # a kg, in any currency: no fish is as cheap, but kg taken for tonnes look so

Places = np.ndarray  # for each row of a table, its year's position and those on the table's other axes


def years_of(table: Tidy) -> np.ndarray:
    if "year" not in table.text:
        raise InputError(f"{table.sheet.label}: has no column 'year'. Add it.")
    years = [parse_year(label) for label in table.text["year"]]
    for row, year in enumerate(years):
        if year is None or year != int(year):
            raise table.fault(row, "year", f"{table.text['year'][row]!r} is not a year. Write it as in 1995.")
    return np.array(years, int)


def _all_years(tables: Mapping[str, Tidy]) -> np.ndarray:
    dated = [(table, years_of(table)) for table in tables.values() if table.rows]
    every = np.concatenate([years for _, years in dated])
    if np.ptp(every) >= MAX_YEARS:
        usual = np.median(every)
        table, years = max(dated, key=lambda pair: np.abs(pair[1] - usual).max())
        row = int(np.abs(years - usual).argmax())
        raise table.fault(
            row, "year", f"{years[row]} makes the history longer than {MAX_YEARS} years. Correct it."
        )
    return np.arange(every.min(), every.max() + 1)


class _Locator:
    """Finds each row's place. A history has no wide rows: each is about one fleet, metier, stock or age."""

    def __init__(self, layout: Layout, first_year: int) -> None:
        self.layout = layout
        self.first_year = first_year
        self.selector = Selector(layout)
        self.locate = cache(self._locate)

    def _cell(self, fleet: str, metier: str) -> int:
        cells = self.selector.cells(fleet, None if metier == EVERY or is_blank(metier) else metier)
        if len(cells) > 1:
            raise InputError(f"{fleet} has several metiers. Name the one that the row is about.")
        return cells[0]

    def _locate(self, table: str, stock: str, fleet: str, metier: str, age: str) -> tuple[int, ...]:
        layout = self.layout
        if table == "history_fleets":
            return (find_label("fleet", fleet, layout.fleets),)
        if table == "history_metiers":
            return (self._cell(fleet, metier),)
        position = find_label("stock", stock, layout.names)
        if table == "history_catches":
            return position, self._cell(fleet, metier)
        if table == "history_stocks":
            return (position,)
        if layout.stocks[position].kind != "annual":
            raise InputError(
                f"{stock} is a {layout.stocks[position].kind} stock. Only an annual one has ages here."
            )
        return position, self.selector.along("age", layout.stocks[position], age)[0]

    def places(self, table: Tidy) -> Places:
        for column in HISTORY_TABLES[table.name]:
            if column not in table.text and column != "metier":
                raise InputError(f"{table.sheet.label}: has no column {column!r}. Add it.")
        first_rows: dict[tuple[int, ...], int] = {}
        for row, year in enumerate(years_of(table)):
            labels = [table.label(column, row) for column in ("stock", "fleet", "metier", "age")]
            with errors_at(table.where(row)):
                place = (year - self.first_year, *self.locate(table.name, *labels))
            if first_rows.setdefault(place, row) != row:
                named = " ".join(label for label in labels if label != EVERY)
                raise InputError(
                    f"{table.where(row)}: gives {named} in {year} again, after {table.where(first_rows[place])}. "
                    "Keep one row, or add them up."
                )
        return np.array(list(first_rows), int)


def _series(name: str, shape: tuple[int, ...], table: Tidy | None, places: Places | None) -> Series:
    series = {one.column: np.full(shape, np.nan) for one in OBSERVED if one.table == name}
    if table is not None and places is not None:
        for column, values in table.numbers.items():
            series[column][tuple(places.T)] = values
    return series


def _and_more(count: int) -> str:
    return f" So do {count - 1} more row(s)." if count > 1 else ""


def _refuse_kilograms(history: History, table: Tidy, places: Places) -> None:
    landings = table.numbers["landings"]
    totals = np.fmax.reduce([history.stocks[name] for name in ("landings", "catch", "biomass", "ssb")])
    of_stock = totals[places[:, 0], places[:, 1]]
    for row in np.flatnonzero((landings > _FAR_ABOVE * of_stock) & (of_stock > 0))[:1]:
        raise table.fault(
            row,
            "landings",
            f"{landings[row]:,.6g} t look like kg, since the whole stock has no biomass or catch above "
            f"{of_stock[row]:,.6g} t in that year. Give tonnes.",
        )


def _doubtful_catches(history: History, table: Tidy, places: Places) -> Iterator[str]:
    landings = table.numbers["landings"]
    year, stock, cell = places.T
    effort = history.metiers["effort"][year, cell]
    rows = np.flatnonzero((landings > 0) & ~(effort > 0))
    if rows.size:
        yield (
            f"{table.where(rows[0])}: has landings, but the metier has no effort in that year.{_and_more(rows.size)} "
            "Such landings are not fitted."
        )

    by_year = np.sort(np.nan_to_num(history.catches["landings"]), 0)
    runner_up = by_year[-2, stock, cell] if len(by_year) > 1 else np.zeros(len(landings))
    is_large = landings > np.nansum(history.catches["landings"], 2).max(0)[stock] / 2  # within its stock
    rows = np.flatnonzero(is_large & (runner_up > 0) & (landings > _FAR_ABOVE * runner_up))
    if rows.size:
        row = rows[0]
        yield (
            f"{table.where(row)}: {landings[row]:,.6g} t look like kg, since the metier lands at most "
            f"{runner_up[row]:,.6g} t of the stock in its other years.{_and_more(rows.size)} Check the unit."
        )

    prices = table.numbers.get("value", np.nan) / landings / KG_PER_TONNE
    for position in np.unique(stock):
        rows = np.flatnonzero((stock == position) & (prices > 0) & np.isfinite(prices))
        if rows.size and np.median(prices[rows]) < _LEAST_PRICE:
            yield (
                f"{table.where(rows[0])}: the landings of {table.label('stock', rows[0])} look like kg, or their "
                f"value like thousands, since a kg would fetch {np.median(prices[rows]):.2g}. Give tonnes."
            )


def read_history(tables: Mapping[str, Tidy], layout: Layout, notes: list[str]) -> History | None:
    """None if there is no history table with a row. Adds warnings to `notes`."""
    tables = {name: table for name, table in tables.items() if name in HISTORY_TABLES and table.rows}
    if not tables:
        return None
    years = _all_years(tables)
    stocks = len(layout.stocks)
    cells = len(layout.cells)
    if len(years) * stocks * cells > MAX_VALUES:
        raise InputError(
            f"The history has over {MAX_VALUES:,} combinations of year, stock and metier. Shorten it."
        )
    locator = _Locator(layout, years[0])
    places = {name: locator.places(table) for name, table in tables.items()}

    def series(name: str, *shape: int) -> Series:
        return _series(name, (len(years), *shape), tables.get(name), places.get(name))

    at_age = series("history_ages", stocks, max(len(stock.ages) for stock in layout.stocks))
    history = History(
        years=years,
        fleets=series("history_fleets", len(layout.fleets)),
        metiers=series("history_metiers", cells),
        catches=series("history_catches", stocks, cells),
        stocks=series("history_stocks", stocks),
        ages={
            stock.name: {name: x[:, position, : len(stock.ages)] for name, x in at_age.items()}
            for position, stock in enumerate(layout.stocks)
            if stock.kind == "annual"
        },
    )
    catches = tables.get("history_catches")
    if catches is not None and "landings" in catches.numbers:
        with np.errstate(all="ignore"):
            _refuse_kilograms(history, catches, places["history_catches"])
            notes.extend(_doubtful_catches(history, catches, places["history_catches"]))
    return history


def in_another_unit(
    history: History, layout: Layout, effort: np.ndarray, landings: dict[str, float]
) -> Iterator[str]:
    """Where the history is far from the reference year's `effort` by cell, or its `landings` by stock."""
    observed = np.nansum(history.metiers["effort"], 1).max()
    if observed > 0 and effort.sum() > 0 and not 1 / _FAR_ABOVE < observed / effort.sum() < _FAR_ABOVE:
        yield (
            f"The history's effort reaches {observed:,.6g}, and that of the reference year is {effort.sum():,.6g}. "
            "Give both in the unit of vessels x trips x trip_length."
        )
    most = given_or(history.catches["landings"], 0.0).sum(2).max(0)
    for stock, tonnes in landings.items():
        observed = most[layout.names.index(stock)]
        if observed > _FAR_ABOVE**1.5 * tonnes:
            yield (
                f"The history_catches table has up to {observed:,.6g} t of {stock} a year, which look like kg "
                f"beside the reference year's {tonnes:,.6g} t. Check the unit."
            )
