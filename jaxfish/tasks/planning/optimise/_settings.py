"""The options of `optimise`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import (
    NOT_NEGATIVE,
    SEED,
    Choice,
    Integer,
    Named,
    NotStorable,
    Number,
    Several,
    Span,
    Switch,
    Text,
)
from jaxfish._input._settings import option
from jaxfish.fishery._outputs import expand
from jaxfish.fishery._scenario import Scenario
from jaxfish.management.planning._rules import DEFAULT_RULE, RULES, Rule
from jaxfish.tasks._shared._scenario_kinds import OneScenario
from jaxfish.tasks._shared._source_settings import SourceSettings, source_option

OneOrByName: TypeAlias = float | Mapping[str, float]

DEFAULT_BOUNDS = (0.0, 3.0)
_LAST_YEAR = 9999
_CONSTRAINTS = "constraints"
_SEARCH = "search"


class RuleOrName(Choice):
    """The name of a built-in rule, or a user's `Rule`."""

    def check(self, name: str, value: object) -> str | Rule:
        if isinstance(value, Rule):
            return value
        if callable(value):
            raise InputError(f"Give your function as {name}=jaxfish.Rule(function, parameters).")
        return super().check(name, value)

    def to_file(self, value: str | Rule) -> str:
        if isinstance(value, Rule):
            function = getattr(value.function, "__name__", type(value.function).__name__)
            raise NotStorable(f"your Rule, with the function {function}")
        return value


@dataclass(frozen=True, kw_only=True)
class OptimiseSettings(SourceSettings):
    HEADING = "what to set"

    source: object = source_option()
    years: int = option("the reference year included", Integer(2, 200))
    control: str | None = option(
        "default: a rule on a fit, effort on a fishery", Choice(("rule", "effort", "tac")), default=None
    )
    rule: str | Rule | None = option(
        f"the harvest rule to tune; default: {DEFAULT_RULE}", RuleOrName(RULES), default=None
    )
    by: str | None = option(
        "for effort (default: fleet) or a TAC (default: year)",
        Choice(("year", "fleet", "metier")),
        default=None,
    )
    stock: str | None = option(
        "of the rule, the TAC and the baseline; default: the first", Text(), default=None
    )
    objective: str | Callable = option(
        "what to maximise", Choice(("catch", "profit", "value-added"), or_function=True), default="catch"
    )
    outputs: Sequence[str] = option(
        "that your own objective reads", Several(Text(), or_one=True), default=(), flag=False
    )
    scenario: str | Scenario | None = option(
        "from fishery.toml, for its changes", OneScenario(), default=None
    )

    risk: float | None = option(
        "of being below Blim, or none",
        Number(0, 0.5),
        default=0.05,
        nullable=True,
        metavar="P",
        heading=_CONSTRAINTS,
    )
    risk_measure: str = option(
        "in the worst year, or over all years",
        Choice(("prob3", "prob1")),
        default="prob3",
        heading=_CONSTRAINTS,
    )
    risk_from: int | None = option(
        "the first 1 January at which it counts",
        Integer(0, _LAST_YEAR),
        default=None,
        metavar="YEAR",
        heading=_CONSTRAINTS,
    )
    final_ssb: OneOrByName | None = option(
        "the mean SSB to leave; default: what constant Fmsy leaves, or Bmsy if less",
        Named(NOT_NEGATIVE, or_one=True),
        default=None,
        metavar="[STOCK=]X",
        heading=_CONSTRAINTS,
    )
    min_profit: OneOrByName | None = option(
        "a floor on the mean gross profit of each year",
        Named(Number(), or_one=True),
        default=None,
        metavar="[FLEET=]X",
        heading=_CONSTRAINTS,
    )
    min_wage: OneOrByName | None = option(
        "a floor on the mean gross wage of each year",
        Named(Number(), or_one=True),
        default=None,
        metavar="[FLEET=]X",
        heading=_CONSTRAINTS,
    )
    bounds: tuple[float, float] | None = option(
        "times the reference year's effort or catch; default: {:g}:{:g}".format(*DEFAULT_BOUNDS),
        Span(),
        default=None,
        heading=_CONSTRAINTS,
    )
    max_change: float | None = option(
        "of effort or catch from year to year, as a ratio", Number(0, 1), default=None, heading=_CONSTRAINTS
    )
    max_variation: float | None = option(
        "the mean yearly change of the catch, as a ratio", Number(0, 10), default=None, heading=_CONSTRAINTS
    )

    trade_off: bool = option(
        "search again under other limits on risk and change", Switch(), default=False, heading=_SEARCH
    )
    replicates: int = option(
        "to tune on; 0 is one run without noise", Integer(0, 20_000), default=500, heading=_SEARCH
    )
    steps: int = option("along the gradient", Integer(12, 100_000), default=300, heading=_SEARCH)
    seed: int = option("of every random draw", SEED, default=0, heading=_SEARCH)

    def check(self) -> None:
        super().check()
        if expand(self.outputs) and not callable(self.objective):
            raise InputError("outputs are for an objective that is your own function.")
        asks_for_rule = self.control == "rule" or self.rule is not None
        asks_for_plan = self.control in ("effort", "tac") or self.by is not None
        if asks_for_rule and asks_for_plan:
            raise InputError("rule goes with the control 'rule', and by with 'effort' or 'tac'.")
        if asks_for_rule:
            self.refuse_bounds()
        self._check_bounds_are_in_reach()

    def refuse_bounds(self) -> None:
        """For a rule. Whether the control is one may be known only once the source is open."""
        if self.bounds is not None:
            raise InputError(
                "bounds are for effort or a TAC. To bound a rule's parameters, write it as a Rule."
            )

    def _check_bounds_are_in_reach(self) -> None:
        if self.bounds is None or self.max_change is None:
            return
        low, high = self.bounds
        if low > 1 + self.max_change or high < 1 - self.max_change:
            raise InputError(
                "The first year cannot come within bounds, which are multiples of the reference year's, "
                "under this max_change."
            )
