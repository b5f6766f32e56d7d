"""Fish stock assessment, simulation and management advice in JAX.

The names here check their input, compute in float64 and return labelled results. The subpackages listed
in `__all__` hold the pure functions beneath them. Importing jaxfish loads no JAX and changes no setting.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxfish._errors import ComputationError, InputError, JaxfishWarning
from jaxfish._status import Status
from jaxfish._version import __version__

if TYPE_CHECKING:
    from jaxfish import biology, diagnostics, management
    from jaxfish._data import StockData
    from jaxfish.tasks._assess import assess
    from jaxfish.tasks._bayes_model import bayes_model
    from jaxfish.tasks._fit import fit
    from jaxfish.tasks._read import read
    from jaxfish.tasks._reference_points import reference_points
    from jaxfish.tasks._results import Assessment, Fit, load

_SUBPACKAGES = ("biology", "diagnostics", "management")
_HOMES = {
    "Assessment": "tasks._results",
    "Fit": "tasks._results",
    "StockData": "_data",
    "assess": "tasks._assess",
    "bayes_model": "tasks._bayes_model",
    "fit": "tasks._fit",
    "load": "tasks._results",
    "read": "tasks._read",
    "reference_points": "tasks._reference_points",
}

__all__ = [
    "Assessment",
    "ComputationError",
    "Fit",
    "InputError",
    "JaxfishWarning",
    "Status",
    "StockData",
    "__version__",
    "assess",
    "bayes_model",
    "biology",
    "diagnostics",
    "fit",
    "load",
    "management",
    "read",
    "reference_points",
]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"jaxfish.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"jaxfish.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'jaxfish' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
