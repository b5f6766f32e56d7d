"""One tidy table of a fishery, read and checked cell by cell."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, suggestion
from jaxfish.fishery._history import OBSERVED
from jaxfish.fishery._inputs import ALL_TABLES, INPUTS, JOINT_DRAWS, UNKNOWN, WORDS, Input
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


class Form(NamedTuple):
    """The columns that a table may have."""

    name: str
    indices: tuple[str, ...]  # the header is found by the first
    numbers: Mapping[str, Input]
    words: tuple[str, ...] = ()
    aliases: Mapping[str, str] = {}  # other headers for a column
    is_foreign: bool = False  # a table made for something else, whose other columns are only named


@dataclass
class Tidy:
    name: str
    sheet: Sheet
    rows: list[Row]
    text: dict[str, list[str]] = field(default_factory=dict)  # index columns, words and remarks
    numbers: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # the other columns of a foreign table
    sheet_of_row: list[Sheet] | None = None  # if its rows come from several

    def where(self, row: int) -> str:
        sheet = self.sheet if self.sheet_of_row is None else self.sheet_of_row[row]
        return sheet.where(self.rows[row])

    def joined(self, other: "Tidy") -> "Tidy":
        """With the rows of another table that has the same columns of text."""
        parts = (self, other)
        numbers = {
            column: np.concatenate(
                [part.numbers.get(column, np.full(len(part.rows), np.nan)) for part in parts]
            )
            for column in self.numbers | other.numbers
        }
        text = {column: labels + other.text[column] for column, labels in self.text.items()}
        sheets = [sheet for part in parts for sheet in part.sheet_of_row or [part.sheet] * len(part.rows)]
        return Tidy(self.name, self.sheet, self.rows + other.rows, text, numbers, sheet_of_row=sheets)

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
        index = {name: self.text[name] for name in ALL_TABLES[self.name] if name in self.text}
        remarks = {name: x for name, x in self.text.items() if name in _REMARKS}
        said = {name: x for name, x in self.text.items() if name not in remarks}
        return index | said | {name: x.tolist() for name, x in self.numbers.items()} | remarks


def as_label(cell: Cell) -> str:
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    return re.sub(r"^'(?=[=+\-@#])", "", cell)


def _header(first: str, sheet: Sheet) -> tuple[int, list[str]]:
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


def _as_written(body: list[Row], places: dict[str, int]) -> dict[str, np.ndarray] | None:
    """Columns that are all plain numbers, as jaxfish writes them. This is many times as fast as `_numbers`."""
    try:
        values = np.array([[float(row.at(at)) for row in body] for at in places.values()])
    except ValueError:
        return None
    return dict(zip(places, values, strict=True)) if np.isfinite(values).all() else None


def _form(name: str, sheet: Sheet) -> Form:
    """Of one of a fishery's tables."""
    index = ALL_TABLES[name]
    if name == JOINT_DRAWS:
        _, headers = _header(index[0], sheet)
        draws = [header for header in headers if re.fullmatch(r"draw_?\d+", header)]
        return Form(name, index, {draw: Input(name, draw, (), "signed", UNKNOWN, "") for draw in draws})
    numbers = {one.column: one for one in (*INPUTS, *OBSERVED) if one.table == name}
    return Form(name, index, numbers, tuple(WORDS) if name == "stocks" else ())


def read_tidy(name: str, sheet: Sheet, decimal: str | None = None) -> Tidy:
    return read_form(_form(name, sheet), sheet, decimal)


def read_form(form: Form, sheet: Sheet, decimal: str | None) -> Tidy:
    name = form.name
    position, headers = _header(form.indices[0], sheet)
    headers = [form.aliases.get(column, column) for column in headers]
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
    declared = form.numbers
    textual = (*form.indices, *form.words, *_REMARKS)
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
        elif column and form.is_foreign and not column.startswith("unnamed"):
            table.unused.append(column)
        elif column and not column.startswith("unnamed"):
            known = [*form.indices, *form.words, *declared]
            raise InputError(
                f"{sheet.where(header)}: there is no column {column!r} in {name}. {suggestion(column, known)}"
            )
        elif at and any(row.at(at) != "" for row in body):
            table.warnings.append(f"{sheet.label}: column {at + 1} has no header and was ignored.")
    table.text = {
        column: [as_label(row.at(at)) for row in body] for column, at in places.items() if column in textual
    }
    numeric = {column: at for column, at in places.items() if column in declared}
    if name == JOINT_DRAWS and decimal is None and (draws := _as_written(body, numeric)):
        table.numbers = draws
        return table
    marks = decimal_marks({row.at(at): None for row in body for at in numeric.values()})
    table.numbers = {
        column: _numbers(table, at, declared[column], decimal or next(iter(marks), None))
        for column, at in numeric.items()
    }
    return table
