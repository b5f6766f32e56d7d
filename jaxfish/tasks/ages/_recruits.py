"""The recruits of a stored cohort analysis, for the tasks that follow it."""

import numpy as np

from jaxfish._results._stored import Stored


def recruits_in_fish(analysis: Stored) -> np.ndarray:
    """By year. The analysis itself counts in the unit of its catch numbers."""
    return analysis.values("series")["recruits"] * analysis.record["settings"]["numbers_unit"]
