"""`calibrate`: a fishery's inputs fitted to its history."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxfish._runtime._progress import Progress
from jaxfish.tasks._shared._task import Task
from jaxfish.tasks.simulation._calling import call_on_fishery
from jaxfish.tasks.simulation.calibrate._settings import CalibrateSettings

if TYPE_CHECKING:
    from jaxfish.tasks._shared._calibration import Calibration
    from jaxfish.tasks._shared._fishery import Fishery


def calibrate(
    fishery: "Fishery | str | os.PathLike",
    *,
    estimate: Sequence[str] = (),
    method: str = "least-squares",
    hindcast: int = 0,
    stocks: str = "assessed",
    draws: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> "Calibration":
    """Fit a fishery's inputs to what was observed of it, by gradient through the simulator.

    The simulator runs through the history with effort, vessels and recruits as observed. A metier's F is

        F = F0 (E / E0)^a (B / B0)^(b - 1) exp(drift t)

    with E its effort, B the stock's exploitable biomass on 1 January, and 0 the reference year. Landings,
    prices, costs and the fleets' responses are compared with the observed ones on the log scale.

    Args:
        fishery: A `Fishery` that has a history, or its folder.
        estimate: The inputs to fit, by their columns' names. By default catchability with its drift and
            elasticities, and whatever prices, costs and responses the history can tell of. "defaults" stands
            for those, to add others to them.
        method: "least-squares", with intervals from the curvature at the optimum; or "bayes", by NUTS.
        hindcast: Also fit without this many last years, and predict their landings.
        stocks: "assessed" gives each stock its assessed numbers and F in every year that has them. With
            "simulated" it runs on from its first year, and its assessed biomass and Fbar are fitted.
        draws: For "bayes", from each of four chains. By default 500.
        seed: Of every random draw.
        progress: Show bars on standard error.

    Returns:
        A result whose `fishery` starts in the year after the history. `tables["parameters"]` has each
        estimate, its 95% interval and what it rests on, and `to_dict()["hindcast"]` the errors of prediction.

    Example:
        >>> days = [800, 1000, 1400, 900, 1200]
        >>> years = {"fleet": ["pots"] * 5, "year": [2021, 2022, 2023, 2024, 2025]}
        >>> landings = years | {"stock": ["crab"] * 5, "landings": [3 * x**0.5 for x in days]}
        >>> fishery = jaxfish.import_fleets({"effort": years | {"days_at_sea": days}, "landings": landings})
        >>> result = jaxfish.calibrate(fishery)
        >>> round(result.to_dict()["parameters"]["effort_elasticity"][0]["estimate"], 2)
        0.5
    """
    settings = CalibrateSettings(
        fishery=fishery,
        estimate=estimate,
        method=method,
        hindcast=hindcast,
        stocks=stocks,
        draws=draws,
        seed=seed,
    )
    return call_on_fishery(TASK, settings, progress)


def _steps(settings: CalibrateSettings, progress: Progress) -> "Calibration":
    from jaxfish.tasks.simulation.calibrate._solve import solve

    outcome = solve(settings, progress)

    # Imported here because it loads JAX, which a fault in the fishery should not wait for.
    from jaxfish.tasks.simulation.calibrate._describe import describe

    return describe(settings, outcome)


TASK = Task("calibrate", CalibrateSettings, _steps, command="calibrate")
