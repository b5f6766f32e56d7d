"""`compare_procedures`: management procedures in the closed loop, on the same replicates."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.fishery._scenario import Quotas, Scenario
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.planning.procedures._kinds import DEFAULT_KINDS
from jaxfish.tasks.planning.procedures._procedure import Procedure
from jaxfish.tasks.planning.procedures._settings import ProceduresSettings


def compare_procedures(
    source: Any,
    procedures: Mapping[str, Procedure] | Sequence[str] = DEFAULT_KINDS,
    *,
    years: int,
    stocks: Sequence[str] | None = None,
    history: Mapping[str, Any] | None = None,
    quotas: Quotas | None = None,
    scenario: str | Scenario | None = None,
    index_sd: float = 0.2,
    catch_sd: float = 0.05,
    implementation_sd: float = 0.1,
    replicates: int = 1000,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Compare management procedures by simulating the whole cycle of observing, advising and fishing.

    This is a management strategy evaluation, with `source` as the truth. At the start of each year a
    procedure sets TACs from indices and catches that were observed with error. The fleets share the TACs,
    and miss them by a further error. Each error is a factor of mean 1, exp(sd z - sd^2/2) with z standard
    normal, and all procedures meet the same random numbers.

    Args:
        source: A fit, a `Fishery`, or the folder of either.
        procedures: A `Procedure` by name, or a list of kinds to run with their defaults.
        years: How many to simulate. The first is the reference year, which has no TAC. For a fit it is the
            year after the last catch.
        stocks: The names of those to manage. By default, all with dynamics.
        history: By stock, its indices and catch before the reference year: a file, a DataFrame or what `read`
            returns. The catch includes discards, and is in the fishery's units. A fit brings its own.
        quotas: How the TACs are shared and fished, and the `year` of the first: by default as in `Quotas()`,
            from the year after the reference year. It takes no `tac` or `until`.
        scenario: A `Scenario` or the name of one of the fishery's, for its changes. It may have no target or
            quotas. By default, the status quo.
        index_sd: The sd of the logarithm of each index's error.
        catch_sd: The same, for the reported catch.
        implementation_sd: The same, for the catch that the fleets aim at, about its TAC.
        replicates: The number of runs of each procedure. 0 is one run without any noise.
        seed: Of every random draw.
        progress: Show bars on standard error.

    Returns:
        A result like that of `simulate`, in which each procedure is a scenario. `tables["procedures"]` has a
        row for each procedure and stock, with its mean catch, variation of catch, final SSB and risks.
        `result["stocks"]` also has the `tac` and the `estimated_biomass` of each year.

    Example:
        >>> fit = jaxfish.fit(jaxfish.read(example="hake"))
        >>> procedures = {"half": jaxfish.Procedure("constant-catch", multiplier=0.5)}
        >>> result = jaxfish.compare_procedures(fit, procedures, years=6, replicates=0)
        >>> catch = result["stocks"].catch.sel(scenario="half").values.ravel()
        >>> print((catch / catch[0]).round(2))
        [1.  0.5 0.5 0.5 0.5 0.5]
    """
    settings = ProceduresSettings(
        source=source,
        procedures=procedures,
        years=years,
        stocks=stocks,
        history=history,
        quotas=quotas,
        scenario=scenario,
        index_sd=index_sd,
        catch_sd=catch_sd,
        implementation_sd=implementation_sd,
        replicates=replicates,
        seed=seed,
    )
    return TASK.call(settings, progress)


def _steps(settings: ProceduresSettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which --help and a bad option should not wait for.
    from jaxfish.tasks.planning.procedures._describe import describe
    from jaxfish.tasks.planning.procedures._solve import solve

    return describe(settings, solve(settings, progress))


TASK = Task("compare_procedures", ProceduresSettings, _steps, command="procedures")
