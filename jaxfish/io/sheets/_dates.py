"""Calendar dates as decimal years. Each month is a twelfth, so that 1 July is 0.5 in every year."""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from jaxfish.io.sheets._grid import Cell
from jaxfish.io.sheets._headers import words
from jaxfish.io.sheets._numbers import is_blank, is_number, is_season, parse_year

# How the months begin in English, French, Spanish and Portuguese.
_MONTHS = (
    ("jan", "ene"),
    ("feb", "fev"),
    ("mar",),
    ("apr", "avr", "abr"),
    ("may", "mai"),
    ("jun", "juin"),
    ("jul", "juil"),
    ("aug", "aou", "ago"),
    ("sep", "set"),
    ("oct", "out"),
    ("nov",),
    ("dec", "dic", "dez"),
)
FIRST_SERIAL_DAY = 10_000  # 1927; a spreadsheet counts its dates in days
_CLOCK = re.compile(r"[ T]\d\d?:\d\d.*")


class Day(NamedTuple):
    year: int
    month: int
    day: int | None  # None for the month as a whole

    def exists(self) -> bool:
        if not 1 <= self.month <= 12:
            return False
        return self.day is None or 1 <= self.day <= self._month_length()

    def _month_length(self) -> int:
        return calendar.monthrange(self.year, self.month)[1]

    def decimal(self) -> float:
        """The start of the day, or the middle of the month."""
        within_month = 0.5 if self.day is None else (self.day - 1) / self._month_length()
        return self.year + (self.month - 1 + within_month) / 12

    def ends_month(self) -> bool:
        return self.day == self._month_length()


def serial_day(number: float) -> Day | None:
    """The date that a spreadsheet stores as this number, and writes so to a CSV file if the cell has no format."""
    if not FIRST_SERIAL_DAY < number < 10 * FIRST_SERIAL_DAY:
        return None
    found = date(1899, 12, 30) + timedelta(days=number)
    return Day(found.year, found.month, found.day)


def month_named(cell: Cell) -> int | None:
    """1 for January, Jan or enero."""
    found = words(str(cell)[:20])
    if len(found) != 1:
        return None
    return next((number for number, starts in enumerate(_MONTHS, 1) if found[0].startswith(starts)), None)


def _day(cell: Cell, day_first: bool) -> Day | None:
    if isinstance(cell, float) or is_number(cell):
        return None
    parts = re.findall(r"\d+|[^\W\d_]+", _CLOCK.sub("", cell[:60]))
    years = [part for part in parts if len(part) == 4 and part.isdecimal()]
    if len(years) != 1 or len(parts) not in (2, 3):
        return None
    others = [part for part in parts if part != years[0]]
    numbers = [int(part) for part in others if part.isdecimal()]
    names = [month_named(part) or 0 for part in others if not part.isdecimal()]
    if len(names) > 1:
        return None
    if not names and parts[0] != years[0] and (day_first or "." in cell[:3]):
        numbers.reverse()
    month, *day = names + numbers
    found = Day(int(years[0]), month, day[0] if day else None)
    return found if found.year > 0 and found.exists() else None


def readings_of_dates(cells: Sequence[Cell]) -> list[list[Day | None]]:
    """Each cell's date, or None where it is none. There are two readings if day and month may be swapped."""
    if all(is_blank(cell) or is_number(cell) for cell in cells):
        return [[None] * len(cells)]
    readings = [[_day(cell, day_first) for cell in cells] for day_first in (True, False)]
    dated = [cell for cell, *days in zip(cells, *readings, strict=True) if any(days)]
    if all(map(is_season, dated)):  # 2001/02 is February only among other months
        return [[None] * len(cells)]
    day_first, month_first = readings
    if day_first == month_first or day_first.count(None) < month_first.count(None):
        return [day_first]
    if month_first.count(None) < day_first.count(None):
        return [month_first]
    return readings


def holds_years(cells: Sequence[Cell]) -> bool:
    """Whether the numbers among `cells` are calendar years that follow one another."""
    parsed = [parse_year(cell) for cell in cells]
    years = [int(year) for year in parsed if year is not None and 1500 <= year <= 2200]
    figures = sum(year is not None or is_number(cell) for cell, year in zip(cells, parsed, strict=True))
    distinct = list(dict.fromkeys(years))
    if len(distinct) < 3 or len(years) < 0.8 * figures:
        return False
    steps = [later - earlier for earlier, later in pairwise(distinct)]
    rising = sum(0 < step <= 3 for step in steps)
    falling = sum(0 < -step <= 3 for step in steps)
    shuffled = max(distinct) - min(distinct) < 1.1 * len(distinct)
    return shuffled or max(rising, falling) >= 0.7 * len(steps)
