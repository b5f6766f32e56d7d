"""The fishery opened, its history checked, and the stages and the hindcast fitted."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._runtime._progress import Progress
from jaxfish.fishery._history import History
from jaxfish.fishery._inputs import ENTRY_MODELS
from jaxfish.fishery._layout import FLEETS
from jaxfish.inference.calibration._choices import DEFAULTS
from jaxfish.tasks._shared._fishery import Fishery, open_fishery
from jaxfish.tasks.simulation.calibrate._settings import CalibrateSettings

if TYPE_CHECKING:
    from jaxfish.inference.calibration._ending import Ending
    from jaxfish.inference.calibration._estimates import Estimate
    from jaxfish.inference.calibration._hindcast import Hindcast
    from jaxfish.inference.calibration._stages import Method, StageFit


class Outcome(NamedTuple):
    fishery: Fishery  # as it was given
    history: History  # of the fitted years, and an empty one after them
    method: "Method"
    fits: list["StageFit"]
    estimates: list["Estimate"]
    ending: "Ending"
    hindcast: "Hindcast | None"
    notes: list[str]  # of what had to be guessed


def history_to_fit(fishery: Fishery) -> History:
    observed = fishery._description.observed
    if observed is None or not observed.fished_years.size:
        raise InputError(
            f"{fishery.name} has no history of effort. Add the table history_metiers, or build the fishery with "
            "import-fleets."
        )
    first, last = observed.fished_years[[0, -1]]
    return observed.during(first, last).during(first, last + 1)


def method_of(settings: CalibrateSettings, fishery: Fishery, history: History) -> "Method":
    from jaxfish.inference.calibration._stages import Method
    from jaxfish.inference.calibration._unknowns import usual_inputs

    described = fishery._description
    named = [name for name in settings.estimate if name != DEFAULTS]
    usual = []
    if not named or DEFAULTS in settings.estimate:
        usual = [name for name in usual_inputs(described, history) if name not in named]
    if "investment_share" in named and np.isnan(described.inputs[FLEETS, "max_exit"]).any():
        raise InputError("To fit investment_share, give every fleet a max_exit.")
    if set(named) & set(ENTRY_MODELS) and np.isnan(history.fleets["vessels"]).all():
        raise InputError("Entry and exit are fitted to the vessels by year, and the history has none.")
    return Method(
        estimated=tuple(dict.fromkeys([*usual, *named])),
        usual=tuple(usual),
        resets_stocks=settings.stocks == "assessed",
        chain_length=settings.chain_length,
        seed=settings.seed,
    )


def _calibrate(
    settings: CalibrateSettings, fishery: Fishery, history: History, progress: Progress
) -> Outcome:
    from jaxfish.inference.calibration._ending import ending_of
    from jaxfish.inference.calibration._estimates import estimates_of
    from jaxfish.inference.calibration._hindcast import check_length, hindcast
    from jaxfish.inference.calibration._past import past_of
    from jaxfish.inference.calibration._stages import fit_stages, pose_stages

    described = fishery._description
    method = method_of(settings, fishery, history)
    if settings.hindcast:
        check_length(history, settings.hindcast)
    notes: list[str] = []
    past = past_of(described, history, method.estimated, resets_stocks=method.resets_stocks, notes=notes)
    posed = pose_stages(described, past, history, method)
    if not posed:
        raise InputError(
            "The history has no landings, values or costs to fit. Add the table history_catches."
        )

    staged = fit_stages(posed, past, history, method, progress)
    tested = None
    if settings.hindcast:
        progress("Hindcast", 0, 1)
        tested = hindcast(described, history, method, settings.hindcast, like=staged.fits[0].problem)
        progress("Hindcast", 1, 1)
    ending = ending_of(staged)
    estimates = [
        estimate for fit in staged.fits if fit.estimate.size for estimate in estimates_of(fit, ending)
    ]
    return Outcome(fishery, history, method, staged.fits, estimates, ending, tested, notes)


def solve(settings: CalibrateSettings, progress: Progress) -> Outcome:
    fishery = open_fishery(settings.fishery, None, settings.decimal, settings.encoding)
    history = history_to_fit(fishery)

    from jaxfish._runtime._float64 import in_float64

    return in_float64(_calibrate)(settings, fishery, history, progress)
