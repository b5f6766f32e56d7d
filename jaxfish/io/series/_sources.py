"""Opening the files, folders and DataFrames of a stock, and finding the table in each."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._text import decode, read_bytes
from jaxfish.io.series._aspic import is_aspic
from jaxfish.io.sheets._grid import Sheet
from jaxfish.io.sheets._headers import meaning_of, role_of, words
from jaxfish.io.sheets._sheet import frame_sheet, named_sheets, text_sheet
from jaxfish.io.sheets._table import Table, find_table
from jaxfish.io.sheets._vocabulary import MEASURED

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".inp", ".a7inp"}
# Beside the files above these are likelier an older copy or an R session than further data.
_LESSER_SUFFIXES = {".xls", ".ods", ".rds", ".rdata", ".rda"}
_MAX_FILES = 100
# What follows the title in a Lowestoft index, data file and tuning file.
_LOWESTOFT = re.compile(
    r"\d\n(\S+\.\w+\n){4}"
    r"|\d,? \d\d?\n\d{4},? \d{4}\n-?\d\d?,? -?\d\d?\n\d\n"
    r"|1\d\d\n.+\n\d{4},? \d{4}\n"
)


@dataclass(frozen=True)
class Layout:
    """The user's options on how the files are laid out."""

    year_column: str | None = None
    stock_column: str | None = None
    sheets: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Source:
    """One table, or the text of an ASPIC file."""

    label: str
    name: str = ""  # of the file or the sheet, which may say what it holds
    table: Table | None = None
    aspic: str = ""
    is_text: bool = False
    is_sheet: bool = False
    other_sheets: tuple[str, ...] = ()  # that hold something, but no table of years


@dataclass
class Opened:
    sources: list[Source] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def hint_of(name: str) -> str | None:
    """What the name of a file or a sheet says that it holds, as in JABBA's catchX, cpueX and seX."""
    parts = words(name)
    meanings = [meaning_of(word) for word in parts if len(word) > 1]
    roles = {meaning.role for meaning in meanings if meaning.sure}
    roles |= {role_of(start) for start in ("catch", "cpue") if name.lower().startswith(start)}
    if {"se", "cv"} & set(parts):
        return "error"
    named = roles & {"catch", "index"} or roles & set(MEASURED)
    return next(iter(named)) if len(named) == 1 else None


def _is_lowestoft(text: str) -> bool:
    lines = [" ".join(line.split()).rstrip(",") for line in text[:5000].split("\n")[1:]]
    return bool(_LOWESTOFT.match("\n".join(filter(None, lines)) + "\n"))


def _only_table(sheets: dict[str, Sheet], label: str, layout: Layout) -> Table:
    tables = {}
    errors = []
    for name, sheet in sheets.items():
        try:
            tables[name] = find_table(sheet, layout.year_column, layout.decimal)
        except InputError as error:
            if sheet.rows:
                errors.append(error)
    # Notes and fitted models may have the word "year" over something else.
    tables = {name: table for name, table in tables.items() if table.years_are_calendar()} or tables
    if len(tables) > 1:
        raise InputError(
            f"{label}: the sheets {', '.join(tables)} each hold a table of years. Choose with --sheet, "
            "and repeat it to join several."
        )
    if tables:
        return next(iter(tables.values()))
    if errors:
        raise errors[0]
    raise InputError(f"{label}: is empty. It needs a header and a row for each year.")


def _open_file(path: Path, layout: Layout) -> list[Source]:
    content = read_bytes(path)
    label = str(path)
    sources = []
    for only in layout.sheets or (None,):
        sheets = named_sheets(content, label, only)
        if sheets is not None:
            table = _only_table(sheets, label, layout)
            name = only if only and len(layout.sheets) > 1 else path.stem
            others = [key for key, sheet in sheets.items() if sheet.rows and sheet.label != table.sheet.label]
            sources.append(Source(table.sheet.label, name, table, is_sheet=True, other_sheets=tuple(others)))
    if sources:
        return sources
    text, notes = decode(content, label, layout.encoding)
    if is_aspic(text):
        return [Source(label, path.stem, aspic=text, is_text=True)]
    if _is_lowestoft(text):
        raise InputError(
            f"{label}: is a Lowestoft file of data at age, not a table of years. Give the index file of its "
            "set to `jaxfish vpa`."
        )
    table = find_table(text_sheet(text, label, notes), layout.year_column, layout.decimal)
    return [Source(label, path.stem, table, is_text=True)]


def _files_in(folder: Path, notes: list[str]) -> list[Path]:
    visible = sorted(file for file in folder.iterdir() if file.name[0] not in ".~")
    files = [file for file in visible if file.suffix.lower() in _SUFFIXES]
    lesser = [file for file in visible if file.suffix.lower() in _LESSER_SUFFIXES]
    if files and lesser:
        names = ", ".join(file.name for file in lesser[:8])
        notes.append(f"{folder}: did not read {names}. To join one to the rest, name the files one by one.")
    files = files or lesser
    if not 0 < len(files) <= _MAX_FILES:
        raise InputError(
            f"{folder}: holds {len(files)} data files; a stock's folder needs 1 to {_MAX_FILES}."
        )
    return files


def named_files(given: list[Any]) -> list[Path]:
    """The files that `open_sources` would read."""
    files = []
    for source in given:
        if isinstance(source, str | os.PathLike):
            files += _files_in(Path(source), []) if os.path.isdir(source) else [Path(source)]
    return files


def open_sources(given: list[Any], layout: Layout) -> Opened:
    opened = Opened()
    for source in given:
        if hasattr(source, "itertuples"):
            table = find_table(frame_sheet(source), layout.year_column, layout.decimal)
            opened.sources.append(Source(table.sheet.label, table=table))
        elif isinstance(source, str | os.PathLike):
            path = Path(source)
            for file in _files_in(path, opened.notes) if os.path.isdir(path) else [path]:
                opened.sources += _open_file(file, layout)
        else:
            raise InputError(f"Data must be a path or a pandas DataFrame; got {type(source).__name__}.")
    return opened


def idle_options(sources: list[Source], layout: Layout, label: str) -> list[str]:
    """A warning for each option that none of the `sources` has a use for. An idle --sheet is refused."""
    if layout.sheets and not any(source.is_sheet for source in sources):
        raise InputError(f"{label}: has no sheets, so --sheet {layout.sheets[0]} picks nothing. Drop it.")
    tables = [source.table for source in sources if source.table]
    cells = (cell for table in tables for row in table.rows for cell in row.cells)
    idle = {
        "--encoding": layout.encoding and not any(source.is_text for source in sources),
        "--decimal": layout.decimal
        and not any(isinstance(cell, str) and cell[:1].isdigit() for cell in cells),
        "--year-column": layout.year_column and not tables,
    }
    return [
        f"{label}: has no use for {flag}, which was ignored." for flag, is_idle in idle.items() if is_idle
    ]
