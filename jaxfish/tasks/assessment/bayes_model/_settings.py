"""The options of `bayes_model`."""

from dataclasses import dataclass

from jaxfish.inference._settings import FitSettings, ModelOptions, PriorOptions
from jaxfish.tasks.assessment.read._settings import DataSettings


@dataclass(frozen=True, kw_only=True)
class BayesModelSettings(PriorOptions, ModelOptions, DataSettings):
    def fit_settings(self) -> FitSettings:
        return FitSettings(method="bayes", model=self.model, fixed=self.fixed, priors=self.priors)

    def check(self) -> None:
        super().check()
        self.fit_settings()  # which refuses options that do not go together
