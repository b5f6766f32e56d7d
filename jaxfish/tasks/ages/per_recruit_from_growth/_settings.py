"""The options of `per_recruit_from_growth`."""

from dataclasses import dataclass

from jaxfish._input._errors import check_number
from jaxfish._input._kinds import POSITIVE, Number
from jaxfish._input._settings import option
from jaxfish.tasks.ages._yield_settings import YieldSettings

_AGE = Number(high=200)


@dataclass(frozen=True, kw_only=True)
class GrowthSettings(YieldSettings):
    natural_mortality: float = option("per year", POSITIVE)
    asymptotic_weight: float = option("in kg", POSITIVE)
    growth_rate: float = option("von Bertalanffy's K, per year", POSITIVE)
    t0: float = option("the age at which the growth curve gives a weight of 0", Number())
    recruitment_age: float = option("at which recruits are counted", _AGE)
    capture_age: float | None = option("at first capture; default: the recruitment age", _AGE, default=None)
    maturity_age: float | None = option("default: the recruitment age", _AGE, default=None)

    def check(self) -> None:
        super().check()
        check_number("recruitment_age, which may not be below t0,", self.recruitment_age, self.t0)
        for name in ("capture_age", "maturity_age"):
            age = getattr(self, name)
            if age is not None:
                check_number(f"{name}, which may not be below recruitment_age,", age, self.recruitment_age)
