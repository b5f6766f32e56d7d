"""`import_iam`: IAM's input files as a `Fishery`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, announce, check_integer
from jaxfish.fishery._changes import usable
from jaxfish.fishery._inputs import CREW_PAY
from jaxfish.io.iam._scenarios import recruit_history, scenario_changes
from jaxfish.io.iam._tables import Converter
from jaxfish.io.iam._variables import read_source
from jaxfish.io.sheets._sheet import Row, Sheet, rows_sheet
from jaxfish.tasks._shared._fishery import Fishery


def _sheet(name: str, rows: list[dict[str, Any]], workbook: Path) -> Sheet:
    """Rows are numbered as they will be in the CSV file."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    sheet = rows_sheet(
        columns,
        ([f"'{x}" if str(x := row.get(column)).startswith("#") else x for column in columns] for row in rows),
        "",
    )
    return Sheet(f"{workbook.name} as {name}.csv", [Row(row.number + 2, row.cells) for row in sheet.rows])


def imported(
    workbook: Path,
    fleets: Path | None,
    quarterly: dict[str, Path],
    first_year: int,
    crew_pay: str,
    discount_rate: float,
) -> Fishery:
    with np.errstate(all="ignore"):
        converter = Converter(
            read_source(workbook, fleets, check_integer("first_year", first_year, 0, 9000)), quarterly
        )
        tables = converter.convert() | {"recruits": recruit_history(converter)}
    settings = {
        "name": workbook.stem,
        "first_year": first_year,
        "crew_pay": crew_pay,
        "discount_rate": discount_rate,
    }
    sheets = {name: _sheet(name, rows, workbook) for name, rows in tables.items() if rows}
    fishery, notes = object.__new__(Fishery)._set_up(settings, sheets, {}), converter.notes
    kept: dict[str, list] = {}
    for scenario, placed in scenario_changes(converter).items():
        faults = usable(fishery._description, [change for _, change in placed])
        kept[scenario] = [change for (_, change), fault in zip(placed, faults, strict=True) if fault is None]
        left_out = [
            f"{place}: left out. {fault}" for (place, _), fault in zip(placed, faults, strict=True) if fault
        ]
        notes += left_out[:3] + [
            f"{len(left_out) - 3} more changes of {scenario or 'the time series'} were left out."
        ] * (len(left_out) > 3)
    fishery._notes = list(dict.fromkeys(notes))
    common = kept.pop("", [])
    return fishery._replaced(
        {"changes": common, "scenarios": {name: {"changes": x} for name, x in kept.items() if x}}
    )


def import_iam(
    workbook: str | os.PathLike,
    *,
    first_year: int,
    fleets: str | os.PathLike | None = None,
    quarterly: Mapping[str, str | os.PathLike] | None = None,
    crew_pay: str = CREW_PAY[0],
    discount_rate: float = 0.0,
) -> Fishery:
    """Read IAM's `workbook`, its folder of `fleets`, and for each `quarterly` stock the folder of its arrays.

    As in IAM, recruitment is constant and crew pay is a fixed wage unless you change them.
    """
    if not isinstance(quarterly, Mapping | None):
        raise InputError("quarterly must map each quarterly stock to its folder.")
    folders = {stock: Path(folder) for stock, folder in (quarterly or {}).items()}
    fishery = imported(
        Path(workbook), None if fleets is None else Path(fleets), folders, first_year, crew_pay, discount_rate
    )
    announce(fishery.warnings)
    return fishery
