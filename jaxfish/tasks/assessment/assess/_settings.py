"""The options of `assess`: those of reading, of fitting and of the advice."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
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
from jaxfish.management.advice._forecast_settings import OF_STATE_SPACE, ForecastSettings
from jaxfish.management.advice._settings import ESTIMATE, AdviceSettings
from jaxfish.tasks._shared._load import holds_ensemble
from jaxfish.tasks.assessment.fit._settings import StockFitSettings

_DEFAULT_BOOTSTRAP = 1000
_FEWEST_REPLICATES = 20
_MAX_REPLICATE_YEARS = 2_000_000
_SHARED_PARAMETERS = ("r", "k", "n", "initial_depletion")  # which mean the same in every method
# By themselves these leave the management table as it is, which programs rely on.
_OF_THE_ADVICE_ALONE = ("interim_years", "interim_catch", "catches")


def _fitting_options() -> list[str]:
    """Those of reading and of fitting. The seed serves the projections too, and a repeat sets spict_settings."""
    return [name for name in options_of(StockFitSettings) if name not in ("data", "seed", "spict_settings")]


def refuse_fitting_options(given: Iterable[str]) -> None:
    if unused := [name for name in given if name in _fitting_options()]:
        raise InputError(
            f"An ensemble is not fitted again, so there is no use for {', '.join(unused)}. Drop that, or "
            "refit the members and pool them anew."
        )


@dataclass(frozen=True, kw_only=True)
class AssessSettings(AdviceSettings, StockFitSettings):
    method: str = method_option("bayes")
    bootstrap: int | None = bootstrap_option(  # type: ignore[assignment]
        f"refits that give the replicates; default: {_DEFAULT_BOOTSTRAP} with that method", default=None
    )
    diagnostics: bool = option("run the peels and other refits", Switch(), default=True)
    sensitivity: bool = option(
        "repeat the advice without each index, and with other priors, curves and methods",
        Switch(),
        default=False,
    )

    @cached_property
    def is_of_ensemble(self) -> bool:
        """Whether `data` is an ensemble, which is advised on as it stands."""
        return any(map(holds_ensemble, self.given_sources()))

    @property
    def has_scenarios(self) -> bool:
        """Whether the management table is to follow the advice's forecast, and not SPiCT's default one."""
        shaping = [name for name in options_of(ForecastSettings) if name not in _OF_THE_ADVICE_ALONE]
        return self.method == "state-space" and bool(self.changed(shaping))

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
        if self.method == "least-squares" or self.is_of_ensemble:
            return None
        own = {name: getattr(self, name) for name in options_of(LeastSquaresOptions)}
        main = self.fit_settings()
        fixed = {name: value for name, value in main.fixed.items() if name in _SHARED_PARAMETERS}
        return FitSettings(model=main.model, fixed=fixed, seed=self.seed, **own)

    def advice_values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in options_of(AdviceSettings)}

    def to_repeat(self) -> dict[str, Any]:
        values = super().to_repeat()
        if not self.is_of_ensemble:
            return values
        unused = (*_fitting_options(), "diagnostics", "sensitivity")
        return {name: value for name, value in values.items() if name not in unused}

    def _check_ensemble(self) -> None:
        if len(self.given_sources()) > 1:
            raise InputError("An ensemble is assessed as it stands. Give it alone, without other data.")
        if self.sensitivity:
            raise InputError(
                "sensitivity changes the choices of one fit, and an ensemble is not fitted again. Ask for it "
                "when you assess each member."
            )
        changed = [name for name in _fitting_options() if not self.is_default(name)]
        refuse_fitting_options(changed)

    def _check_forecast(self) -> None:
        is_state_space = self.method == "state-space" and not self.is_of_ensemble
        if not is_state_space and (unusable := self.changed(OF_STATE_SPACE)):
            source = "An ensemble" if self.is_of_ensemble else f"The {self.method} method"
            raise InputError(
                f"{source} is projected by whole years, and takes an interim catch as exact, so it has no use for "
                f"{', '.join(unusable)}. Drop that (advice_year says when), or assess by the state-space method."
            )

    def _check_autocorrelation(self) -> None:
        if self.method == "least-squares" and self.process_autocorrelation:
            raise InputError(
                "The least-squares method has no process deviations, so process_autocorrelation has nothing "
                "to act on. Drop it, or choose the bayes method."
            )
        if self.process_autocorrelation != ESTIMATE:
            return
        if self.method == "state-space" or self.catch_only:
            fit = "A catch-only fit" if self.catch_only else "The state-space method"
            raise InputError(
                f"{fit} has no yearly deviations to estimate process_autocorrelation from. Give a number."
            )

    def check(self) -> None:
        super().check()
        self._check_forecast()
        if self.is_of_ensemble:
            self._check_ensemble()
            return
        self._check_autocorrelation()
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
