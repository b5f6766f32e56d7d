"""IAM's files converted to a fishery's tables, and its scenarios sorted into the usable and the rest."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxfish.fishery._changes import usable
from jaxfish.fishery._scenario import Change
from jaxfish.io.fishery._given_tables import sheet_of_rows
from jaxfish.io.iam._scenarios import recruit_history, scenario_changes
from jaxfish.io.iam._tables import Converter
from jaxfish.io.iam._variables import read_source
from jaxfish.tasks._shared._fishery import Fishery, make_fishery
from jaxfish.tasks.simulation.import_iam._settings import ImportIamSettings


class ImportedScenario(NamedTuple):
    changes: list[Change]
    left_out: list[tuple[str, str]]  # where each unusable change stands in the workbook, and its fault


class Imported(NamedTuple):
    fishery: Fishery  # without changes or scenarios
    scenarios: dict[str, ImportedScenario]  # under "", the time series, which hold in every scenario
    remarks: list[str]  # the reader's


def _sorted_out(fishery: Fishery, placed: list[tuple[str, Change]]) -> ImportedScenario:
    faults = usable(fishery._description, [change for _, change in placed])
    scenario = ImportedScenario(changes=[], left_out=[])
    for (place, change), fault in zip(placed, faults, strict=True):
        if fault is None:
            scenario.changes.append(change)
        else:
            scenario.left_out.append((place, fault))
    return scenario


def solve(settings: ImportIamSettings) -> Imported:
    workbook = Path(settings.workbook)
    fleets = None if settings.fleets is None else Path(settings.fleets)
    quarterly = {stock: Path(folder) for stock, folder in (settings.quarterly or {}).items()}
    with np.errstate(all="ignore"):
        converter = Converter(read_source(workbook, fleets, settings.first_year), quarterly)
        tables = converter.convert() | {"recruits": recruit_history(converter)}
    fishery = make_fishery(
        settings={
            "name": workbook.stem,
            "first_year": settings.first_year,
            "crew_pay": settings.crew_pay,
            "discount_rate": settings.discount_rate,
        },
        tables={
            name: sheet_of_rows(rows, f"{workbook.name} as {name}.csv")
            for name, rows in tables.items()
            if rows
        },
    )
    scenarios = {name: _sorted_out(fishery, placed) for name, placed in scenario_changes(converter).items()}
    return Imported(fishery, scenarios, converter.notes)
