"""The options that give a control task its stock."""

from collections.abc import Callable
from dataclasses import dataclass

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import POSITIVE, Function
from jaxfish._input._settings import option
from jaxfish.tasks._shared._curve import CurveSettings


@dataclass(frozen=True, kw_only=True)
class StockSettings(CurveSettings):
    HEADING = "stock"

    q: float | None = option("catchability: F = q E", POSITIVE, default=None)
    production: Callable | None = option(
        "a JAX function of biomass, in place of r and n", Function(), default=None
    )

    def needed(self) -> tuple[str, ...]:
        if self.production is not None:
            return ("k", "q")
        return ("r", "k", "q")

    def check(self) -> None:
        has_curve = any(given is not None for given in (self.fit, self.r, self.n))
        if self.production is not None and has_curve:
            raise InputError("production is a JAX function of biomass, and goes with k and q alone.")
        super().check()
