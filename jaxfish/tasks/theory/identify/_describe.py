"""An identification as JSON, arrays, a verdict and its warnings."""

from typing import Any

import numpy as np

from jaxfish._results._groups import Group, along
from jaxfish._results._intervals import interval
from jaxfish.inference._identifiability import Identification
from jaxfish.io._tables import estimates_table, from_rows
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.theory.identify._settings import IdentifySettings
from jaxfish.tasks.theory.identify._solve import Outcome

_MOST_OPTIMA_LISTED = 10


def describe(settings: IdentifySettings, outcome: Outcome) -> Result:
    found = outcome.identification
    names = np.array(list(settings.parameters))
    doubts = _doubts(found, names)
    verdict = _verdict(found, has_doubts=bool(doubts))
    estimates = dict(zip(settings.parameters, map(interval, found.intervals), strict=True))
    optima = _optima(settings, found)
    record = {
        # Along a ridge a search need not settle, and the ridge is the answer.
        "status": "ok" if found.has_converged or found.is_loose.any() else "not_converged",
        "verdict": verdict,
        "objective": found.optima[0].sum_of_squares,
        "parameters": estimates,
        "optima": optima,
        "singular_values": found.singular_values,
        "unidentified": names[found.is_loose],
    }
    tables = {"Estimates, with 95% intervals": estimates_table(estimates)}
    if len(optima) > 1:
        rows = [{"sum of squares": one["sum_of_squares"], **one["parameters"]} for one in optima]
        tables["Optima"] = from_rows(rows)
    stored = assemble(
        "identification",
        record,
        {"series": _series_group(settings, found)},
        title="Identification",
        findings=[f"Verdict: {verdict}."],
        tables=tables,
        settings=_settings_record(settings, outcome),
        warnings=[*_ambiguity_warnings(found, names), *doubts, *_accuracy_warnings(found, names)],
    )
    return Result(stored)


def _settings_record(settings: IdentifySettings, outcome: Outcome) -> dict[str, Any]:
    return {
        "parameters": settings.parameters,
        "residuals": settings.residuals,
        "starts": outcome.starts,
        "steps": settings.steps,
        "seed": settings.seed,
    }


def _optima(settings: IdentifySettings, found: Identification) -> list[dict[str, Any]]:
    """On a ridge every search ends somewhere else, so only the best is listed."""
    count = 1 if found.is_loose.any() else _MOST_OPTIMA_LISTED
    return [
        {
            "sum_of_squares": optimum.sum_of_squares,
            "parameters": dict(zip(settings.parameters, optimum.parameters, strict=True)),
        }
        for optimum in found.optima[:count]
    ]


def _series_group(settings: IdentifySettings, found: Identification) -> Group:
    observed = settings.observed.reshape(len(settings.times), -1)
    axes = ("time", "output")
    return {
        **along("time", settings.times),
        **along("output", np.arange(observed.shape[1])),
        "observed": (axes, observed),
        "fitted": (axes, found.fitted.reshape(observed.shape)),
    }


def _verdict(found: Identification, has_doubts: bool) -> str:
    if found.is_loose.any():
        return "ridge"
    if len(found.optima) > 1:
        return "several optima"
    if has_doubts:
        return "undetermined"
    return "identifiable"


def _ambiguity_warnings(found: Identification, names: np.ndarray) -> list[str]:
    if found.is_loose.any():
        loose = ", ".join(names[found.is_loose])
        return [
            f"The data cannot identify {loose}: they can change together without changing the fit. Fix one, or "
            "vary the inputs."
        ]
    if len(found.optima) > 1:
        differing = ", ".join(names[found.differs])
        return [
            f"{len(found.optima)} separate optima fit about as well, and differ in {differing}. The intervals "
            "are of the first alone."
        ]
    return []


def _doubts(found: Identification, names: np.ndarray) -> list[str]:
    """The warnings that keep even a single optimum from being called identifiable."""
    doubts = []
    if not found.has_converged and not found.is_loose.any():
        doubts.append("The best search did not settle. Narrow the bounds, or raise starts or steps.")
    if found.is_on_a_bound.any() and found.fits_better_unbounded:
        bounded = ", ".join(names[found.is_on_a_bound])
        doubts.append(f"{bounded}: on a bound, which then sets the fit. Widen it.")
    if found.spans_both_bounds.any():
        unconfined = ", ".join(names[found.spans_both_bounds])
        doubts.append(f"{unconfined}: the interval spans both bounds, so the data do not narrow it.")
    return doubts


def _accuracy_warnings(found: Identification, names: np.ndarray) -> list[str]:
    warnings = []
    if found.is_on_a_bound.any() and not found.fits_better_unbounded:
        bounded = ", ".join(names[found.is_on_a_bound])
        warnings.append(f"{bounded}: on a bound, so the intervals are only a guide.")
    if not found.has_fine_steps:
        warnings.append(
            "Halving the steps changes the predictions by over 1e-4, so the fit is of the solver's error too. "
            "Raise steps."
        )
    return warnings
