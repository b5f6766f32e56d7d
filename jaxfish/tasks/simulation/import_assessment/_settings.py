"""The options of `import_assessment`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from jaxfish._input._errors import InputError, check_choice, check_number
from jaxfish._input._kinds import POSITIVE, SEED, Choice, File, Integer, Named, Number, Text
from jaxfish._input._settings import Settings, option
from jaxfish.fishery._inputs import MIXED, MIXED_CURVES
from jaxfish.fishery._past_years import MOST_YEARS
from jaxfish.tasks._shared._source_settings import decimal_option, encoding_option
from jaxfish.tasks.ages.vpa._settings import AgeRange

_OF_A_CURVE = ("a", "b", "sd", "autocorrelation")


@dataclass(frozen=True, kw_only=True)
class ImportAssessmentSettings(Settings):
    file: str | os.PathLike = option(
        "FLR's long table, a Lowestoft index or SAM's folder", File(), positional=True
    )
    fbar_ages: tuple[int, int] = option("the first and the last age of Fbar", AgeRange())
    blim: float | None = option("in tonnes; without it there are no risks", POSITIVE, default=None)
    name: str | None = option("of the stock; default: the file's", Text(), default=None)
    last_age: str | None = option(
        "whether it holds all older fish too; default: plus-group, with a warning",
        Choice(("plus-group", "true-age")),
        default=None,
    )
    numbers_unit: float = option("fish in one of the files' numbers", POSITIVE, default=1000.0)
    numbers_sd: float | None = option(
        "of ln numbers at each age in the last year, where the files have no draws",
        Number(0, 2),
        default=None,
    )
    resampled_years: int = option(
        "the last years, whose biology and selectivity are drawn", Integer(0, MOST_YEARS), default=10
    )
    recruitment: str = option(
        "the curve, or the likeliest of the three in each resample",
        Choice((MIXED, *MIXED_CURVES)),
        default=MIXED,
    )
    curve: Mapping[str, float] | None = option(
        "that curve's a, b, sd and autocorrelation, in place of a fit", Named(Number()), default=None
    )
    seed: int = option("of the resamples and the draws", SEED, default=0)
    decimal: str | None = decimal_option(in_signature=True)
    encoding: str | None = encoding_option(in_signature=True)

    def check(self) -> None:
        super().check()
        if not self.curve:
            return
        if self.recruitment == MIXED:
            raise InputError(f"curve needs its recruitment: one of {', '.join(MIXED_CURVES)}.")
        for name in self.curve:
            check_choice("A parameter of curve", name, _OF_A_CURVE)
        for name in _OF_A_CURVE[:3]:
            if name not in self.curve:
                raise InputError(f"curve needs a, b and sd, and has no {name}.")
            check_number(f"The curve's {name}", self.curve[name], 0)
