"""`import_aer`: the EU's Annual Economic Report on the fishing fleet as a `Fishery`."""

import os
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.simulation.import_aer._settings import ImportAerSettings

if TYPE_CHECKING:
    from jaxfish.tasks._shared._fishery import Fishery


def import_aer(
    file: str | os.PathLike,
    *,
    year: int,
    country: str | None = None,
    interest_rate: float | None = None,
    ceiling: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "Fishery":
    """Build fleets and their accounts from the EU's Annual Economic Report on the fishing fleet.

    Each active segment or cluster becomes a fleet with one metier, whose effort is in days at sea. All that it
    lands is one static species, `all_species`. Every year of the file goes into the fishery's history.

    Args:
        file: The report's long table, as text or as the workbook with the sheet "FS data".
        year: The reference year.
        country: Take only the segments with this `country_code`.
        interest_rate: The real rate a year, as a ratio, that capital could earn elsewhere. Without it there is
            no net profit.
        ceiling: Make each segment's most days at sea its `effort_ceiling`.
        decimal: "point" or "comma", where the table leaves it in doubt.
        encoding: Of a table that is neither Unicode nor Windows-1252.

    Returns:
        The fishery. Its `warnings` name the variables that are missing or were not used.

    Example:
        >>> fishery = jaxfish.import_aer("aer.csv", year=2021, interest_rate=0.02)  # doctest: +SKIP
        >>> fishery.stocks  # doctest: +SKIP
        ['all_species']
    """
    settings = ImportAerSettings(
        file=file,
        year=year,
        country=country,
        interest_rate=interest_rate,
        ceiling=ceiling,
        decimal=decimal,
        encoding=encoding,
    )
    return TASK.call(settings)


def _steps(settings: ImportAerSettings, progress: Progress) -> "Fishery":
    from jaxfish.tasks.simulation.import_aer._describe import describe
    from jaxfish.tasks.simulation.import_aer._solve import solve

    return describe(solve(settings), TASK.record(settings))


TASK = Task("import_aer", ImportAerSettings, _steps, command="import-aer")
