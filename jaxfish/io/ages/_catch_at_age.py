"""Catch at age and what goes with it, from a Lowestoft file set or from a table."""

import os
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.io.ages import _age_tables as tables
from jaxfish.io.ages._at_age import AtAge, with_whole_catch
from jaxfish.io.ages._lowestoft import is_index_file, is_tuning_file, read_lowestoft_set
from jaxfish.io.ages._recruits import sheet_of
from jaxfish.io.sheets._stated_units import stated_kg, stated_multiple
from jaxfish.io.sheets._table import Table

_NUMBERS = {
    "catch": ("catch", "catch_numbers", "catch_n", "captures", "cn", "caa"),
    "landings": ("landings", "landings_numbers", "landings_n"),
    "discards": ("discards", "discard_numbers", "discards_numbers", "discards_n"),
}
_WEIGHTS = {
    "catch_weight": ("catch_weight", "catch_wt", "cw"),
    "stock_weight": ("stock_weight", "stock_wt", "sw", "weight"),
    "landings_weight": ("landings_weight", "landings_wt", "lw"),
    "discard_weight": ("discard_weight", "discards_weight", "discards_wt", "dw"),
}
_RATES_AND_SHARES = {
    "m": ("m", "natural_mortality"),
    "maturity": ("maturity", "mat"),
    "f_before_spawning": ("f_before_spawning", "harvest_spwn", "pf"),
    "m_before_spawning": ("m_before_spawning", "m_spwn", "pm"),
}


def _numbers_unit(table: Table, columns: dict[str, int]) -> float | None:
    headers = [table.headers[columns[name]] for name in _NUMBERS if name in columns]
    for header in filter(stated_kg, headers):
        raise InputError(
            f"{table.sheet.label}: {header!r} is a weight. Cohort analysis needs numbers of fish."
        )
    units = set(map(stated_multiple, headers)) - {None}
    if len(units) > 1:
        raise InputError(f"{table.sheet.label}: {' and '.join(map(repr, headers))} need the same unit.")
    return units.pop() if units else None


def _long(table: Table) -> AtAge:
    columns = tables.named_columns(table, _NUMBERS | _WEIGHTS | _RATES_AND_SHARES)
    if "catch" not in columns and "landings" not in columns:
        raise InputError(f"{table.sheet.label}: needs a column for each age, or columns age and catch.")
    found = tables.long_at_age(table, columns)
    found.numbers_unit = _numbers_unit(table, columns)
    for name in _WEIGHTS.keys() & columns.keys():
        found.values[name] *= stated_kg(table.headers[columns[name]]) or 1.0
    found.values, found.warnings = with_whole_catch(found.values, table.sheet.label)
    found.warnings += tables.column_warnings(table, [tables.age_column(table), *columns.values()])
    return found


def read_catch_at_age(source: Any, decimal: str | None = None) -> AtAge:
    if isinstance(source, str | os.PathLike):
        if is_index_file(Path(source)):
            return read_lowestoft_set(Path(source), decimal)
        if is_tuning_file(Path(source)):
            raise InputError(f"{source}: is a tuning file. Give the catch at age first, and this as tuning.")
    table = tables.headed_table(sheet_of(source), decimal)
    if tables.age_column(table) is None:
        found = tables.wide_at_age(table, "catch")
        found.warnings += tables.column_warnings(table, tables.columns_of_ages(table))
    else:
        found = _long(table)
    found.warnings += table.sheet.warnings
    return found
