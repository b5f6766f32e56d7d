"""`equilibrium_fit`: Fox's historical regression of catch per effort on averaged effort."""

from collections.abc import Sequence
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.theory.equilibrium_fit._settings import EquilibriumFitSettings


def equilibrium_fit(
    data: Any,
    *,
    model: str = "schaefer",
    windows: Sequence[int] = (1, 2, 3, 4, 5),
    index: str | None = None,
) -> Result:
    """Estimate MSY by Fox's regression of catch per effort on averaged effort, for comparison only.

    This historical method takes the stock to be at equilibrium, and so overestimates the MSY of one that is
    being fished down. Do not set quotas by it; use `fit`. Effort E is the year's catch over its index. Over a
    window of k years it is averaged with weights that fall into the past:

        averaged effort = (k E(t) + (k-1) E(t-1) + ... + E(t-k+1)) / (k + ... + 1)

    Args:
        data: What `read` returns, or a file or DataFrame that it can read.
        model: "schaefer" regresses the index on the averaged effort, and "fox" the index's logarithm.
        windows: The numbers of years to average effort over, with one regression for each.
        index: The name of the index. By default it is catch over effort if the data have effort, and
            otherwise their first index.

    Returns:
        A result whose `to_dict()["windows"]` has each regression's `msy` (in the unit of the catch),
        `effort_at_msy`, `r_squared` and number of `points`. The group `curves` has the equilibrium catch by
        window and effort, and `observed` has effort and catch by year.

    Example:
        >>> result = jaxfish.equilibrium_fit(jaxfish.read(example="hake"), windows=[1, 3])
        >>> [round(row["msy"]) for row in result.to_dict()["windows"]]
        [346, 366]
    """
    settings = EquilibriumFitSettings(data=data, model=model, windows=windows, index=index)
    return TASK.call(settings)


def _steps(settings: EquilibriumFitSettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which a bad option should not wait for.
    from jaxfish.tasks.theory.equilibrium_fit._describe import describe
    from jaxfish.tasks.theory.equilibrium_fit._solve import solve

    return describe(settings, solve(settings))


TASK = Task("equilibrium_fit", EquilibriumFitSettings, _steps)
