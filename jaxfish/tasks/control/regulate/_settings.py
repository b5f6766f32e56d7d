"""The options of `regulate`."""

from collections.abc import Sequence
from dataclasses import dataclass

from jaxfish._input._errors import InputError, check_number
from jaxfish._input._kinds import NOT_NEGATIVE, POSITIVE, Number, Several, Span
from jaxfish._input._settings import option
from jaxfish.tasks.control._stock_settings import StockSettings


@dataclass(frozen=True, kw_only=True)
class RegulateSettings(StockSettings):
    HEADING = "regulation"

    equilibrium: float = option("the biomass to return to", POSITIVE)
    weights: Sequence[float] = option(
        "on the deviations of effort and catch, and on the control",
        Several(NOT_NEGATIVE, fewest=3, most=3, commas=True),
        metavar="A,B,G",
    )
    horizon: float = option("in years, or inf", Number(0, exclusive=True, or_infinite=True), metavar="T")
    biomass: float | None = option("at the start; default: the fit's last", POSITIVE, default=None)
    effort: float | None = option("at the start; default: the fit's last", NOT_NEGATIVE, default=None)
    effort_bounds: tuple[float | None, float | None] | None = option(
        "for the nonlinear optimum; an end may be left out", Span(open_ended=True), default=None
    )
    max_change: float | None = option("its largest change of effort per year", POSITIVE, default=None)

    def check(self) -> None:
        super().check()
        check_number("The weight gamma", self.weights[2], 0, exclusive=True)
        if self.fit is None and (self.biomass is None or self.effort is None):
            raise InputError("Give the starting biomass and effort, or a fit.")
