"""Production curves, their dynamics and their reference points, as pure JAX functions."""

from jaxfish.biology._curve import Curve, surplus_production
from jaxfish.biology._dynamics import Trajectory, Year, advance, trajectory
from jaxfish.biology._recruitment import recruitment
from jaxfish.biology._reference_points import ReferencePoints, deterministic_points, stochastic_points
from jaxfish.biology._spellings import curve_from, curve_to

__all__ = [
    "Curve",
    "ReferencePoints",
    "Trajectory",
    "Year",
    "advance",
    "curve_from",
    "curve_to",
    "deterministic_points",
    "recruitment",
    "stochastic_points",
    "surplus_production",
    "trajectory",
]
