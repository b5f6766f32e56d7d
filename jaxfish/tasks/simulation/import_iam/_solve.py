"""IAM's files converted to a fishery's tables, and its scenarios sorted into the usable and the rest."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfish.fishery._changes import usable
from jaxfish.fishery._scenario import Change
from jaxfish.io.iam._scenarios import recruit_history, scenario_changes
from jaxfish.io.iam._tables import Converter
from jaxfish.io.iam._variables import read_source
from jaxfish.io.sheets._sheet import Row, Sheet, rows_sheet
from jaxfish.tasks._shared._fishery import Fishery, make_fishery
from jaxfish.tasks.simulation.import_iam._settings import ImportIamSettings

_FIRST_DATA_ROW = 2  # of a CSV file, below its header


class ImportedScenario(NamedTuple):
    changes: list[Change]
    left_out: list[tuple[str, str]]  # where each unusable change stands in the workbook, and its fault


class Imported(NamedTuple):
    fishery: Fishery  # without changes or scenarios
    scenarios: dict[str, ImportedScenario]  # under "", the time series, which hold in every scenario
    remarks: list[str]  # the reader's


def _escaped(cell: Any) -> Any:
    """A leading # would make the row a comment."""
    return f"'{cell}" if str(cell).startswith("#") else cell


def _sheet(name: str, rows: list[dict[str, Any]], workbook: Path) -> Sheet:
    """Rows are numbered as they will be in the CSV file."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = ([_escaped(row.get(column)) for column in columns] for row in rows)
    numbered = [Row(row.number + _FIRST_DATA_ROW, row.cells) for row in rows_sheet(columns, cells, "").rows]
    return Sheet(f"{workbook.name} as {name}.csv", numbered)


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
        tables={name: _sheet(name, rows, workbook) for name, rows in tables.items() if rows},
    )
    scenarios = {name: _sorted_out(fishery, placed) for name, placed in scenario_changes(converter).items()}
    return Imported(fishery, scenarios, converter.notes)
