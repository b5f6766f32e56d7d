"""A sheet: numbered rows of cells of bounded size, whatever format they came from."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxfish._input._errors import InputError
from jaxfish._input._text import INVISIBLE

MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000
LIMITS = (
    f"past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. Split the table."
)
# What a failed formula shows, in any language: #N/A, #DIV/0!, #¡VALOR!, #NOM?, Err:502.
_ERROR_CELL = re.compile(r"#[¡¿]?[^\W\d_a-z][^\sa-z]{1,10}[!?]|#N/?[AVD]|#{3,}|Err:\d{3}")

Cell = str | float  # a number only where the source stores one; "" is blank


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]
    width: int = 0  # as written, blanks at the end included

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything."""

    label: str  # how messages name it
    rows: list[Row]
    separator: str | None = None
    warnings: tuple[str, ...] = ()
    row_word: str = "row"
    comments: tuple[Row, ...] = ()  # the rows that start with #

    def where(self, row: Row) -> str:
        return f"{self.label}, {self.row_word} {row.number}"


def is_error_cell(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_ERROR_CELL.fullmatch(cell))


def column_letter(column: int) -> str:
    """A spreadsheet's name for a column: A for 0, AA for 26."""
    rounds, place = divmod(column, 26)
    prefix = column_letter(rounds - 1) if rounds else ""
    return prefix + chr(ord("A") + place)


def as_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", " ".join(INVISIBLE.sub("", value).split()))
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)


def _is_comment(cells: list[Cell]) -> bool:
    first = str(cells[0])
    if not first.startswith("#"):
        return False
    return len(cells) == 1 or first.startswith("###") or not is_error_cell(first)


def build_sheet(numbered: Iterable[tuple[int, Iterable]], label: str, header: Row | None = None) -> Sheet:
    rows = [] if header is None else [header]
    comments = []
    count = 0
    for number, values in numbered:
        cells = [as_cell(value) for value in values]
        width = len(cells)
        count += width
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not _is_comment(cells):
            rows.append(Row(number, cells, width))
        elif not rows and len(cells) > 1:  # NumPy and others write the header as a comment
            rows.append(Row(number, [str(cells[0]).lstrip("# "), *cells[1:]], width))
        elif cells:
            comments.append(Row(number, cells, width))
        if len(rows) > MAX_ROWS or len(cells) > MAX_COLUMNS or count > MAX_CELLS:
            raise InputError(f"{label}, row {number}: {LIMITS}")
    return Sheet(label, rows, comments=tuple(comments))


def rows_sheet(header: Iterable, rows: Iterable[Iterable], label: str, first_row: int = 0) -> Sheet:
    """A table that is already in memory."""
    names = Row(first_row - 1, [as_cell(str(name)) for name in header])
    return build_sheet(enumerate(rows, first_row), label, names)


def chosen_sheets(names: list[str], only: str | None, label: str) -> list[str]:
    """All the `names` of a file's sheets, or the one that the user calls `only`."""
    if only is None:
        return names
    if only in names:
        return [only]
    alike = [name for name in names if name.strip().lower() == only.strip().lower()]
    if not alike:
        raise InputError(f"{label}: has no sheet {only!r}. Its sheets are {', '.join(names[:50])}.")
    return alike
