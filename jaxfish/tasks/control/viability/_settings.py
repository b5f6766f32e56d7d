"""The options of `viability`."""

from dataclasses import dataclass

from jaxfish._input._errors import check_number
from jaxfish._input._kinds import NOT_NEGATIVE, Integer, Several, Span
from jaxfish._input._settings import option
from jaxfish.tasks.control._stock_settings import StockSettings


@dataclass(frozen=True, kw_only=True)
class ViabilitySettings(StockSettings):
    HEADING = "viability"

    effort: tuple[float, float] = option("bounds on effort", Span())
    catch: tuple[float, float] = option("bounds on the yearly catch", Span())
    min_biomass: float = option("a floor on biomass", NOT_NEGATIVE, default=0.0)
    max_change: float = option("the largest control u, in E' = A Y - B E + u", NOT_NEGATIVE, metavar="U")
    price: float = option("the effort that a unit of catch draws in", NOT_NEGATIVE, default=0.0, metavar="A")
    cost: float = option("the share of effort that leaves in a year", NOT_NEGATIVE, default=0.0, metavar="B")
    state: tuple[float, float] | None = option(
        "a biomass and an effort to judge; default: the fit's last",
        Several(NOT_NEGATIVE, fewest=2, most=2, commas=True),
        default=None,
        metavar="X,E",
    )
    points: int = option("along each side of the grid", Integer(21, 1001), default=161)
    draws: int = option("of the fit, for the probability of being viable", Integer(0, 10_000), default=200)

    def check(self) -> None:
        super().check()
        if self.state is not None:
            check_number("The biomass of state", self.state[0], 0, exclusive=True)
