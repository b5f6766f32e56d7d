"""The options of `absolute_stability`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import POSITIVE, Function, Span
from jaxfish._input._settings import Settings, option
from jaxfish.tasks.theory._kinds import RATES


@dataclass(frozen=True, kw_only=True)
class StabilitySettings(Settings):
    mortality: Sequence[float] = option("per year, by stage", RATES)
    spawning_share: Sequence[float] = option("by stage", RATES)
    ageing_rate: float = option("at which fish pass to the next stage, per year", POSITIVE, default=1.0)
    sector: tuple[float, float | None] | None = option(
        "a and b; b may be left open", Span(lowest=-math.inf, open_ended=True), default=None
    )
    recruitment: Callable | None = option(
        "a function of spawners, in place of sector", Function(), default=None
    )
    span: tuple[float, float] | None = option("the spawners at which it is judged", Span(), default=None)

    def check(self) -> None:
        super().check()
        has_function = self.recruitment is not None
        has_span = self.span is not None
        has_sector = self.sector is not None
        if has_sector == has_function or has_span != has_function:
            raise InputError("Give either a sector, or recruitment and its span.")
        if self.sector is not None and self.sector[0] is None:
            raise InputError("The lower bound of sector must be a number; only the upper may be None.")
