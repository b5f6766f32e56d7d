"""Numbers and years as people type them."""

import math
import re
import statistics
from collections.abc import Iterable
from functools import lru_cache

from jaxfish.io.sheets._grid import Cell

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "nd", "n.d.", "n.a.", "<na>", "-", "--", ".", "?"}
_BLANKS |= {"\u2013", "\u2014", "\\n"}
_PLAIN_SIGNS = {0x2212: "-"} | {
    code + 0xFEE0: chr(code) for code in range(ord("+"), ord("9") + 1)
}  # full-width
_GROUPING = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or just over one
_SPELLING = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group}]\d{{2,3}})*[{group}]\d{{3}})([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_RAISED = "\u00aa\u00b2\u00b3\u00b9\u02b0-\u02e4\u1d2c-\u1dbf\u2070-\u207f"
_FOOTNOTE_MARKS = (
    rf"[*#\u2020\u2021\u00a7{_RAISED}]+\)?",
    r"[(\[]([a-jpA-FP]|\d|\*+)[)\]]",  # (a), [1]
    r"[a-dp]\)?|(?<= )\d\)",  # not k, t or e, which belong to the number
    r" [EFP]",  # estimate, FAO's estimate, provisional
    r"\(?(?i:prel|prov)\w*\.?\)?",
)
_FOOTNOTED = re.compile(rf"\**(?P<value>.*?\d) ?({'|'.join(_FOOTNOTE_MARKS)})?")


class CellError(ValueError):
    """The cause and remedy, to which the caller adds the place."""


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


@lru_cache(4096)
def _tidy(text: str) -> str:
    text = re.sub(r'^(?:="(.*)"|\'(.*))$', r"\1\2", text)  # a spreadsheet's ways of keeping digits as text
    return _GROUPING.sub("", text.translate(_PLAIN_SIGNS))


@lru_cache(4096)
def _marks(text: str) -> list[str]:
    """The decimal marks under which `text` is a number."""
    return [mark for mark, spelling in _SPELLING.items() if len(text) < 100 and spelling.fullmatch(text)]


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_marks(_tidy(cell)))


def decimal_marks(cells: Iterable[Cell]) -> list[str]:
    """The decimal marks that `cells` prove, most used first."""
    proofs = [marks[0] for cell in cells if isinstance(cell, str) and len(marks := _marks(_tidy(cell))) == 1]
    return sorted(dict.fromkeys(proofs), key=proofs.count, reverse=True)


def parse_number(cell: Cell, decimal: str | None, separator: str | None = None) -> float:
    """The value, NaN for a blank. `decimal` is the mark, where the user or the other cells tell it."""
    if isinstance(cell, float):
        return cell
    if is_blank(cell):
        return math.nan
    text = _tidy(cell)
    marks = _marks(text)
    if not marks:
        if text.startswith("="):
            raise CellError(f"the formula {cell[:40]!r} has no stored value. Open and save the workbook")
        raise CellError(
            f"{cell[:40]!r} is not a number. Correct it, or leave the cell empty if it is unknown"
        )
    if decimal is None and _EITHER.fullmatch(text) and ("," in text or separator == ";"):
        raise CellError(
            f"{cell!r} is ambiguous: its mark may set off decimals or thousands. "
            "Give the decimal mark: --decimal point or --decimal comma"
        )
    mark = decimal or marks[0]
    if mark not in marks:
        raise CellError(f"{cell!r} does not have the decimal mark {mark!r} of the other numbers. Correct it")
    value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    if math.isinf(value):
        raise CellError(f"{cell!r} is too large to be a measurement. Correct it")
    return value


def may_be_thousands(cells: Iterable[Cell]) -> Cell | None:
    """A cell such as 1.200 that fits the whole numbers beside it, such as 950, only as a thousand."""
    texts = [_tidy(cell) for cell in cells if isinstance(cell, str) and is_number(cell)]
    dotted = [text for text in texts if "." in text]
    whole = [float(text) for text in texts if text.isdigit() and float(text) > 0]
    if not dotted or not whole or max(whole) >= 1000 or not all(map(_EITHER.fullmatch, dotted)):
        return None
    ratio = statistics.median(whole) / statistics.median(abs(float(text)) for text in dotted)
    return dotted[0] if ratio > math.sqrt(1000) else None


@lru_cache(4096)
def without_footnote(cell: Cell) -> Cell:
    """887 for 887*, 887 (a) or 887 with a raised mark; any other cell as it is."""
    if isinstance(cell, float) or len(cell) > 100:
        return cell
    marked = _FOOTNOTED.fullmatch(cell)
    if marked is None or re.fullmatch("10[\u00b2\u00b3\u2074-\u2079]", cell):  # a power of ten
        return cell
    return marked["value"]


def is_season(cell: Cell) -> bool:
    """Whether it names a year that runs into the next, as 1990/91 does."""
    season = re.fullmatch(r"(\d{4}) ?[/\u2013-] ?(\d{2}|\d{4})", str(cell))
    return season is not None and (int(season[1]) + 1 - int(season[2])) % 100 == 0


@lru_cache(4096)
def parse_year(cell: Cell) -> float | None:
    """The year in a number (1990, 1990.5), a date or a season (1990/91); None if there is none."""
    text = f"{cell:.10g}" if isinstance(cell, float) else _tidy(cell)
    if re.fullmatch(r"[12][.,]\d{3}([.,]0+)?", text):  # a year formatted with a thousands mark
        return float(text[0] + text[2:5])
    if re.fullmatch(r"\d{1,4}([.,]\d*)?|\d([.,]\d+)?[eE]\+?0*3", text, re.ASCII):
        return float(text.replace(",", "."))
    if is_season(text):
        return float(text[:4])
    if heading := re.fullmatch(r"\[(\d{4})\]|[XY](\d{4})", text):  # FAO's and R's headers
        return float(heading[1] or heading[2])
    clock = r"([ T]\d\d?:\d\d\S*( ?[AP]M)?)?"
    day_month = r"(\d\d?|[^\W\d]{3,9}\.?)([-/. ](\d\d?|[^\W\d]{3,9}\.?))?"
    date = re.fullmatch(rf"(?P<year>\d{{4}})[-/.]\d\d?([-/.]\d\d?)?{clock}", text)
    if date is None and re.search(r"\d.*\D.*\d", text) and not re.match(r"[^\W\d]+ \d{4}", text):
        date = re.fullmatch(rf"{day_month},?[-/. ](?P<year>\d{{4}}){clock}", text)
    return float(date["year"]) if date else None
