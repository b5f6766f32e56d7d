"""The options of `fit`: those of reading and of fitting, most of which `assess` shares."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Choice, Number, Switch
from jaxfish._input._settings import option, options_of
from jaxfish.inference._priors import RESILIENCE
from jaxfish.inference._settings import METHODS, SHAPE_NAMES, FitOptions, FitSettings, ModelOptions
from jaxfish.inference._shape import shape_peaking_at
from jaxfish.inference._shared_options import PriorOptions
from jaxfish.tasks.assessment.read._settings import OWN_RESULTS, DataSettings
from jaxfish.tasks.assessment.read._spict import beneath, input_list


def _may_be_state_space(given: Mapping[str, Any], default_method: str) -> bool:
    """An option that only the default method takes stands for choosing that method."""
    if "method" in given:
        return given["method"] == "state-space"
    own = options_of(METHODS[default_method]).keys() - options_of(METHODS["state-space"]).keys()
    return not own & given.keys() and given.get("priors") != "jabba"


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

    spict_settings: bool = option(
        "take the settings of a SPiCT input list, beneath the flags",
        Switch(),
        default=True,
        heading=DataSettings.HEADING,
        in_signature=False,
    )

    def __post_init__(self) -> None:
        """In Python, an argument that has its default value counts as not given."""
        if self.spict_settings is True and self.method == "state-space":
            options = options_of(type(self))
            values = {name: one.checked(getattr(self, name)) for name, one in options.items()}
            given = {name: value for name, value in values.items() if name == "data" or value is not None}
            for name in (name for name in options_of(FitOptions) if values[name] == options[name].default):
                given.pop(name, None)
            for name, value in self._over_a_spict_list(given).items():
                object.__setattr__(self, name, value)
        super().__post_init__()
        object.__setattr__(self, "spict_settings", False)  # they have been taken now, if there were any

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        if values.get("spict_settings", True) is True and values.keys() <= options_of(cls).keys():
            values = cls._over_a_spict_list(values)
        return super().from_values(values)

    @classmethod
    def _over_a_spict_list(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """The options `given`, with the settings of a SPiCT list among the data unless they ask for another method."""
        options = options_of(cls)
        if not _may_be_state_space(given, options["method"].default):
            return given
        inp = input_list(DataSettings(**{name: given.get(name) for name in ("data", "sheet", "year_start")}))
        if inp is None:
            return given
        checked = {name: options[name].checked(value) for name, value in given.items()}
        return beneath(checked, inp, options) | {"method": "state-space", "spict_settings": False}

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
        if {*self.fixed, *self.bounds, *self.priors, *self.start}.intersection(SHAPE_NAMES):
            raise InputError("bmsy_over_k fixes n, so n takes no value, bound, prior or start. Keep one.")
        return {"model": "pella-tomlinson", "fixed": {**self.fixed, "n": shape_peaking_at(bmsy_over_k)}}

    def to_repeat(self) -> dict[str, Any]:
        """Without the options that the method has no use for."""
        values = super().to_repeat()
        del values["spict_settings"]  # whatever was taken from such a list is among the other options by now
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
