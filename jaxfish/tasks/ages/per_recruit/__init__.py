"""`per_recruit`: the yield curves, isopleths and reference points of a stock at age."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.ages._yield_settings import USUAL_SPR, GivenRecruitment
from jaxfish.tasks.ages.per_recruit._settings import PerRecruitSettings

if TYPE_CHECKING:
    from jaxfish.io.ages._year_tables import TableSource
    from jaxfish.tasks._shared._fishery import Fishery


def per_recruit(
    source: "Fishery | Result | TableSource",
    *,
    stock: str | None = None,
    model: str = "baranov",
    spr: Sequence[float] = USUAL_SPR,
    recruitment: GivenRecruitment | None = None,
) -> Result:
    """Find what one recruit yields and spawns over its life at each F, and the reference points that follow.

    F is Fbar at the present selectivity. With N the share of recruits alive on 1 January at each age, W their
    weight and Z = F + M at that age, the default model sums over the ages

        yield per recruit = N F/Z (1 - exp(-Z)) W    and    SSB per recruit = N maturity W

    Fmax gives the most yield per recruit. At F0.1 that yield rises a tenth as fast as at F = 0. F%SPR leaves
    a given share of the unfished SSB per recruit. A stock-recruitment curve adds the equilibrium yield and Fmsy.

    Args:
        source: A fishery or its folder, a result of `vpa` or its folder, or a file or DataFrame laid out as a
            fishery's ages table. A result that failed is refused.
        stock: Which annual stock. By default, the first.
        model: "baranov", as in the simulator, or "ricker", in which fish grow within the year.
        spr: The shares of F%SPR, between 0 and 1.
        recruitment: A result of `fit_recruitment` or its folder, or a mapping of "model", "a", "b" and "c" as
            `biology.recruitment` takes them. By default, a fishery's own curve.

    Returns:
        A result with `curves` by F, and `isopleths` of yield per recruit by F and age at first capture.
        `to_dict()` has the `reference_points`; one that does not exist has None for its numbers. Amounts per
        recruit are in kg, and the others in tonnes and fish.

    Example:
        >>> result = jaxfish.per_recruit(jaxfish.read_fishery(example="starter"), spr=[0.3])
        >>> {name: round(point["f"], 2) for name, point in result.to_dict()["reference_points"].items()}
        {'fmax': 0.47, 'f0.1': 0.26, 'f30%spr': 0.35, 'fmsy': 0.31, 'current': 0.4}
    """
    settings = PerRecruitSettings(source=source, stock=stock, model=model, spr=spr, recruitment=recruitment)
    return TASK.call(settings)


def _steps(settings: PerRecruitSettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which --help and a bad option should not wait for.
    from jaxfish.tasks.ages.per_recruit._describe import describe
    from jaxfish.tasks.ages.per_recruit._solve import solve

    return describe(settings, solve(settings))


TASK = Task("per_recruit", PerRecruitSettings, _steps, command="per-recruit")
