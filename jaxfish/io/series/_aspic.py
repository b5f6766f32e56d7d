"""The data series of an ASPIC input file, in the version 7 layout or the older one."""

import math
import re
from typing import NamedTuple

from jaxfish._input._errors import InputError
from jaxfish.io.series._series import Series, total_catch
from jaxfish.io.sheets._numbers import CellError, parse_number

# ASPIC's codes 0, 1 and 2 are the start, the average and the end of the year.
_INDEX_TIMES = {f"{kind}{code}": time for kind in "IB" for code, time in enumerate((0.0, 0.5, 1 - 1e-9))}
_OLD_HEADER_LINES = 22


class Line(NamedTuple):
    number: int
    text: str


def _lines(text: str) -> list[Line]:
    stripped = ((number, line.split("##")[0].strip()) for number, line in enumerate(text.split("\n"), 1))
    return [Line(number, line) for number, line in stripped if line and not line.startswith("#")]


def is_aspic(text: str) -> bool:
    first = _lines(text[:10_000])[:1]
    return bool(
        first and re.fullmatch(r"""['"]?(ASPIC-V7|FIT|BOT|IRF)['"]?(\s[^,;]*)?""", first[0].text, re.I)
    )


def _counts(line: Line, label: str, meaning: str) -> list[int]:
    found = re.match(r"[\d\s]*", line.text, re.ASCII)
    counts = [int(word[:9]) for word in found[0].split()] if found else []
    if not counts or not all(counts):
        raise InputError(
            f"{label}, row {line.number}: expected {meaning}, found {line.text[:40]!r}. Check the header."
        )
    return counts


def _layout(lines: list[Line], label: str) -> tuple[list[int], list[Line]]:
    """The number of years in each series, and the lines after the header."""
    if "ASPIC-V7" in lines[0].text.upper():
        start = next((i + 1 for i, (_, line) in enumerate(lines) if line.upper() == "DATA"), 0)
        if start < 6:
            raise InputError(
                f"{label}: the ASPIC 7 header does not end in a DATA line. Check that the file is whole."
            )
        counts = _counts(lines[4], label, "the numbers of years and of series")
        years = counts[:1]
        series = counts[1] if len(counts) > 1 else 1
    else:
        start = _OLD_HEADER_LINES
        if len(lines) <= start:
            raise InputError(
                f"{label}: ends within ASPIC's {start} header lines. Check that the file is whole."
            )
        series = _counts(lines[11], label, "the number of series")[0]
        years = _counts(lines[21], label, "the number of years")
    if len(years) != series:  # then the first count holds for all
        years = years[:1] * min(series, len(lines))
    return years, lines[start:]


def _row(line: Line, width: int, label: str) -> list[float]:
    cells = line.text.split()
    try:
        if len(cells) < width or not re.fullmatch(r"\d{1,4}", cells[0], re.ASCII):
            raise CellError(
                f"expected a year and {width - 1} value(s), found {line.text[:40]!r}. Check the header's counts"
            )
        values = [parse_number(re.sub("[dD]", "e", cell), ".") for cell in cells[:width]]
    except CellError as error:
        raise InputError(f"{label}, row {line.number}: {error}.") from None
    return [math.nan if value < 0 else value for value in values]


def _code(line: Line, label: str) -> str:
    code = line.text.strip("\"' ").upper()
    if code not in ("CC", "CE", *_INDEX_TIMES):
        raise InputError(
            f"{label}, row {line.number}: {code[:20]!r} is not CC, CE, I0-I2 or B0-B2. Check the header's counts."
        )
    return code


def _read_block(rows: list[Line], name: str, code: str, label: str) -> tuple[Series, Series, Series]:
    """The catch, index and time of one series. CC has CPUE and catch, and CE has effort and catch."""
    origin = f"{label}, series {name!r} ({code})"
    catch = Series("catch", name, origin)
    index = Series("index", name, origin)
    time = Series("time", name, origin)
    width = 2 if code in _INDEX_TIMES else 3
    for line in rows:
        year, value, *landed = _row(line, width, label)
        place = f"{label}, row {line.number}"
        if landed:
            catch.add(int(year), landed[0], place)
            if math.isnan(landed[0]):
                catch.coded.append(int(year))
        elif _INDEX_TIMES[code]:
            time.add(int(year), _INDEX_TIMES[code], place)
        if code == "CE":
            value = landed[0] / value if value > 0 else math.nan
        index.add(int(year), value, place)
    return catch, index, time


def aspic_series(text: str, label: str, notes: list[str]) -> list[Series]:
    """Each CC or CE series is a fishery with its own index; the catch is their sum."""
    lengths, body = _layout(_lines(text), label)
    fleets: list[Series] = []
    others: list[Series] = []
    for length in lengths:
        size = length + 2  # with the lines of its name and its code
        if len(body) < size:
            raise InputError(
                f"{label}: ends before the {len(lengths)} series of {length} years that its header declares."
            )
        title, kind, *rows = body[:size]
        body = body[size:]
        name = title.text.strip("\"' ")
        if not name or any(name == other.name for other in others):
            name = f"{name} {len(others) + 1}".strip()
        catch, index, time = _read_block(rows, name, _code(kind, label), label)
        if absent := len(index.places) - len(index.values):
            notes.append(
                f"{index.origin}: {absent} negative values are ASPIC's missing-value code, and were read as missing."
            )
        if catch.places:
            fleets.append(catch)
        others.append(index)
        if time.values:
            others.append(time)
    if body and re.match(r"\d{4}\s", body[0].text):
        raise InputError(
            f"{label}, row {body[0].number}: more years than the header declares. Correct its count."
        )
    return [total_catch(fleets, notes), *others] if fleets else others
