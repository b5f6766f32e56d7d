"""The options of the advice, checked before anything is loaded or compiled."""

from collections.abc import Sequence
from dataclasses import dataclass

from jaxfish._input._errors import InputError, check_integer, check_number
from jaxfish.biology._conventions import BLIM_OVER_BMSY

MAX_HORIZON = 100
MAX_CATCHES = 20


@dataclass(frozen=True, kw_only=True)
class AdviceSettings:
    """See `jaxfish.assess`."""

    horizon: int = 10
    interim_years: int = 1
    interim_catch: float | None = None
    catches: Sequence[float] = ()
    previous_advice: float | None = None
    f_max: float | None = None
    discount_rate: float = 0.03
    max_change: float = 0.2
    biomass_floor: float = BLIM_OVER_BMSY
    max_risk: float = 0.05
    final_biomass: float = 1.0

    def __post_init__(self) -> None:
        check_integer("horizon", self.horizon, 1, MAX_HORIZON)
        check_integer("interim_years", self.interim_years, 0, 10)
        if self.interim_catch is not None:
            check_number("interim_catch", self.interim_catch, 0)
            if not self.interim_years:
                raise InputError("interim_catch needs an interim year. Drop it, or set interim_years to 1.")
        if not hasattr(self.catches, "__len__") or len(self.catches) > MAX_CATCHES:
            raise InputError(
                f"catches must be a list of at most {MAX_CATCHES} catches; got {self.catches!r}."
            )
        for catch in self.catches:
            check_number("Each of catches", catch, 0)
        if self.previous_advice is not None:
            check_number("previous_advice", self.previous_advice, 0)
        if self.f_max is not None:
            check_number("f_max", self.f_max, 0.01, 5)
        check_number("discount_rate", self.discount_rate, 0, 1)
        check_number("max_change", self.max_change, 0, 1, exclusive=True)
        check_number("biomass_floor", self.biomass_floor, 0, 10)
        check_number("max_risk", self.max_risk, 0, 0.5)
        check_number("final_biomass", self.final_biomass, 0, 10)
