"""The options of `assess`: those of reading, of fitting and of the advice."""

from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Switch
from jaxfish._input._settings import option, options_of
from jaxfish.inference._settings import (
    FitSettings,
    LeastSquaresOptions,
    bootstrap_option,
    method_option,
)
from jaxfish.management.advice._settings import AdviceSettings
from jaxfish.tasks.assessment.fit._settings import StockFitSettings

_DEFAULT_BOOTSTRAP = 1000
_FEWEST_REPLICATES = 20
_MAX_REPLICATE_YEARS = 2_000_000
_SHARED_PARAMETERS = ("r", "k", "n", "initial_depletion")  # which mean the same in every method


@dataclass(frozen=True, kw_only=True)
class AssessSettings(AdviceSettings, StockFitSettings):
    method: str = method_option("bayes")
    bootstrap: int | None = bootstrap_option(  # type: ignore[assignment]
        f"refits that give the replicates; default: {_DEFAULT_BOOTSTRAP} with that method", default=None
    )
    diagnostics: bool = option("run the peels and other refits", Switch(), default=True)

    def fit_settings(self) -> FitSettings:
        """Of the fit that the advice rests on."""
        values = self.fit_values()
        if self.method != "least-squares":
            for name in options_of(LeastSquaresOptions):
                del values[name]
        elif self.bootstrap is None:
            values["bootstrap"] = _DEFAULT_BOOTSTRAP
        return FitSettings(**values)

    def comparison_settings(self) -> FitSettings | None:
        """Of the least-squares fit that stands beside another method's."""
        if self.method == "least-squares":
            return None
        own = {name: getattr(self, name) for name in options_of(LeastSquaresOptions)}
        main = self.fit_settings()
        fixed = {name: value for name, value in main.fixed.items() if name in _SHARED_PARAMETERS}
        return FitSettings(model=main.model, fixed=fixed, seed=self.seed, **own)

    def advice_values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in options_of(AdviceSettings)}

    def check(self) -> None:
        super().check()
        fit = self.fit_settings()
        self.comparison_settings()  # which refuses options that do not go together
        if self.method == "least-squares" and fit.bootstrap < _FEWEST_REPLICATES:
            raise InputError(
                f"Advice is computed over replicates, so bootstrap must be at least {_FEWEST_REPLICATES}."
            )
        replicates = fit.chains * (fit.draws or 0) + fit.bootstrap
        if replicates * self.horizon > _MAX_REPLICATE_YEARS:
            raise InputError(
                f"{replicates:,} replicates over {self.horizon} years are past the limit of "
                f"{_MAX_REPLICATE_YEARS:,} replicate-years. Lower one of them."
            )
