"""The seven-point acceptance checklist of the SPiCT guidelines, each point with its reason."""

import math
from typing import Any

from jaxfish.inference._result import STATUS

_SIGNIFICANT = 0.05
_LARGE_RHO = 0.2
_PLAUSIBLE_SD = {
    "process_sd": (1e-3, 0.5),
    "f_sd": (1e-3, 2.0),
    "": (0.0, 1.0),
}  # the last is for observations
Record = dict[str, Any]
Verdict = tuple[list[str], str]  # the faults, and what to say if there are none


def _converged(record: Record) -> Verdict:
    found = record["diagnostics"]
    if "max_rhat" not in found:
        stalled = [note for note in record["warnings"] if "bound, not the data" in note or "creeping" in note]
        return [note.split(":")[0] for note in stalled], "The optimiser reached an interior minimum."
    from jaxfish.inference.bayes._fit import MAX_RHAT, MIN_ESS

    text = (
        f"R-hat up to {found['max_rhat'] or math.nan:.3f}, at least {found['min_ess_bulk'] or 0:.0f} "
        f"effective draws, {found['divergences']} divergences"
    )
    sound = (
        record["status"] == "ok"
        and found["max_rhat"] <= MAX_RHAT
        and found["min_ess_bulk"] >= MIN_ESS
        and not found["divergences"]
    )
    return [] if sound else [text], f"{text}."


def _finite(record: Record) -> Verdict:
    every = record["parameters"] | record["reference_points"]["deterministic"] | record["stock_status"]
    return [
        f"{name} has no finite interval" for name, e in every.items() if None in e.values()
    ], "Every interval is finite."


def _residuals(tests: list[Record], one_step_ahead: bool) -> Verdict:
    meanings = {
        "bias_p": "biased",
        "ljung_box_p" if one_step_ahead else "runs_p": "autocorrelated",
        "normality_p": "not normal",
    }
    faults = [
        f"{row['series']} residuals are {meaning} (p = {row[key]:.2g})"
        for row in tests
        for key, meaning in meanings.items()
        if row[key] is not None and row[key] < _SIGNIFICANT
    ]
    if all(row["bias_p"] is None for row in tests):
        faults.append("There are too few residuals to test")
    return faults, "No test finds bias, autocorrelation or non-normality at the 5% level."


def _retrospective(found: Record) -> Verdict:
    peels = [peel for peel in found["peels"] if peel["converged"]]
    faults = [
        f"the peel to {peel['last_year']} leaves the full fit's intervals"
        for peel in peels
        if not peel["within_intervals"]
    ]
    if len(peels) <= len(found["peels"]) / 2:
        faults.append(f"only {len(peels)} of {len(found['peels'])} peels converged")
    for name in STATUS:
        rho, sides = found["mohns_rho"][name], {peel[name] > 0 for peel in peels if peel[name] is not None}
        if len(sides) == 1 and abs(rho) > _LARGE_RHO:
            faults.append(f"{name} drifts one way (Mohn's rho {rho:+.2f})")
    return faults, f"{len(peels)} peels stay within the intervals, with no large one-sided drift."


def _shape(record: Record) -> Verdict:
    ratio = (
        record["reference_points"]["deterministic"]["bmsy"]["estimate"]
        / record["parameters"]["k"]["estimate"]
    )
    return [] if 0.1 <= ratio <= 0.9 else [
        f"Bmsy/k is {ratio:.2f}, outside 0.1 to 0.9"
    ], f"Bmsy/k is {ratio:.2f}."


def _precision(record: Record) -> Verdict:
    faults = []
    for name, limits in record["parameters"].items():
        low, high = _PLAUSIBLE_SD.get(name, _PLAUSIBLE_SD[""])
        if "_sd" in name and not name.startswith("q_") and not low <= limits["estimate"] <= high:
            faults.append(f"{name} = {limits['estimate']:.2g} is implausible")
    for name, limits in record["stock_status"].items():
        lower, upper = limits["lower"], limits["upper"]
        if limits["estimate"] and not (
            lower and upper and math.floor(math.log10(upper)) - math.floor(math.log10(lower)) <= 1
        ):
            faults.append(f"the interval of {name} spans more than an order of magnitude")
    return faults, "The noise is plausible, and the status is known within an order of magnitude."


def _starts(trials: list[Record]) -> Verdict:
    converged = [trial for trial in trials if trial["converged"]]
    differing = sum(not trial["agrees"] for trial in converged)
    faults = [f"{differing} of {len(converged)} converged refits end elsewhere"] if differing else []
    return faults if converged else [
        "No refit converged"
    ], f"All {len(converged)} converged refits of {len(trials)} agree."


def checklist(
    record: Record, tests: list[Record], retrospective: Record, starts: list[Record]
) -> list[Record]:
    """Arguments are plain JSON, None standing for a missing number."""
    verdicts = {
        "Convergence": _converged(record),
        "Finite uncertainty": _finite(record),
        "Residuals": _residuals(tests, record["settings"]["method"] == "state-space"),
        "Retrospective pattern": _retrospective(retrospective),
        "Realistic production curve": _shape(record),
        "Plausible noise and precision": _precision(record),
        "Other starts": _starts(starts),
    }
    return [
        {"check": name, "passed": not faults, "reason": f"{'; '.join(faults)}." if faults else otherwise}
        for name, (faults, otherwise) in verdicts.items()
    ]
