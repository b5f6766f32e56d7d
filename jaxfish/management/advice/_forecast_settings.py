"""The options of a forecast, which `assess` and `Fit.management_table` share. They load no JAX."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import NOT_NEGATIVE, POSITIVE, Choice, Integer, Number, Several, Span
from jaxfish._input._settings import Settings, option, options_of
from jaxfish.biology._conventions import ADVICE_FRACTILE, BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY

MEDIAN = 0.5
_DECIMALS = 9  # of a date, so that a change of clock leaves whole years whole
_MOST_INTERIM_YEARS = 10
_USUAL_INTERIM_YEARS = 1
_LONGEST_INTERVAL = 5  # years
_LATEST_EVALUATION = 10  # years after the advice starts
_MOST_ROWS = 20  # of each kind
_FRACTILE = Number(0.001, MEDIAN)
_ROWS = Several(NOT_NEGATIVE, most=_MOST_ROWS)
_STARTS = ("interim_years", "advice_year", "advice_interval")
OF_STATE_SPACE = ("advice_interval", "evaluation_time", "interim_error_factor")
OF_THE_RULE = (
    "catch_fractile",
    "biomass_fractile",
    "f_fractile",
    "breakpoints",
    "biomass_limit",
    "judged_at_end",
    "safeguard",
    "safeguard_probability",
)


class Period(NamedTuple):
    """Times on the clock of the data's years, which may be fishing years."""

    start: float  # of the advice
    end: float
    evaluation: float  # at which the stock that it leaves is judged
    year_start: float = 0.0  # the share of a calendar year by which those years begin later

    @property
    def times(self) -> tuple[float, float, float]:
        return self.start, self.end, self.evaluation

    def date(self, time: float) -> float:
        """In the calendar, which is how users give and read dates."""
        return round(time + self.year_start, _DECIMALS)

    @property
    def years(self) -> float:
        return self.end - self.start


def _other_starts(name: str) -> list[str]:
    return [other for other in _STARTS if other != name]


@dataclass(frozen=True, kw_only=True)
class ForecastSettings(Settings):
    HEADING = "forecast and advice rule"

    interim_years: int | None = option(
        f"years between the data and the advice year; default: {_USUAL_INTERIM_YEARS}",
        Integer(0, _MOST_INTERIM_YEARS),
        default=None,
        excludes=_other_starts("interim_years"),
    )
    advice_year: int | None = option(
        "the year to advise on, which sets those years",
        Integer(0, 9999),
        default=None,
        metavar="YEAR",
        excludes=_other_starts("advice_year"),
    )
    advice_interval: tuple[float, float] | None = option(
        "state-space: the calendar dates to advise on, as in 2026.5:2027.5",
        Span(),
        default=None,
        metavar="START:END",
        excludes=_other_starts("advice_interval"),
    )
    evaluation_time: float | None = option(
        "state-space: the date at which the stock left is judged; default: the end of the advice",
        NOT_NEGATIVE,
        default=None,
        metavar="DATE",
    )
    interim_catch: float | None = option(
        "catch in each interim year, or in all of an interim that is not whole years; default: status-quo F",
        NOT_NEGATIVE,
        default=None,
        excludes=["interim_f"],
    )
    interim_f: float | None = option(
        "F in the interim, in place of a catch",
        Number(0, 5),
        default=None,
        excludes=["interim_catch", "interim_error_factor"],
    )
    interim_error_factor: float = option(
        "state-space: the interim catch's error, over that of the other catches", POSITIVE, default=1.0
    )
    catch_fractile: float = option(
        "of the predicted catch that is advised", _FRACTILE, default=ADVICE_FRACTILE
    )
    biomass_fractile: float = option("of B/Bmsy that the rule acts on", _FRACTILE, default=MEDIAN)
    f_fractile: float = option("of Fmsy over the current F that the rule aims at", _FRACTILE, default=MEDIAN)
    breakpoints: Sequence[float] = option(
        "B/Bmsy at which F reaches Fmsy, after any at which it leaves 0; 0 keeps F at Fmsy",
        Several(Number(0, 10), fewest=1, most=2, commas=True),
        default=(BTRIGGER_OVER_BMSY,),
        metavar="[LO,]HI",
    )
    biomass_limit: float = option(
        "B/Bmsy below which the rule closes the fishery", Number(0, 10), default=BLIM_OVER_BMSY
    )
    judged_at_end: Sequence[str] = option(
        "parts of the rule that act on the stock left, not on that at the start",
        Several(Choice(("breakpoints", "limit")), most=2),
        default=(),
    )
    safeguard: float | None = option(
        "B/Bmsy that the advised F must leave", Number(0, 10, exclusive=True), default=None
    )
    safeguard_probability: float = option("with which it must", Number(MEDIAN, 0.999), default=0.95)
    catches: Sequence[float] = option("a further catch option", _ROWS, default=(), flag="--catch")
    catch_multipliers: Sequence[float] = option(
        "one at this multiple of the last year's catch", _ROWS, default=(), flag="--catch-multiplier"
    )
    f_values: Sequence[float] = option("one at this F", _ROWS, default=(), flag="--f-value")
    f_multipliers: Sequence[float] = option(
        "one at this multiple of the current F", _ROWS, default=(), flag="--f-multiplier"
    )

    def changed(self, names: Sequence[str]) -> list[str]:
        """Those of these options that are not at their defaults."""
        options = options_of(ForecastSettings)
        return [name for name in names if getattr(self, name) != options[name].default]

    @property
    def is_ices_rule(self) -> bool:
        return not self.changed(OF_THE_RULE)

    def check(self) -> None:
        super().check()
        self._check_interim()
        self._check_interval()
        if len(self.breakpoints) == 2 and self.breakpoints[0] >= self.breakpoints[1]:
            raise InputError(
                f"The first of breakpoints must be below the second; got {list(self.breakpoints)}."
            )
        if self.safeguard is None and self.changed(["safeguard_probability"]):
            raise InputError("safeguard_probability needs a safeguard: the B/Bmsy to stay above.")

    def _check_interim(self) -> None:
        given = self.changed(["interim_catch", "interim_f"])
        if len(given) > 1:
            raise InputError("Give interim_catch or interim_f, not both.")
        if given and self.interim_years == 0:
            raise InputError(f"{given[0]} needs an interim year. Drop it, or set interim_years to 1.")
        if self.changed(["interim_error_factor"]) and not self.interim_catch:
            raise InputError("interim_error_factor needs an interim_catch above 0.")

    def _check_interval(self) -> None:
        if self.advice_interval is None:
            return
        if rivals := self.changed(_other_starts("advice_interval")):
            raise InputError(f"advice_interval and {rivals[0]} both say when the advice starts. Keep one.")
        start, end = self.advice_interval
        if end - start > _LONGEST_INTERVAL:
            raise InputError(
                f"advice_interval lasts {end - start:.4g} years, past the limit of {_LONGEST_INTERVAL}."
            )

    def years_to_advice(self, first_year: int, year_start: float = 0.0) -> int:
        """From `first_year`, the one after the last whole year of catch, to that in which the advice starts."""
        if self.advice_interval is not None:
            year = math.floor(round(self.advice_interval[0] - year_start, _DECIMALS))
            return self._years_to("the year in which advice_interval starts", year, first_year)
        if self.advice_year is None:
            return _USUAL_INTERIM_YEARS if self.interim_years is None else self.interim_years
        years = self._years_to("advice_year", self.advice_year, first_year)
        given = f"The last catch is that of {first_year - 1}, so advice_year {self.advice_year}"
        if self.interim_years not in (None, years):
            raise InputError(f"{given} means interim_years = {years}, not {self.interim_years}. Keep one.")
        for name in self.changed(["interim_catch", "interim_f"]):
            if not years:
                raise InputError(
                    f"{given} leaves no interim year for {name}. Drop that, or advise on a later year."
                )
        return years

    @staticmethod
    def _years_to(name: str, year: int, first_year: int) -> int:
        years = year - first_year
        if not 0 <= years <= _MOST_INTERIM_YEARS:
            raise InputError(
                f"The last catch is that of {first_year - 1}, so {name} must be from {first_year} to "
                f"{first_year + _MOST_INTERIM_YEARS}; got {year}."
            )
        return years

    def period(self, first_year: int, year_start: float, usual_year: int | None = None) -> Period:
        """Of the advice. Any `usual_year` stands unless an option says when it starts."""
        year = first_year + self.years_to_advice(first_year, year_start)
        if usual_year is not None and not self.changed(_STARTS):
            year = usual_year
        start, end = self.advice_interval or (year + year_start, year + year_start + 1)
        evaluation = end if self.evaluation_time is None else self.evaluation_time
        if not start < evaluation <= start + _LATEST_EVALUATION:
            raise InputError(
                f"The advice starts at {start:.7g}, so evaluation_time must be after that, by at most "
                f"{_LATEST_EVALUATION} years; got {evaluation:.7g}."
            )
        start, end, evaluation = (round(date - year_start, _DECIMALS) for date in (start, end, evaluation))
        return Period(start, end, evaluation, year_start)
