"""`repeat`: run a task again from its settings file."""

import importlib
import os
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, announce, check_choice, errors_at
from jaxfish.io._settings_file import read_settings
from jaxfish.tasks._shared._result import Result
from jaxfish.tasks._shared._task import Task

# Each task's package, by the name of its function.
TASKS = {
    "read": "assessment.read",
    "fit": "assessment.fit",
    "assess": "assessment.assess",
    "ensemble": "assessment.ensemble",
    "bayes_model": "assessment.bayes_model",
    "read_fishery": "simulation.read_fishery",
    "import_iam": "simulation.import_iam",
    "import_fleets": "simulation.import_fleets",
    "import_aer": "simulation.import_aer",
    "import_assessment": "simulation.import_assessment",
    "calibrate": "simulation.calibrate",
    "simulate": "simulation.simulate",
    "elasticities": "simulation.elasticities",
    "optimise": "planning.optimise",
    "compare_procedures": "planning.procedures",
    "advise": "planning.advise",
    "regulate": "control.regulate",
    "viability": "control.viability",
    "fleet_dynamics": "control.fleet_dynamics",
    "economic_yield": "control.economic_yield",
    "vpa": "ages.vpa",
    "fit_recruitment": "ages.fit_recruitment",
    "per_recruit": "ages.per_recruit",
    "per_recruit_from_growth": "ages.per_recruit_from_growth",
    "reference_points": "theory.reference_points",
    "stationary_biomass": "theory.stationary_biomass",
    "equilibrium_fit": "theory.equilibrium_fit",
    "identify": "theory.identify",
    "monte_carlo_study": "theory.monte_carlo_study",
    "stage_model": "theory.stage_model",
    "absolute_stability": "theory.absolute_stability",
}


def find_task(name: str) -> Task:
    package = TASKS[check_choice("task", name, TASKS)]
    return importlib.import_module(f"jaxfish.tasks.{package}").TASK


def repeat(settings: str | os.PathLike, /, *, progress: bool = False, **changes: Any) -> Any:
    """Run a task again from the settings.toml of its output folder.

    Args:
        settings: The file, or the folder that holds it.
        progress: Show bars on standard error.
        **changes: Arguments of the task that overrule the file's. Whatever the file could not hold, such
            as your own function, must be among them.

    Returns:
        What the task returns. Without `changes`, and with the same input files, it has the same numbers.

    Example:
        >>> folder = jaxfish.fit(jaxfish.read(example="hake")).save("hake")
        >>> jaxfish.repeat(folder, model="fox").parameters.estimate["n"].item()
        1.0
    """
    file = read_settings(Path(settings))
    file.require_any()
    with errors_at(str(file.path)):
        if file.task is None:
            raise InputError('does not say which task to run. Add a table [jaxfish] with, say, task = "fit".')
        task = find_task(file.task)
    values = file.merged(task.settings, changes)
    announce(file.warnings)
    result = task.call(task.settings.from_values(values), progress)
    if isinstance(result, Result):
        result._stored.record["warnings"] += file.warnings
    return result
