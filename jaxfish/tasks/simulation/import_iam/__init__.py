"""`import_iam`: IAM's input files as a `Fishery`."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.simulation.import_iam._settings import ImportIamSettings

if TYPE_CHECKING:
    from jaxfish.tasks._shared._fishery import Fishery


def import_iam(
    workbook: str | os.PathLike,
    *,
    first_year: int,
    fleets: str | os.PathLike | None = None,
    quarterly: Mapping[str, str | os.PathLike] | None = None,
    crew_pay: str = "fixed-wage",
    discount_rate: float = 0.0,
) -> "Fishery":
    """Turn the input files of IAM, Ifremer's bio-economic model, into a fishery.

    F is shared among the fleets as IAM shares it. As in IAM, recruitment is constant and crew pay is a fixed
    wage unless you change them.

    Args:
        workbook: IAM's xlsx input file.
        first_year: The reference year, which the workbook describes.
        fleets: The folder of fleet files. Not needed if the workbook has fleet sheets.
        quarterly: For each quarterly stock, the folder that holds its arrays as CSV files.
        crew_pay: How crews are paid; see `Fishery`. "fixed-wage" is IAM's mode 0.
        discount_rate: Per year, as a ratio.

    Returns:
        The fishery, with IAM's scenarios among its own. Its `warnings` say what was left out.

    Example:
        >>> fishery = jaxfish.import_iam("inputFile.xlsx", first_year=2000)  # doctest: +SKIP
        >>> fishery.save("fishery").name  # doctest: +SKIP
        'fishery'
    """
    settings = ImportIamSettings(
        workbook=workbook,
        first_year=first_year,
        fleets=fleets,
        quarterly=quarterly,
        crew_pay=crew_pay,
        discount_rate=discount_rate,
    )
    return TASK.call(settings)


def _steps(settings: ImportIamSettings, progress: Progress) -> "Fishery":
    from jaxfish.tasks.simulation.import_iam._describe import describe
    from jaxfish.tasks.simulation.import_iam._solve import solve

    return describe(solve(settings), TASK.record(settings))


TASK = Task("import_iam", ImportIamSettings, _steps, command="import-iam")
