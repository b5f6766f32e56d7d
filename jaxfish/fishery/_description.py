"""A checked fishery as arrays, before any scenario."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxfish.fishery._history import History
from jaxfish.fishery._layout import Inputs, Key, Layout


class Description(NamedTuple):
    layout: Layout
    inputs: Inputs
    later: Inputs  # those that differ after the reference year
    dormant: set[Key]  # at their defaults; left out of the program unless a scenario changes them
    samples: dict[str, dict[str, np.ndarray]]
    history: dict[str, tuple[np.ndarray, np.ndarray]]
    warnings: list[str]
    landings: dict[str, float]  # t by stock, as given for the reference year, where each metier's are
    observed: History | None = None
    joint: tuple[np.ndarray, Inputs, Inputs] | None = None  # the fields of a `JointDraws`
    past_years: Mapping[str, dict[str, tuple[np.ndarray, np.ndarray]]] = {}  # as in `Model`, as is the next
    earlier_ssb: Mapping[str, np.ndarray] = {}
