"""The layout of what a notebook shows: a title, warnings, sentences and tables, as a fragment of HTML.

It lies this low so that `StockData` can use it. What a result shows is chosen in `report/_notebook.py`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any, NamedTuple

# A notebook stores its outputs, so a large result must not make a large file.
MOST_LINES = 30
MOST_TABLES = 12
MOST_ROWS = 30
MOST_COLUMNS = 20
MOST_IN_A_LINE = 2000  # characters
MOST_IN_A_CELL = 200

# Without these classes, Jupyter would typeset a user's text between two $ as mathematics.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"
# Only a border has a colour, so that the text suits light and dark themes alike.
_WARNING_STYLE = "border-left: 4px solid #d55e00; padding-left: 0.8em; margin: 0.6em 0"


def six_digits(value: Any) -> str:
    """An input as it was given. A missing one is blank."""
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e6 else f"{value:,.0f}"
    return str(value)


class Table(NamedTuple):
    title: str
    columns: Mapping[str, Sequence[Any]]
    cell_text: Callable[[Any], str] = six_digits
    is_open: bool = True  # otherwise it is folded under its title


def display_html(
    title: str,
    *,
    failure: str = "",
    warnings: Sequence[str] = (),
    lines: Sequence[str] = (),
    tables: Sequence[Table] = (),
) -> str:
    """The `failure` and the `warnings` stand before any number. All text is escaped."""
    parts = [f"<p><b>{_text(title)}</b></p>"]
    if failure:
        parts.append(f'<div style="{_WARNING_STYLE}"><b>{_text(failure)}</b></div>')
    if warnings:
        parts.append(f'<div style="{_WARNING_STYLE}"><b>Warnings</b>{_bullets(warnings)}</div>')
    if lines:
        parts.append(_bullets(lines))
    parts += [_table(table) for table in tables[:MOST_TABLES]]
    parts.append(_left_out(len(tables) - MOST_TABLES, "tables"))
    return f'<div class="{_NO_MATHEMATICS}">{"".join(parts)}</div>'


def _text(text: str, most: int = MOST_IN_A_LINE) -> str:
    if len(text) > most:
        text = text[:most] + "…"
    return escape(text)


def _left_out(count: int, what: str) -> str:
    return f"<p><i>More {what}, not shown: {count:,}.</i></p>" if count > 0 else ""


def _bullets(lines: Sequence[str]) -> str:
    items = "".join(f"<li>{_text(line)}</li>" for line in lines[:MOST_LINES])
    return f"<ul>{items}</ul>" + _left_out(len(lines) - MOST_LINES, "lines")


def _row(tag: str, cells: Iterable[str]) -> str:
    marked = "".join(f"<{tag}>{_text(cell, MOST_IN_A_CELL)}</{tag}>" for cell in cells)
    return f"<tr>{marked}</tr>"


def _table(table: Table) -> str:
    shown = dict(islice(table.columns.items(), MOST_COLUMNS))
    rows = islice(zip(*shown.values(), strict=True), MOST_ROWS)
    length = max(map(len, shown.values()), default=0)
    header = _row("th", map(str, shown))
    body = "".join(_row("td", map(table.cell_text, row)) for row in rows)
    parts = [
        '<details open="">' if table.is_open else "<details>",
        f"<summary>{_text(table.title)}</summary>",
        f"<table><thead>{header}</thead><tbody>{body}</tbody></table>",
        _left_out(length - MOST_ROWS, "rows"),
        _left_out(len(table.columns) - MOST_COLUMNS, "columns"),
        "</details>",
    ]
    return "".join(parts)
