"""An equilibrium fit as JSON, arrays and warnings."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxfish._results._groups import Group, along
from jaxfish.inference._equilibrium_regression import Regression
from jaxfish.io._tables import from_rows
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory.equilibrium_fit._settings import EquilibriumFitSettings
from jaxfish.tasks.theory.equilibrium_fit._solve import Outcome

_HISTORICAL = (
    "This is a historical method, for comparison only. It takes a stock that is being fished down for one at "
    "equilibrium, and so overestimates MSY. Do not set quotas by it; use jaxfish.fit."
)


def describe(settings: EquilibriumFitSettings, outcome: Outcome) -> Result:
    data = outcome.data
    by_window = list(zip(settings.windows, outcome.regressions, strict=True))
    rows = [_row(window, regression) for window, regression in by_window]
    groups = {
        "curves": _curves_group(settings, outcome),
        "observed": along("year", data.years, effort=outcome.effort, catch=data.catch),
    }
    warnings = [_HISTORICAL, *data.warnings, *_msy_warnings(by_window), *_unused_warnings(settings, outcome)]
    stored = assemble(
        "equilibrium-fit",
        {"windows": rows},
        groups,
        title=f"{data.name}: Fox's equilibrium fit",
        findings=[],
        tables={"By the years that effort is averaged over": from_rows(rows)},
        settings={"model": settings.model, "index": outcome.index_name},
        warnings=warnings,
    )
    # results.nc keeps the data, so that the run repeats even if they came from no file.
    return Result(replace(stored, data=data))


def _row(window: int, regression: Regression) -> dict[str, Any]:
    return {
        "window": window,
        "msy": regression.msy,
        "effort_at_msy": regression.effort_at_msy,
        "r_squared": regression.r_squared,
        "points": regression.point_count,
    }


def _curves_group(settings: EquilibriumFitSettings, outcome: Outcome) -> Group:
    catch = np.array([regression.catch for regression in outcome.regressions])
    return {
        **along("window", settings.windows),
        **along("effort", outcome.curve_efforts),
        "catch": (("window", "effort"), catch),
    }


def _msy_warnings(by_window: list[tuple[int, Regression]]) -> list[str]:
    """Of the windows that give no MSY, or one beyond the efforts seen."""
    rising = ", ".join(str(window) for window, regression in by_window if np.isnan(regression.msy))
    beyond = ", ".join(str(window) for window, regression in by_window if regression.is_extrapolated)
    warnings = []
    if rising:
        warnings.append(f"Over {rising} year(s) the index does not fall as effort rises: there is no MSY.")
    if beyond:
        warnings.append(f"Over {beyond} year(s) MSY lies beyond any effort seen, so it is extrapolated.")
    return warnings


def _unused_warnings(settings: EquilibriumFitSettings, outcome: Outcome) -> list[str]:
    name = outcome.index_name
    others = [other for other in outcome.data.indices if other != name]
    warnings = []
    if settings.index is None and others:
        warnings.append(f"Only {name} was used, not {', '.join(others)}. Choose with index.")
    if name in outcome.data.standard_errors:
        warnings.append(
            f"The standard errors of {name} were not used: the regression weights all years alike."
        )
    return warnings
