"""The options of `identify`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import SEED, Choice, Function, Integer, Kind, Span
from jaxfish._input._settings import Settings, option
from jaxfish.tasks.theory._kinds import Numbers

MAX_PARAMETERS = 20
MAX_OBSERVATIONS = 100_000


class Bounds(Kind):
    """A lower and an upper bound for each parameter, by name."""

    def check(self, name: str, value: Any) -> dict[str, tuple]:
        if not isinstance(value, Mapping) or not 0 < len(value) <= MAX_PARAMETERS:
            raise InputError(f"{name} must map 1 to {MAX_PARAMETERS} names to (low, high).")
        span = Span(lowest=-math.inf)
        return {key: span.check(f"parameter {key}", ends) for key, ends in value.items()}


@dataclass(frozen=True, kw_only=True)
class IdentifySettings(Settings):
    dynamics: Callable = option("dx/dt, from t, x and the parameters", Function())
    observation: Callable = option("what is observed, from t, x and the parameters", Function())
    initial: Callable = option("the first state, from the parameters", Function())
    parameters: Mapping[str, tuple[float, float]] = option("the bounds of each, by name", Bounds())
    times: np.ndarray = option("of the observations, in rising order", Numbers())
    observed: np.ndarray = option("a value or a row for each time; NaN is missing", Numbers())
    residuals: str = option(
        "of the values, or of their logarithms", Choice(("plain", "log")), default="plain"
    )
    starts: int = option("how many points to search from", Integer(1, 100_000), default=128)
    steps: int = option("of Runge-Kutta, from one time to the next", Integer(1, 10_000), default=8)
    seed: int = option("the random seed of the starts", SEED, default=0)

    def check(self) -> None:
        super().check()
        self._check_times()
        self._check_observed()

    def _check_times(self) -> None:
        times = self.times
        do_rise = times.ndim == 1 and np.isfinite(times).all() and (np.diff(times) > 0).all()
        is_matched = self.observed.ndim <= 2 and self.observed.shape[:1] == times.shape
        if not (do_rise and is_matched):
            raise InputError("times must rise, and observed needs a value or a row for each.")

    def _check_observed(self) -> None:
        observed = self.observed
        is_enough = np.isfinite(observed).sum() > len(self.parameters)
        if not is_enough or observed.size > MAX_OBSERVATIONS or np.isinf(observed).any():
            raise InputError(
                f"observed needs more finite values than there are parameters, and at most {MAX_OBSERVATIONS:,}."
            )
        if self.residuals == "log" and (observed <= 0).any():
            raise InputError("Log residuals need observations above 0.")
