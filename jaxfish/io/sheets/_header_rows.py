"""Where a sheet's years and headers lie, and the one name that several header rows give each column."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from jaxfish.io.sheets._dates import holds_years
from jaxfish.io.sheets._grid import Cell, Row, Sheet, column_letter
from jaxfish.io.sheets._headers import (
    is_filler,
    is_only_year,
    is_unit,
    mentions_year,
    role_of,
    subject_of,
    words,
)
from jaxfish.io.sheets._numbers import is_blank, is_number, parse_year, without_footnote
from jaxfish.io.sheets._vocabulary import MEASURED

HEADER_WITHIN = 50
_ROWS_SAMPLED = 150
_MOST_HEADER_ROWS = 8
_ROW_LABELS = {"name", "description", "category", "variable", "series", "type", "unit", "units"}
_LONGEST_HEADING = 5  # words; a longer text alone in its row is a title


class Place(NamedTuple):
    """The position of the main header row, and the column of the years."""

    position: int
    column: int
    is_sure: bool  # from the word "year" or from the values


def year_in(cell: Cell) -> float | None:
    return parse_year(without_footnote(cell))


def _text(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else cell


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _is_text(row: Row) -> bool:
    return 2 * sum(map(is_number, row.cells)) < len(row.cells)


def _likeness(row: Row) -> tuple[int, int]:
    """How much a row looks like a header, rather than a title or a line of units."""
    roles = {role_of(str(cell)) for cell in row.cells} & {"year", *MEASURED}
    names = sum(cell != "" and not is_unit(str(cell)) for cell in row.cells)
    return _filled(row) + len(roles), names


def _has_years(sheet: Sheet, column: int) -> bool:
    return holds_years([without_footnote(row.at(column)) for row in sheet.rows[:_ROWS_SAMPLED]])


def _header_at(sheet: Sheet, place: Place) -> str:
    return str(sheet.rows[place.position].at(place.column))


def _year_header(sheet: Sheet, row: Row, name: str | None) -> int | None:
    headers = [str(cell) for cell in row.cells]
    if name is not None:
        if name in headers:
            return headers.index(name)
        return next((i for i, header in enumerate(headers) if header and words(header) == words(name)), None)
    roles = [role_of(header) if len(header) < 40 else None for header in headers]
    candidates = [i for i, role in enumerate(roles) if role in ("year", "time")]

    def rank(column: int) -> tuple[bool, ...]:
        header = headers[column]
        is_year = roles[column] == "year"
        return is_only_year(header), _has_years(sheet, column), is_year, mentions_year(header)

    if len(candidates) < 2:
        return next(iter(candidates), None)
    return max(candidates, key=rank)


def _by_header(sheet: Sheet, name: str | None) -> Place | None:
    """The last likely header above the first year; titles may look like headers too."""
    found = None
    for position, row in enumerate(sheet.rows[:HEADER_WITHIN]):
        column = _year_header(sheet, row, name) if _filled(row) > 1 and _is_text(row) else None
        if found and year_in(row.at(found.column)) is not None:
            is_sure = is_only_year(_header_at(sheet, found)) or _has_years(sheet, found.column)
            if column is None or is_sure:
                return found._replace(is_sure=is_sure or name is not None)
        if column is not None and (found is None or _likeness(row) >= _likeness(sheet.rows[found.position])):
            found = Place(position, column, False)
    return found


def _by_column(sheet: Sheet, column: int) -> Place | None:
    """The likeliest header among the rows above the first year of this column."""
    rows = sheet.rows[: HEADER_WITHIN + 1]
    first = next((i for i, row in enumerate(rows) if year_in(row.at(column)) is not None), 0)
    above = [i for i in range(first) if _is_text(rows[i])][-_MOST_HEADER_ROWS:]
    if not above:
        return None
    return Place(max(reversed(above), key=lambda i: _likeness(rows[i])), column, True)


def _by_values(sheet: Sheet) -> Place | None:
    width = max((len(row.cells) for row in sheet.rows[:_ROWS_SAMPLED]), default=0)
    columns = (column for column in range(width) if _has_years(sheet, column))
    places = [place for column in columns if (place := _by_column(sheet, column))]
    of_catch = [one for one in places if role_of(_header_at(sheet, one)) == "catch"]
    unheaded = [one for one in places if not _header_at(sheet, one)]
    return next(iter(of_catch + unheaded + places), None)


def locate(sheet: Sheet, name: str | None) -> Place | None:
    """Where the years are: under the header or the letter `name`, or else wherever header or values show."""
    place = _by_header(sheet, name)
    if name is None:
        if place is None or not place.is_sure:
            return _by_values(sheet) or place
        if subject_of(_header_at(sheet, place)):  # a survey's own dates yield to years without a header
            other = _by_values(sheet)
            return other if other and not _header_at(sheet, other) else place
        return place
    if place is None and sheet.row_word == "row" and re.fullmatch("[A-Z]{1,2}", name):
        column = next(column for column in range(27 * 26) if column_letter(column) == name)
        return _by_column(sheet, column)
    return place


def with_row_names(sheet: Sheet) -> Sheet:
    """The sheet with a blank header over the row names, to which R's write.table gives none."""
    first = next((i for i, row in enumerate(sheet.rows[:HEADER_WITHIN]) if is_number(row.at(0))), 0)
    if not first or sheet.separator is None:
        return sheet
    header = sheet.rows[first - 1]
    body = sheet.rows[first:]
    if any(len(row.cells) != len(header.cells) + 1 for row in body):
        return sheet
    column = _year_header(sheet, header, None)
    if all(row.at(0) == str(number) for number, row in enumerate(body, 1)):
        is_shifted = True
    elif column is None:
        is_shifted = sheet.separator in " \t" and _has_years(sheet, 0)
    else:
        is_shifted = _has_years(sheet, column + 1)
    if not is_shifted:
        return sheet
    shifted = Row(header.number, ["", *header.cells], header.width + 1)
    return replace(sheet, rows=[*sheet.rows[: first - 1], shifted, *body])


def _is_heading(row: Row, below: Row, main: Row, year_column: int) -> bool:
    """Whether a row above the main header heads its columns, rather than giving the table a title."""
    filled = [column for column, cell in enumerate(row.cells) if cell != ""]
    if row.number != below.number - 1 or not _is_text(row) or not filled:
        return False
    if len(filled) == 1:
        is_short = len(words(str(row.at(filled[0])))) <= _LONGEST_HEADING
        adds_meaning = role_of(str(main.at(filled[0]))) not in MEASURED and main.at(filled[0]) != ""
        return filled[0] > year_column and is_short and adds_meaning
    if row.at(year_column) == "" or is_only_year(str(row.at(year_column))):
        return True
    names = [cell for cell in main.cells if cell != ""]
    needs_more = len(set(names)) < len(names) or any(is_unit(str(name)) for name in names)
    is_labelled = bool(_ROW_LABELS & set(words(str(row.at(year_column))[:40])[:1]))
    return len(filled) >= len(names) and (needs_more or is_labelled)


def _has_figures(row: Row, main: Row, year_column: int) -> bool:
    """Whether a row holds data. Under a merged header, the 7 and 8 of "7, 8, Total" are names."""
    figures = [cell for cell in row.cells if is_number(cell) and not is_unit(str(cell))]
    is_under_merged = any(cell != "" and main.at(column) == "" for column, cell in enumerate(row.cells))
    has_names = any(not is_number(cell) and not is_blank(cell) for cell in row.cells[year_column + 1 :])
    return bool(figures) and not (is_under_merged and has_names and row.at(year_column) == "")


def header_block(sheet: Sheet, place: Place) -> range:
    """The positions of all the header rows: headings above the main one, units and sub-headers below."""
    rows = sheet.rows
    main = rows[place.position]
    top = bottom = place.position
    while top > 0 and place.position - top < _MOST_HEADER_ROWS:
        is_label = sheet.row_word == "column"  # left of years that run along a row
        if not is_label and not _is_heading(rows[top - 1], rows[top], main, place.column):
            break
        top -= 1
    for position in range(place.position + 1, min(place.position + 1 + _MOST_HEADER_ROWS, len(rows))):
        row = rows[position]
        if year_in(row.at(place.column)) is not None or _has_figures(row, main, place.column):
            break
        is_note = _filled(row) == 1 and len(row.cells) <= place.column + 1
        if not is_note:
            bottom = position
    return range(top, bottom + 1)


def _spread(rows: list[Row], width: int, year_column: int) -> list[list[str]]:
    """The header rows with each merged cell repeated over the columns that it spans.

    A cell spans the blanks to its right that have a header below them, up to where a row above starts anew.
    """
    grid = [[_text(row.at(column)) for column in range(width)] for row in rows]
    starts = {year_column, year_column + 1}
    for level, texts in enumerate(grid):
        written = {column for column, text in enumerate(texts) if text}
        for column in range(1, width):
            has_header_below = any(lower[column] for lower in grid[level + 1 :])
            if column not in written | starts and has_header_below:
                texts[column] = texts[column - 1]
        starts |= written
    return grid


def _says_little(text: str) -> bool:
    return not text or is_unit(text) or is_filler(text)


def _first_name(texts: list[str], main: int) -> str:
    """The main header; if that says little, the nearest header above it or else below it that says more."""
    nearest_first = [texts[main], *reversed(texts[:main]), *texts[main + 1 :]]
    if role_of(texts[main]) == "index" and not is_unit(texts[main]):
        return texts[main]
    telling = [text for text in nearest_first if not _says_little(text)]
    return next(iter(telling), next(filter(None, nearest_first), ""))


def name_columns(
    rows: list[Row], main: int, width: int, year_column: int, letters: list[str]
) -> tuple[list[str], list[tuple[str, ...]]]:
    """A distinct name for each headed column, and all that the header `rows` say of it, from the top down."""
    grid = _spread(rows, width, year_column)
    columns = [list(texts) for texts in zip(*grid, strict=True)]
    parts = [{_first_name(texts, main)} for texts in columns]

    def names() -> list[str]:
        kept = [[text for text in texts if text in own] for texts, own in zip(columns, parts, strict=True)]
        return [" ".join(dict.fromkeys(filter(None, texts))) for texts in kept]

    # Columns of one name take on what the other rows say, until they differ.
    for level in (*reversed(range(main)), *range(main, len(rows))):
        current = names()
        counts = Counter(current)
        for column, name in enumerate(current):
            text = columns[column][level]
            if counts[name] > 1 and not _says_little(text):
                parts[column].add(text)
    current = names()
    counts = Counter(current)
    distinct = [
        f"{name} ({letter})" if name and counts[name] > 1 else name
        for name, letter in zip(current, letters, strict=True)
    ]
    return distinct, [tuple(dict.fromkeys(filter(None, texts))) for texts in columns]
