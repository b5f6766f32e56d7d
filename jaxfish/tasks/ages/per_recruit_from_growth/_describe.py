"""The result of `per_recruit_from_growth`."""

from jaxfish.tasks._shared._result import Result
from jaxfish.tasks.ages._describe_yields import describe_yields, recruitment_warnings
from jaxfish.tasks.ages.per_recruit_from_growth._settings import GrowthSettings
from jaxfish.tasks.ages.per_recruit_from_growth._solve import Outcome


def describe(settings: GrowthSettings, outcome: Outcome) -> Result:
    return describe_yields(
        outcome.yields,
        title="Yield per recruit",
        shares=settings.spr,
        curve=outcome.recruitment.curve,
        settings=outcome.growth._asdict(),
        warnings=recruitment_warnings(outcome.recruitment, first_age=settings.recruitment_age),
    )
