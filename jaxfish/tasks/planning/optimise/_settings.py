"""The options of an optimisation, checked before anything is compiled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfish._input._errors import (
    InputError,
    check_choice,
    check_integer,
    check_number,
    checked_span,
    find_label,
)
from jaxfish.fishery._layout import Layout
from jaxfish.fishery._outputs import expand
from jaxfish.inference._settings import MAX_SEED

RULES = {
    "hockey-stick": ("f", "trigger"),
    "constant-f": ("f",),
    "constant-catch": ("catch",),
    "escapement": ("escapement",),
}
CHOICES = {
    "control": ("rule", "effort", "tac"),
    "by": ("year", "fleet", "metier"),
    "objective": ("catch", "profit", "value-added"),
    "risk_measure": ("prob3", "prob1"),
}
MAX_CONTROLS = 100_000


@dataclass(frozen=True)
class Rule:
    """Your own harvest rule: a JAX `function(parameters, state)` that `sets` the year's "f" or "catch".

    `parameters` map names to (start, low, high), where the start may be a list of numbers. `state` has `ssb`,
    `biomass` and `numbers` on 1 January, `last_catch`, `last_fbar`, and `year`, which counts from 1.
    """

    function: Callable
    parameters: Mapping[str, tuple[Any, float, float]]
    sets: str = "f"

    def __post_init__(self) -> None:
        check_choice("sets", self.sets, ("f", "catch", "escapement"))
        if not callable(self.function) or not isinstance(self.parameters, Mapping) or not self.parameters:
            raise InputError("A rule needs a function, and parameters that map names to (start, low, high).")
        for name, given in self.parameters.items():
            if not isinstance(given, list | tuple) or len(given) != 3 or np.ndim(given[0]) > 1:
                raise InputError(f"The parameter {name} must be (start, low, high); got {given!r}.")
            low = check_number(f"The lower bound of {name}", given[1])
            high = check_number(f"The upper bound of {name}", given[2], low, exclusive=True)
            for start in np.ravel(given[0]):
                check_number(f"The start of {name}", start, low, high)


@dataclass(frozen=True, kw_only=True)
class OptimiseSettings:
    """See `jaxfish.optimise`."""

    years: int
    control: str
    rule: str | Rule = "hockey-stick"
    by: str = "fleet"
    stock: str | None = None
    objective: str | Callable = "catch"
    outputs: Sequence[str] = ()
    risk: float | None = 0.05
    risk_measure: str = "prob3"
    risk_from: int | None = None
    final_ssb: Any = None
    min_profit: Any = None
    min_wage: Any = None
    bounds: Any = None
    max_change: float | None = None
    max_variation: float | None = None
    trade_off: bool = False
    replicates: int = 500
    steps: int = 300
    seed: int = 0

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if not (name == "objective" and callable(self.objective)):
                check_choice(name, getattr(self, name), allowed)
        if not isinstance(self.rule, Rule):
            check_choice("rule", self.rule, RULES)
        check_integer("years", self.years, 2, 200)
        check_integer("replicates", self.replicates, 0, 20_000)
        check_integer("steps", self.steps, 12, 100_000)
        check_integer("seed", self.seed, 0, MAX_SEED)
        for name, most in (("risk", 0.5), ("max_change", 1), ("max_variation", 10)):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), 0, most)
        if bool(expand(self.outputs)) and not callable(self.objective):
            raise InputError("outputs are for an objective that is your own function.")
        if self.control == "rule" and self.bounds is not None:
            raise InputError(
                "bounds are for effort or a TAC. To bound a rule's parameters, write it as a Rule."
            )
        low, high = self.span
        if not low <= 1 + (self.max_change if self.max_change is not None else np.inf) or high < 1 - (
            self.max_change if self.max_change is not None else 1
        ):
            raise InputError(
                "The first year cannot come within bounds, which are multiples of the reference year's, "
                "under this max_change."
            )

    @property
    def span(self) -> tuple[float, float]:
        return checked_span("bounds", (0, 3) if self.bounds is None else self.bounds)


def by_name(what: str, kind: str, given: Any, names: Sequence[str], low: float = -np.inf) -> np.ndarray:
    """One number for all, or some by name; NaN for the rest."""
    values = np.full(len(names), np.nan)
    if not isinstance(given, Mapping):
        return values if given is None else np.full(len(names), check_number(what, given, low))
    for name, value in given.items():
        values[find_label(kind, name, names)] = check_number(f"{what} of {name}", value, low)
    return values


def risk_years(settings: OptimiseSettings, layout: Layout) -> np.ndarray:
    """By managed year: whether the SSB that it leaves, on the next 1 January, is watched."""
    first, last = layout.first_year + 2, layout.first_year + settings.years
    return np.arange(first, last + 1) >= check_integer(
        "risk_from", settings.risk_from or first, first - 1, last
    )
