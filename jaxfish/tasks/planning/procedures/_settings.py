"""A management procedure's options, and which of the closed loop's options go unused."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from jaxfish._input._errors import InputError, check_choice, check_integer, check_number

KINDS = ("production-model", "index", "constant-catch")
MODELS = ("schaefer", "fox")
TIMES = ("discrete", "continuous")
ERROR_SDS = {"index_sd": 0.2, "catch_sd": 0.05, "implementation_sd": 0.1}


@dataclass(frozen=True)
class Procedure:
    """How TACs are set, `every` so many years, from indices that are `lag` years old.

    The `kind` "production-model" refits a production model and gives the ICES advice, or the catch at the F of
    your `rule(biomass, bmsy, fmsy)`. Its `model` ("schaefer" or "fox") and `time` ("discrete" or "continuous")
    default to those of the stock's fit, or without one to Schaefer's in yearly steps.
    "index" multiplies the last TAC by the mean of the last two index values over that of the three before.
    "constant-catch" keeps the reference year's catch. The TAC is then scaled by `multiplier` and held within
    `max_change` of the last.
    """

    kind: str
    _: KW_ONLY
    every: int = 1
    lag: int = 1
    multiplier: float = 1.0
    max_change: float | None = None
    model: str | None = None
    time: str | None = None
    rule: Callable | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, KINDS)
        if self.model is not None:
            check_choice("model", self.model, MODELS)
        if self.time is not None:
            check_choice("time", self.time, TIMES)
        check_integer("every", self.every, 1, 50)
        check_integer("lag", self.lag, 1, 10)
        check_number("multiplier", self.multiplier, 0, 10)
        if self.max_change is not None:
            check_number("max_change", self.max_change, 0, 1)
        if self.rule is not None and (not callable(self.rule) or self.kind != KINDS[0]):
            raise InputError(
                "rule is a JAX function of biomass, bmsy and fmsy, for the production-model kind."
            )


def observes_indices(procedure: Procedure) -> bool:
    return procedure.kind != "constant-catch"


def ignored_options(kind: str, max_change: float | None) -> tuple[str, ...]:
    """Those that a kind has no use for. A constant catch is set anew only to move within `max_change`."""
    if kind == "production-model":
        return ()
    if kind == "index":
        return ("model", "time")
    if max_change is None:
        return ("model", "time", "lag", "every")
    return ("model", "time", "lag")


def _unused_by(procedure: Procedure) -> list[str]:
    ignored = ignored_options(procedure.kind, procedure.max_change)
    return [name for name in ignored if getattr(procedure, name) != getattr(Procedure, name)]


def unused_option_warnings(procedures: Mapping[str, Procedure], options: dict[str, Any]) -> list[str]:
    """For each option that is not at its default and can change nothing."""
    notes = [
        f"{name}: {option} is not used by the {procedure.kind} kind."
        for name, procedure in procedures.items()
        for option in _unused_by(procedure)
    ]
    given = [name for name, default in (ERROR_SDS | {"seed": 0}).items() if options[name] not in (default, 0)]
    if not options["replicates"]:
        notes += [f"{name} is not used: without replicates there is no noise." for name in given]
        given = []
    if not any(map(observes_indices, procedures.values())):
        unused = {"history"} if options["history"] else set()
        unused |= {"index_sd"} & set(given)
        if all(procedure.max_change is None for procedure in procedures.values()):
            unused |= {"catch_sd"} & set(given)
        notes += [f"{name} is not used: a constant catch observes nothing." for name in sorted(unused)]
    return notes
