"""Warnings that name what a fishery's tables give and its model does not use."""

import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from jaxfish._input._errors import first_few
from jaxfish.fishery._description import Description
from jaxfish.fishery._inert import inert_inputs
from jaxfish.fishery._inputs import INPUTS, RESAMPLED
from jaxfish.fishery._layout import FLEETS, StockLayout
from jaxfish.fishery._select import parse_age
from jaxfish.io.fishery._structure import word
from jaxfish.io.fishery._tidy import Tidy
from jaxfish.io.sheets._numbers import is_blank

_MOST_LISTED = 6
_SCALED = r"thousand|million|000|10\^|\b(g|grams?|lbs?|kt|k€|keur)\b"
_IN_KG = r"\b(kg|kilo\w*)\b"
_IN_TONNES = r"\b(t|tons?|tonnes?)\b"
# By table, besides `_SCALED`.
_OTHER_UNITS = dict.fromkeys(("catches", "stocks", "history_catches", "history_stocks"), _IN_KG)
_OTHER_UNITS["prices"] = _IN_TONNES


def _first_given(tables: dict[str, Tidy], stock: StockLayout | None, name: str) -> str | None:
    """The place of the first value of an input that is neither empty nor its default."""
    for declared in INPUTS:
        table = tables.get(declared.table)
        applies = stock.kind in declared.kinds if stock else not declared.kinds
        if declared.name != name or not applies or table is None or declared.column not in table.numbers:
            continue
        for row in table.by_stock.get(stock.name if stock else "", ()):
            value = table.numbers[declared.column][row]
            if not np.isnan(value) and value != declared.default:
                return table.where(row)
    return None


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(filter(None, names)))
    return first_few(distinct, _MOST_LISTED)


def _inert_columns(
    fishery: Description, tables: dict[str, Tidy], fitted: Collection[str], changed: Collection[str]
) -> Iterator[str]:
    layout = fishery.layout
    inert = inert_inputs(layout, fishery.inputs, fishery.samples, changed)
    found: dict[str, list[tuple[str, str, str]]] = {}  # by reason: each place, column and stock
    for stock in (None, *layout.stocks):
        owner = stock.owner if stock else FLEETS
        reasons = {name: reason for (whose, name), reason in inert.items() if whose == owner}
        if stock and stock.name not in fitted:
            reasons["fit_unit"] = "without a fit"
        if stock and _first_given(tables, stock, "catch_numbers") is None:
            reasons["total_catch_numbers"] = "without catch_numbers"
        if stock and stock.recruitment not in RESAMPLED:
            reasons["recruits"] = "unless the stock's recruitment is resampled"
        for name, reason in reasons.items():
            if place := _first_given(tables, stock, name):
                found.setdefault(reason, []).append((place, name, stock.name if stock else ""))
    for reason, entries in found.items():
        places, columns, stocks = zip(*entries, strict=True)
        whose = f" of {_listed(stocks)}" if any(stocks) else ""
        yield f"{places[0]}: {_listed(columns)}{whose}: no effect {reason}."


def _unused_words(stocks: Tidy, row: int, stock: StockLayout) -> Iterator[str]:
    applies = {
        "recruitment": stock.has_ages,
        "recruitment_noise": stock.has_ages,
        "time": stock.kind == "production",
    }
    for column, is_used in applies.items():
        if column not in stocks.text or is_blank(stocks.text[column][row]):
            continue
        if not is_used:
            yield f"{stocks.where(row)}: {column} has no effect on the {stock.kind} stock {stock.name}."
        elif column == "time" and word(stocks, row, column, "") != stock.time:
            yield f"{stocks.where(row)}: time is not used, as the fit of {stock.name} is in {stock.time} time."


def _false_plus_groups(ages: Tidy, stock: StockLayout) -> Iterator[str]:
    for row in ages.by_stock.get(stock.name, ()):
        label = ages.label("age", row)
        if "+" in label and parse_age(label) not in (None, stock.ages[-1]):
            yield f"{ages.where(row)}: {label} is taken as a single age, since {stock.name} has older ones."


def _unconverted_units(table: Tidy) -> Iterator[str]:
    pattern = "|".join(filter(None, (_SCALED, _OTHER_UNITS.get(table.name))))
    units = table.text.get("unit", table.text.get("units", []))
    for row, unit in enumerate(units):
        if re.search(pattern, unit, re.IGNORECASE):
            yield (
                f"{table.where(row)}: the unit {unit[:40]!r} is a remark, and converts nothing. Give catches and "
                "biomass in tonnes, a fish in kg, prices by the kg and numbers in individuals."
            )
            return


def unused(
    fishery: Description, tables: dict[str, Tidy], fitted: Collection[str], changed: Collection[str]
) -> Iterator[str]:
    """`fitted` are the stocks from a fit, and `changed` the inputs that some scenario of the fishery changes."""
    yield from _inert_columns(fishery, tables, fitted, changed)
    stocks = tables["stocks"]
    for stock in fishery.layout.stocks:
        yield from _unused_words(stocks, stocks.by_stock[stock.name][0], stock)
        if stock.has_ages:
            yield from _false_plus_groups(tables["ages"], stock)
    if fishery.layout.products and "flexibilities" not in tables and "product_flexibility" not in changed:
        yield f"{stocks.sheet.label}: product has no effect without a flexibilities table."
    for table in tables.values():
        yield from _unconverted_units(table)
