"""The options of `vpa`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jaxfish._input._errors import InputError, check_number
from jaxfish._input._kinds import (
    POSITIVE,
    Choice,
    File,
    Integer,
    Number,
    Several,
    Span,
    Switch,
    Text,
    is_list,
)
from jaxfish._input._settings import Settings, option
from jaxfish._input._text import DECIMAL_MARKS

if TYPE_CHECKING:
    from jaxfish.io.ages._year_tables import TableSource

USUAL_AVERAGED_AGES = 3
HIGHEST_RATE = 10  # of F or M, per year
_FISHING_RATES = Several(Number(1e-6, HIGHEST_RATE), commas=True, or_one=True)
_NATURAL_RATES = Several(Number(0, HIGHEST_RATE), commas=True, or_one=True)


class AgeRange(Span):
    """A first and a last age, which may be the same."""

    def check(self, name: str, value: Any) -> tuple[int, int]:
        if not is_list(value) or len(value) != 2 or any(age is None for age in value):
            raise InputError(f"{name} must be a first and a last age; got {value!r}.")
        first, last = value
        first = check_number(f"The first of {name}", first, 0)
        last = check_number(f"The last of {name}", last, first)
        if first % 1 or last % 1:
            raise InputError(f"{name} must be whole ages; got {value!r}.")
        return int(first), int(last)


@dataclass(frozen=True, kw_only=True)
class VpaSettings(Settings):
    HEADING = "catches"

    data: "TableSource" = option(
        "a Lowestoft index file, or a table of catch numbers by year and age",
        File(),
        metavar="INDEX_FILE",
        positional=True,
    )
    terminal_f: float | Sequence[float] | None = option(
        "F of the last year: one number, or one for each age",
        _FISHING_RATES,
        default=None,
        metavar="F[,F...]",
        heading="fishing mortality",
        excludes=["tuning"],
    )
    tuning: "TableSource | Sequence[TableSource] | None" = option(
        "or fit that F to a Lowestoft tuning file, or to a table of effort, a biomass index or an index at age; "
        "default: the tuning file that the index names",
        Several(File(), or_one=True),
        default=None,
        heading="fishing mortality",
        excludes=["terminal_f"],
    )
    m: float | Sequence[float] | None = option(
        "natural mortality: one number, or one for each age; default: the data's",
        _NATURAL_RATES,
        default=None,
        metavar="M[,M...]",
    )
    # None counts as false here, and is not the default.
    plus_group: bool | None = option(
        "take the last age as a plus group", Switch(), default=True, nullable=True
    )
    averaged_ages: int = option(
        "the oldest true age takes the mean F of so many ages below it",
        Integer(1, 100),
        default=USUAL_AVERAGED_AGES,
        heading="fishing mortality",
        excludes=["oldest_f"],
    )
    oldest_f: float | Sequence[float] | None = option(
        "or this F: one number, or one for each year",
        _FISHING_RATES,
        default=None,
        metavar="F[,F...]",
        heading="fishing mortality",
        excludes=["averaged_ages"],
    )
    fbar_ages: tuple[int, int] | None = option(
        "the ages of Fbar; default: from the second to two below the last",
        AgeRange(),
        default=None,
        heading="fishing mortality",
    )
    last_year: int | None = option(
        "leave out the years after it", Integer(0, 9999), default=None, metavar="YEAR"
    )
    numbers_unit: float | None = option(
        "fish in one of the data's numbers; default: 1000 for Lowestoft, else the header's, or 1",
        POSITIVE,
        default=None,
    )
    name: str | None = option("of the stock; default: the file's", Text(), default=None)
    decimal: str | None = option(
        "the decimal mark, where the files leave it in doubt",
        Choice(DECIMAL_MARKS),
        default=None,
        metavar="{point,comma}",
    )

    @property
    def tuning_sources(self) -> list["TableSource"]:
        if self.tuning is None:
            return []
        if isinstance(self.tuning, tuple):
            return list(self.tuning)
        return [self.tuning]

    def check(self) -> None:
        super().check()
        if self.terminal_f is not None and self.tuning_sources:
            raise InputError("Give either terminal_f or a series to tune to, not both.")
