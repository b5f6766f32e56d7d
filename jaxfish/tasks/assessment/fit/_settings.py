"""The options of `fit`: those of reading and of fitting, most of which `assess` shares."""

from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Choice, Number, Switch
from jaxfish._input._settings import option, options_of
from jaxfish.inference._priors import RESILIENCE
from jaxfish.inference._settings import FitOptions, FitSettings, ModelOptions
from jaxfish.inference._shape import shape_peaking_at
from jaxfish.inference._shared_options import PriorOptions
from jaxfish.tasks.assessment.read._settings import OWN_RESULTS, DataSettings


@dataclass(frozen=True, kw_only=True)
class StockFitSettings(FitOptions, DataSettings):
    """A stock's data, and how to fit them."""

    resilience: str | None = option(
        "a prior on r by FishBase class",
        Choice([name.replace(" ", "-") for name in RESILIENCE]),
        default=None,
        heading=PriorOptions.HEADING,
        in_signature=False,
    )

    bmsy_over_k: float | None = option(
        "fix the shape n so that the curve peaks at this share of k",
        Number(0.05, 0.95),
        default=None,
        heading=ModelOptions.HEADING,
    )

    def fit_values(self) -> dict[str, Any]:
        """The arguments of `FitSettings`."""
        values = {name: getattr(self, name) for name in options_of(FitOptions)}
        if self.resilience is not None:
            values["priors"] = {**self.priors, "resilience": self.resilience}
        if self.bmsy_over_k is not None:
            values |= self._curve_peaking_at(self.bmsy_over_k)
        return values

    def _curve_peaking_at(self, bmsy_over_k: float) -> dict[str, Any]:
        if self.model == "fox":
            raise InputError("The fox model and bmsy_over_k each set the shape n. Keep one.")
        if "n" in {*self.fixed, *self.bounds, *self.priors, *self.start}:
            raise InputError("bmsy_over_k fixes n, so n takes no value, bound, prior or start. Keep one.")
        return {"model": "pella-tomlinson", "fixed": {**self.fixed, "n": shape_peaking_at(bmsy_over_k)}}

    def to_repeat(self) -> dict[str, Any]:
        """Without the options that the method has no use for."""
        values = super().to_repeat()
        for name in self.options_of_other_methods():
            if self.is_default(name):
                values.pop(name, None)
        first = {name: values[name] for name in ("data", "example", "method") if name in values}
        return first | values

    def to_file(self) -> tuple[dict[str, Any], dict[str, str]]:
        """Data that no file of the user's holds are named as results.nc, which has them as they were fitted."""
        values, not_stored = super().to_file()
        if self.reads_only_files():
            return values, not_stored
        for name in options_of(DataSettings):
            values.pop(name, None)
            not_stored.pop(name, None)
        return {"data": OWN_RESULTS} | values, not_stored


@dataclass(frozen=True, kw_only=True)
class FitTaskSettings(StockFitSettings):
    diagnostics: bool = option(
        "add residual tests, peels, hindcasts, the curves compared and the checklist", Switch(), default=False
    )
    all_stocks: bool = option(
        "fit each stock of a long table; with --out, a second run resumes",
        Switch(),
        default=False,
        excludes=["stock"],
        in_signature=False,
    )

    def fit_settings(self) -> FitSettings:
        return FitSettings(**self.fit_values())

    def check(self) -> None:
        super().check()
        self.fit_settings()  # which refuses options that do not go together
        if self.all_stocks and self.stock is not None:
            raise InputError("Give either --stock or --all-stocks.")

    def to_repeat(self) -> dict[str, Any]:
        """Without the extras that were not asked for, so that `assess` can take the file and add its own."""
        values = super().to_repeat()
        for name in ("bootstrap", "diagnostics", "all_stocks"):
            if self.is_default(name):
                values.pop(name, None)
        return values
