"""The records read, and converted to a fishery's tables."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._input._text import decimal_mark
from jaxfish.io.fleets._conversion import convert
from jaxfish.io.fleets._records import read_records
from jaxfish.tasks.simulation._imported import ImportedFleets
from jaxfish.tasks.simulation.import_fleets._settings import TONNES_IN, ImportFleetsSettings


def solve(settings: ImportFleetsSettings) -> ImportedFleets:
    given = settings.tables
    if not isinstance(given, Mapping | str | os.PathLike):
        raise InputError(
            f"tables must be a folder, or a mapping from names to DataFrames; got {type(given).__name__}."
        )
    notes: list[str] = []
    records = read_records(given, decimal_mark(settings.decimal), settings.encoding, notes)
    with np.errstate(all="ignore"):
        tonnes = TONNES_IN[settings.landings_unit]
        converted = convert(records, year=None, tonnes=tonnes, rest="other_species", notes=notes)
    name = "fishery" if isinstance(given, Mapping) else Path(os.path.realpath(given)).name
    return ImportedFleets(name, converted, notes)
