"""Harvest rules for the optimiser: a user's `Rule`, and those that are built in.

To build one in, add a function under `@built_in` at the end of this file, and describe it in the manual.
`--help` reads this file and must not wait for JAX, so a rule that needs JAX imports it in its own body.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, check_choice, check_number

if TYPE_CHECKING:
    from jaxfish._numerics._arrays import Array
    from jaxfish.biology._reference_points import ReferencePoints


class RuleState(NamedTuple):
    """What a harvest rule sees on 1 January of the year that it sets."""

    ssb: "Array"
    biomass: "Array"
    numbers: "Array"  # by age; by morph and age if quarterly; the biomass of a production stock
    last_catch: "Array"
    last_fbar: "Array"
    year: "Array"  # 1 for the first after the reference year


RULE_BASES = {"f": "fbar", "catch": "catch", "escapement": "ssb"}  # what a rule sets, as a target calls it
Parameters = dict[str, "Array"]
RuleFunction = Callable[[Parameters, RuleState], "Array"]


@dataclass(frozen=True)
class Rule:
    """Your own harvest rule, whose parameters `optimise` tunes. `simulate` runs it at their starts.

    On 1 January of each managed year the rule sees the stock without error, and sets that year's fishing.
    The effort of all fleets then moves by one factor to meet it.

    Attributes:
        function: A JAX `function(parameters, state)` that returns one number; below 0 it counts as 0.
            `parameters` is a dict of the values being tried. `state` has `ssb`, `biomass` and `numbers` (by
            age) on 1 January, the year before's `last_catch` and `last_fbar`, and `year`, which is 1 in the
            first managed year. Masses are in the unit of the fit, or a fishery's tonnes.
        parameters: Maps each name to (start, low, high). With a list as its start, a parameter is an array
            whose elements share the bounds.
        sets: What the number is: the year's "f" (Fbar), its "catch", or the "escapement", which is the SSB
            to expect on the next 1 January.

    Example:
        >>> def above_reserve(parameters, state):
        ...     return parameters["share"] * (state.biomass - 1000)
        >>> rule = jaxfish.Rule(above_reserve, {"share": (0.2, 0, 1)}, sets="catch")
        >>> fit = jaxfish.fit(jaxfish.read(example="hake"))
        >>> best = jaxfish.optimise(fit, years=20, rule=rule, steps=60)
        >>> round(best.to_dict()["performance"]["mean_catch"])
        289
    """

    function: RuleFunction
    parameters: Mapping[str, tuple[float | Sequence[float], float, float]]
    sets: str = "f"

    def __post_init__(self) -> None:
        check_choice("sets", self.sets, RULE_BASES)
        if not callable(self.function) or not isinstance(self.parameters, Mapping) or not self.parameters:
            raise InputError("A rule needs a function, and parameters that map names to (start, low, high).")
        for name, given in self.parameters.items():
            _check_parameter(name, given)


def _check_parameter(name: str, given: object) -> None:
    if not isinstance(given, list | tuple) or len(given) != 3 or np.ndim(given[0]) > 1:
        raise InputError(f"The parameter {name} must be (start, low, high); got {given!r}.")
    starts, low, high = given
    low = check_number(f"The lower bound of {name}", low)
    high = check_number(f"The upper bound of {name}", high, low, exclusive=True)
    for start in np.ravel(starts):
        check_number(f"The start of {name}", start, low, high)


class FollowedRule(NamedTuple):
    """A rule with all its values chosen, for a simulation to follow."""

    stock: str
    function: RuleFunction
    parameters: dict[str, np.ndarray]
    sets: str
    max_change: float | None = None  # of the catch from year to year

    @property
    def basis(self) -> str:
        return RULE_BASES[self.sets]


class Parameter(NamedTuple):
    """Of a built-in rule. It is in multiples of a reference point, so that it suits any stock."""

    unit: Literal["fmsy", "bmsy", "msy"]
    start: float
    low: float
    high: float

    def times(self, multiple: float, points: "ReferencePoints") -> float:
        return multiple * getattr(points, self.unit)

    def for_stock(self, points: "ReferencePoints", f_max: float) -> tuple[float, float, float]:
        """Its start and bounds in the stock's own units. An F stops at the stock's cap."""
        start = self.times(self.start, points)
        low = self.times(self.low, points)
        high = self.times(self.high, points)
        if self.unit == "fmsy":
            high = min(high, f_max)
            start = min(start, high)
        return start, low, high


class RuleCurve(NamedTuple):
    """F against SSB, as the corners of a line."""

    ssb: Sequence[float]
    f: Sequence[float]


CurveFunction = Callable[[Parameters, "ReferencePoints"], RuleCurve]


class BuiltInRule(NamedTuple):
    """See `built_in`."""

    name: str
    function: RuleFunction
    parameters: dict[str, Parameter]
    sets: str
    constant_fmsy: dict[str, float] | None
    curve: CurveFunction | None

    def for_stock(self, points: "ReferencePoints", f_max: float) -> Rule:
        parameters = {name: one.for_stock(points, f_max) for name, one in self.parameters.items()}
        return Rule(self.function, parameters, self.sets)


RULES: dict[str, BuiltInRule] = {}
DEFAULT_RULE = "hockey-stick"


def built_in(
    name: str,
    parameters: dict[str, Parameter],
    *,
    sets: str,
    constant_fmsy: dict[str, float] | None = None,
    curve: CurveFunction | None = None,
) -> Callable[[RuleFunction], RuleFunction]:
    """Declare the function below as a built-in rule.

    Args:
        name: What `rule=` and `--rule` call it.
        parameters: By the names that the function reads.
        sets: "f", "catch" or "escapement", as in `Rule`.
        constant_fmsy: The parameters, each in its unit, that make the rule constant Fmsy, if any do. The search
            tries them too, so that it never picks a rule that does worse.
        curve: Gives the line that the report draws for the tuned rule, if it has one.
    """

    def declare(function: RuleFunction) -> RuleFunction:
        RULES[name] = BuiltInRule(name, function, parameters, sets, constant_fmsy, curve)
        return function

    return declare


_F = Parameter("fmsy", start=0.8, low=0, high=3)
_SSB = Parameter("bmsy", start=1, low=0, high=3)


def _hockey_stick_curve(parameters: Parameters, points: "ReferencePoints") -> RuleCurve:
    f = parameters["f"]
    trigger = parameters["trigger"]
    right_edge = max(1.3 * trigger, 2 * points.bmsy)
    return RuleCurve(ssb=[0, trigger, right_edge], f=[0, f, f])


@built_in(
    "hockey-stick",
    {"f": _F, "trigger": _SSB},
    sets="f",
    constant_fmsy={"f": 1, "trigger": 0},
    curve=_hockey_stick_curve,
)
def hockey_stick(parameters: Parameters, state: RuleState) -> "Array":
    """Fbar = f min(1, SSB / trigger)."""
    import jax.numpy as jnp

    from jaxfish._numerics._safe import ratio

    return parameters["f"] * jnp.minimum(ratio(state.ssb, parameters["trigger"], 1.0), 1.0)


@built_in("constant-f", {"f": _F}, sets="f", constant_fmsy={"f": 1})
def constant_f(parameters: Parameters, state: RuleState) -> "Array":
    return parameters["f"]


@built_in("constant-catch", {"catch": Parameter("msy", start=0.5, low=0, high=2)}, sets="catch")
def constant_catch(parameters: Parameters, state: RuleState) -> "Array":
    return parameters["catch"]


@built_in("escapement", {"escapement": _SSB}, sets="escapement")
def escapement(parameters: Parameters, state: RuleState) -> "Array":
    return parameters["escapement"]
