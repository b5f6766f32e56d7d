"""The options of the state-space method. Loads no JAX."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import (
    POSITIVE,
    Choice,
    Integer,
    Kind,
    Number,
    Switch,
)
from jaxfish._input._settings import option
from jaxfish.inference._shared_options import ByParameter, PriorOptions

DEFAULT_STEPS = 16  # a year, as in SPiCT
_USUAL_SMOOTHING = 0.5
_MOST_STEPS = 128
_MOST_REGIME_CHANGES = 8
_PRODUCTIVITY_FORMS = "constant, random, regimes:YEAR[,YEAR] or covariate:COLUMN"


class Productivity(NamedTuple):
    """How productivity changes."""

    kind: str  # constant, random, regimes or covariate
    changes: tuple[float, ...] = ()  # the dates on which a new regime begins
    covariate: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Productivity":
        kind, _, detail = (part.strip() for part in text.partition(":"))
        if kind in ("constant", "random") and not detail:
            return cls(kind)
        if kind == "covariate" and detail:
            return cls(kind, covariate=detail)
        if kind == "regimes" and detail:
            return cls(kind, changes=_regime_changes(detail))
        raise InputError(f"productivity must be {_PRODUCTIVITY_FORMS}; got {text!r}.")


def _regime_changes(text: str) -> tuple[float, ...]:
    try:
        changes = [float(year) for year in text.split(",")]
    except ValueError:
        raise InputError(
            f"The regimes of productivity begin in years, as in regimes:1977,1990; got {text!r}."
        ) from None
    if len(set(changes)) < len(changes) or len(changes) > _MOST_REGIME_CHANGES:
        raise InputError(
            f"productivity takes up to {_MOST_REGIME_CHANGES} different years for regimes; got {text!r}."
        )
    return tuple(sorted(changes))


class _ProductivityForm(Kind):
    @property
    def metavar(self) -> str:
        return "random|regimes:YEAR|covariate:COLUMN"

    def check(self, name: str, value: Any) -> str:
        Productivity.parse(str(value))
        return value


class _EulerStep(Number):
    """A whole number of these make a year. A flag may give it as a fraction, such as 1/12."""

    def check(self, name: str, value: Any) -> float:
        step = super().check(name, value)
        steps = round(1 / step)
        if abs(steps * step - 1) > 0.005:
            raise InputError(
                f"{name} must divide a year into whole steps, as 0.125 or 1/12 does; got {value!r}."
            )
        return 1 / steps

    def from_flag(self, text: str) -> float:
        above, _, below = text.partition("/")
        if below and float(below) == 0:
            raise ValueError(text)
        return float(above) / float(below or 1)


class _RobustSeries(Kind):
    """The names of some series, or true for all."""

    repeats = True

    def check(self, name: str, value: Any) -> bool | tuple[str, ...]:
        if isinstance(value, bool):
            return value
        if isinstance(value, str):
            return (value,)
        if not isinstance(value, list | tuple):
            raise InputError(f"{name} must be true, false or a list of series; got {value!r}.")
        return tuple(value)

    def from_flags(self, texts: list[str]) -> bool | list[str]:
        return True if texts == ["all"] else texts


@dataclass(frozen=True, kw_only=True)
class StateSpaceOptions(PriorOptions):
    HEADING = "state-space"

    robust: bool | Sequence[str] = option(
        "allow outliers in catch, effort, an index, or all", _RobustSeries(), default=False, metavar="SERIES"
    )
    error_factors: bool = option(
        "the columns of errors multiply the series' sd as they stand", Switch(), default=False
    )
    start: Mapping[str, float] = option(
        "where the search begins, as in k=500; the optimum reached from there is the result",
        ByParameter(POSITIVE, "The start of {}"),
        default={},
        metavar="NAME=NUMBER",
    )
    estimate_outliers: bool = option(
        "estimate the share and width of the robust errors", Switch(), default=False
    )
    productivity: str = option("how it changes over time", _ProductivityForm(), default="constant")
    covariate_smoothing: float = option(
        "spar, of the spline through a covariate", Number(-1.5, 1.5), default=_USUAL_SMOOTHING
    )
    seasons: int | None = option(
        "in the pattern of F; default: 4 if any catch lasts a quarter or less, else 1",
        Integer(1, 4),
        default=None,
    )
    spline_order: int | None = option(
        "of that pattern; default: 3, or 2 with two seasons", Integer(1, 4), default=None
    )
    euler_step: float = option(
        "of the time grid, in years", _EulerStep(1 / _MOST_STEPS, 1), default=1 / DEFAULT_STEPS
    )
    spin_up: float = option(
        "years that the model runs before the first observation", Number(0, 50), default=0.0
    )
    reference_points: str = option(
        "that status and advice are measured against",
        Choice(("stochastic", "deterministic")),
        default="stochastic",
    )

    def check(self) -> None:
        super().check()
        if self.estimate_outliers and not self.robust:
            raise InputError(
                "estimate_outliers needs a robust series. Name one with robust, or drop the option."
            )
        if self.seasons == 3:
            raise InputError("seasons must be 1, 2 or 4; got 3.")
        has_covariate = Productivity.parse(self.productivity).covariate is not None
        if self.covariate_smoothing != _USUAL_SMOOTHING and not has_covariate:
            raise InputError(
                "covariate_smoothing needs productivity = covariate:COLUMN. Give that, or drop it."
            )
