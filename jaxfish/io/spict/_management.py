"""The list's period of management, as options of the forecast."""

import math

import numpy as np

from jaxfish._results._yearly import A_DAY
from jaxfish.io.sheets._spict_series import COVARIATE
from jaxfish.io.spict._list import InputList, are_close

MANAGEMENT_MEMBERS = ("maninterval", "maneval")


def _usual_interval(inp: InputList) -> list[float]:
    """The first calendar year after all the data."""
    end = max(np.nanmax(one.time + one.duration) for one in inp.series if one.kind != COVARIATE)
    start = math.ceil(end - A_DAY)
    return [start, start + 1]


def take_management(inp: InputList) -> None:
    """What `check.inp` fills in by default is no choice of the user's."""
    usual = _usual_interval(inp)
    start, end = inp.values("maninterval") or usual
    evaluation = inp.one("maneval", end)
    if evaluation < start + A_DAY:  # as it is if maninterval was moved after `check.inp`
        inp.not_taken.append("maneval (it is not after the start of maninterval)")
        evaluation = end
    has_own_evaluation = not are_close(evaluation, end)
    is_written = bool(inp.values("maninterval")) and not inp.is_checked
    if is_written or has_own_evaluation or not are_close([start, end], usual):
        inp.take("maninterval", "advice_interval", (start, end))
    if has_own_evaluation:
        inp.take("maneval", "evaluation_time", evaluation)
