"""The options of `fleet_dynamics`."""

from dataclasses import dataclass

from jaxfish._input._errors import InputError, check_choice
from jaxfish._input._kinds import NOT_NEGATIVE, POSITIVE, Choice, Number
from jaxfish._input._settings import option
from jaxfish.tasks.control._stock_settings import StockSettings

# The terms of E', each with its rate first.
_ENTRY = ("entry", "threshold")
_PROFIT = ("profit_rate", "price", "cost")
_QUOTA = ("quota_rate", "quota")
_LIMIT = ("effort_rate", "effort_limit")
_BEHAVIOURS: dict[str, list[tuple[str, ...]]] = {
    "schaefer": [_ENTRY],
    "quota": [_QUOTA],
    "advice": [_PROFIT, _QUOTA, _LIMIT],
}


@dataclass(frozen=True, kw_only=True)
class FleetDynamicsSettings(StockSettings):
    behaviour: str = option("how effort answers to the stock", Choice(_BEHAVIOURS))
    biomass: float | None = option("at the start of a path", POSITIVE, default=None)
    effort: float | None = option("at the start of a path", NOT_NEGATIVE, default=None)
    horizon: float = option("of the path, in years", Number(0, 1000, exclusive=True), default=50.0)
    entry: float | None = option("the fleet's growth for a unit of biomass", NOT_NEGATIVE, default=None)
    threshold: float | None = option("the biomass that breaks even", NOT_NEGATIVE, default=None)
    profit_rate: float | None = option("how fast effort answers to profit", NOT_NEGATIVE, default=None)
    price: float | None = option("of a unit of catch", NOT_NEGATIVE, default=None)
    cost: float | None = option("of a unit of effort", NOT_NEGATIVE, default=None)
    quota_rate: float | None = option("how fast effort answers to the quota", NOT_NEGATIVE, default=None)
    quota: float | None = option("the yearly catch aimed at", NOT_NEGATIVE, default=None)
    effort_rate: float | None = option("how fast effort moves to its limit", NOT_NEGATIVE, default=None)
    effort_limit: float | None = option("the effort aimed at", NOT_NEGATIVE, default=None)

    def parameters(self) -> dict[str, float]:
        """Those of the fleet's behaviour that were given."""
        values = {name: getattr(self, name) for name in (*_ENTRY, *_PROFIT, *_QUOTA, *_LIMIT)}
        return {name: value for name, value in values.items() if value is not None}

    def check(self) -> None:
        super().check()
        given = self.parameters()
        terms = _BEHAVIOURS[self.behaviour]
        allowed = [name for term in terms for name in term]
        for name in given:
            check_choice(f"A parameter of the {self.behaviour} behaviour", name, allowed)
        for term in terms:
            if 0 < len(given.keys() & term) < len(term):
                raise InputError(f"Give all of {', '.join(term)}, or none.")
        if not any(given.get(rate) for rate, *_ in terms):
            raise InputError(f"The fleet would never move. Give {', '.join(allowed)}.")
        if self.fit is None and (self.biomass is None) != (self.effort is None):
            raise InputError("Give both biomass and effort, or neither.")
