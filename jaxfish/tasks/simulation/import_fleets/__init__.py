"""`import_fleets`: tidy records of effort, landings and assessments as a `Fishery` with its history."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.simulation.import_fleets._settings import ImportFleetsSettings

if TYPE_CHECKING:
    import pandas as pd

    from jaxfish.tasks._shared._fishery import Fishery


def import_fleets(
    tables: "str | os.PathLike | Mapping[str, pd.DataFrame]",
    *,
    landings_unit: str = "t",
    decimal: str | None = None,
    encoding: str | None = None,
) -> "Fishery":
    """Build a fishery from yearly records of its fleets and stocks, and keep those as its history.

    Its reference year is the last with an effort, and each metier has that year's catchability. `calibrate`
    fits it to all the years.

    Args:
        tables: A folder with the tables `effort` and `landings`, and optionally `fleets`, `stocks` and `ages`;
            or a mapping from those names to DataFrames. Assessments count fish in thousands, and mass in tonnes.
        landings_unit: Of the fleets' landings: "t" or "kg".
        decimal: "point" or "comma", where a table leaves it in doubt.
        encoding: Of tables that are neither Unicode nor Windows-1252.

    Returns:
        The fishery. Its `warnings` say what was guessed or left out.

    Example:
        >>> effort = {"fleet": ["pots"] * 2, "year": [2024, 2025], "days_at_sea": [900, 1000]}
        >>> landings = {"fleet": ["pots"] * 2, "stock": ["crab"] * 2, "year": [2024, 2025], "landings": [80, 95]}
        >>> jaxfish.import_fleets({"effort": effort, "landings": landings}).first_year
        2025
    """
    settings = ImportFleetsSettings(
        tables=tables, landings_unit=landings_unit, decimal=decimal, encoding=encoding
    )
    return TASK.call(settings)


def _steps(settings: ImportFleetsSettings, progress: Progress) -> "Fishery":
    from jaxfish.tasks.simulation.import_fleets._describe import describe
    from jaxfish.tasks.simulation.import_fleets._solve import solve

    return describe(solve(settings), TASK.record(settings))


TASK = Task("import_fleets", ImportFleetsSettings, _steps, command="import-fleets")
