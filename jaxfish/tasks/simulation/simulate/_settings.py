"""The options of `simulate`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import File, Kind, Locate, Number, Several, Switch, Text
from jaxfish._input._settings import option
from jaxfish.fishery._scenario import STATUS_QUO, Scenario, checked_scenarios
from jaxfish.tasks._shared._scenario_kinds import OneScenario, as_table
from jaxfish.tasks.simulation._given_rule import RuleOrResult
from jaxfish.tasks.simulation._run_settings import DEFAULT_QUANTILES, OutputNames, RunSettings

DEFAULT_OUTPUTS = ("stocks", "fleets")
_MOST_QUANTILES = 21


class _Scenarios(Kind):
    """One scenario, a list of them, or a mapping from your own names to scenarios in full."""

    repeats = True

    def check(self, name: str, value: Any) -> Mapping[str, Scenario] | tuple[str | Scenario, ...]:
        if isinstance(value, Mapping | list | tuple) and not value:
            raise InputError("Give at least one scenario.")
        if isinstance(value, Mapping):
            return checked_scenarios(value)
        listed = value if isinstance(value, list | tuple) else [value]
        return tuple(STATUS_QUO if one is None else OneScenario().check(name, one) for one in listed)

    def from_flags(self, texts: list[str]) -> list[str]:
        return texts

    def overruled(self, entry: Any, given: Any, locate: Locate) -> Any:
        """Names choose among the scenarios that the file defines."""
        if not isinstance(entry, dict) or not isinstance(given, list):
            return super().overruled(entry, given, locate)
        defined = {STATUS_QUO: {}} | entry
        if all(isinstance(name, str) and name in defined for name in given):
            return {name: defined[name] for name in given}
        return given

    def to_file(self, value: Any) -> Any:
        return as_table(value)


class _Checkpoint(File):
    def from_file(self, value: Any, locate: Locate) -> Any:
        raise InputError("is no setting of the run. The command keeps its progress in the folder of --out.")


@dataclass(frozen=True, kw_only=True)
class SimulateSettings(RunSettings):
    HEADING = "scenarios and outputs"

    scenarios: Any = option(
        f"from fishery.toml, or {STATUS_QUO} (the default)",
        _Scenarios(),
        default=None,
        flag="--scenario",
        metavar="NAME",
        excludes=["all_scenarios"],
    )
    all_scenarios: bool = option(
        "compare the status quo and all of the fishery's scenarios",
        Switch(),
        default=False,
        excludes=["scenarios"],
        in_signature=False,
    )
    rule: Any = option(
        "follow the harvest rule that optimise saved there", RuleOrResult(), default=None, metavar="DIR"
    )
    stock: str | None = option(
        "that the rule manages; default: the one it was tuned on", Text(), default=None
    )
    outputs: Sequence[str] = option(
        "what to compute and keep",
        OutputNames(),
        default=DEFAULT_OUTPUTS,
        flag="--output",
        metavar="GROUP[.NAME]",
    )
    quantiles: Sequence[float] = option(
        "of the replicates",
        Several(Number(0, 1), fewest=1, most=_MOST_QUANTILES),
        default=DEFAULT_QUANTILES,
        flag="--quantile",
        metavar="P",
    )
    float32: bool = option("run replicates in single precision", Switch(), default=False)
    checkpoint: str | os.PathLike | None = option(
        "a folder for the progress of a long run", _Checkpoint(), default=None, flag=False
    )

    def check(self) -> None:
        super().check()
        if self.rule is not None and self.target is not None:
            raise InputError("A rule and a target would both set effort. Keep one.")
        if self.rule is None and self.stock is not None:
            raise InputError("stock names the stock of a rule. Give a rule, or leave it out.")
        if self.float32 and not self.replicates:
            raise InputError("float32 is for replicates; one run takes no time in float64.")

    def to_repeat(self) -> dict[str, Any]:
        """The checkpoint does not shape the numbers, and is gone once the run has ended."""
        values = super().to_repeat()
        values.pop("checkpoint", None)
        if not self.all_scenarios:
            del values["all_scenarios"]
        return values
