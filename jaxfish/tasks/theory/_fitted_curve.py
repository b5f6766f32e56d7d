"""What the tools that take yearly steps must say when their production curve comes from a fit."""

from jaxfish.tasks._shared._curve import GivenCurve
from jaxfish.tasks._shared._earlier_result import inherited_warnings


def fitted_curve_warnings(curve: GivenCurve) -> list[str]:
    if curve.fit is None or curve.fitted is None:
        return []
    warnings = inherited_warnings(curve.fit._stored, "fit")
    if curve.fitted.time == "continuous":
        warnings.append(
            "The fit is in continuous time, and its curve is used here in yearly steps. Equilibria are the same, "
            "but the swings about them are not."
        )
    return warnings
