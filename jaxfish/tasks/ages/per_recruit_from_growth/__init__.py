"""`per_recruit_from_growth`: Beverton and Holt's yield per recruit, from a growth curve."""

from collections.abc import Sequence

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.ages._yield_settings import USUAL_SPR, GivenRecruitment
from jaxfish.tasks.ages.per_recruit_from_growth._settings import GrowthSettings


def per_recruit_from_growth(
    *,
    natural_mortality: float,
    asymptotic_weight: float,
    growth_rate: float,
    t0: float,
    recruitment_age: float,
    capture_age: float | None,
    maturity_age: float | None = None,
    spr: Sequence[float] = USUAL_SPR,
    recruitment: GivenRecruitment | None = None,
) -> Result:
    """Find the curves and reference points of `per_recruit` from a growth curve, by Beverton and Holt's model.

    Age t is continuous, and weight follows von Bertalanffy's curve,

        W(t) = asymptotic_weight (1 - exp(-growth_rate (t - t0)))^3

    All fish are fished at the same F from `capture_age`, and all are mature from `maturity_age`.

    Args:
        natural_mortality: M, per year, at every age.
        asymptotic_weight: In kg.
        growth_rate: Von Bertalanffy's K, per year.
        t0: The age at which the curve gives a weight of 0, in years.
        recruitment_age: The age at which recruits are counted, in years. It may not be below `t0`.
        capture_age: The age at first capture, in years. None is the `recruitment_age`.
        maturity_age: In years. By default, the `recruitment_age`.
        spr: The shares of the unfished SSB per recruit that F%SPR leaves, between 0 and 1.
        recruitment: For the equilibrium yield and Fmsy: a result of `fit_recruitment` or its folder, or a
            mapping of "model", "a", "b" and "c" as `biology.recruitment` takes them.

    Returns:
        A result like that of `per_recruit`, but for the point `current`.

    Example:
        >>> result = jaxfish.per_recruit_from_growth(
        ...     natural_mortality=0.1,
        ...     asymptotic_weight=2.867,
        ...     growth_rate=0.095,
        ...     t0=-0.815,
        ...     recruitment_age=3.72,
        ...     capture_age=3.72,
        ...     spr=[0.3],
        ... )
        >>> {name: round(point["f"], 2) for name, point in result.to_dict()["reference_points"].items()}
        {'fmax': 0.12, 'f0.1': 0.07, 'f30%spr': 0.1}
    """
    settings = GrowthSettings(
        natural_mortality=natural_mortality,
        asymptotic_weight=asymptotic_weight,
        growth_rate=growth_rate,
        t0=t0,
        recruitment_age=recruitment_age,
        capture_age=capture_age,
        maturity_age=maturity_age,
        spr=spr,
        recruitment=recruitment,
    )
    return TASK.call(settings)


def _steps(settings: GrowthSettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which a bad option should not wait for.
    from jaxfish.tasks.ages.per_recruit_from_growth._describe import describe
    from jaxfish.tasks.ages.per_recruit_from_growth._solve import solve

    return describe(settings, solve(settings))


TASK = Task("per_recruit_from_growth", GrowthSettings, _steps)
