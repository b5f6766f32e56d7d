"""Any table, however it was saved, as a sheet: delimited text here, the other formats by their readers."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._text import decode, read_bytes
from jaxfish.io.sheets._grid import (
    LIMITS,
    MAX_CELLS,
    MAX_ROWS,
    Cell,
    Row,
    Sheet,
    as_cell,
    build_sheet,
    rows_sheet,
)
from jaxfish.io.sheets._r_objects import is_r_file
from jaxfish.io.sheets._r_tables import r_sheets
from jaxfish.io.sheets._workbooks import is_workbook, workbook_sheets

__all__ = [
    "TABLE_SUFFIXES",
    "Cell",
    "Row",
    "Sheet",
    "frame_sheet",
    "is_workbook",
    "named_sheets",
    "read_sheet",
    "rows_sheet",
    "text_sheet",
    "workbook_sheets",
]

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".rds", ".rdata", ".rda")
_WIDEST_WRITTEN = 16_384  # a spreadsheet may pad its rows with blanks to this
_SEPARATORS = ("\t", ";", "|", ",")
_R_MISSING_INTEGER = -(2**31)  # how NA in a column of integers arrives through reticulate


def _find_separator(text: str) -> str | None:
    """The separator on most lines, or None for blanks. A comma comes last, being a decimal mark too."""
    lines = [re.sub(r'"[^"]*"', "q", line) for line in text[:100_000].split("\n")]
    lines = [line.strip(" ") for line in lines if line.strip() and not line.startswith("#")]
    counts = Counter({mark: sum(mark in line.rstrip(mark) for line in lines) for mark in _SEPARATORS})
    commas = {line.count(",") for line in lines}
    if len(commas) == 1 and min(commas) and not any(mark in lines[0] for mark in _SEPARATORS[:-1]):
        return ","  # any other mark is within a cell
    for mark in _SEPARATORS[:-1]:
        if counts[mark] and counts[mark] >= max(len(lines) / 4, counts[","] / 2):
            return mark
    spaced = sum(bool(re.fullmatch(r"\d{4} +\d[\d,. ]*", line)) for line in lines)
    return "," if counts[","] and spaced <= len(lines) / 2 else None


def text_sheet(text: str, label: str, notes: tuple[str, ...] = ()) -> Sheet:
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared else _find_separator(text)
    if text.count("\n") > 2 * MAX_ROWS or (separator and text.count(separator) > 2 * MAX_CELLS):
        raise InputError(f"{label}: {LIMITS}")
    text = text[declared.end() - 1 :] if declared else text
    lines = io.StringIO(text) if separator else (line.strip().replace("\t", " ") for line in text.split("\n"))
    start = 1

    def numbered() -> Iterable[tuple[int, list[str]]]:
        nonlocal start
        reader = csv.reader(lines, delimiter=separator or " ", skipinitialspace=True)
        for cells in reader:
            if len(cells) > _WIDEST_WRITTEN:
                raise InputError(f"{label}, row {start}: {LIMITS}")
            if any(cell.count("\n") > 3 for cell in cells) and reader.line_num >= text.count("\n"):
                raise csv.Error("a quotation mark is never closed")
            yield start, cells
            start = reader.line_num + 1

    try:
        return replace(build_sheet(numbered(), label), separator=separator or " ", warnings=notes)
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise InputError(f"{label}, row {start}: {error}. Check the quotes and separators there.") from None


def named_sheets(content: bytes, label: str, only: str | None = None) -> dict[str, Sheet] | None:
    """The sheets of a workbook or the tables of an R file, or `only` that one. None for text."""
    if is_workbook(content):
        return workbook_sheets(content, label, only)
    if is_r_file(content):
        return r_sheets(content, label, only)
    return None


def read_sheet(path: Path, encoding: str | None = None) -> Sheet:
    """A text table, or the one sheet of a workbook or an R file that holds anything."""
    content = read_bytes(path)
    sheets = named_sheets(content, str(path))
    if sheets is None:
        text, notes = decode(content, str(path), encoding)
        return text_sheet(text, str(path), notes)
    filled = [sheet for sheet in sheets.values() if sheet.rows]
    if len(filled) != 1:
        raise InputError(f"{path}: has {len(filled)} sheets with content. Keep one.")
    return filled[0]


def frame_sheet(frame: Any, label: str = "DataFrame") -> Sheet:
    """A DataFrame, its index being a column if it is named or holds years. Rows count from 0."""
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.dtype.kind == "M" or (frame.index.dtype.kind in "iuf" and frame.index.min() >= 1000):
        has_year = any(str(name).lower() in ("year", "yr") for name in frame.columns)
        frame = frame if has_year else frame.rename_axis("year").reset_index()
    is_present = frame.notna()
    for place, dtype in enumerate(frame.dtypes):
        if dtype in ("int32", "int64"):
            is_present.iloc[:, place] = frame.iloc[:, place] != _R_MISSING_INTEGER
    values = frame.astype(object).where(is_present, None).itertuples(index=False)
    levels = frame.columns.nlevels
    sheet = rows_sheet(frame.columns.get_level_values(-1), values, label)
    upper_headers = [
        Row(level - levels, [as_cell(str(name)) for name in frame.columns.get_level_values(level)])
        for level in range(levels - 1)
    ]
    return replace(sheet, rows=upper_headers + sheet.rows)
