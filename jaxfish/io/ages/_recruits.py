"""A table of spawning biomass and recruits by year."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.io.ages._age_tables import column_warnings
from jaxfish.io.ages._year_tables import TableSource, distinct_years, not_negative_column, sheet_of
from jaxfish.io.sheets._headers import words
from jaxfish.io.sheets._stated_units import stated_kg, stated_multiple, without_unit
from jaxfish.io.sheets._table import Table, find_table

_KG_PER_TONNE = 1000
_NAMES = {
    "ssb": {"ssb", "spawners", "spawning", "geniteurs", "s"},
    "recruits": {"recruits", "recruitment", "rec", "recrues", "recrutement", "r"},
}
# After a name, these make it something else: "ssb_cv", "R/SSB".
_UNCERTAINTIES = {"cv", "se", "sd", "dev", "lower", "upper", "low", "high", "lo", "hi"}
_DERIVED = _UNCERTAINTIES | {"log", "ln", "per", "ssb", "s"}
_ALSO_FROM_VPA = ("fbar", "biomass")  # columns of its series.csv that draw no warning


class Recruits(NamedTuple):
    years: np.ndarray
    ssb: np.ndarray  # tonnes
    recruits: np.ndarray  # fish
    age: float | None  # of the recruits, where the source tells
    warnings: list[str]


def _column_of(table: Table, name: str) -> int:
    """A header that is the name alone wins over those that only start with it, such as ssb_upper."""
    spelled = [without_unit(words(header)) for header in table.headers]
    starting = [column for column, found in enumerate(spelled) if _NAMES[name] & set(found[:1])]
    exact = [column for column in starting if len(spelled[column]) == 1]
    plain = [column for column in starting if not _DERIVED & set(spelled[column][1:])]
    columns = exact or plain
    if len(columns) != 1:
        raise InputError(
            f"{table.sheet.label}: needs one column called {name}; its columns are {', '.join(table.headers)}."
        )
    return columns[0]


def _one_value(table: Table, column: int | None) -> float | None:
    if column is None:
        return None
    values = table.numbers(column)
    for row, value in zip(table.rows, values, strict=True):
        if not value == values[0] >= 0:
            raise table.fault(row, column, "needs the same number, of at least 0, in every row")
    return values[0]


def _tonnes_per_unit(header: str) -> float:
    multiple = stated_multiple(header) or 1
    kg = stated_kg(header) or _KG_PER_TONNE
    return multiple * kg / _KG_PER_TONNE


def read_recruits(source: TableSource) -> Recruits:
    """A unit in a header is converted. The columns lag and numbers_unit are as `vpa` writes them."""
    table = find_table(sheet_of(source))
    headers = [header.lower() for header in table.headers]
    columns = {header: headers.index(header) for header in headers}
    ssb = _column_of(table, "ssb")
    recruits = _column_of(table, "recruits")
    lag = columns.get("lag")
    unit = columns.get("numbers_unit")
    used = [ssb, recruits, lag, unit]
    if unit is not None:
        used += [columns.get(name) for name in _ALSO_FROM_VPA]
    fish_per_unit = _one_value(table, unit) or stated_multiple(headers[recruits]) or 1
    return Recruits(
        years=distinct_years(table),
        ssb=_tonnes_per_unit(headers[ssb]) * not_negative_column(table, ssb),
        recruits=fish_per_unit * not_negative_column(table, recruits),
        age=_one_value(table, lag),
        warnings=table.warnings + column_warnings(table, used),
    )
