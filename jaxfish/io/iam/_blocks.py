"""IAM's labelled cells, and the lists and grids that they form."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from jaxfish.io.sheets._sheet import Cell, Row, Sheet

_LABEL = re.compile(r"([vefmilctp])__(.*)")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


class Label(NamedTuple):
    prefix: str
    name: str


class Entry(NamedTuple):
    """One value with its labels. A second metier, as mm_matrix has, is under "m2"."""

    labels: dict[str, str]
    value: float  # NaN if missing
    row: Row


Token = Label | float | None


def token(cell: Cell) -> Token:
    """Text that is neither a label nor a number is a comment."""
    if isinstance(cell, float):
        return None if math.isnan(cell) else cell
    if found := _LABEL.fullmatch(cell):
        return Label(found[1], found[2].strip())
    return float(text) if len(cell) < 100 and _NUMBER.fullmatch(text := cell.replace(",", ".")) else None


def entry(tokens: list[Token], value: Token, row: Row) -> Entry:
    labels: dict[str, str] = {}
    for label in tokens:
        if isinstance(label, Label):
            key = f"{label.prefix}2" if label.prefix in labels else label.prefix
            labels[key] = label.name
    return Entry(labels, value if isinstance(value, float) and value != -1 else math.nan, row)


def _blocks(rows: list[Row]) -> Iterator[list[tuple[Row, list[Token]]]]:
    block: list[tuple[Row, list[Token]]] = []
    previous = -1
    for row in rows:
        tokens = [token(cell) for cell in row.cells]
        first = next((i for i, one in enumerate(tokens) if isinstance(one, Label)), None)
        if block and (row.number != previous + 1 or all(one is None for one in tokens)):
            yield block
            block = []
        if first is not None:
            block.append((row, [*[None] * first, *tokens[first:]]))
        previous = row.number
    if block:
        yield block


def _table(block: list[tuple[Row, list[Token]]]) -> Iterator[Entry]:
    filled = sorted({i for _, tokens in block for i, one in enumerate(tokens) if one is not None})
    cells = [[tokens[i] if i < len(tokens) else None for i in filled] for _, tokens in block]
    if isinstance(cells[0][0], Label):
        width = next((i for i, one in enumerate(cells[0]) if not isinstance(one, Label)), len(filled))
        for (row, _), line in zip(block, cells, strict=True):
            yield entry(line[:width], line[width] if width < len(line) else None, row)
        return
    labelled = [i for i in range(len(filled)) if any(isinstance(line[i], Label) for line in cells)]
    stubs = [i for i in labelled if cells[0][i] is None]
    for i in (i for i in labelled if isinstance(cells[0][i], Label)):
        for (row, _), line in zip(block[1:], cells[1:], strict=True):
            yield entry([*(line[stub] for stub in stubs), cells[0][i]], line[i], row)


def entries(sheet: Sheet, after_row: int = 0) -> list[Entry]:
    """Every value of the sheet's tables that names a variable."""
    rows = sorted(
        (row for row in (*sheet.rows, *sheet.comments) if row.number > after_row), key=lambda row: row.number
    )
    return [one for block in _blocks(rows) for one in _table(block) if "v" in one.labels]


def labels_by_column(sheet: Sheet, prefix: str) -> list[str]:
    """In order of first appearance, reading down each column in turn."""
    found = [
        (column, row.number, label.name)
        for row in sheet.rows
        for column, cell in enumerate(row.cells)
        if isinstance(label := token(cell), Label) and label.prefix == prefix
    ]
    return list(dict.fromkeys(name for _, _, name in sorted(found)))
