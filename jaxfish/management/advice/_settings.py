"""The options of the advice, checked before anything is loaded or compiled."""

from collections.abc import Sequence
from dataclasses import dataclass

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import NOT_NEGATIVE, Integer, Number, Several
from jaxfish._input._settings import Settings, option
from jaxfish.biology._conventions import BLIM_OVER_BMSY, F_MAX


@dataclass(frozen=True, kw_only=True)
class AdviceSettings(Settings):
    HEADING = "advice"

    horizon: int = option("years to project", Integer(1, 100), default=10)
    interim_years: int = option("years between the data and the advice year", Integer(0, 10), default=1)
    interim_catch: float | None = option(
        "yearly catch in those years; default: fish at status-quo F", NOT_NEGATIVE, default=None
    )
    catches: Sequence[float] = option(
        "a further catch option", Several(NOT_NEGATIVE, most=20), default=(), flag="--catch"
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
        if self.interim_catch is not None and not self.interim_years:
            raise InputError("interim_catch needs an interim year. Drop it, or set interim_years to 1.")
