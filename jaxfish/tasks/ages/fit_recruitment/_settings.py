"""The options of `fit_recruitment`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from jaxfish._input._kinds import SEED, Choice, File, Integer
from jaxfish._input._settings import Settings, option

if TYPE_CHECKING:
    from jaxfish.io.ages._year_tables import TableSource
    from jaxfish.tasks._shared._result import Result

LONGEST_LAG = 50
USUAL_DRAWS = 1000
_MODELS = ("mean", "hockey-stick", "beverton-holt", "ricker", "shepherd")
_METHODS = ("least-squares", "bayes")


@dataclass(frozen=True, kw_only=True)
class RecruitmentSettings(Settings):
    HEADING = "curve"

    data: "Result | TableSource" = option(
        "the folder of a cohort analysis, or a table of year, ssb in tonnes and recruits in fish",
        File(),
        metavar="VPA_DIR|TABLE",
        positional=True,
    )
    model: str = option("of recruits against SSB", Choice(_MODELS), default="beverton-holt")
    method: str = option("of fitting it", Choice(_METHODS), default="least-squares")
    lag: int | None = option(
        "years from spawning to recruitment; default: the first age of the cohort analysis",
        Integer(0, LONGEST_LAG),
        default=None,
    )
    draws: int = option("of each of the bayes method's four chains", Integer(50, 25_000), default=USUAL_DRAWS)
    seed: int = option("of the bayes method's random draws", SEED, default=0)
