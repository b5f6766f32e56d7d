"""`optimise`: the harvest rule, effort or TACs that best meet a goal under constraints."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.fishery._scenario import Scenario
from jaxfish.management.planning._rules import Rule
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.planning.optimise._settings import OptimiseSettings

if TYPE_CHECKING:
    from jaxfish.tasks._shared._fishery import Fishery
    from jaxfish.tasks._shared._fit_result import Fit


def optimise(
    source: "Fit | Fishery | str | os.PathLike",
    *,
    years: int,
    control: str | None = None,
    rule: str | Rule | None = None,
    by: str | None = None,
    stock: str | None = None,
    objective: str | Callable = "catch",
    outputs: Sequence[str] = (),
    risk: float | None = 0.05,
    risk_measure: str = "prob3",
    risk_from: int | None = None,
    final_ssb: float | Mapping[str, float] | None = None,
    min_profit: float | Mapping[str, float] | None = None,
    min_wage: float | Mapping[str, float] | None = None,
    bounds: tuple[float, float] | None = None,
    max_change: float | None = None,
    max_variation: float | None = None,
    trade_off: bool = False,
    scenario: str | Scenario | None = None,
    replicates: int = 500,
    steps: int = 300,
    seed: int = 0,
    progress: bool = False,
) -> Result:
    """Find the harvest rule, effort or TACs that do best within a limit on risk.

    The search follows the gradient through the simulator, over random replicates. By default it solves

        maximise the mean yearly catch, with P(SSB < Blim) <= risk in every year and mean final SSB >= final_ssb

    where SSB is that of the 1 January after each managed year. The policy that it finds is then judged on
    fresh replicates, beside constant Fmsy. An interrupt returns the best policy so far.

    Args:
        source: A fit, a fishery, or the folder of either.
        years: How many to run. The first is the reference year, which is not managed. For a fit it is the
            year after the data, fished at the last F.
        control: What is set: a harvest "rule", "effort" or a "tac". By default a rule if `rule` is given, or on
            a fit without `by`; otherwise effort.
        rule: "hockey-stick" (the default), "constant-f", "constant-catch", "escapement", or your own `Rule`.
        by: Whether effort or the TAC is set by "year" alone, or for each "fleet" or "metier" too. By default
            a fishery's effort is by fleet, and anything else by year.
        stock: The stock of the rule, the TAC and the baseline, whose catch counts. By default it is the
            first, and a plan of effort counts the catch of all stocks with dynamics.
        objective: The mean "catch", the discounted sum of gross "profit" or "value-added", or your own JAX
            function of a dict of outputs, each by replicate, year and its own axes. The function returns one
            number, or one for each replicate.
        outputs: The outputs that your objective reads, such as "fleets.gross_wage". The stocks' `catch`,
            `ssb`, `next_ssb`, `blim` and `fbar` are always there.
        risk: The largest probability, up to 0.5, that a stock is below Blim. None sets no limit.
        risk_measure: "prob3" is the risk in the worst year, and "prob1" its mean over the years.
        risk_from: The first year whose 1 January counts for the risk. By default all that management affects.
        final_ssb: The mean SSB to leave after the last year, for all stocks or by name, in the unit of the
            fit or in tonnes. By default what constant Fmsy leaves, or Bmsy if that is less.
        min_profit: A floor on the mean gross profit in every year, for all fleets or by name, in the
            fishery's currency. By default there is none.
        min_wage: The same for the gross wage.
        bounds: The lowest and highest effort or TAC, as multiples of the reference year's. By default 0 and 3.
        max_change: The largest yearly change of effort, the TAC or a rule's catch, as a ratio. By default
            there is no limit.
        max_variation: The largest mean yearly change of the catch, over the mean catch. By default there is
            no limit.
        trade_off: Search again under other limits on risk and on change, to show what each costs.
        scenario: A scenario of the fishery, or its name, whose changes apply. By default the status quo.
        replicates: How many to tune on, rounded up to a multiple of 250. Up to 20 times as many judge the
            result. With 0, or if nothing is random, there is one run without noise.
        steps: How many to take along the gradient.
        seed: Of every random draw.
        progress: Show bars on standard error.

    Returns:
        A result whose `to_dict()` has the policy under `rule`, `effort` or `tac`; its `performance` and that of
        the `baseline`; `constraints`, each with its value and shadow price; and any `trade_off`. The group
        `stocks` has SSB and catch by year under both policies. If no policy meets the constraints, the status is
        "constraints_not_met" and the result is the nearest found.

    Example:
        >>> fit = jaxfish.fit(jaxfish.read(example="hake"))
        >>> best = jaxfish.optimise(fit, years=20, rule="constant-f", final_ssb=1500, steps=60)
        >>> round(best.to_dict()["rule"]["f"], 2)  # the highest F that leaves a biomass of 1,500
        0.18
    """
    settings = OptimiseSettings(
        source=source,
        years=years,
        control=control,
        rule=rule,
        by=by,
        stock=stock,
        objective=objective,
        outputs=outputs,
        risk=risk,
        risk_measure=risk_measure,
        risk_from=risk_from,
        final_ssb=final_ssb,
        min_profit=min_profit,
        min_wage=min_wage,
        bounds=bounds,
        max_change=max_change,
        max_variation=max_variation,
        trade_off=trade_off,
        scenario=scenario,
        replicates=replicates,
        steps=steps,
        seed=seed,
    )
    return TASK.call(settings, progress)


def _steps(settings: OptimiseSettings, progress: Progress) -> Result:
    # Imported here because they load JAX, which --help and a bad option should not wait for.
    from jaxfish.tasks.planning.optimise._describe import describe
    from jaxfish.tasks.planning.optimise._solve import solve

    return describe(settings, solve(settings, progress))


TASK = Task("optimise", OptimiseSettings, _steps, command="optimise")
