"""`elasticities`: which inputs move an output most."""

from collections.abc import Sequence
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.fishery._scenario import Quotas, Scenario, Target
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.simulation._calling import call_on_fishery
from jaxfish.tasks.simulation.elasticities._settings import DEFAULT_BY, ElasticitySettings


def elasticities(
    fishery: Any,
    output: str,
    *,
    years: int,
    stock: str | None = None,
    fleet: str | None = None,
    metier: str | None = None,
    year: int | None = None,
    by: Sequence[str] = DEFAULT_BY,
    scenario: str | Scenario | None = None,
    target: Target | Quotas | None = None,
    replicates: int = 0,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Rank a fishery's inputs by how much they move one output.

    The elasticity of an output y to an input x is (x / |y|) dy/dx: the change of y in percent for 1% more of
    x. The input is larger from the first projected year on or, if it is a stock's first state, at the start.
    One gradient gives them all, and includes how a target or quotas respond.

    Args:
        fishery: A `Fishery` or a fit, or the folder of either. A fit has no economics; see `simulate`.
        output: Its full name, such as "fleets.gross_profit".
        years: How many to project, the reference year included.
        stock: Take the output of this stock. By default it is summed over all.
        fleet: Likewise, of this fleet.
        metier: Likewise, of this metier.
        year: Take it in this calendar year. By default it is summed over the years after the reference year.
        by: The indices that get rows of their own, of "stock", "fleet", "metier", "age", "category",
            "season", "morph" and "other_stock". Along the others, an input's entries grow together.
        scenario: The name of one of the fishery's scenarios, or your own. By default the status quo.
        target: A `Target` or `Quotas`, in place of the scenario's own. Its goals count among the inputs.
        replicates: Take the output's mean over this many. 0 is one run without noise.
        seed: Of every random draw.
        progress: Show bars on standard error.

    Returns:
        A result whose `tables["elasticities"]` has the inputs, the largest first. Beside each `elasticity`
        stands `change_per_percent`, the same in the output's own unit.

    Example:
        >>> fishery = jaxfish.read_fishery(example="starter")
        >>> result = jaxfish.elasticities(fishery, "stocks.ssb", stock="hake", years=5)
        >>> result.tables["elasticities"].set_index("input").elasticity["natural_mortality"].round(2).item()
        -0.42
    """
    settings = ElasticitySettings(
        fishery=fishery,
        output=output,
        years=years,
        stock=stock,
        fleet=fleet,
        metier=metier,
        year=year,
        by=by,
        scenario=scenario,
        target=target,
        replicates=replicates,
        seed=seed,
    )
    return call_on_fishery(TASK, settings, progress)


def _steps(settings: ElasticitySettings, progress: Progress) -> Result:
    from jaxfish.tasks.simulation.elasticities._describe import describe
    from jaxfish.tasks.simulation.elasticities._solve import solve

    return describe(settings, solve(settings, progress))


TASK = Task("elasticities", ElasticitySettings, _steps, command="elasticities")
