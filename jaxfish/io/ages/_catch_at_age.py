"""Catch at age and what goes with it, from a Lowestoft file set or from a table."""

import os
from dataclasses import replace
from pathlib import Path

from jaxfish._input._errors import InputError
from jaxfish.io.ages import _age_tables as tables
from jaxfish.io.ages._at_age import AtAge, with_whole_catch
from jaxfish.io.ages._lowestoft import is_index_file, is_tuning_file, read_lowestoft_set
from jaxfish.io.ages._year_tables import TableSource, sheet_of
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
    for header in headers:
        if stated_kg(header):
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
    values = dict(found.values)
    for name in _WEIGHTS.keys() & columns.keys():
        kg_per_unit = stated_kg(table.headers[columns[name]]) or 1.0
        values[name] = values[name] * kg_per_unit
    found = replace(found, values=values, numbers_unit=_numbers_unit(table, columns))
    found = with_whole_catch(found, table.sheet.label)
    used = [tables.age_column(table), *columns.values()]
    return found.with_warnings(tables.column_warnings(table, used))


def _wide(table: Table) -> AtAge:
    found = tables.wide_at_age(table, "catch")
    return found.with_warnings(tables.column_warnings(table, tables.columns_of_ages(table)))


def read_catch_at_age(source: TableSource, decimal: str | None = None) -> AtAge:
    if isinstance(source, str | os.PathLike):
        if is_index_file(Path(source)):
            return read_lowestoft_set(Path(source), decimal)
        if is_tuning_file(Path(source)):
            raise InputError(f"{source}: is a tuning file. Give the catch at age first, and this as tuning.")
    table = tables.headed_table(sheet_of(source), decimal)
    found = _wide(table) if tables.age_column(table) is None else _long(table)
    return found.with_warnings(table.sheet.warnings)
