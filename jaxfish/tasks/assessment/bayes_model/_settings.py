"""The options of `bayes_model`."""

from dataclasses import dataclass

from jaxfish._input._settings import options_of
from jaxfish.inference._settings import FitSettings, ModelOptions
from jaxfish.inference.bayes._settings import BayesModelOptions
from jaxfish.tasks.assessment.read._settings import DataSettings


@dataclass(frozen=True, kw_only=True)
class BayesModelSettings(BayesModelOptions, ModelOptions, DataSettings):
    def fit_settings(self) -> FitSettings:
        names = options_of(BayesModelOptions) | options_of(ModelOptions)
        return FitSettings(method="bayes", **{name: getattr(self, name) for name in names})

    def check(self) -> None:
        super().check()
        self.fit_settings()  # which refuses options that do not go together
