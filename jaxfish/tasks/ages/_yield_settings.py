"""The options that `per_recruit` and `per_recruit_from_growth` share."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from jaxfish._input._errors import InputError, check_choice, check_number
from jaxfish._input._kinds import File, Locate, Number, Several
from jaxfish._input._settings import Settings, option
from jaxfish.fishery._inputs import CURVE_PARAMETERS
from jaxfish.tasks._shared._result import Result

USUAL_SPR = (0.3, 0.4)
GivenRecruitment: TypeAlias = Result | str | os.PathLike | Mapping[str, Any]


def checked_curve(given: Mapping[str, Any]) -> dict[str, Any]:
    """A stock-recruitment curve's model, then those of a, b and c that it has."""
    model = check_choice("recruitment's model", given.get("model"), CURVE_PARAMETERS)
    names = CURVE_PARAMETERS[model]
    if set(given) != {"model", *names}:
        raise InputError(f"The {model} model takes {', '.join(names)}.")
    parameters = {name: check_number(name, given[name], 0, exclusive=True) for name in names}
    return {"model": model} | parameters


class RecruitmentCurve(File):
    """A fitted curve or its folder or, from Python or a settings file, a curve's model and parameters."""

    def check(self, name: str, value: Any) -> GivenRecruitment:
        if isinstance(value, Mapping):
            return checked_curve(value)
        if isinstance(value, Result | str | os.PathLike):
            return value
        raise InputError(f"{name} must be a result of fit_recruitment, or a mapping of model, a, b and c.")

    def from_file(self, value: Any, locate: Locate) -> Any:
        if isinstance(value, Mapping):
            return value
        return super().from_file(value, locate)


@dataclass(frozen=True, kw_only=True)
class YieldSettings(Settings):
    HEADING = "reference points"

    spr: Sequence[float] = option(
        "find the F that leaves each of these shares of the unfished SSB per recruit",
        Several(Number(0, 1, exclusive=True), commas=True),
        default=USUAL_SPR,
    )
    recruitment: GivenRecruitment | None = option(
        "a curve that fit-recruitment saved, for Fmsy; default: a fishery's own",
        RecruitmentCurve(),
        default=None,
        metavar="DIR",
    )
