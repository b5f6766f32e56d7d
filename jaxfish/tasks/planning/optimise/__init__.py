"""`optimise`: the harvest rule, effort or TACs that best meet a goal under constraints."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from jaxfish._input._errors import InputError, announce
from jaxfish._runtime._progress import Progress, progress_bars
from jaxfish.fishery._scenario import Scenario
from jaxfish.tasks._shared._managed_source import Source, open_source
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks.planning.optimise._settings import OptimiseSettings, Rule


def optimise_source(source: Source, scenario: Any, options: dict[str, Any], progress: Progress) -> Result:
    """None in `options` is the default, except for `risk`."""
    given = {name: value for name, value in options.items() if value is not None or name == "risk"}
    control = given.setdefault(
        "control", "rule" if "rule" in given or (source.is_fit and "by" not in given) else "effort"
    )
    if ("rule" in given and control != "rule") or ("by" in given and control == "rule"):
        raise InputError("rule goes with the control 'rule', and by with 'effort' or 'tac'.")
    given.setdefault("by", "year" if source.is_fit or control == "tac" else "fleet")
    settings = OptimiseSettings(**given)
    from jaxfish.tasks.planning.optimise._setup import Setup
    from jaxfish.tasks.planning.optimise._solve import run_optimisation

    return run_optimisation(
        Setup(source, settings, source.fishery._scenario(scenario)[1]).checked(), progress
    )


def optimise(
    source: Any,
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
    """Search by gradient on a fit or a fishery, over `years` of which the first is the unmanaged reference year.

    The `control` is a "rule" (the default on a fit), "effort" (on a fishery) or a "tac". A `rule` for the
    `stock` is "hockey-stick", "constant-f", "constant-catch", "escapement" or a `Rule`. Effort and TACs are
    set `by` "year", "fleet" or "metier", within `bounds` (0 to 3) times the reference year's. `max_change`
    limits their yearly change, or that of a rule's catch.

    The `objective` is the mean "catch", discounted "profit" or "value-added", or your JAX function of a dict
    of the `outputs` that you name, each by replicate and year.

    No stock may be below Blim with more than `risk`, as "prob3" or "prob1", from the year `risk_from`.
    `final_ssb` is the mean SSB to leave; by default what constant Fmsy leaves, or Bmsy if less. `min_profit`
    and `min_wage` are floors on each fleet's yearly mean, and `max_variation` caps the mean relative change
    of the catch. `trade_off` searches again under other limits on risk and variation.

    It takes `steps` on `replicates`, and is judged on 20 times as many fresh ones. An interrupt returns the
    best so far.
    """
    options = {
        name: value for name, value in locals().items() if name not in ("source", "scenario", "progress")
    }
    with progress_bars(progress) as report:
        result = optimise_source(open_source(source), scenario, options, report)
    announce(result.warnings)
    return result
