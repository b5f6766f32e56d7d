"""The tables in an R file: data frames, matrices, time series, lists of columns and SPiCT's input."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.io.sheets._grid import Sheet, chosen_sheets, rows_sheet
from jaxfish.io.sheets._r_objects import RValue, read_r_file
from jaxfish.io.sheets._spict_series import SERIES_MEMBERS, Columns, spict_columns

R_SUFFIXES = (".rds", ".rdata", ".rda")
ONLY_SERIES = "only the series were read, and not"
_DEEPEST = 4  # lists within lists
_TOP = "data"  # the name of an object that has none


def _row_labels(value: RValue, names: list[Any], length: int) -> Columns:
    """The column that a time series' times, or row names other than 1, 2, 3, make."""
    if value.attribute("tsp"):
        start, _, frequency = value.attribute("tsp")
        return [("year", [start + step / frequency for step in range(length)])]
    numbered = [str(name) for name in names] == [str(row + 1) for row in range(length)]
    if len(names) != length or numbered or None in names:
        return []
    return [("", names)]


def _matrix_columns(matrix: RValue) -> Columns:
    height, width = map(int, matrix.attribute("dim"))
    if height * width != len(matrix.items) or not matrix.items:
        return []
    row_names, column_names = matrix.attribute("dimnames") or (RValue(), RValue())
    columns = _row_labels(matrix, row_names.items, height)
    for column in range(width):
        name = column_names.items[column] if column_names.items else ""
        columns.append((name or "", matrix.items[column * height : (column + 1) * height]))
    return columns


def _frame_columns(frame: RValue, label: str) -> Columns:
    columns = []
    for name, column in zip(frame.attribute("names"), frame.items, strict=True):
        if column.is_list:
            columns.append((name, ["a list"] * len(column.items)))
        else:
            columns.append((name, column.items))
    lengths = {len(cells) for _, cells in columns}
    if len(lengths) > 1:
        raise InputError(f"{label}: has a table within a column. Give each series a plain column.")
    return _row_labels(frame, frame.attribute("row.names"), max(lengths, default=0)) + columns


def _is_vector(value: RValue) -> bool:
    return not value.is_list and len(value.items) > 1 and len(value.attribute("dim")) < 2


def _tables(value: RValue, name: str, label: str, depth: int = 0) -> Iterator[tuple[str, Columns, list[str]]]:
    """Each table in `value`: its name, its columns, and the members of its list that it leaves out."""
    if not value.is_list:
        if len(value.attribute("dim")) == 2:
            yield name, _matrix_columns(value), []
        elif labels := _row_labels(value, value.attribute("names"), len(value.items)):
            yield name, [*labels, (name.rpartition("$")[2], value.items)], []
        return
    if "data.frame" in value.attribute("class"):
        yield name, _frame_columns(value, label), []
        return
    members = value.members()
    if "obsC" in members:
        series = {key for keys in SERIES_MEMBERS for key in keys}
        yield name, spict_columns(members, label), [key for key in members if key not in series]
        return
    if "spictcls" in value.attribute("class") and "inp" in members:  # a fit, whose other tables are results
        members = {"inp": members["inp"]}
    vectors = {key: member.items for key, member in members.items() if _is_vector(member)}
    if len(vectors) > 1 and len(set(map(len, vectors.values()))) == 1 and not _has_own_years(members):
        yield name, list(vectors.items()), [key for key in members if key not in vectors]
        members = {key: member for key, member in members.items() if key not in vectors}
    if depth < _DEEPEST:
        for key, member in members.items():
            yield from _tables(member, f"{name}${key}" if name else key, label, depth + 1)


def _has_own_years(members: dict[str, RValue]) -> bool:
    """Whether the vectors are dated one by one, and so must not be joined by position."""
    vectors = [member for member in members.values() if _is_vector(member)]
    return all(vector.attribute("tsp") or vector.attribute("names") for vector in vectors)


def _place(name: str, label: str) -> str:
    return label if name == _TOP else f"{label}, object {name}"


def _input_lists(value: RValue, name: str, depth: int = 0) -> Iterator[tuple[str, dict[str, RValue]]]:
    if not value.is_list or "data.frame" in value.attribute("class"):
        return
    members = value.members()
    if "obsC" in members:
        yield name or _TOP, members
    elif depth < _DEEPEST:
        for key, member in members.items():
            yield from _input_lists(member, f"{name}${key}" if name else key, depth + 1)


def spict_lists(content: bytes, label: str, objects: Sequence[str]) -> list[tuple[str, dict[str, RValue]]]:
    """The place and the members of each SPiCT input list, or of those among the `objects` chosen."""
    chosen = {name.strip().lower() for name in objects}
    try:
        lists = list(_input_lists(read_r_file(content, label), ""))
    except InputError:
        raise
    except (ValueError, TypeError):  # it is damaged, which reading its tables says
        return []
    return [(_place(name, label), members) for name, members in lists if not chosen or name.lower() in chosen]


def r_sheets(content: bytes, label: str, only: str | None = None) -> dict[str, Sheet]:
    """The tables by their names in R, as in bet$catch, or `only` that one."""
    top = read_r_file(content, label)
    try:
        tables = {name or _TOP: (columns, unused) for name, columns, unused in _tables(top, "", label)}
    except InputError:
        raise
    except (ValueError, TypeError, IndexError, ZeroDivisionError) as error:
        raise InputError(f"{label}: is a damaged R file ({error}). Save it again.") from None
    if not tables:
        raise InputError(f"{label}: holds no data frame, matrix or SPiCT input list. Save one with saveRDS.")
    sheets = {}
    for name in chosen_sheets(list(tables), only, label):
        columns, unused = tables[name]
        place = _place(name, label)
        rows = zip_longest(*(cells for _, cells in columns))
        sheet = rows_sheet([header for header, _ in columns], rows, place, first_row=1)
        if unused:
            listed = ", ".join(unused[:12]) + ", ..." * (len(unused) > 12)
            sheet = replace(sheet, warnings=(f"{place}: {ONLY_SERIES} {listed}.",))
        sheets[name] = sheet
    return sheets
