"""The options of a fit, checked before anything is loaded or compiled."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from jaxfish._input._errors import InputError, check_choice, check_integer, check_number
from jaxfish.inference._priors import describe, read_priors
from jaxfish.inference._result import SHAPES

MAX_BOOTSTRAP = 100_000
DEFAULT_DRAWS, MAX_DRAWS = 1000, 100_000  # for each chain, and in all
MAX_SEED = 2**32 - 1
CHOICES = {
    "model": tuple(SHAPES),
    "time": ("discrete", "continuous"),
    "residuals": ("log-index", "catch"),
    "resampling": ("autocorrelated", "independent"),
}
_SHARED = ("method", "model", "fixed", "seed")
# The options that only some methods have.
METHODS = {
    "least-squares": ("time", "residuals", "bounds", "bootstrap", "resampling", "profile"),
    "state-space": ("priors", "robust"),
    "bayes": ("priors", "chains", "draws", "warmup"),
}


@dataclass(frozen=True, kw_only=True)
class FitSettings:
    """See `jaxfish.fit`."""

    method: str = "least-squares"
    model: str = "schaefer"
    fixed: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0
    time: str = "discrete"
    residuals: str = "log-index"
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    bootstrap: int = 0
    resampling: str = "autocorrelated"
    profile: bool = False
    priors: Mapping[str, Any] = field(default_factory=dict)  # as `read_priors` returns them
    robust: bool | Sequence[str] = False
    chains: int = 4
    draws: int | None = None  # None: DEFAULT_DRAWS, and more if they are not enough
    warmup: int = 500
    interim_catch: float | None = (
        None  # from `assess`, for a yearly method to reach a survey after the catches
    )

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        for name, allowed in CHOICES.items():
            check_choice(name, getattr(self, name), allowed)
        check_integer("bootstrap", self.bootstrap, 0, MAX_BOOTSTRAP)
        check_integer("seed", self.seed, 0, MAX_SEED)
        check_integer("chains", self.chains, 2, 64)
        check_integer(
            "draws", DEFAULT_DRAWS if self.draws is None else self.draws, 50, MAX_DRAWS // self.chains
        )
        check_integer("warmup", self.warmup, 100, 100_000)
        if not isinstance(self.robust, bool | list | tuple):
            raise InputError(f"robust must be true, false or a list of series; got {self.robust!r}.")
        for option in fields(self):
            default = option.default if option.default is not MISSING else {}
            if option.name not in self.as_dict() and getattr(self, option.name) != default:
                owners = " or ".join(method for method, names in METHODS.items() if option.name in names)
                raise InputError(f"{option.name} is an option of the {owners} method, not of {self.method}.")
        if "n" in {*self.limits(), *self.priors} and SHAPES[self.model] is not None:
            raise InputError(
                f"The {self.model} model sets n itself. To fix n, bound it or give it a prior, use pella-tomlinson."
            )
        for name in set(self.fixed) & set(self.priors):
            raise InputError(f"{name} is both fixed and given a prior. Keep one.")

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> "FitSettings":
        """Settings from keyword options, None standing for the default."""
        for name in options:
            check_choice("An option", name, [option.name for option in fields(cls)])
        given = {name: value for name, value in options.items() if value is not None}
        if "priors" in given:
            given["priors"] = read_priors(given["priors"])
        return cls(**given)

    @property
    def dynamics(self) -> str:
        """Whether the fitted stock moves in discrete or continuous time."""
        return "continuous" if self.method == "state-space" else self.time

    def as_dict(self) -> dict[str, Any]:
        """The options that the method uses."""
        used = {name: getattr(self, name) for name in (*_SHARED, *METHODS[self.method])}
        if self.interim_catch is not None:
            used["interim_catch"] = self.interim_catch
        if "priors" in used:
            used["priors"] = {
                name: x if isinstance(x, dict | str) else {"unstored": describe(x)}
                for name, x in self.priors.items()
            }
        return used

    def limits(self) -> dict[str, tuple[float, float]]:
        """Bounds by parameter, a fixed one having equal ends, and an open end being 0 or infinity."""
        if not isinstance(self.fixed, Mapping) or not isinstance(self.bounds, Mapping):
            raise InputError(
                "fixed and bounds map a parameter's name to a value and to a (lower, upper) pair."
            )
        limits = {}
        for name, ends in self.bounds.items():
            if name in self.fixed:
                raise InputError(f"{name} is both fixed and bounded. Keep one.")
            if not isinstance(ends, tuple | list) or len(ends) != 2:
                raise InputError(f"The bounds of {name} must be a (lower, upper) pair; got {ends!r}.")
            low = check_number(f"The lower bound of {name}", ends[0] or 0.0, 0)
            high = math.inf
            if ends[1] not in (None, math.inf):
                high = check_number(f"The upper bound of {name}", ends[1], low, exclusive=True)
            limits[name] = (low, high)
        for name, value in self.fixed.items():
            may_vanish = self.method == "bayes" and str(name).startswith(("catch_sd", "observation_sd"))
            limits[name] = (
                check_number(f"The fixed value of {name}", value, 0, exclusive=not may_vanish),
                value,
            )
        return limits
