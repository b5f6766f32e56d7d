"""The growth and the curve that `per_recruit_from_growth` was given, solved by the core."""

from typing import NamedTuple

import numpy as np

from jaxfish._runtime._float64 import in_float64
from jaxfish.biology._per_recruit import Growth, beverton_holt_per_recruit
from jaxfish.biology._yield_curves import YieldCurves, caught_from_each_age, yield_curves
from jaxfish.tasks.ages._given_recruitment import OpenedRecruitment, open_recruitment
from jaxfish.tasks.ages.per_recruit_from_growth._settings import GrowthSettings


class Outcome(NamedTuple):
    growth: Growth
    recruitment: OpenedRecruitment
    yields: YieldCurves


@in_float64
def solve(settings: GrowthSettings) -> Outcome:
    growth = _growth(settings)
    recruitment = open_recruitment(settings.recruitment)
    yields = yield_curves(
        beverton_holt_per_recruit,
        growth,
        by_capture_age=caught_from_each_age(growth),
        shares=settings.spr,
        recruits=recruitment.curve,
    )
    return Outcome(growth, recruitment, yields)


def _growth(settings: GrowthSettings) -> Growth:
    first_age = settings.recruitment_age
    numbers = Growth(
        natural_mortality=settings.natural_mortality,
        asymptotic_weight=settings.asymptotic_weight,
        growth_rate=settings.growth_rate,
        t0=settings.t0,
        recruitment_age=first_age,
        capture_age=first_age if settings.capture_age is None else settings.capture_age,
        maturity_age=first_age if settings.maturity_age is None else settings.maturity_age,
    )
    return Growth._make(map(np.float64, numbers))
