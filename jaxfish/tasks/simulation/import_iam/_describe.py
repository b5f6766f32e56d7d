"""The imported fishery with its scenarios, and warnings that say what was left out."""

from collections.abc import Iterator

from jaxfish._results._stored import RunRecord
from jaxfish.tasks._shared._fishery import Fishery, make_fishery
from jaxfish.tasks.simulation.import_iam._solve import Imported, ImportedScenario

_MOST_NAMED = 3  # of the changes that are left out of one scenario


def _left_out(name: str, scenario: ImportedScenario) -> Iterator[str]:
    for place, fault in scenario.left_out[:_MOST_NAMED]:
        yield f"{place}: left out. {fault}"
    more = len(scenario.left_out) - _MOST_NAMED
    if more > 0:
        yield f"{more} more changes of {name or 'the time series'} were left out."


def describe(imported: Imported, run: RunRecord) -> Fishery:
    notes = list(imported.remarks)
    for name, scenario in imported.scenarios.items():
        notes += _left_out(name, scenario)
    changes = {name: scenario.changes for name, scenario in imported.scenarios.items() if scenario.changes}
    common = changes.pop("", [])
    scenarios = {name: {"changes": own} for name, own in changes.items()}
    settings = {**imported.fishery._settings, "changes": common, "scenarios": scenarios}
    fishery = make_fishery(settings, imported.fishery._tables, notes=list(dict.fromkeys(notes)))
    fishery._made_by = run
    return fishery
