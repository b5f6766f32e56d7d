"""What the tools that take yearly steps must say when their production curve comes from a fit."""

from jaxfish._results._stored import Stored
from jaxfish.tasks._shared._continuous_stock import StockOptions
from jaxfish.tasks._shared._earlier_result import inherited_warnings


def fitted_curve_warnings(fit: Stored, options: StockOptions) -> list[str]:
    notes = inherited_warnings(fit, "fit")
    if options.fitted is not None and options.fitted.time == "continuous":
        notes.append(
            "The fit is in continuous time, and its curve is used here in yearly steps. Equilibria are the same, "
            "but the swings about them are not."
        )
    return notes
