"""Finding the header and the body of a yearly table in a sheet, and reading its columns."""

import shlex
from dataclasses import dataclass, field, replace
from functools import cached_property

from jaxfish._input._errors import InputError
from jaxfish.io.sheets._dates import Day, readings_of_dates
from jaxfish.io.sheets._grid import LIMITS, MAX_COLUMNS, Cell, Row, Sheet, column_letter, is_error_cell
from jaxfish.io.sheets._header_rows import Place, header_block, locate, name_columns, with_row_names, year_in
from jaxfish.io.sheets._headers import is_relative_error, meaning_of, subject_of, words
from jaxfish.io.sheets._numbers import (
    CellError,
    decimal_marks,
    is_blank,
    is_number,
    may_be_thousands,
    parse_number,
    without_footnote,
)
from jaxfish.io.sheets._vocabulary import Meaning

_FOOTERS = {"total", "totals", "totaux", "totales", "sum", "somme", "suma", "soma"}
_FOOTERS |= {"mean", "average", "moyenne", "media", "promedio"}
_THOUSANDS = (
    "is ambiguous beside the whole numbers of its column: its point may set off thousands. "
    "Give --decimal comma if it does, or else --decimal point"
)


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    headers: list[str]
    rows: list[Row]
    year_column: int
    header_width: int
    decimal: str | None = None
    warnings: list[str] = field(default_factory=list)
    descriptions: list[tuple[str, ...]] = field(default_factory=list)  # each column's text in all header rows
    letters: list[str] = field(default_factory=list)  # where they are not A, B, C
    period: float = 0.0  # in years, if each row is a quarter or a month and has its start for a year
    # Of a long table that was given a column for each fleet, area or series:
    split_by: str = ""  # the header of the column that named these
    key_pointer: str = ""
    meanings: dict[int, Meaning] = field(default_factory=dict)
    moved: dict[tuple[int, int], Row] = field(
        default_factory=dict
    )  # (row number, column) -> the cell's own row

    def letter(self, column: int) -> str:
        return self.letters[column] if self.letters else column_letter(column)

    def texts(self, column: int) -> tuple[str, ...]:
        """All that the header rows say of a column."""
        return self.descriptions[column] if self.descriptions else (self.headers[column],)

    def meaning(self, column: int) -> Meaning:
        header = self.headers[column]
        descriptions = tuple(text for text in self.texts(column) if text not in header)
        return self.meanings.get(column) or meaning_of(header, descriptions)

    def subject(self, column: int) -> list[str]:
        """The words by which a column of errors or times names its series."""
        return subject_of(self.headers[column])

    def headed(self, name: str) -> list[int]:
        """The columns that have `name` as their header, or else in one of their header rows."""
        columns = [column for column, header in enumerate(self.headers) if header]
        for spell in (str, str.lower, words):
            wanted = spell(name)
            found = [i for i in columns if spell(self.headers[i]) == wanted]
            found = found or [i for i in columns if wanted in map(spell, self.texts(i))]
            if found and wanted:
                return found
        return []

    def lettered(self, name: str) -> list[int]:
        return [column for column in range(len(self.headers)) if self.letter(column) == name]

    def column(self, name: str) -> int | None:
        """The column that a user calls `name`: by its header, or else by its letter."""
        found = self.headed(name) or self.lettered(name)
        if len(found) > 1:
            raise self.repeated(name, found)
        return next(iter(found), None)

    def repeated(self, name: str, columns: list[int]) -> InputError:
        choices = ", ".join(f"{self.letter(column)} for {self.headers[column]!r}" for column in columns)
        return InputError(f"{self.sheet.label}: {len(columns)} columns are called {name!r}. Give {choices}.")

    def pointer(self, column: int) -> str:
        """What to type after a flag to pick this column."""
        return shlex.quote(self.headers[column] or self.letter(column))

    def title(self, column: int) -> str:
        """How a message names a column."""
        return repr(self.headers[column]) if self.headers[column] else self.letter(column)

    def where(self, row: Row, column: int) -> str:
        own_row = self.moved.get((row.number, column), row)
        across = "column" if self.sheet.row_word == "row" else "row"
        return f"{self.sheet.where(own_row)}, {across} {self.title(column)}"

    def fault(self, row: Row, column: int, cause: str) -> InputError:
        return InputError(f"{self.where(row, column)}: {cause}.")

    def cells(self, column: int) -> list[Cell]:
        """The column without footnote marks, and blank where a formula failed."""
        if column not in self._cleaned:
            written = (row.at(column) for row in self.rows)
            self._cleaned[column] = [
                "" if is_error_cell(cell) else without_footnote(cell) for cell in written
            ]
        return self._cleaned[column]

    @cached_property
    def _cleaned(self) -> dict[int, list[Cell]]:
        return {}

    @cached_property
    def _marks(self) -> list[str]:
        return decimal_marks(c for row in self.rows for i, c in enumerate(row.cells) if i != self.year_column)

    def numbers(self, column: int) -> list[float]:
        """The column's values. Its own cells tell the decimal mark, else the table's if they agree."""
        cells = self.cells(column)
        marks = decimal_marks(cells) or (self._marks if len(self._marks) == 1 else [])
        decimal = self.decimal or next(iter(marks), None)
        if decimal is None and (doubtful := may_be_thousands(cells)):
            row = self.rows[cells.index(doubtful) if doubtful in cells else 0]
            raise self.fault(row, column, f"{doubtful!r} {_THOUSANDS}")
        values = []
        for row, cell in zip(self.rows, cells, strict=True):
            try:
                values.append(parse_number(cell, decimal, self.sheet.separator))
            except CellError as error:
                raise self.fault(row, column, str(error)) from None
        return values

    def days(self, column: int) -> list[Day | None] | None:
        """The column's calendar dates; None if day and month cannot be told apart."""
        readings = readings_of_dates(self.cells(column))
        on_the_first = [days for days in readings if all(day.day == 1 for day in days if day)]
        return next(iter(readings if len(readings) == 1 else on_the_first), None)

    def has_relative_errors(self, column: int) -> bool:
        """Whether the header of a column of errors says that they are CVs or of a logarithm."""
        return is_relative_error(" ".join((self.headers[column], *self.texts(column))))

    def remarks(self, column: int) -> list[str]:
        """What was done to read the column's cells, for the user to check."""
        notes = []
        cells = self.cells(column)
        changed = [(row, cell) for row, cell in zip(self.rows, cells, strict=True) if cell != row.at(column)]
        failed = [(row, "missing") for row, cell in changed if cell == ""]
        marked = [(row, f"{cell}, without its footnote mark") for row, cell in changed if cell != ""]
        for found in filter(None, (failed, marked)):
            row, reading = found[0]
            more = f" So were {len(found) - 1} more like it." if len(found) > 1 else ""
            notes.append(f"{self.where(row, column)}: {row.at(column)!r} was read as {reading}.{more}")
        is_measured = column != self.year_column
        if (
            is_measured
            and self.decimal is None
            and self._marks == ["."]
            and (cell := may_be_thousands(cells))
        ):
            notes.append(f"{self.sheet.label}, column {self.title(column)}: {cell!r} {_THOUSANDS}.")
        return notes

    def year_fault(self, row: Row, column: int) -> InputError:
        cell = row.at(column)
        cause = "the year is missing" if is_blank(cell) else f"{str(cell)[:40]!r} is not a year"
        return self.fault(row, column, f"{cause}. Write it as in 1995, or remove the row")

    def years(self) -> list[float]:
        years = []
        for row in self.rows:
            year = year_in(row.at(self.year_column))
            if year is None:
                raise self.year_fault(row, self.year_column)
            years.append(year)
        return years

    def years_are_calendar(self) -> bool:
        """False for years counted from 1."""
        return any((year_in(row.at(self.year_column)) or 0) >= 1000 for row in self.rows)

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.cells(column) if not is_blank(cell)]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def is_empty(self, column: int) -> bool:
        return all(is_blank(row.at(column)) or is_error_cell(row.at(column)) for row in self.rows)


def _transposed(sheet: Sheet) -> tuple[Sheet, list[str]]:
    """The sheet with its rows as columns, and their row numbers, which stand in for letters."""
    rows = [row for row in sheet.rows if len(row.cells) > 1][: MAX_COLUMNS + 1]
    width = max((len(row.cells) for row in rows), default=0)
    columns = [Row(i + 1, [row.at(i) for row in rows]) for i in range(width)]
    filled = [row for row in columns if any(cell != "" for cell in row.cells)]
    return replace(sheet, rows=filled, row_word="column"), [str(row.number) for row in rows]


def _orient(sheet: Sheet, year: str | None) -> tuple[Sheet, Place, list[str]]:
    """The sheet with its years down a column, where they are, and the columns' letters if it was turned."""
    upright = with_row_names(sheet)
    down = locate(upright, year)
    if down and down.is_sure:
        return upright, down, []
    turned, row_numbers = _transposed(sheet)
    along = locate(turned, year)
    if along and (along.is_sure or down is None):
        if len(row_numbers) > MAX_COLUMNS:
            raise InputError(f"{sheet.label}: with its years along a row, it is {LIMITS}")
        return turned, along, row_numbers
    if down:
        return upright, down, []
    seen = ", ".join(str(cell)[:30] for cell in sheet.rows[0].cells[:8])
    wanted = "a year column" if year is None else f"the column {year!r}"
    raise InputError(
        f"{sheet.where(sheet.rows[0])}: found no header with {wanted} (the row reads: {seen}). "
        "Add a header such as year,catch,index or name the column with --year-column."
    )


def _is_footer(row: Row) -> bool:
    return any(word in _FOOTERS for cell in row.cells for word in words(str(cell)[:100])[:2])


def _body(rows: list[Row], year_column: int, is_turned: bool) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the totals and notes around and among them."""

    def is_remark(row: Row) -> bool:
        if year_in(row.at(year_column)) is not None:
            return False
        return _is_footer(row) or not any(map(is_number, row.cells))

    dated = [i for i, row in enumerate(rows) if not is_remark(row)]
    if not dated:
        return [], rows
    first, last = dated[0], dated[-1]
    body = []
    remarks = rows[:first]
    for row in rows[first : last + 1]:
        if all(map(is_blank, row.cells)):
            continue
        # Other text among the years may head a second table, so it stays to be refused.
        is_subtotal = _is_footer(row) and any(map(is_number, row.cells)) if is_remark(row) else False
        if is_subtotal or (is_turned and is_remark(row)):
            remarks.append(row)
        else:
            body.append(row)
    return body, remarks + rows[last + 1 :]


def find_table(sheet: Sheet, year: str | None = None, decimal: str | None = None) -> Table:
    """The table in `sheet`, with years down a column or along a row."""
    if not sheet.rows:
        raise InputError(f"{sheet.label}: is empty. It needs a header and a row for each year.")
    sheet, place, row_numbers = _orient(sheet, year)
    block = header_block(sheet, place)
    header_rows = sheet.rows[block.start : block.stop]
    header_cells = [row.cells for row in header_rows]
    below = [row for row in sheet.rows[block.stop :] if row.cells not in header_cells]
    rows, remarks = _body(below, place.column, bool(row_numbers))
    if not rows:
        raise InputError(f"{sheet.label}: has a header but no years under it. Add a row for each year.")
    width = max(len(row.cells) for row in header_rows + rows)
    letters = row_numbers or [column_letter(column) for column in range(width)]
    main = place.position - block.start
    headers, descriptions = name_columns(header_rows, main, width, place.column, letters)
    if not headers[place.column] or (row_numbers and meaning_of(headers[place.column]).role != "year"):
        headers[place.column] = "year"
    notes = [f"{sheet.where(row)}: holds no year and was left out." for row in remarks[:5]]
    if len(remarks) > 5:
        notes[-1] += f" So were {len(remarks) - 5} more."
    header_width = max(max(row.width, len(row.cells)) for row in header_rows)
    warnings = [*sheet.warnings, *notes]
    return Table(sheet, headers, rows, place.column, header_width, decimal, warnings, descriptions, letters)
