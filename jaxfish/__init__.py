"""Fish stock assessment, simulation and management advice in JAX.

The names here check their input, compute in float64 and return labelled results. The subpackages listed
in `__all__` hold the pure functions beneath them. Importing jaxfish loads no JAX and changes no setting.
"""

from typing import TYPE_CHECKING

from jaxfish._input._errors import ComputationError, InputError, JaxfishWarning
from jaxfish._numerics._status import Status
from jaxfish._runtime import _imported  # noqa: F401 (it notes the time)
from jaxfish._runtime._lazy import lazy_getattr
from jaxfish._version import __version__

if TYPE_CHECKING:
    from jaxfish import biology, diagnostics, fishery, management
    from jaxfish._results._data import StockData
    from jaxfish.fishery._scenario import Change, Quotas, Scenario, Target
    from jaxfish.management.planning._rules import Rule
    from jaxfish.tasks._repeat import repeat
    from jaxfish.tasks._shared._calibration import Calibration
    from jaxfish.tasks._shared._fishery import Fishery
    from jaxfish.tasks._shared._fit_result import Assessment, Fit
    from jaxfish.tasks._shared._load import load
    from jaxfish.tasks._shared._result import Result
    from jaxfish.tasks.ages.fit_recruitment import fit_recruitment
    from jaxfish.tasks.ages.per_recruit import per_recruit
    from jaxfish.tasks.ages.per_recruit_from_growth import per_recruit_from_growth
    from jaxfish.tasks.ages.vpa import vpa
    from jaxfish.tasks.assessment.assess import assess
    from jaxfish.tasks.assessment.bayes_model import bayes_model
    from jaxfish.tasks.assessment.ensemble import ensemble
    from jaxfish.tasks.assessment.fit import fit
    from jaxfish.tasks.assessment.read import read
    from jaxfish.tasks.control.economic_yield import economic_yield
    from jaxfish.tasks.control.fleet_dynamics import fleet_dynamics
    from jaxfish.tasks.control.regulate import regulate
    from jaxfish.tasks.control.viability import viability
    from jaxfish.tasks.planning.advise import advise
    from jaxfish.tasks.planning.optimise import optimise
    from jaxfish.tasks.planning.procedures import Procedure, compare_procedures
    from jaxfish.tasks.simulation.calibrate import calibrate
    from jaxfish.tasks.simulation.elasticities import elasticities
    from jaxfish.tasks.simulation.import_aer import import_aer
    from jaxfish.tasks.simulation.import_assessment import import_assessment
    from jaxfish.tasks.simulation.import_fleets import import_fleets
    from jaxfish.tasks.simulation.import_iam import import_iam
    from jaxfish.tasks.simulation.read_fishery import read_fishery
    from jaxfish.tasks.simulation.simulate import simulate
    from jaxfish.tasks.theory.absolute_stability import absolute_stability
    from jaxfish.tasks.theory.equilibrium_fit import equilibrium_fit
    from jaxfish.tasks.theory.identify import identify
    from jaxfish.tasks.theory.monte_carlo_study import monte_carlo_study
    from jaxfish.tasks.theory.reference_points import reference_points
    from jaxfish.tasks.theory.stage_model import stage_model
    from jaxfish.tasks.theory.stationary_biomass import stationary_biomass

__all__ = [
    "Assessment",
    "Calibration",
    "Change",
    "ComputationError",
    "Fishery",
    "Fit",
    "InputError",
    "JaxfishWarning",
    "Procedure",
    "Quotas",
    "Result",
    "Rule",
    "Scenario",
    "Status",
    "StockData",
    "Target",
    "__version__",
    "absolute_stability",
    "advise",
    "assess",
    "bayes_model",
    "biology",
    "calibrate",
    "compare_procedures",
    "diagnostics",
    "economic_yield",
    "elasticities",
    "ensemble",
    "equilibrium_fit",
    "fishery",
    "fit",
    "fit_recruitment",
    "fleet_dynamics",
    "identify",
    "import_aer",
    "import_assessment",
    "import_fleets",
    "import_iam",
    "load",
    "management",
    "monte_carlo_study",
    "optimise",
    "per_recruit",
    "per_recruit_from_growth",
    "read",
    "read_fishery",
    "reference_points",
    "regulate",
    "repeat",
    "simulate",
    "stage_model",
    "stationary_biomass",
    "viability",
    "vpa",
]
_HOMES = {
    "StockData": "_results._data",
    "Change": "fishery._scenario",
    "Quotas": "fishery._scenario",
    "Scenario": "fishery._scenario",
    "Target": "fishery._scenario",
    "assess": "tasks.assessment.assess",
    "bayes_model": "tasks.assessment.bayes_model",
    "elasticities": "tasks.simulation.elasticities",
    "ensemble": "tasks.assessment.ensemble",
    "Fishery": "tasks._shared._fishery",
    "read_fishery": "tasks.simulation.read_fishery",
    "fit": "tasks.assessment.fit",
    "Assessment": "tasks._shared._fit_result",
    "Fit": "tasks._shared._fit_result",
    "import_iam": "tasks.simulation.import_iam",
    "import_fleets": "tasks.simulation.import_fleets",
    "import_aer": "tasks.simulation.import_aer",
    "import_assessment": "tasks.simulation.import_assessment",
    "advise": "tasks.planning.advise",
    "calibrate": "tasks.simulation.calibrate",
    "Calibration": "tasks._shared._calibration",
    "load": "tasks._shared._load",
    "read": "tasks.assessment.read",
    "reference_points": "tasks.theory.reference_points",
    "Result": "tasks._shared._result",
    "simulate": "tasks.simulation.simulate",
    "regulate": "tasks.control.regulate",
    "viability": "tasks.control.viability",
    "economic_yield": "tasks.control.economic_yield",
    "fleet_dynamics": "tasks.control.fleet_dynamics",
    "optimise": "tasks.planning.optimise",
    "Rule": "management.planning._rules",
    "Procedure": "tasks.planning.procedures",
    "compare_procedures": "tasks.planning.procedures",
    "stationary_biomass": "tasks.theory.stationary_biomass",
    "equilibrium_fit": "tasks.theory.equilibrium_fit",
    "identify": "tasks.theory.identify",
    "monte_carlo_study": "tasks.theory.monte_carlo_study",
    "per_recruit": "tasks.ages.per_recruit",
    "per_recruit_from_growth": "tasks.ages.per_recruit_from_growth",
    "fit_recruitment": "tasks.ages.fit_recruitment",
    "vpa": "tasks.ages.vpa",
    "stage_model": "tasks.theory.stage_model",
    "absolute_stability": "tasks.theory.absolute_stability",
    "repeat": "tasks._repeat",
    "biology": "",
    "diagnostics": "",
    "fishery": "",
    "management": "",
}
__getattr__ = lazy_getattr(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
