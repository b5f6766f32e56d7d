"""What management is tried on: a fishery, or a fit made into a fishery of one stock and one fleet."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfish.fishery._scenario import Scenario
from jaxfish.inference._fitted_stock import fitted_stock
from jaxfish.io.fishery._folder import settings_file
from jaxfish.tasks._continuous_stock import as_fit
from jaxfish.tasks._fishery import Fishery, open_fishery
from jaxfish.tasks._fit_result import Fit


class Source(NamedTuple):
    fishery: Fishery
    is_fit: bool

    def has_noise(self, scenario: Scenario) -> bool:
        described = self.fishery._description
        changes = (*scenario.changes, *self.fishery._settings["changes"])
        return bool(
            described.history
            or any(np.ptp(x) > 0 for draws in described.samples.values() for x in draws.values())
            or any(
                np.any(x)
                for (_, name), x in described.inputs.items()
                if name in ("recruitment_sd", "process_sd")
            )
            or any(change._is_random or change.input.endswith("_sd") for change in changes)
        )


def _from_fit(fit: Fit) -> Fishery:
    """The reference year is the first without data, fished at the last F, as the interim year of the advice is."""
    name, fitted = (
        " ".join(fit.data.name.split()).lstrip("#*") or "stock",
        fitted_stock(fit._stored.record, fit._stored.groups),
    )
    fmsy = fitted.point["r"] / fitted.point["n"]
    closed = fitted.point["f"] < 1e-3 * fmsy
    tables = {
        "fleets": {"fleet": ["fleet"], "vessels": [1]},
        "metiers": {"fleet": ["fleet"], "metier": ["all"], "trips": [1]},
        "stocks": {"stock": [name], "other_f": [0]},
        "catches": {"stock": [name], "f": [fmsy if closed else fitted.point["f"]]},
    }
    fishery = object.__new__(Fishery)._set_up(
        {"name": name, "first_year": fitted.year}, tables, {name: fit._stored}
    )
    described = fishery._description
    described.warnings[:] = fitted.warnings
    if closed:
        described.samples[name].pop("f_factor")
        described.inputs[name, "f_factor"], described.later[name, "f_factor"] = np.zeros(()), np.ones(())
        described.warnings.append(
            "The fishery is closed in the last year, so an effort of 1 is that of Fmsy."
        )
    return fishery


def is_fishery(given: Any) -> bool:
    return isinstance(given, Fishery) or (
        isinstance(given, str | os.PathLike) and settings_file(Path(given)) is not None
    )


def open_source(given: Any) -> Source:
    return Source(open_fishery(given), False) if is_fishery(given) else Source(_from_fit(as_fit(given)), True)
