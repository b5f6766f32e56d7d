"""`simulate`: a fishery or a fit under scenarios, without noise or over replicates."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jaxfish._runtime._progress import Progress
from jaxfish.fishery._scenario import Quotas, Scenario, Target
from jaxfish.management.planning._rules import Rule
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.simulation._calling import call_on_fishery
from jaxfish.tasks.simulation._run_settings import DEFAULT_QUANTILES
from jaxfish.tasks.simulation.simulate._settings import DEFAULT_OUTPUTS, SimulateSettings


def simulate(
    fishery: Any,
    *,
    years: int,
    scenarios: str | Scenario | Sequence[str] | Mapping[str, Scenario] | None = None,
    target: Target | Quotas | None = None,
    rule: Rule | Result | str | os.PathLike | None = None,
    stock: str | None = None,
    replicates: int = 0,
    seed: int = 0,
    outputs: Sequence[str] = DEFAULT_OUTPUTS,
    quantiles: Sequence[float] = DEFAULT_QUANTILES,
    float32: bool = False,
    checkpoint: str | os.PathLike | None = None,
    progress: bool = False,
) -> Result:
    """Project a fishery's stocks, fleets and accounts, year by year.

    Each year, management sets effort, the stocks are fished, the landings are sold and the fleets' accounts
    are drawn up. Then the stocks grow and recruit. Biomass is on 1 January; catches and money are the year's.

    Args:
        fishery: A `Fishery` or a fit, or the folder of either. A fit is one stock, fished by one fleet that
            has no economics. Its reference year is the first after its data, and is fished at the last F.
        years: How many to project. The reference year is the first.
        scenarios: Names of the fishery's scenarios, a `Scenario`, or a mapping from your own names to
            scenarios. By default the status quo.
        target: A `Target` or `Quotas`. It is put into each scenario, in place of any that it has.
        rule: A harvest rule, likewise: your own `Rule`, with each parameter at its start, or the one that
            `optimise` tuned, as its result or its folder.
        stock: The one that the rule manages. It is needed for your own `Rule` if several have dynamics.
        replicates: How many random futures to run. 0 is one run without noise.
        seed: Of every random draw. All scenarios get the same draws.
        outputs: Groups such as "stocks", or names such as "fleets.revenue". Only these are computed.
        quantiles: The probabilities at which the replicates are summarised.
        float32: Run the replicates in single precision, which trades digits for speed.
        checkpoint: A folder in which a long run saves its progress. The same call then resumes it.
        progress: Show bars on standard error.

    Returns:
        A result with a group of means for each group of outputs: `result["fleets"]` is by scenario, year and
        fleet. With replicates it also has `result["fleets_quantiles"]` and `result["fleets_replicates"]`, of
        as many replicates as fit in 200 MB. `to_dict()["risks"]` has the risks of being below Blim.

    Example:
        >>> fishery = jaxfish.read_fishery(example="starter")
        >>> result = jaxfish.simulate(fishery, years=5, outputs=["stocks.ssb"])
        >>> result["stocks"].ssb.sel(scenario="status-quo", stock="hake").values.round().tolist()
        [8651.0, 8723.0, 8811.0, 8973.0, 9124.0]
    """
    settings = SimulateSettings(
        fishery=fishery,
        years=years,
        scenarios=scenarios,
        target=target,
        rule=rule,
        stock=stock,
        replicates=replicates,
        seed=seed,
        outputs=outputs,
        quantiles=quantiles,
        float32=float32,
        checkpoint=checkpoint,
    )
    return call_on_fishery(TASK, settings, progress)


def steps_keeping_checkpoint(settings: SimulateSettings, progress: Progress) -> Result:
    """For the command, which clears the checkpoint only when the result has been saved."""
    from jaxfish.tasks.simulation.simulate._describe import describe
    from jaxfish.tasks.simulation.simulate._solve import solve

    return describe(solve(settings, progress))


def clear_checkpoint(settings: SimulateSettings) -> None:
    if settings.checkpoint is not None:
        from jaxfish.fishery._ledger import clear

        clear(Path(settings.checkpoint))


def _steps(settings: SimulateSettings, progress: Progress) -> Result:
    result = steps_keeping_checkpoint(settings, progress)
    clear_checkpoint(settings)
    return result


TASK = Task("simulate", SimulateSettings, _steps, command="simulate")
