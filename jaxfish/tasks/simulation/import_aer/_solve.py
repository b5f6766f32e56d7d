"""The report read, and converted to a fishery's tables."""

from pathlib import Path

import numpy as np

from jaxfish._input._text import decimal_mark
from jaxfish.economics._units import KG_PER_TONNE
from jaxfish.io.fleets._aer import read_aer
from jaxfish.io.fleets._conversion import convert
from jaxfish.tasks.simulation._imported import ImportedFleets
from jaxfish.tasks.simulation.import_aer._settings import ImportAerSettings


def solve(settings: ImportAerSettings) -> ImportedFleets:
    path = Path(settings.file)
    notes: list[str] = []
    with np.errstate(all="ignore"):
        fleets = read_aer(
            path,
            settings.year,
            country=settings.country,
            interest_rate=settings.interest_rate,
            ceiling=settings.ceiling,
            decimal=decimal_mark(settings.decimal),
            encoding=settings.encoding,
            notes=notes,
        )
        converted = convert(
            {"fleets": fleets}, year=settings.year, tonnes=1 / KG_PER_TONNE, rest="all_species", notes=notes
        )
    return ImportedFleets(path.stem, converted, notes)
