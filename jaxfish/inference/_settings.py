"""The options of a fit, checked before anything is loaded or compiled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from jaxfish._input._errors import InputError, check_number
from jaxfish._input._kinds import SEED, Choice, Integer, Number, Span, Switch, is_list
from jaxfish._input._settings import Settings, option, options_of
from jaxfish.inference._priors import describe, is_storable
from jaxfish.inference._result import SHAPES
from jaxfish.inference._shared_options import ByParameter
from jaxfish.inference.bayes._settings import BayesOptions
from jaxfish.inference.state_space._settings import StateSpaceOptions

MAX_BOOTSTRAP = 100_000
SHAPE_NAMES = ("n", "log_n")  # the second is that of the state-space method's gamma prior
_MAY_BE_ZERO_IN_BAYES = ("catch_sd", "observation_sd", "auxiliary_sd")

Bounds = Mapping[str, tuple[float | None, float | None]]


class _Bound(Span):
    """Parameters are positive, so an open lower end is 0. An open upper end may be given as infinity."""

    def check(self, name: str, value: Any) -> tuple[float | None, float | None]:
        if not is_list(value) or len(value) != 2:
            raise InputError(f"The bounds of {name} must be a (lower, upper) pair; got {value!r}.")
        low, high = value
        if low is not None:
            low = check_number(f"The lower bound of {name}", low, 0)
        if high is None or high == math.inf:
            return low, None
        return low, check_number(f"The upper bound of {name}", high, low or 0.0, exclusive=True)


def bootstrap_option(meaning: str, default: int | None) -> Any:
    return option(meaning, Integer(0, MAX_BOOTSTRAP), default=default, heading="least squares")


@dataclass(frozen=True, kw_only=True)
class LeastSquaresOptions(Settings):
    HEADING = "least squares"

    time: str = option(
        "yearly steps, or a differential equation", Choice(("discrete", "continuous")), default="discrete"
    )
    residuals: str = option("what is fitted", Choice(("log-index", "catch")), default="log-index")
    bounds: Bounds = option(
        "bound a parameter, as in r=0.1:0.6", ByParameter(_Bound(), "{}"), default={}, flag="--bound"
    )
    bootstrap: int = bootstrap_option("intervals from N refits", default=0)
    resampling: str = option(
        "of the bootstrap's residuals", Choice(("autocorrelated", "independent")), default="autocorrelated"
    )
    profile: bool = option("intervals from the profile likelihood", Switch(), default=False)


# Each method, with the options that are its own.
METHODS: dict[str, type[Settings]] = {
    "least-squares": LeastSquaresOptions,
    "state-space": StateSpaceOptions,
    "bayes": BayesOptions,
}


def method_option(default: str) -> Any:
    return option("how the model is fitted", Choice(METHODS), default=default, heading="model")


@dataclass(frozen=True, kw_only=True)
class ModelOptions(Settings):
    HEADING = "model"

    model: str = option("the production curve", Choice(SHAPES), default="schaefer")
    fixed: Mapping[str, float] = option(
        "hold a parameter, as in initial_depletion=1",
        ByParameter(Number(), "The fixed value of {}"),
        default={},
        flag="--fix",
        metavar="NAME=NUMBER",
    )


@dataclass(frozen=True, kw_only=True)
class SharedOptions(ModelOptions):
    """Of every method."""

    HEADING = "model"

    method: str = method_option("least-squares")
    seed: int = option("of every random draw", SEED, default=0)


@dataclass(frozen=True, kw_only=True)
class FitOptions(BayesOptions, StateSpaceOptions, LeastSquaresOptions, SharedOptions):
    """All that a user may say about a fit. `FitSettings` checks that it goes together."""

    def options_of_other_methods(self) -> list[str]:
        used = options_of(SharedOptions) | options_of(METHODS[self.method])
        return [name for name in options_of(FitOptions) if name not in used]

    def is_default(self, name: str) -> bool:
        return getattr(self, name) == options_of(type(self))[name].default


@dataclass(frozen=True, kw_only=True)
class FitSettings(FitOptions):
    """One fit by one method, as the core takes it."""

    # From `assess`, for a method with yearly steps to reach a survey after the last catch.
    interim_catch: float | None = option("in each year after the last catch", Number(0), default=None)

    def check(self) -> None:
        super().check()
        for name in self.options_of_other_methods():
            if not self.is_default(name):
                owners = " or ".join(method for method, own in METHODS.items() if name in options_of(own))
                raise InputError(f"{name} is an option of the {owners} method, not of {self.method}.")
        for name, value in self.fixed.items():
            self._check_fixed(name, value)
        self._check_start()
        if self.method == "bayes":
            self.check_series_options()
        if not self.is_default("depletion_bounds") and not self.has_depletion_bounds:
            raise InputError(
                "depletion_bounds act under JABBA's priors only, or with catch_only. Choose those priors, or "
                "drop the bounds."
            )
        stated = {*self.fixed, *self.bounds, *self.priors, *self.start}
        if stated.intersection(SHAPE_NAMES) and SHAPES[self.model] is not None:
            raise InputError(
                f"The {self.model} model sets n itself. To fix n, bound it or give it a prior, use pella-tomlinson."
            )

    def _check_start(self) -> None:
        for name in self.start:
            if name in self.fixed:
                raise InputError(f"{name} is both fixed and given a start. Keep one.")
        if "r" in self.start and "msy" in {*self.start, *self.fixed}:
            raise InputError("A start for r sets that of msy, which is given already. Keep one.")

    def _check_fixed(self, name: str, value: float) -> None:
        if name in self.bounds:
            raise InputError(f"{name} is both fixed and bounded. Keep one.")
        if self.priors.keys() & (SHAPE_NAMES if name == "n" else [name]):
            raise InputError(f"{name} is both fixed and given a prior. Keep one.")
        may_be_zero = self.method == "bayes" and str(name).startswith(_MAY_BE_ZERO_IN_BAYES)
        check_number(f"The fixed value of {name}", value, 0, exclusive=not may_be_zero)

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """From what `as_dict` gave, as a stored result holds it."""
        return cls.from_values(options)

    @property
    def dynamics(self) -> str:
        """Whether the fitted stock moves in discrete or continuous time."""
        return "continuous" if self.method == "state-space" else self.time

    @property
    def has_depletion_bounds(self) -> bool:
        """Without an index, nothing else rules out a stock that collapsed and yet gave its catches."""
        return self.priors.get("base") == "jabba" or self.catch_only

    def as_dict(self) -> dict[str, Any]:
        """The options that the method uses."""
        names = ["method", *options_of(SharedOptions), *options_of(METHODS[self.method])]
        used = {name: getattr(self, name) for name in names}
        if self.interim_catch is not None:
            used["interim_catch"] = self.interim_catch
        if "priors" in used:
            used["priors"] = {
                name: prior if is_storable(prior) else {"unstored": describe(prior)}
                for name, prior in self.priors.items()
            }
        return used

    def limits(self) -> dict[str, tuple[float, float]]:
        """Bounds by parameter, a fixed one having equal ends, and an open end being 0 or infinity."""
        bounded = {name: (low or 0.0, high or math.inf) for name, (low, high) in self.bounds.items()}
        fixed = {name: (value, value) for name, value in self.fixed.items()}
        return bounded | fixed
