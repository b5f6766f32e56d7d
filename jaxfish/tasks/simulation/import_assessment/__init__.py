"""`import_assessment`: an accepted age-structured assessment as a `Fishery`."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.simulation.import_assessment._settings import ImportAssessmentSettings

if TYPE_CHECKING:
    from jaxfish.tasks._shared._fishery import Fishery


def import_assessment(
    file: str | os.PathLike,
    *,
    fbar_ages: tuple[int, int],
    blim: float | None = None,
    name: str | None = None,
    last_age: str | None = None,
    numbers_unit: float = 1000.0,
    numbers_sd: float | None = None,
    resampled_years: int = 10,
    recruitment: str = "mixed",
    curve: Mapping[str, float] | None = None,
    seed: int = 0,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "Fishery":
    """Turn an accepted assessment into a fishery with one fleet, to simulate and to test management on.

    Its reference year is the last with a catch, and has the assessment's numbers and F. Its history has every
    year's, with

        SSB = sum of N x weight x maturity x exp(-F f_before_spawning - M m_before_spawning)

    Args:
        file: FLR's long table of a stock, the index of Lowestoft files that include N and F, or a folder with
            SAM's input files and its `ntable` and `faytable`. Weights are in kg and totals in tonnes.
        fbar_ages: The first and the last age of Fbar.
        blim: In tonnes. Without it there are no risks.
        name: Of the stock. By default it is the file's.
        last_age: "plus-group" or "true-age". By default it is a plus group, with a warning.
        numbers_unit: The fish in one of the files' numbers.
        numbers_sd: Of ln numbers at each age in the reference year, drawn independently. Where FLR's table has
            several iterations, replicates draw numbers and F from those instead.
        resampled_years: Each projected year draws its biology, and apart from that its selectivity, from this
            many last years. With 0 they stay those of the reference year.
        recruitment: "ricker", "hockey-stick" or "beverton-holt", fitted to 1,000 resamples of the pairs of SSB and
            recruits; or "mixed", where each resample keeps the likeliest of the three.
        curve: "a", "b", "sd" and optionally "autocorrelation" of that curve, in place of a fit. It gives
            recruits as individuals from an SSB in tonnes, as `biology.recruitment` does.
        seed: Of the resamples and the draws.
        decimal: "point" or "comma", where a file leaves it in doubt.
        encoding: Of tables that are neither Unicode nor Windows-1252.

    Returns:
        The fishery. Its `warnings` say what was assumed or left out.

    Example:
        >>> fishery = jaxfish.import_assessment("stock.csv", fbar_ages=(2, 6), blim=207_000)  # doctest: +SKIP
        >>> fishery.fleets  # doctest: +SKIP
        ['all']
    """
    settings = ImportAssessmentSettings(
        file=file,
        fbar_ages=fbar_ages,
        blim=blim,
        name=name,
        last_age=last_age,
        numbers_unit=numbers_unit,
        numbers_sd=numbers_sd,
        resampled_years=resampled_years,
        recruitment=recruitment,
        curve=curve,
        seed=seed,
        decimal=decimal,
        encoding=encoding,
    )
    return TASK.call(settings)


def _steps(settings: ImportAssessmentSettings, progress: Progress) -> "Fishery":
    from jaxfish.tasks.simulation.import_assessment._describe import describe
    from jaxfish.tasks.simulation.import_assessment._solve import solve

    return describe(settings, solve(settings), TASK.record(settings))


TASK = Task("import_assessment", ImportAssessmentSettings, _steps, command="import-assessment")
