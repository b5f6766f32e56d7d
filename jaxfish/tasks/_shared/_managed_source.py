"""What management is tried on: a fishery, or a fit made into a fishery of one stock and one fleet."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._stored import Stored
from jaxfish.fishery._description import Description
from jaxfish.fishery._scenario import Scenario
from jaxfish.inference._fitted_stock import fitted_curve, fitted_stock, repeated_warnings
from jaxfish.io.fishery._fits import lost_with_whole_years
from jaxfish.io.fishery._folder import SETTINGS_FILE, settings_file
from jaxfish.tasks._shared._calibration import Calibration
from jaxfish.tasks._shared._fishery import Fishery, make_fishery, open_fishery
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks._shared._load import as_fit
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._source_settings import SourceSettings

if TYPE_CHECKING:
    from jaxfish.biology._reference_points import ReferencePoints

_CLOSED_BELOW = 1e-3  # F over Fmsy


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
            r, k, n = fitted_curve(fit.record).values()
            if np.allclose([inputs[stock, name] for name in ("r", "k", "n")], [r, unit * k, n], atol=0):
                fitted = fitted_stock(fit.record, fit.groups)
                bmsy = unit * fitted.bmsy
                found[stock] = ReferencePoints(msy=fitted.fmsy * bmsy, bmsy=bmsy, fmsy=fitted.fmsy)
        return found

    def has_noise(self, scenario: Scenario) -> bool:
        """Whether replicates could differ."""
        described = self.fishery._description
        draws = [x for drawn in described.samples.values() for x in drawn.values()]
        sds = [x for (_, name), x in described.inputs.items() if name in ("recruitment_sd", "process_sd")]
        changes = (*scenario.changes, *self.fishery._settings["changes"])
        return bool(
            described.history
            or described.joint is not None
            or any(np.ptp(x) > 0 for x in draws)
            or any(np.any(sd) for sd in sds)
            or any(change._is_random or change.input.endswith("_sd") for change in changes)
        )


def _reopen(described: Description, stock: str) -> None:
    """No F in the reference year, and the tables' F from then on."""
    described.samples[stock].pop("f_factor")
    described.inputs[stock, "f_factor"] = np.zeros(())
    described.later[stock, "f_factor"] = np.ones(())
    described.warnings.append("The fishery is closed in the last year, so an effort of 1 is that of Fmsy.")


def _from_fit(fit: Fit) -> Fishery:
    """The reference year is the first without data, fished at the last F, as the interim year of the advice is."""
    # In a table, a leading # would make a comment of the name, and * would mean all stocks.
    name = " ".join(fit.data.name.split()).lstrip("#*") or "stock"
    fitted = fitted_stock(fit._stored.record, fit._stored.groups)
    is_closed = fitted.point["f"] < _CLOSED_BELOW * fitted.fmsy
    tables = {
        "fleets": {"fleet": ["fleet"], "vessels": [1]},
        "metiers": {"fleet": ["fleet"], "metier": ["all"], "trips": [1]},
        "stocks": {"stock": [name], "other_f": [0]},
        "catches": {"stock": [name], "f": [fitted.fmsy if is_closed else fitted.point["f"]]},
    }
    fishery = make_fishery({"name": name, "first_year": fitted.year}, tables, {name: fit._stored})
    # Its own warnings, of missing prices and costs, would be about tables that the user never wrote.
    fishery._description.warnings[:] = repeated_warnings(name, fit._stored.record) + fitted.warnings
    fishery._description.warnings.extend(lost_with_whole_years(name, fit._stored))
    if is_closed:
        _reopen(fishery._description, name)
    return fishery


def is_fishery(given: Any) -> bool:
    return isinstance(given, Fishery | Calibration) or (
        isinstance(given, str | os.PathLike) and settings_file(Path(given)) is not None
    )


def open_source(given: Any) -> Source:
    if is_fishery(given):
        return Source(open_fishery(given), is_fit=False)
    return Source(_from_fit(as_fit(given)), is_fit=True)


def _given_fishery(settings: SourceSettings) -> Fishery:
    fishery = open_fishery(settings.given_source, settings.example, settings.decimal, settings.encoding)
    economics = {"crew_pay": settings.crew_pay, "discount_rate": settings.discount_rate}
    changed = {name: value for name, value in economics.items() if value is not None}
    return fishery._replaced(changed) if changed else fishery


def _given_fit(given: Any) -> Fit:
    """For what is not a fishery. If it is no saved result either, the error names both."""
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        if not path.is_file() and not (path / "results.nc").is_file():
            raise InputError(
                f"{path}: is not a folder with a {SETTINGS_FILE}, nor a saved fit. 'jaxfish init DIR' writes a "
                "starter fishery."
            )
    elif not isinstance(given, Result):
        raise InputError(f"Expected a Fishery or a fit, or the folder of either; got {type(given).__name__}.")
    return as_fit(given)


def open_given_source(settings: SourceSettings) -> Source:
    """The fishery, example or fit that a task's options name."""
    if settings.example is not None or is_fishery(settings.given_source):
        return Source(_given_fishery(settings), is_fit=False)
    fit = _given_fit(settings.given_source)
    if settings.crew_pay is not None or settings.discount_rate is not None:
        raise InputError("A fit has no economics, so --crew-pay and --discount-rate do not apply.")
    reading = {"decimal": settings.decimal, "encoding": settings.encoding}
    notes = [f"{name} is not used: a fit has no tables to read." for name, value in reading.items() if value]
    return Source(_from_fit(fit), is_fit=True, notes=tuple(notes))
