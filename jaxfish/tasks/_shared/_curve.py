"""The production curve that a task is given: by its numbers, or by a fit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import POSITIVE, File
from jaxfish._input._settings import Settings, option
from jaxfish.biology._conventions import SCHAEFER
from jaxfish.inference._fitted_stock import FittedStock, fitted_stock, repeated_warnings
from jaxfish.tasks._shared._fit_result import Fit
from jaxfish.tasks._shared._load import as_fit


@dataclass(frozen=True, kw_only=True)
class CurveSettings(Settings):
    HEADING = "stock"

    fit: Any = option(
        "a saved fit; numbers given beside it overrule its own", File(), default=None, metavar="DIR"
    )
    r: float | None = option("growth rate, per year: Fmsy = r/n", POSITIVE, default=None)
    k: float | None = option("carrying capacity", POSITIVE, default=None)
    n: float | None = option("shape: 2 is Schaefer (the default), 1 is Fox", POSITIVE, default=None)

    def needed(self) -> tuple[str, ...]:
        """The numbers that must be given if there is no fit."""
        return ("r", "k")

    def check(self) -> None:
        super().check()
        absent = [name for name in self.needed() if getattr(self, name) is None]
        if absent and self.fit is None:
            raise InputError(f"Give {', '.join(absent)}, or a fit.")


class GivenCurve(NamedTuple):
    r: float  # NaN where a user's own function takes the curve's place
    k: float
    n: float
    fit: Fit | None
    fitted: FittedStock | None  # what that fit says of its stock
    warnings: list[str]  # the fit's


def _unused_limit_warnings(fitted: FittedStock) -> list[str]:
    if "depletion_limit" not in fitted.draws:
        return []
    return [
        "The fit's depletion_limit is not used here, so the stock grows too fast wherever B/k is under "
        f"{fitted.draws['depletion_limit'].max():g}. Only assess, simulate, optimise and procedures take it."
    ]


def given_curve(settings: CurveSettings) -> GivenCurve:
    """The numbers that are given, and the fit's for the rest."""
    numbers = {"r": float("nan"), "n": SCHAEFER}
    fit = None
    fitted = None
    warnings = []
    if settings.fit is not None:
        fit = as_fit(settings.fit)
        record = fit._stored.record
        fitted = fitted_stock(record, fit._stored.groups)
        numbers = dict(fitted.point)
        warnings = repeated_warnings(record["stock"], record) + _unused_limit_warnings(fitted)
    for name in ("r", "k", "n"):
        if getattr(settings, name) is not None:
            numbers[name] = getattr(settings, name)
    return GivenCurve(numbers["r"], numbers["k"], numbers["n"], fit, fitted, warnings)
