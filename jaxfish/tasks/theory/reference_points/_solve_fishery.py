"""A fishery's annual stock, run at each F without a Btrigger and with one."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, find_label
from jaxfish._runtime._progress import Progress
from jaxfish.fishery._description import Description
from jaxfish.fishery._layout import owned
from jaxfish.fishery._scenario import Scenario
from jaxfish.management.fleets._model import build_model, plan
from jaxfish.tasks._shared._fishery import Fishery, open_fishery
from jaxfish.tasks.theory.reference_points._settings import ReferencePointSettings

if TYPE_CHECKING:
    from jaxfish.management.advice._ices_points import Scan


class Outcome(NamedTuple):
    fishery: Fishery
    stock: str
    blim: float  # NaN if there is none
    constant: "Scan"
    with_trigger: "Scan | None"


def _annual_stock(fishery: Description, given: str | None) -> str:
    names = [stock.name for stock in fishery.layout.stocks if stock.kind == "annual"]
    if not names:
        raise InputError("The fishery has no annual stock. For a production stock, give its r and k instead.")
    if given is None and len(names) > 1:
        raise InputError(f"Give the stock: one of {', '.join(names)}.")
    name = names[find_label("annual stock", given or names[0], names)]
    own = owned(fishery.inputs, name)
    if len(own["numbers"]) < 2:
        raise InputError(f"{name} has one age, and these points need at least two.")
    if not (own["f"].sum(0) + own["other_f"]) @ own["fbar_weight"] > 0:
        raise InputError(f"{name} has an Fbar of 0 in the reference year, and so no selectivity. Give its F.")
    return name


def _mean_recruits(fishery: Description, stock: str) -> float:
    """Of the history, or without one of the reference year."""
    past = () if fishery.observed is None else fishery.observed.ages[stock]["numbers"][:, 0]
    return float(np.nanmean(past) if np.isfinite(past).any() else fishery.inputs[stock, "numbers"][0])


def _scans(
    settings: ReferencePointSettings, fishery: Description, stock: str, blim: float, progress: Progress
) -> tuple["Scan", "Scan | None"]:
    from jaxfish.management.advice._ices_points import scanned
    from jaxfish.management.advice._long_runs import Conditions

    model = build_model(fishery, plan(fishery, (), "long run", Scenario(), settings.years), 0.0, noisy=True)

    recruits = _mean_recruits(fishery, stock)

    def under(btrigger: float) -> "Scan":
        conditions = Conditions(
            *np.array([settings.f_cv, settings.f_phi, settings.ssb_cv, btrigger, recruits])
        )
        return scanned(model, stock, conditions, blim, settings.replicates, settings.seed, progress)

    return under(0.0), None if settings.btrigger is None else under(settings.btrigger)


def solve(settings: ReferencePointSettings, progress: Progress) -> Outcome:
    fishery = open_fishery(settings.fishery, None, settings.decimal, settings.encoding)
    described = fishery._description
    stock = _annual_stock(described, settings.stock)
    blim = settings.blim or float(described.inputs[stock, "blim"])
    if settings.btrigger is not None and np.isnan(blim):
        raise InputError(f"Fp.05 is the F at a risk of falling below Blim, and {stock} has none. Give blim.")

    from jaxfish._runtime._float64 import in_float64

    return Outcome(fishery, stock, blim, *in_float64(_scans)(settings, described, stock, blim, progress))
