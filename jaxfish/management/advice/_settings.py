"""The options of the advice, checked before anything is loaded or compiled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import NOT_NEGATIVE, Integer, Number, Several
from jaxfish._input._settings import option
from jaxfish.biology._conventions import BLIM_OVER_BMSY, F_MAX
from jaxfish.management.advice._forecast_settings import ForecastSettings

ESTIMATE = "estimate"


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
class AdviceSettings(ForecastSettings):
    HEADING = "projections and effort path"

    horizon: int = option("years to project", Integer(1, 100), default=10)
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
