"""The options that `simulate` and `elasticities` share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import SEED, Integer, Several, Text
from jaxfish._input._settings import option
from jaxfish.fishery._outputs import expand
from jaxfish.fishery._scenario import MAX_YEARS, Quotas, Target
from jaxfish.tasks._shared._scenario_kinds import TargetOrQuotas
from jaxfish.tasks._shared._source_settings import SourceSettings, source_option

MAX_REPLICATES = 100_000_000
DEFAULT_QUANTILES = (0.05, 0.5, 0.95)


class OutputNames(Several):
    """Names of outputs and of whole groups, or one of them alone."""

    def __init__(self) -> None:
        super().__init__(Text())

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        if isinstance(value, str):
            value = [value]
        names = tuple(value) if isinstance(value, Iterable) else (value,)
        if not all(isinstance(one, str) for one in names):
            raise InputError(f"{name} must be names such as fleets.revenue; got {value!r}.")
        expand(names)
        return names


@dataclass(frozen=True, kw_only=True)
class RunSettings(SourceSettings):
    HEADING = "run"
    SOURCE = "fishery"

    fishery: object = source_option()
    years: int = option("how many to project, the reference year included", Integer(1, MAX_YEARS))
    replicates: int = option("0 is one run without noise", Integer(0, MAX_REPLICATES), default=0)
    seed: int = option("of every random draw", SEED, default=0)
    # Its many flags are declared in cli/_target_flags.py.
    target: Target | Quotas | None = option(
        "put into each scenario", TargetOrQuotas(), default=None, flag=False
    )
