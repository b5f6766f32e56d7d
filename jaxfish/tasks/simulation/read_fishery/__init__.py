"""`read_fishery`: a fishery folder, or a bundled example, as a `Fishery`."""

import os
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.simulation.read_fishery._settings import ReadFisherySettings

if TYPE_CHECKING:
    from jaxfish.tasks._shared._fishery import Fishery


def read_fishery(
    folder: str | os.PathLike | None = None,
    *,
    example: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "Fishery":
    """Open a fishery folder and check it.

    Args:
        folder: The folder that holds fishery.toml and the tables. `jaxfish init` writes one to start from.
        example: In place of a folder, a bundled and invented fishery: "starter" or the larger "mixed".
        decimal: The decimal mark, "point" or "comma". Needed only where a table leaves it in doubt.
        encoding: Of tables that are neither Unicode nor Windows-1252.

    Returns:
        The fishery. Its `warnings` name the inputs that look implausible or have no effect.

    Example:
        >>> fishery = jaxfish.read_fishery(example="starter")
        >>> fishery.first_year, fishery.stocks
        (2025, ['hake', 'others'])
    """
    settings = ReadFisherySettings(folder=folder, example=example, decimal=decimal, encoding=encoding)
    return TASK.call(settings)


def _steps(settings: ReadFisherySettings, progress: Progress) -> "Fishery":
    from jaxfish.tasks.simulation.read_fishery._solve import solve

    return solve(settings)


TASK = Task("read_fishery", ReadFisherySettings, _steps)
