"""The options of the advice, checked before anything is loaded or compiled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import NOT_NEGATIVE, Integer, Number, Several
from jaxfish._input._settings import Settings, option
from jaxfish.biology._conventions import BLIM_OVER_BMSY, F_MAX

ESTIMATE = "estimate"
_MOST_INTERIM_YEARS = 10
_USUAL_INTERIM_YEARS = 1


class _Correlation(Number):
    """A number, or the word that asks for its estimate."""

    def check(self, name: str, value: Any) -> Any:
        if not isinstance(value, str):
            return super().check(name, value)
        if value != ESTIMATE:
            raise InputError(f'{name} must be a number between -1 and 1, or "{ESTIMATE}"; got {value!r}.')
        return value

    def from_flag(self, text: str) -> Any:
        return text if text == ESTIMATE else float(text)


@dataclass(frozen=True, kw_only=True)
class AdviceSettings(Settings):
    HEADING = "advice"

    horizon: int = option("years to project", Integer(1, 100), default=10)
    interim_years: int | None = option(
        f"years between the data and the advice year; default: {_USUAL_INTERIM_YEARS}",
        Integer(0, _MOST_INTERIM_YEARS),
        default=None,
        excludes=["advice_year"],
    )
    advice_year: int | None = option(
        "the year to advise on, which sets those years",
        Integer(0, 9999),
        default=None,
        metavar="YEAR",
        excludes=["interim_years"],
    )
    interim_catch: float | None = option(
        "yearly catch in those years; default: fish at status-quo F", NOT_NEGATIVE, default=None
    )
    catches: Sequence[float] = option(
        "a further catch option", Several(NOT_NEGATIVE, most=20), default=(), flag="--catch"
    )
    kobe_catches: Sequence[float] = option(
        "constant catches for the Kobe II strategy matrix",
        Several(NOT_NEGATIVE, most=30, commas=True),
        default=(),
    )
    process_autocorrelation: float | str = option(
        "of the projections' process deviations, from one year to the next",
        _Correlation(-1, 1, exclusive=True),
        default=0.0,
        metavar=f"X|{ESTIMATE}",
    )
    previous_advice: float | None = option(
        "what changes in catch are measured from; default: the last catch", NOT_NEGATIVE, default=None
    )
    f_max: float | None = option(
        f"the largest F; default: {F_MAX['discrete']:g}, or {F_MAX['continuous']:g} in continuous time",
        Number(0.01, 5),
        default=None,
    )
    discount_rate: float = option("of catch on the effort path", Number(0, 1), default=0.03)
    max_change: float = option(
        "of effort from year to year, as a ratio", Number(0, 1, exclusive=True), default=0.2
    )
    biomass_floor: float = option(
        "B/Bmsy to stay above on the effort path", Number(0, 10), default=BLIM_OVER_BMSY
    )
    max_risk: float = option("of being below that floor in any one year", Number(0, 0.5), default=0.05)
    final_biomass: float = option(
        "median B/Bmsy to leave at the end of the effort path", Number(0, 10), default=1.0
    )

    def check(self) -> None:
        super().check()
        if self.interim_catch is not None and self.interim_years == 0:
            raise InputError("interim_catch needs an interim year. Drop it, or set interim_years to 1.")

    def years_to_advice(self, first_year: int) -> int:
        """The number of interim years, if `first_year` is the one after the last catch."""
        if self.advice_year is None:
            return _USUAL_INTERIM_YEARS if self.interim_years is None else self.interim_years
        years = self.advice_year - first_year
        given = f"The last catch is that of {first_year - 1}, so"
        if not 0 <= years <= _MOST_INTERIM_YEARS:
            raise InputError(
                f"{given} advice_year must be from {first_year} to {first_year + _MOST_INTERIM_YEARS}; "
                f"got {self.advice_year}."
            )
        if self.interim_years not in (None, years):
            raise InputError(
                f"{given} advice_year {self.advice_year} means interim_years = {years}, not "
                f"{self.interim_years}. Keep one."
            )
        if self.interim_catch is not None and not years:
            raise InputError(
                f"{given} advice_year {self.advice_year} leaves no interim year for interim_catch. Drop "
                "that, or advise on a later year."
            )
        return years
