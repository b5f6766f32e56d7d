"""A table with several rows a year, one for each fleet, area or series, turned into one with a column for each."""

import shlex
from collections import Counter
from dataclasses import replace

from jaxfish.io.sheets._grid import MAX_COLUMNS, Cell, Row
from jaxfish.io.sheets._header_rows import year_in
from jaxfish.io.sheets._headers import is_filler, names_fleet, names_place
from jaxfish.io.sheets._numbers import is_blank
from jaxfish.io.sheets._table import Table
from jaxfish.io.sheets._vocabulary import LABEL, MEASURED, UNKNOWN, Meaning


def label_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def _is_grouping(header: str) -> bool:
    return names_fleet(header) or names_place(header)


def _key_columns(table: Table, years: list[float | None]) -> list[int]:
    """The columns that tell the rows of one year apart: the first that does so alone, or else all of them."""
    candidates = []
    for column, header in enumerate(table.headers):
        labels = [row.at(column) for row in table.rows]
        is_code = _is_grouping(header) and table.meaning(column).role not in MEASURED
        is_label = header and (is_code or not table.is_numeric(column)) and "" not in labels
        if column != table.year_column and is_label and 1 < len(set(labels)) <= len(labels) / 2:
            candidates.append(column)
    candidates.sort(key=lambda column: table.meaning(column) == LABEL)  # units last
    for columns in (*([column] for column in candidates), candidates):
        keys = {(year, *map(row.at, columns)) for year, row in zip(years, table.rows, strict=True)}
        if len(keys) == len(years):
            return columns
    return []


def _is_repeated(table: Table, column: int, years: list[float | None]) -> bool:
    """Whether each year's one value is written again on that year's other rows."""
    written = [(year, row.at(column)) for year, row in zip(years, table.rows, strict=True)]
    written = [(year, cell) for year, cell in written if not is_blank(cell)]
    return len(set(written)) == len(dict(written)) < len(written)


def _has_two_catches_at_once(table: Table, times: list[float | None]) -> bool:
    for column in range(len(table.headers)):
        if table.meaning(column).role == "catch":
            dated = [
                time for time, cell in zip(times, table.cells(column), strict=True) if not is_blank(cell)
            ]
            if len(set(dated)) < len(dated):
                return True
    return False


class _Wide:
    """The new table's columns, as they are added."""

    def __init__(self, table: Table, years: list[float | None]) -> None:
        self._table = table
        self._years = years
        first_rows = dict(reversed(list(zip(years, table.rows, strict=True))))
        self._rows = {year: Row(first_rows[year].number, []) for year in dict.fromkeys(years)}
        self.notes: list[str] = []
        self._headers: list[str] = []
        self._descriptions: list[tuple[str, ...]] = []
        self._letters: list[str] = []
        self._meanings: dict[int, Meaning] = {}
        self._moved: dict[tuple[int, int], Row] = {}

    def add(self, source: int, positions: range | list[int], name: str, texts: tuple[str, ...]) -> None:
        """A column with the cells that column `source` has in the rows at `positions`."""
        table = self._table
        column = len(self._headers)
        filled = [i for i in positions if table.rows[i].at(source) != ""]
        by_year = {self._years[i]: table.rows[i] for i in filled}
        for year, row in self._rows.items():
            row.cells.append(by_year[year].at(source) if year in by_year else "")
            if year in by_year:
                self._moved[row.number, column] = by_year[year]
        self._headers.append(name)
        self._descriptions.append(texts)
        self._letters.append(table.letter(source))

    def keep_meaning(self, meaning: Meaning) -> None:
        """The last column holds what its source did, whatever its fleet or area is called."""
        self._meanings[len(self._headers) - 1] = meaning

    def table(self, keys: list[int]) -> Table:
        old = self._table
        return replace(
            old,
            headers=self._headers,
            rows=list(self._rows.values()),
            year_column=0,
            header_width=len(self._headers),
            descriptions=self._descriptions,
            letters=self._letters,
            warnings=old.warnings + self.notes,
            moved=self._moved,
            meanings=self._meanings,
            split_by=" and ".join(old.headers[key] for key in keys),
            key_pointer=shlex.quote(old.headers[keys[0]]),
        )


def widened(table: Table) -> Table:
    """`table` with one row a year. It is returned as it is if it has that, or if its rows cannot be told apart."""
    years = [year_in(row.at(table.year_column)) for row in table.rows]
    rows_a_year = Counter(years)
    are_whole = all(year is not None and year % 1 == 0 for year in rows_a_year)
    may_have_parts = are_whole or (None not in years and _has_two_catches_at_once(table, years))
    if not may_have_parts or sum(count > 1 for count in rows_a_year.values()) < 2:  # one repeat may be a slip
        return table
    keys = _key_columns(table, years)
    groups: dict[str, list[int]] = {}
    for position, row in enumerate(table.rows):
        groups.setdefault(" ".join(label_of(row.at(key)) for key in keys), []).append(position)
    others = [i for i in range(len(table.headers)) if i != table.year_column and i not in keys]
    numeric = [column for column in others if table.is_numeric(column)]
    if not keys or len(groups) * len(others) > MAX_COLUMNS:
        return table

    times = [column for column in others if table.meaning(column).role in ("time", "month")]
    split = [column for column in {*numeric, *times} if not _is_repeated(table, column, years)]
    # Equal catches on a year's rows are equal parts, unless the rows are there for another series.
    if not split:
        split = [column for column in numeric if table.meaning(column).role == "catch"]
    texts = [column for column in others if column not in numeric and column not in split]
    wide = _Wide(table, years)
    for column in set(numeric) - set(split):
        if table.meaning(column).role == "catch":
            wide.notes.append(
                f"{table.sheet.label}: {table.title(column)} is the same on each row of a year, and was counted "
                "once. If the rows are parts of the catch, add them up."
            )
    for column in (table.year_column, *(column for column in others if column not in split)):
        wide.add(column, range(len(years)), table.headers[column], table.texts(column))
    are_groups = all(_is_grouping(table.headers[key]) for key in keys)
    has_named_series = any(table.meaning(column).role in MEASURED for column in split)
    for key, positions in groups.items():
        units = [
            {table.rows[i].at(column) for i in positions}
            for column in texts
            if table.meaning(column) == LABEL
        ]
        described = tuple(str(*unit) for unit in units if len(unit) == 1)
        for column in sorted(split):
            header = table.headers[column]
            meaning = table.meaning(column)
            if all(is_blank(table.rows[i].at(column)) for i in positions):
                continue
            is_plain = meaning == LABEL or (is_filler(header) and meaning == UNKNOWN)
            is_generic = is_plain and not has_named_series  # beside landings, a "value" is money
            name = key if is_generic else f"{header} {key}"
            wide.add(column, positions, name, (*table.texts(column), key, *described))
            if (are_groups or is_plain) and not is_generic:
                wide.keep_meaning(meaning)
    return wide.table(keys)
