"""Finding the header and the body of a yearly table in a sheet, and reading its columns."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from jaxfish._errors import InputError
from jaxfish.io._headers import role_of, words
from jaxfish.io._numbers import CellError, decimal_marks, is_blank, is_number, parse_number, parse_year
from jaxfish.io._sheet import Row, Sheet

_HEADER_WITHIN = 50
_FOOTERS = {"total", "totals", "totaux", "sum", "somme", "mean", "average", "moyenne"}


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    headers: list[str]
    rows: list[Row]
    year_column: int
    header_width: int
    decimal: str | None = None
    warnings: list[str] = field(default_factory=list)

    def column(self, name: str) -> int | None:
        """The column that a user calls `name`."""
        for spell in (str, str.lower, words):
            found = [i for i, header in enumerate(self.headers) if header and spell(header) == spell(name)]
            if len(found) > 1:
                raise InputError(
                    f"{self.sheet.label}: {len(found)} columns are called {name!r}. Rename them."
                )
            if found:
                return found[0]
        return None

    def fault(self, row: Row, column: int, cause: str) -> InputError:
        return InputError(f"{self.sheet.where(row)}, column {self.headers[column]!r}: {cause}.")

    @cached_property
    def _marks(self) -> list[str]:
        return decimal_marks(c for row in self.rows for i, c in enumerate(row.cells) if i != self.year_column)

    def numbers(self, column: int) -> list[float]:
        """The column's values. Its own cells tell the decimal mark, else the table's if they agree."""
        marks = decimal_marks(row.at(column) for row in self.rows) or (
            self._marks if len(self._marks) == 1 else []
        )
        decimal = self.decimal or next(iter(marks), None)
        values = []
        for row in self.rows:
            try:
                values.append(parse_number(row.at(column), decimal, self.sheet.separator))
            except CellError as error:
                raise self.fault(row, column, str(error)) from None
        return values

    def years(self) -> list[float]:
        years = [parse_year(row.at(self.year_column)) for row in self.rows]
        for row, year in zip(self.rows, years, strict=True):
            if year is None:
                cell = row.at(self.year_column)
                cause = "the year is missing" if is_blank(cell) else f"{str(cell)[:40]!r} is not a year"
                raise self.fault(row, self.year_column, f"{cause}. Write it as in 1995, or remove the row")
        return [math.nan if year is None else year for year in years]

    def is_numeric(self, column: int) -> bool:
        cells = [row.at(column) for row in self.rows if not is_blank(row.at(column))]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def is_empty(self, column: int) -> bool:
        return all(is_blank(row.at(column)) for row in self.rows)


def _year_column(row: Row, name: str | None) -> int | None:
    headers = [str(cell) for cell in row.cells]
    if name is not None:
        return next((i for i, header in enumerate(headers) if words(header) == words(name)), None)
    roles = [role_of(header) if len(header) < 40 else None for header in headers]
    candidates = [i for i, role in enumerate(roles) if role == "year"]
    candidates.sort(key=lambda i: not {"year", "yr", "annee"} & set(words(headers[i])))
    return next(iter(candidates), roles.index("time") if "time" in roles else None)


def _likeness(row: Row) -> tuple[int, int]:
    """How much a row looks like a header, rather than a title or a line of units."""
    roles = {role_of(str(cell)) for cell in row.cells} & {"year", "catch", "effort", "index"}
    return sum(cell != "" for cell in row.cells) + len(roles), len(roles)


def _locate(sheet: Sheet, year: str | None) -> Table | None:
    """The table under the last likely header above the first year; titles may look like headers too."""
    found = None
    for position, row in enumerate(sheet.rows[:_HEADER_WITHIN]):
        column = _year_column(row, year) if sum(cell != "" for cell in row.cells) > 1 else None
        if column is not None and 2 * sum(map(is_number, row.cells)) < len(row.cells):
            if found is None or _likeness(row) >= _likeness(sheet.rows[found[0]]):
                found = position, column
        elif found and parse_year(row.at(found[1])) is not None:
            break
    if found is None:
        return None
    position, column = found
    header = sheet.rows[position]
    headers = [f"{cell:g}" if isinstance(cell, float) else cell for cell in header.cells]
    body = [row for row in sheet.rows[position + 1 :] if row.cells != header.cells]
    if all(len(row.cells) == len(headers) + 1 and row.at(0) == str(i) for i, row in enumerate(body, 1)):
        headers, column = ["", *headers], column + 1  # R's write.table gives row names no header
    return Table(sheet, headers, body, column, max(header.width, len(headers)))


def _transposed(sheet: Sheet) -> Sheet:
    rows = [row for row in sheet.rows if len(row.cells) > 1][: 4 * _HEADER_WITHIN]
    width = max((len(row.cells) for row in rows), default=0)
    columns = [Row(i + 1, [row.at(i) for row in rows]) for i in range(width)]
    return replace(
        sheet, rows=[row for row in columns if any(cell != "" for cell in row.cells)], row_word="column"
    )


def _is_remark(row: Row, year_column: int) -> bool:
    """Whether a row above or below the years is units, a total or a note."""
    if parse_year(row.at(year_column)) is not None:
        return False
    labels = {word for cell in row.cells for word in words(str(cell))[:2]}
    return bool(labels & _FOOTERS) or not any(map(is_number, row.cells))


def find_table(sheet: Sheet, year: str | None = None, decimal: str | None = None) -> Table:
    """The table in `sheet`, with years down a column or along a row."""
    if not sheet.rows:
        raise InputError(f"{sheet.label}: is empty. It needs a header and a row for each year.")
    table = _locate(sheet, year) or _locate(_transposed(sheet), year)
    if table is None:
        seen = ", ".join(str(cell)[:30] for cell in sheet.rows[0].cells[:8])
        wanted = "a year column" if year is None else f"the column {year!r}"
        raise InputError(
            f"{sheet.where(sheet.rows[0])}: found no header with {wanted} (the row reads: {seen}). "
            "Add a header such as year,catch,index or name the column with --year-column."
        )
    dated = [i for i, row in enumerate(table.rows) if not _is_remark(row, table.year_column)]
    if not dated:
        raise InputError(f"{sheet.label}: has a header but no years under it. Add a row for each year.")
    remarks = table.rows[: dated[0]] + table.rows[dated[-1] + 1 :]
    notes = [f"{table.sheet.where(row)}: holds no year and was left out." for row in remarks[:5]]
    rows = [row for row in table.rows[dated[0] : dated[-1] + 1] if not all(map(is_blank, row.cells))]
    headers = table.headers + [""] * (max((len(row.cells) for row in rows), default=0) - len(table.headers))
    return replace(table, headers=headers, rows=rows, decimal=decimal, warnings=[*sheet.warnings, *notes])
