"""One tidy table of a fishery, read and checked cell by cell."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from jaxfish._input._errors import InputError, suggestion
from jaxfish.fishery._inputs import INPUTS, TABLES, WORDS, Input
from jaxfish.io.sheets._headers import words
from jaxfish.io.sheets._numbers import CellError, decimal_marks, is_blank, is_number, parse_number
from jaxfish.io.sheets._sheet import Cell, Row, Sheet

EVERY = "*"
_REMARKS = (
    "note",
    "notes",
    "comment",
    "comments",
    "remark",
    "remarks",
    "source",
    "unit",
    "units",
    "description",
)
_HEADER_WITHIN = 50


@dataclass
class Tidy:
    name: str
    sheet: Sheet
    rows: list[Row]
    text: dict[str, list[str]] = field(default_factory=dict)  # index columns, words and remarks
    numbers: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def where(self, row: int) -> str:
        return self.sheet.where(self.rows[row])

    def fault(self, row: int, column: str, cause: str) -> InputError:
        return InputError(f"{self.where(row)}, column {column!r}: {cause}")

    def label(self, column: str, row: int) -> str:
        """An index column that is left out stands for all its levels."""
        return self.text[column][row] if column in self.text else EVERY

    @cached_property
    def by_stock(self) -> dict[str, list[int]]:
        """Rows by their stock as it is spelled; under "" if the table has no stocks."""
        found: dict[str, list[int]] = {}
        for row, name in enumerate(self.text.get("stock", [""] * len(self.rows))):
            found.setdefault(name, []).append(row)
        return found

    def columns(self) -> dict[str, list]:
        index = {name: self.text[name] for name in TABLES[self.name] if name in self.text}
        remarks = {name: x for name, x in self.text.items() if name in _REMARKS}
        said = {name: x for name, x in self.text.items() if name not in remarks}
        return index | said | {name: x.tolist() for name, x in self.numbers.items()} | remarks


def as_label(cell: Cell) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    return re.sub(r"^'(?=[=+\-@#])", "", cell)


def _header(name: str, sheet: Sheet) -> tuple[int, list[str]]:
    first = TABLES[name][0]
    candidates = [
        (sum(cell != "" for cell in row.cells), -position, headers)
        for position, row in enumerate(sheet.rows[:_HEADER_WITHIN])
        if first in (headers := ["_".join(words(as_label(cell)[:200])) for cell in row.cells])
    ]
    if not candidates:
        place = sheet.where(sheet.rows[0]) if sheet.rows else f"{sheet.label}: is empty"
        raise InputError(f"{place}: found no header with the column {first!r}. Add one.")
    _, position, headers = max(candidates)
    return -position, headers


def _as_ratios(table: Tidy, column: str, values: np.ndarray) -> None:
    """Shares written in percent are divided by 100, stock by stock, with a warning."""
    for stock, rows in table.by_stock.items():
        part = values[rows]
        if not (large := part > 1 + 1e-6).any():
            values[rows] = np.minimum(part, 1.0)
            continue
        row = rows[int(np.argmax(large))]
        if (
            np.nanmax(part) > 100 + 1e-4
            or (((part > 0) & (part < 1)).any() and np.nanmax(part) < 99)
            or np.nanmax(part) < 1.5
        ):
            raise table.fault(
                row, column, f"{values[row]:g} is not a share. Write ratios from 0 to 1 throughout."
            )
        whose = f" of {stock}" if stock else ""
        table.warnings.append(
            f"{table.where(row)}: {column}{whose} looks like percent and was divided by 100. Write ratios."
        )
        values[rows] = np.minimum(part / 100, 1.0)


def _numbers(table: Tidy, at: int, declared: Input, decimal: str | None) -> np.ndarray:
    values = np.empty(len(table.rows))
    known = {}
    for row, line in enumerate(table.rows):
        cell = line.at(at)
        if cell not in known:
            in_percent = declared.domain == "share" and isinstance(cell, str) and cell.endswith("%")
            try:
                number = parse_number(
                    str(cell)[:-1].strip() if in_percent else cell, decimal, table.sheet.separator
                )
            except CellError as error:
                raise table.fault(row, declared.column, f"{error}.") from None
            known[cell] = number / 100 if in_percent else number
        values[row] = known[cell]
    if declared.domain == "share":
        _as_ratios(table, declared.column, values)
    low, high = declared.bounds
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        if 0 < low < 1e-9:
            allowed = "above 0"
        elif values[row] < low:
            allowed = f"at least {low:g}"
        else:
            allowed = f"at most {high:g}"
        raise table.fault(
            row,
            declared.column,
            f"must be {allowed}; got {values[row]:g}. Leave the cell empty if it is unknown.",
        )
    return values


def read_tidy(name: str, sheet: Sheet, decimal: str | None = None) -> Tidy:
    position, headers = _header(name, sheet)
    header = sheet.rows[position]
    body = [
        row
        for row in sheet.rows[position + 1 :]
        if row.cells != header.cells and not all(map(is_blank, row.cells))
    ]
    table = Tidy(name, sheet, body, warnings=list(sheet.warnings))
    table.warnings += [
        f"{sheet.where(row)}: starts with # and was left out."
        for row in sheet.comments
        if any(map(is_number, row.cells))
    ][:5]
    declared = {one.column: one for one in INPUTS if one.table == name}
    textual = (*TABLES[name], *(WORDS if name == "stocks" else ()), *_REMARKS)
    for row in (row for row in body if len(row.cells) > len(headers)):
        raise InputError(
            f"{sheet.where(row)}: has more cells than the header. Remove them, or check for a decimal comma."
        )
    places: dict[str, int] = {}
    for at, column in enumerate(headers):
        if column in places:
            raise InputError(f"{sheet.where(header)}: two columns are called {column!r}. Keep one.")
        if column in declared or column in textual:
            places[column] = at
        elif column and not column.startswith("unnamed"):
            known = [*TABLES[name], *(WORDS if name == "stocks" else ()), *declared]
            raise InputError(
                f"{sheet.where(header)}: there is no column {column!r} in {name}. {suggestion(column, known)}"
            )
        elif at and any(row.at(at) != "" for row in body):
            table.warnings.append(f"{sheet.label}: column {at + 1} has no header and was ignored.")
    table.text = {
        column: [as_label(row.at(at)) for row in body] for column, at in places.items() if column in textual
    }
    numeric = {column: at for column, at in places.items() if column in declared}
    marks = decimal_marks({row.at(at): None for row in body for at in numeric.values()})
    table.numbers = {
        column: _numbers(table, at, declared[column], decimal or next(iter(marks), None))
        for column, at in numeric.items()
    }
    return table
