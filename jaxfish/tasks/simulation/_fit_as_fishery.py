"""What can be asked of a fit that stands in for a fishery. It has one stock, no ages and no economics."""

from collections.abc import Iterator, Mapping, Sequence

from jaxfish._input._errors import InputError
from jaxfish.fishery._outputs import OF_QUOTAS, OF_TARGETS, expand
from jaxfish.fishery._scenario import Scenario
from jaxfish.tasks._shared._managed_source import Source

_STOCK_OUTPUTS_LACKED = {"stocks.recruits", "stocks.other_landings", "stocks.revenue"}
_OUTPUTS = {
    *(set(expand("stocks")) - _STOCK_OUTPUTS_LACKED),
    "fleets.effort",
    "fleets.landings",
    *expand("quotas"),
    *OF_TARGETS,
    *OF_QUOTAS,
}
# The inputs that the fit supplies. The others belong to the one fleet that is made up to fish it.
FITTED_INPUTS = ("r", "k", "n", "depletion_limit", "process_sd", "biomass", "f")
_INPUTS_WITH_AN_EFFECT = {
    *FITTED_INPUTS,
    *("vessels", "metier_vessels", "trips", "trip_length"),
    *("f_factor", "other_f", "blim"),
    *("discard_share", "other_discard_share", "discard_survival"),
    *("obligation_from", "exemption", "total_exemption"),
}


def outputs_of_a_fit(asked: Sequence[str]) -> tuple[str, ...]:
    """A group gives those of its outputs that a fit has. A name or a group that gives none is refused."""
    for name in asked:
        if _OUTPUTS.isdisjoint(expand(name)):
            raise InputError(
                f"A fit has no ages, metiers or economics, so it has no output {name}. Ask for one such as "
                "stocks.catch, stocks.biomass or fleets.effort, or put the fit into a fishery."
            )
    return tuple(name for name in expand(asked) if name in _OUTPUTS)


def unused_changes(scenarios: Mapping[str, Scenario]) -> Iterator[str]:
    for name, scenario in scenarios.items():
        changed = dict.fromkeys(change.input for change in scenario.changes)
        unused = [one for one in changed if one not in _INPUTS_WITH_AN_EFFECT]
        if unused:
            yield f"scenario {name}: a fit has no economics, so changing {', '.join(unused)} has no effect."


def how_a_fit_is_fished(source: Source) -> str:
    fishery = source.fishery
    is_closed = (fishery.name, "f_factor") in fishery._description.later
    unit_of_effort = "Fmsy" if is_closed else "that F"
    return (
        f"The fit of {fishery.name} is projected from {fishery.first_year}, which is fished at the last F. One "
        f"fleet takes the whole catch, and an effort of 1 gives {unit_of_effort}. Biomass and catch are in the "
        "fit's unit, and SSB is the whole biomass."
    )
