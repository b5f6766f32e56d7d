"""The kinds of option that several of these tools take."""

from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import NOT_NEGATIVE, Kind, NotStorable, Several

MAX_STAGES = 30  # besides the pre-recruits
_MOST_STORED = 200_000  # numbers of one array in a settings file

RATES = Several(NOT_NEGATIVE, fewest=1, most=MAX_STAGES + 1, or_one=True)  # by stage, or one for all


def by_stage(name: str, rates: Any, count: int) -> np.ndarray:
    """The value of an option of the kind `RATES`, for each of `count` stages."""
    if np.ndim(rates) == 0:
        return np.full(count, rates)
    if len(rates) != count:
        raise InputError(f"{name} needs {count} values; got {len(rates)}.")
    return np.array(rates)


class Numbers(Kind):
    """An array of any shape, which a settings file holds as nested lists."""

    def check(self, name: str, value: Any) -> np.ndarray:
        try:
            return np.array(value, float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers, with rows of one length.") from None

    def to_file(self, value: np.ndarray) -> Any:
        if value.size > _MOST_STORED:
            raise NotStorable(f"an array of {value.size:,} numbers")
        return value.tolist()
