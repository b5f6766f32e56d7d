"""The options of `monte_carlo_study`."""

import math
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import SEED, Integer, Number, Several, is_list
from jaxfish._input._settings import option
from jaxfish._results._data import MAX_YEARS
from jaxfish.inference._settings import MAX_BOOTSTRAP
from jaxfish.tasks._shared._curve import CurveSettings

MAX_CELLS = 2000
CONTRAST = Number(0.3, 5)


class Levels(Several):
    """The values of one factor of the study: one, or a list. They are sorted, and each is taken once."""

    def check(self, name: str, value: Any) -> tuple:
        values = value if is_list(value) else [value]
        return tuple(sorted({self.item.check(name, one) for one in values}))


@dataclass(frozen=True, kw_only=True)
class StudySettings(CurveSettings):
    # Once checked, each of the four factors is a tuple.
    years: Any = option("lengths of the series", Levels(Integer(6, MAX_YEARS)), default=(10, 20, 30))
    contrast: Any = option("peaks of F/Fmsy", Levels(CONTRAST), default=(0.7, 1.8))
    noise: Any = option("sds of the errors of the log index", Levels(Number(0, 2)), default=(0.1, 0.3))
    autocorrelation: Any = option(
        "of those errors from one year to the next", Levels(Number(-0.99, 0.99)), default=(0.0, 0.6)
    )
    refits: int = option("how many series are fitted in each cell", Integer(10, MAX_BOOTSTRAP), default=2000)
    seed: int = option("the random seed of the errors", SEED, default=0)

    @property
    def cell_count(self) -> int:
        factors = (self.years, self.contrast, self.noise, self.autocorrelation)
        return math.prod(len(levels) for levels in factors)

    def check(self) -> None:
        super().check()
        if not 0 < self.cell_count <= MAX_CELLS:
            raise InputError(f"The levels make {self.cell_count:,} cells; give 1 to {MAX_CELLS:,}.")
