"""The options of `elasticities`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Choice, Integer, Kind, Several, Text
from jaxfish._input._settings import option
from jaxfish.fishery._outputs import expand
from jaxfish.fishery._scenario import INDICES, STATUS_QUO, Scenario
from jaxfish.tasks._shared._scenario_kinds import OneScenario
from jaxfish.tasks.simulation._run_settings import OutputNames, RunSettings

DEFAULT_BY = ("stock", "fleet")


class _OneOutput(Kind):
    def check(self, name: str, value: Any) -> str:
        names = expand(OutputNames().check(name, value))
        if len(names) != 1:
            raise InputError("Name one output, such as fleets.gross_profit.")
        return names[0]


@dataclass(frozen=True, kw_only=True)
class ElasticitySettings(RunSettings):
    HEADING = "the output and its inputs"

    output: str = option(
        "the one to explain", _OneOutput(), default="fleets.gross_profit", metavar="GROUP.NAME"
    )
    stock: str | None = option("of this stock; default: the sum of all", Text(), default=None)
    fleet: str | None = option("of this fleet; default: the sum of all", Text(), default=None)
    metier: str | None = option("of this metier; default: the sum of all", Text(), default=None)
    year: int | None = option(
        "in this year; default: the sum of the projected years",
        Integer(0, 9999),
        default=None,
        metavar="YEAR",
    )
    by: Sequence[str] = option(
        "indices that get their own rows", Several(Choice(INDICES)), default=DEFAULT_BY
    )
    scenario: str | Scenario | None = option(
        f"from fishery.toml; default: {STATUS_QUO}", OneScenario(), default=None
    )
