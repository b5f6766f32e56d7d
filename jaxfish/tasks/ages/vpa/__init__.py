"""`vpa`: numbers and F at age from the catches, and the stock that they leave."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.ages.vpa._settings import USUAL_AVERAGED_AGES, VpaSettings

if TYPE_CHECKING:
    from jaxfish.io.ages._year_tables import TableSource


def vpa(
    data: "TableSource",
    *,
    terminal_f: float | Sequence[float] | None = None,
    tuning: "TableSource | Sequence[TableSource] | None" = None,
    m: float | Sequence[float] | None = None,
    plus_group: bool = True,
    averaged_ages: int = USUAL_AVERAGED_AGES,
    oldest_f: float | Sequence[float] | None = None,
    fbar_ages: tuple[int, int] | None = None,
    last_year: int | None = None,
    numbers_unit: float | None = None,
    name: str | None = None,
    decimal: str | None = None,
) -> Result:
    """Reconstruct a stock's numbers and fishing mortality at age from its catches, by cohort analysis.

    With N a cohort's numbers on 1 January, N' those a year later, C its catch and Z = F + M,

        C = N F/Z (1 - exp(-Z))    and    N' = N exp(-Z)

    are solved exactly, back from the last year and the oldest age. The F of the last year is either given
    as `terminal_f`, or fitted to `tuning`.

    Args:
        data: A Lowestoft index file, or a file or DataFrame of catch numbers by year and age. A long table
            may also hold M, maturity and weights in kg.
        terminal_f: F of the last year, per year: one number, or one for each age.
        tuning: What to fit that F to: a Lowestoft tuning file; a table by year of effort, of a biomass
            index or of an index at age; or a list of these. By default, the file that the index names.
        m: Natural mortality per year, as one number or one for each age. By default, the data's.
        plus_group: Whether the last age holds all older fish too.
        averaged_ages: The oldest true age and the plus group take the mean F of so many ages below them.
        oldest_f: Their F instead of that mean: one number, or one for each year.
        fbar_ages: The first and last age of Fbar. By default, from the second age to two below the last.
        last_year: Leave out the years after it.
        numbers_unit: How many fish each of the data's numbers stands for. By default 1,000 for Lowestoft
            files, and otherwise what the header states, or 1.
        name: Of the stock. By default, the file's.
        decimal: "point" or "comma", where the files leave the decimal mark in doubt.

    Returns:
        A result that `fit_recruitment` and `per_recruit` take. Its group `at_age` has numbers and F, and
        `series` has recruits, Fbar, and biomass and SSB in tonnes. Its tables `ages`, `recruits` and, with
        discards, `fishing` are those of a fishery that starts the next year. If the tuning fails, its
        `status` says so, and its only table is `surveys`, of residuals.

    Example:
        >>> import pandas as pd
        >>> invented = pd.DataFrame(
        ...     {"year": [2021, 2022, 2023], "1": [90, 120, 100], "2": [60, 55, 70], "3+": [40, 45, 42]}
        ... )
        >>> result = jaxfish.vpa(invented, terminal_f=0.4, m=0.2)
        >>> result["series"].recruits.values.round()
        array([331., 416., 332.])
    """
    settings = VpaSettings(
        data=data,
        terminal_f=terminal_f,
        tuning=tuning,
        m=m,
        plus_group=plus_group,
        averaged_ages=averaged_ages,
        oldest_f=oldest_f,
        fbar_ages=fbar_ages,
        last_year=last_year,
        numbers_unit=numbers_unit,
        name=name,
        decimal=decimal,
    )
    return TASK.call(settings)


def _steps(settings: VpaSettings, progress: Progress) -> Result:
    from jaxfish.tasks.ages.vpa._inputs import read_inputs

    inputs = read_inputs(settings)

    # Imported here because they load JAX, which a fault in the files should not wait for.
    from jaxfish.tasks.ages.vpa._describe import describe
    from jaxfish.tasks.ages.vpa._solve import solve

    return describe(solve(inputs))


TASK = Task("vpa", VpaSettings, _steps, command="vpa")
