"""The fleets, metiers, stocks, ages and categories that a fishery's tables name."""

import re
from dataclasses import replace

import numpy as np

from jaxfish._input._errors import InputError, errors_at, find_label
from jaxfish.fishery._inputs import WORDS
from jaxfish.fishery._layout import Layout, StockLayout
from jaxfish.fishery._select import parse_age
from jaxfish.io.fishery._tidy import EVERY, Tidy
from jaxfish.io.sheets._numbers import is_blank

MAX_FLEETS = 1000
MAX_CELLS = 3000
MAX_DYNAMIC = 50
MAX_STATIC = 300
MAX_AGES = 120
MAX_CATEGORIES = 50
MAX_RATES = 5_000_000  # cells times the cohorts of all stocks


def _defined(table: Tidy, limit: int, *columns: str) -> list[tuple[str, ...]]:
    """The names that a table introduces, one a row."""
    if not 0 < len(table.rows) <= limit:
        raise InputError(f"{table.sheet.label}: has {len(table.rows):,} rows; it needs 1 to {limit:,}.")
    first: dict[tuple[str, ...], int] = {}
    for row in range(len(table.rows)):
        names = tuple(table.label(column, row) for column in columns)
        for column, name in zip(columns, names, strict=True):
            if name in ("", EVERY):
                raise table.fault(row, column, f"the {column} needs a name.")
        if first.setdefault(names, row) != row:
            raise InputError(
                f"{table.where(row)}: {' '.join(names)} repeats {table.where(first[names])}. Keep one."
            )
    return list(first)


def _respell(table: Tidy, column: str, known: list[str]) -> None:
    spellings: dict[str, str] = {}
    for row, name in enumerate(table.text[column]):
        if name not in spellings:
            with errors_at(table.where(row)):
                spellings[name] = known[find_label(column, name, known)]
    table.text[column] = [spellings[name] for name in table.text[column]]
    table.__dict__.pop("by_stock", None)


def word(stocks: Tidy, row: int, column: str, default: str) -> str:
    given = stocks.text[column][row] if column in stocks.text else ""
    if is_blank(given):
        return default
    with errors_at(stocks.where(row)):
        return WORDS[column][find_label(column, re.sub(r"[ _]", "-", given), WORDS[column])]


def _labels(table: Tidy | None, column: str, stock: str) -> dict[str, int]:
    """A stock's labels in a column, each with its first row."""
    found: dict[str, int] = {}
    if table is None:
        return found
    for row in table.by_stock.get(stock, ()):
        if (label := table.label(column, row)) != EVERY and not is_blank(label):
            found.setdefault(label, row)
    return found


def ages_of(table: Tidy | None, stock: str, place: str) -> tuple[int, ...]:
    labels = _labels(table, "age", stock)
    last = max((age for label in labels if (age := parse_age(label)) is not None), default=None)
    ages = set()
    for label, row in labels.items():
        if (age := parse_age(label, last)) is None:
            assert table is not None
            raise table.fault(row, "age", f"{label!r} is not an age. Write whole years, as in 3 or 10+.")
        ages.add(age)
    if not 2 <= len(ages) <= MAX_AGES:
        raise InputError(
            f"{place}: {stock} has {len(ages)} ages in the ages table; it needs 2 to {MAX_AGES}."
        )
    for age in sorted(set(range(min(ages), max(ages))) - ages):
        assert table is not None
        raise InputError(f"{table.sheet.label}: {stock} has no row for age {age}. Add it.")
    return tuple(sorted(ages))


def _stock(
    tables: dict[str, Tidy], row: int, name: str, fit_time: str | None, curve: str | None
) -> StockLayout:
    stocks = tables["stocks"]
    kind = word(stocks, row, "kind", "production" if fit_time else "")
    if not kind:
        raise stocks.fault(row, "kind", f"{name} needs a kind: {', '.join(WORDS['kind'])}.")
    if fit_time and kind != "production":
        raise stocks.fault(row, "kind", "a stock that comes from a fit is of the kind production.")
    if curve and (kind not in ("annual", "quarterly") or word(stocks, row, "recruitment", curve) != curve):
        raise stocks.fault(
            row,
            "recruitment",
            f"the fit is of a {curve} curve, for an annual or quarterly stock. Leave this empty.",
        )
    if kind == "static":
        return StockLayout(name, kind)
    named = (_labels(tables.get(table), "category", name) for table in ("grades", "categories", "prices"))
    categories = tuple(next(filter(None, named), ("all",)))
    if len(categories) > MAX_CATEGORIES:
        raise InputError(f"{stocks.where(row)}: {name} has over {MAX_CATEGORIES} categories. Merge some.")
    if kind == "production":
        return StockLayout(
            name, kind, categories=categories, time=fit_time or word(stocks, row, "time", "discrete")
        )
    cohorts = tables.get("cohorts")
    later_seasons = (
        cohorts is not None
        and "numbers" in cohorts.numbers
        and any(
            cohorts.label("season", i) != "1" and not np.isnan(cohorts.numbers["numbers"][i])
            for i in cohorts.by_stock.get(name, ())
        )
    )
    return StockLayout(
        name,
        kind,
        ages_of(tables.get("ages"), name, stocks.where(row)),
        categories,
        word(stocks, row, "recruitment", curve or "mean"),
        word(stocks, row, "recruitment_noise", "lognormal"),
        all_seasons_given=later_seasons,
    )


def _product(stocks: Tidy, row: int) -> str:
    """As it is first spelled."""
    products = stocks.text.get("product")
    if products is None or is_blank(products[row]):
        return ""
    return next(one for one in products if one.casefold() == products[row].casefold())


def find_layout(
    tables: dict[str, Tidy], first_year: int, crew_pay: str, fit_times: dict[str, str], curves: dict[str, str]
) -> Layout:
    """Fits fix a stock's time or its recruitment curve. Each table's stocks are respelled as first written."""
    fleets = [name for (name,) in _defined(tables["fleets"], MAX_FLEETS, "fleet")]
    _respell(tables["metiers"], "fleet", fleets)
    cells = [(fleet, metier) for fleet, metier in _defined(tables["metiers"], MAX_CELLS, "fleet", "metier")]
    for name in sorted(set(fleets) - {fleet for fleet, _ in cells}):
        raise InputError(
            f"{tables['fleets'].where(fleets.index(name))}: {name} has no row in the metiers table. Add one."
        )
    names = [name for (name,) in _defined(tables["stocks"], MAX_DYNAMIC + MAX_STATIC, "stock")]
    for table in tables.values():
        if "stock" in table.text:
            _respell(table, "stock", names)
    stocks = [
        replace(
            _stock(tables, row, name, fit_times.get(name), curves.get(name)),
            product=_product(tables["stocks"], row),
        )
        for row, name in enumerate(names)
    ]
    layout = Layout(
        first_year,
        tuple(fleets),
        tuple(cells),
        tuple(sorted(stocks, key=lambda s: s.kind == "static")),
        crew_pay,
    )
    rates = len(cells) * sum(
        len(s.ages) * (16 if s.kind == "quarterly" else 1) + len(s.categories) for s in stocks
    )
    if len(layout.dynamic) > MAX_DYNAMIC or len(layout.static) > MAX_STATIC or rates > MAX_RATES:
        raise InputError(
            f"{tables['stocks'].sheet.label}: past the limit of {MAX_DYNAMIC} stocks with dynamics, "
            f"{MAX_STATIC} static "
            f"species, or {MAX_RATES:,} combinations of fleet, metier and cohort. Merge or drop some."
        )
    return layout
