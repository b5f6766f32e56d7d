"""The flags that say how quotas are shared and fished. Each is named as its argument of `Quotas`."""

from collections.abc import Sequence
from dataclasses import dataclass

from jaxfish._input._kinds import Choice, Number, Several, Text
from jaxfish._input._settings import Settings, option
from jaxfish.fishery._scenario import BEHAVIOURS, OVER_QUOTA, Quotas


@dataclass(frozen=True, kw_only=True)
class QuotaFlags(Settings):
    """A command lays `flag_values(args, QuotaFlags)` over the settings file's table. `Quotas` checks them."""

    HEADING = "quotas"

    behaviour: str = option("when a fleet stops", Choice(BEHAVIOURS), default=Quotas.behaviour)
    over_quota: str = option(
        "what becomes of landings beyond a quota", Choice(OVER_QUOTA), default=Quotas.over_quota
    )
    fleets: Sequence[str] | None = option(
        "the others keep their effort; default: all",
        Several(Text()),
        default=None,
        flag="--on-quota",
        metavar="FLEET",
    )
    undeclared: float | None = option("fleets fish 1 + X times what they declare", Number(), default=None)
    max_effort: float = option(
        "as a multiple of the effort without quotas", Number(), default=Quotas.max_effort
    )
