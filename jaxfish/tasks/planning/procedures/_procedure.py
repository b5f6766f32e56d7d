"""`Procedure`. Its declarations also give the command's flags and the tables of a settings file."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import cast

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Choice, Function, Integer, Number
from jaxfish._input._settings import Settings, option, options_of
from jaxfish.tasks.planning.procedures._kinds import KINDS, ProcedureKind

_HEADING = "each procedure that can use them"


@dataclass(frozen=True)
class Procedure:
    """A management procedure: how TACs are set from data. `compare_procedures` tries it out.

    The TAC for year t rests on catches up to year t - 1 and on indices up to year t - `lag`. Each kind first
    gives its advice:

    - "production-model" refits a production model by least squares. It advises the catch of the ICES rule,
      or the catch at the F of your own `rule`.
    - "index" multiplies the last TAC by the mean of the last two index values over that of the three before.
    - "constant-catch" advises the reference year's catch.

    The TAC is that advice times `multiplier`, held within `max_change` of the last TAC.

    Attributes:
        kind: "production-model", "index" or "constant-catch".
        every: The number of years that a TAC holds.
        lag: The years from the last index value that is used to the first year of the TAC.
        multiplier: On the advice. Below 1 it is a precautionary buffer.
        max_change: The largest change from one TAC to the next, as a ratio: 0.2 is 20%. By default there is
            no limit.
        model: The curve of the refits, "schaefer" or "fox". By default it is that of the stock's fit, or
            without one Schaefer's.
        time: The time step of the refits, "discrete" or "continuous". By default it is that of the stock's
            fit, or without one discrete.
        rule: For "production-model", a JAX function `rule(biomass, bmsy, fmsy)` that returns an F per year.
            Its arguments are the refit's estimates by stock, with the biomass on 1 January of the advice year.

    Example:
        >>> cautious = jaxfish.Procedure("production-model", every=3, rule=lambda b, bmsy, fmsy: 0.8 * fmsy)
        >>> cautious.every, cautious.lag
        (3, 1)
    """

    kind: str = option("how it advises", Choice(KINDS), flag=False)
    _: KW_ONLY
    every: int = option("years that a TAC holds", Integer(1, 50), default=1, heading=_HEADING)
    lag: int = option("years from the last index to the TAC", Integer(1, 10), default=1, heading=_HEADING)
    multiplier: float = option("of each TAC", Number(0, 10), default=1.0, heading=_HEADING)
    max_change: float | None = option(
        "of a TAC, as a ratio; default: no limit", Number(0, 1), default=None, heading=_HEADING
    )
    model: str | None = option(
        "of the refits; default: the fit's, or else schaefer",
        Choice(("schaefer", "fox")),
        default=None,
        heading=_HEADING,
    )
    time: str | None = option(
        "of the refits; default: the fit's, or else discrete",
        Choice(("discrete", "continuous")),
        default=None,
        heading=_HEADING,
    )
    rule: Callable | None = option("F from biomass, bmsy and fmsy", Function(), default=None)

    def __post_init__(self) -> None:
        for name, declaration in options_of(PROCEDURE_OPTIONS).items():
            object.__setattr__(self, name, declaration.checked(getattr(self, name)))
        if self.rule is not None and "rule" not in kind_of(self).own_options:
            raise InputError(
                "rule is a JAX function of biomass, bmsy and fmsy, for the production-model kind."
            )


# It declares options as a `Settings` does, but is not one, since the methods of a public class are promised.
PROCEDURE_OPTIONS = cast(type[Settings], Procedure)


def kind_of(procedure: Procedure) -> ProcedureKind:
    return KINDS[procedure.kind]


def changed_options(procedure: Procedure) -> dict[str, object]:
    """Its kind, and the options that are not at their defaults."""
    return {
        name: getattr(procedure, name)
        for name, declaration in options_of(PROCEDURE_OPTIONS).items()
        if getattr(procedure, name) != declaration.default
    }
