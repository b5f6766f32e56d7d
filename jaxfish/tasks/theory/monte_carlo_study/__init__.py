"""`monte_carlo_study`: how least squares errs with the length, noise and contrast of the data."""

import os
from collections.abc import Sequence

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.theory.monte_carlo_study._settings import StudySettings


def monte_carlo_study(
    fit: Fit | str | os.PathLike | None = None,
    *,
    years: int | Sequence[int] = (10, 20, 30),
    noise: float | Sequence[float] = (0.1, 0.3),
    autocorrelation: float | Sequence[float] = (0.0, 0.6),
    contrast: float | Sequence[float] = (0.7, 1.8),
    refits: int = 2000,
    r: float | None = None,
    k: float | None = None,
    n: float | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Measure how well least squares recovers a known stock from data of a given length and quality.

    This is the study that Laurec (1974) called for. An invented stock starts at 90% of `k`, and is fished in
    yearly steps. F/Fmsy rises from 0.2 to the `contrast` at mid-series, and then falls to half of that. The
    index is observed with random errors many times, and each series is fitted, starting from the true values.
    Each combination of `years`, `contrast`, `noise` and `autocorrelation` is a cell, of at most 2,000.

    Args:
        fit: A fit or its folder. It gives whichever of `r`, `k` and `n` are left out.
        years: The lengths of the series, each at least 6.
        noise: The standard deviations of the errors of the log index.
        autocorrelation: The correlations of those errors from one year to the next.
        contrast: The peaks of F/Fmsy, from 0.3 to 5. No year's catch may pass 90% of the biomass.
        refits: How many series are fitted in each cell.
        r: Growth rate, per year, from 0.01 to 1.9.
        k: Carrying capacity.
        n: Shape of the curve, from 0.2 to 9: 2 (Schaefer) by default, or 1 for Fox. The refits hold those
            two fixed, and estimate any other.
        seed: The random seed. Every cell meets the same standard normal numbers.
        progress: Show a bar on standard error.

    Returns:
        A result whose `tables["cells"]` has a row for each cell. For r, k, MSY and B/Bmsy it gives the bias,
        median bias, CV and median absolute error, all relative to the truth. `failed` and `on_a_bound` are
        shares of the refits.

    Example:
        >>> study = jaxfish.monte_carlo_study(
        ...     r=0.5, k=1000, years=30, noise=0.2, autocorrelation=0, contrast=(0.7, 1.8), refits=200
        ... )
        >>> study.tables["cells"].msy_median_error.round(2).tolist()
        [0.1, 0.04]
    """
    settings = StudySettings(
        fit=fit,
        years=years,
        noise=noise,
        autocorrelation=autocorrelation,
        contrast=contrast,
        refits=refits,
        r=r,
        k=k,
        n=n,
        seed=seed,
    )
    return TASK.call(settings, progress)


def _steps(settings: StudySettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which a bad option should not wait for.
    from jaxfish.tasks.theory.monte_carlo_study._describe import describe
    from jaxfish.tasks.theory.monte_carlo_study._solve import solve

    return describe(settings, solve(settings, progress))


TASK = Task("monte_carlo_study", StudySettings, _steps)
