"""The options of `economic_yield`."""

from dataclasses import dataclass

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import NOT_NEGATIVE, POSITIVE, Number
from jaxfish._input._settings import option
from jaxfish.tasks.control._stock_settings import StockSettings


@dataclass(frozen=True, kw_only=True)
class EconomicYieldSettings(StockSettings):
    price: float = option("of a unit of catch", POSITIVE)
    cost: float = option("of a unit of effort", NOT_NEGATIVE)
    discount_rate: float = option("continuous, per year", Number(0, 1), default=0.0)
    biomass: float | None = option(
        "at the start of the path; default: the fit's last", POSITIVE, default=None
    )
    max_effort: float | None = option("on the path; default: three times that of MSY", POSITIVE, default=None)
    horizon: float = option("of the path, in years", Number(0, 200, exclusive=True), default=40.0)

    def check(self) -> None:
        super().check()
        if self.biomass is not None and not self.discount_rate:
            raise InputError("A path of effort needs a discount_rate above 0.")
