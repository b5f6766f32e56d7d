"""`ensemble`: several fits of one stock, pooled into one."""

import os
from collections.abc import Sequence

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.assessment.ensemble._settings import EnsembleSettings


def ensemble(
    fits: Sequence[Fit | str | os.PathLike], *, weights: Sequence[float] | None = None, seed: int = 0
) -> Fit:
    """Pool several fits of one stock, by any methods, into one that carries the uncertainty of them all.

    The ensemble is the weighted mixture of its members: each gives a share of the replicates equal to its
    weight, and each replicate keeps its own reference points. Nothing is fitted again.

    Args:
        fits: Up to 100 fits or assessments, or their folders. Their catches must be in one unit and end in
            one year, and each must have converged.
        weights: One for each fit, in any scale. By default they are equal.
        seed: Of the choice of replicates.

    Returns:
        A fit whose estimates are the medians and 95% limits of the mixture, and whose `tables["members"]`
        lists the members. `assess`, `simulate`, `optimise` and `compare_procedures` take it.

    Raises:
        InputError: If the fits cannot be pooled.

    Example:
        >>> hake = jaxfish.read(example="hake")
        >>> fits = [jaxfish.fit(hake, model=model, bootstrap=200) for model in ("schaefer", "fox")]
        >>> jaxfish.ensemble(fits, weights=[3, 1]).tables["members"].weight.tolist()
        [0.75, 0.25]
    """
    return TASK.call(EnsembleSettings(fits=fits, weights=weights, seed=seed))


def _steps(settings: EnsembleSettings, progress: Progress) -> Fit:
    from jaxfish.tasks.assessment.ensemble._describe import describe
    from jaxfish.tasks.assessment.ensemble._solve import solve

    return describe(settings, solve(settings))


TASK = Task("ensemble", EnsembleSettings, _steps, command="ensemble")
