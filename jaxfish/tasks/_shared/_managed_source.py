"""What management is tried on: a fishery, or a fit made into a fishery of one stock and one fleet."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._stored import Stored
from jaxfish.fishery._scenario import Scenario
from jaxfish.inference._fitted_stock import fitted_stock, repeated_warnings
from jaxfish.io.fishery._folder import settings_file
from jaxfish.tasks._shared._fishery import Fishery, open_fishery
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks._shared._load import as_fit
from jaxfish.tasks._shared._source_settings import SourceSettings

if TYPE_CHECKING:
    from jaxfish.biology._reference_points import ReferencePoints


class Source(NamedTuple):
    fishery: Fishery
    is_fit: bool
    notes: tuple[str, ...] = ()  # warnings about the options that opened it

    def fit_unit(self, stock: str) -> float:
        """The fishery's units of mass in one of the fit's."""
        table = self.fishery._tables["stocks"]
        if "fit_unit" not in table.numbers:
            return 1.0
        return float(np.nan_to_num(table.numbers["fit_unit"][table.by_stock[stock][0]], nan=1.0))

    def production_fit(self, stock: str) -> Stored | None:
        """The fit that a production stock comes from, if it has one."""
        if self.fishery._description.layout.stock(stock).kind != "production":
            return None
        return self.fishery._fits.get(stock)

    def fitted_points(self) -> dict[str, "ReferencePoints"]:
        """The reference points behind each fit's status and advice, for the stocks that keep its curve.

        They are what a manager knows, and may be stochastic ones, or medians that are not the curve's own.
        """
        from jaxfish.biology._reference_points import ReferencePoints

        inputs = self.fishery._description.inputs
        found = {}
        for stock in self.fishery._fits:
            if (fit := self.production_fit(stock)) is None:
                continue
            unit = self.fit_unit(stock)
            r, k, n = (fit.record["parameters"][name]["estimate"] for name in ("r", "k", "n"))
            if np.allclose([inputs[stock, name] for name in ("r", "k", "n")], [r, unit * k, n], atol=0):
                fitted = fitted_stock(fit.record, fit.groups)
                bmsy = unit * fitted.bmsy
                found[stock] = ReferencePoints(msy=fitted.fmsy * bmsy, bmsy=bmsy, fmsy=fitted.fmsy)
        return found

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
    fmsy = fitted.fmsy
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
    described.warnings[:] = repeated_warnings(name, fit._stored.record) + fitted.warnings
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


def _given_fishery(settings: SourceSettings) -> Fishery:
    fishery = open_fishery(settings.given_source, settings.example, settings.decimal, settings.encoding)
    economics = {"crew_pay": settings.crew_pay, "discount_rate": settings.discount_rate}
    changed = {name: value for name, value in economics.items() if value is not None}
    return fishery._replaced(changed) if changed else fishery


def open_given_source(settings: SourceSettings) -> Source:
    """The fishery, example or fit that a task's options name."""
    if settings.example is not None or is_fishery(settings.given_source):
        return Source(_given_fishery(settings), is_fit=False)
    fit = as_fit(settings.given_source)
    if settings.crew_pay is not None or settings.discount_rate is not None:
        raise InputError("A fit has no economics, so --crew-pay and --discount-rate do not apply.")
    reading = {"decimal": settings.decimal, "encoding": settings.encoding}
    notes = [f"{name} is not used: a fit has no tables to read." for name, value in reading.items() if value]
    return Source(_from_fit(fit), is_fit=True, notes=tuple(notes))
