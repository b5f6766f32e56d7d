"""The options of `stage_model`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import NOT_NEGATIVE, POSITIVE, Integer, Kind, Number, Span, Switch
from jaxfish._input._settings import Settings, option
from jaxfish.tasks.theory._kinds import MAX_STAGES, RATES, Numbers, by_stage

MAX_VALUES = 50_000_000  # of all paths together


class YearlyEffort(Kind):
    """One number, or one for each year. An empty list is no fishing."""

    def check(self, name: str, value: Any) -> tuple[float, ...]:
        try:
            efforts = np.ravel(value).tolist()
        except ValueError:
            raise InputError(f"{name} must be a number, or a list with one for each year.") from None
        return tuple(NOT_NEGATIVE.check(name, effort) for effort in efforts or [0.0])


@dataclass(frozen=True, kw_only=True)
class PathSettings(Settings):
    """The options that only paths use."""

    season: tuple[float, float] | None = option(
        "when spawning begins and ends, as shares of the year; default: all year", Span(), default=None
    )
    horizon: float = option("in years", Number(0, 2000, exclusive=True), default=30.0)
    points: int = option("at how many times the paths are recorded", Integer(2, 100_000), default=301)
    reduced: bool = option("keep the pre-recruits at their own equilibrium", Switch(), default=False)
    tolerance: float = option("the relative error of a step", Number(1e-12, 1e-2), default=1e-6)

    def check(self) -> None:
        super().check()
        if self.season is not None and self.season[1] > 1:
            raise InputError("season must lie within the year, from 0 to 1.")


@dataclass(frozen=True, kw_only=True)
class StageSettings(PathSettings):
    ageing_rate: float = option("at which fish pass to the next stage, per year", POSITIVE)
    mortality: Sequence[float] = option("per year, by stage from 0", RATES)
    predation: Sequence[float] = option("on pre-recruits, by stage from 0", RATES)
    spawning_share: Sequence[float] = option("by stage from 1", replace(RATES, most=MAX_STAGES))
    fecundity: Sequence[float] = option("eggs of one spawner, by stage from 1", RATES)
    epsilon: float = option("the relative time scale of the pre-recruits", Number(1e-9, 1e3), default=0.01)
    catchability: float | Sequence[float] = option("by stage from 1, or one for all", RATES, default=0.0)
    effort: float | Sequence[float] = option("by year; the last holds on", YearlyEffort(), default=0.0)
    start: np.ndarray | None = option("numbers by stage from 0; a row for each path", Numbers(), default=None)

    @property
    def stage_count(self) -> int:
        """Besides the pre-recruits."""
        return np.size(self.spawning_share)

    @property
    def starts(self) -> np.ndarray:
        """A row for each path, of which there may be none."""
        if self.start is None:
            return np.zeros((0, self.stage_count + 1))
        return np.atleast_2d(self.start)

    def rates(self) -> dict[str, np.ndarray]:
        """The options that go by stage, each with a value for every stage that it covers."""
        count = self.stage_count
        return {
            "mortality": by_stage("mortality", self.mortality, count + 1),
            "predation": by_stage("predation", self.predation, count + 1),
            "spawning_share": by_stage("spawning_share", self.spawning_share, count),
            "fecundity": by_stage("fecundity", self.fecundity, count),
            "catchability": by_stage("catchability", self.catchability, count),
        }

    def check(self) -> None:
        super().check()
        self.rates()  # refuses a list of the wrong length
        starts = self.starts
        width = self.stage_count + 1
        are_counts = (np.isfinite(starts) & (starts >= 0)).all()
        if starts.shape[1:] != (width,) or not are_counts or starts.size * self.points > MAX_VALUES:
            raise InputError(
                f"start needs rows of {width} numbers of at least 0, and at most {MAX_VALUES:,} values over all "
                "points."
            )
