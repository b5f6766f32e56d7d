"""The panels of each kind of result, other than a fit."""

from jaxfish._results._stored import Stored
from jaxfish.report import _age_plots as ages
from jaxfish.report import _control_plots as control
from jaxfish.report import _fishery_plots as fishery
from jaxfish.report import _population_plots as populations
from jaxfish.report._calibration_plots import calibration_panels
from jaxfish.report._optimisation_plots import optimisation_panels
from jaxfish.report._reference_point_plots import reference_point_panels
from jaxfish.report._rule_advice_plots import advice_panels
from jaxfish.report._style import Panel

_MAKERS = {
    "simulation": fishery.simulation_panels,
    "calibration": calibration_panels,
    "elasticities": fishery.elasticity_panels,
    "regulation": control.regulation_panels,
    "fleet-dynamics": control.fleet_panels,
    "economic-yield": control.yield_panels,
    "viability": control.viability_panels,
    "optimisation": optimisation_panels,
    "stationary-biomass": populations.stationary_panels,
    "equilibrium-fit": populations.equilibrium_panels,
    "identification": populations.identification_panels,
    "monte-carlo-study": populations.study_panels,
    "per-recruit": ages.per_recruit_panels,
    "recruitment": ages.recruitment_panels,
    "reference-points": reference_point_panels,
    "advice": advice_panels,
    "vpa": ages.vpa_panels,
    "stage-model": populations.stage_panels,
    "absolute-stability": populations.stability_panels,
}


def panels_of(stored: Stored) -> dict[str, Panel]:
    """None for a kind that a later jaxfish wrote; its numbers still open."""
    return _MAKERS[stored.kind](stored) if stored.kind in _MAKERS else {}
