"""A regulation as JSON, arrays and sentences."""

import math
from typing import Any

import numpy as np

from jaxfish._results._groups import along
from jaxfish.io._tables import from_rows
from jaxfish.management.control._regulator import Limits, Path, cost_to_go
from jaxfish.report._words import number, percent
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.control._stock import source_findings, stock_record
from jaxfish.tasks.control.regulate._settings import RegulateSettings
from jaxfish.tasks.control.regulate._solve import Outcome

_POINTS_SHOWN = 128
_COARSE_STEP = 0.15  # of the fastest time constant; the optimum's cost is then off by about 0.2%
_UNFINISHED = 0.01  # of the cost
_NAMES = {
    "linear": "The linear model",
    "feedback": "The feedback on the nonlinear stock",
    "optimal": "The nonlinear optimum",
}


def describe(settings: RegulateSettings, outcome: Outcome) -> Result:
    steps = len(outcome.optimal.effort) - 1
    time = np.linspace(0, outcome.feedback.horizon, steps + 1)
    shown = slice(None, None, steps // _POINTS_SHOWN)
    biomass, effort = outcome.problem.equilibrium
    record: dict[str, Any] = {
        "equilibrium": {"biomass": biomass, "effort": effort},
        "gain": outcome.gain,
        "gain_infinite_horizon": outcome.feedback.steady_gain,
    }
    warnings = [*outcome.stock.warnings, *_reach_warnings(outcome), *_step_warnings(outcome, steps)]
    groups = {}
    rows = []
    paths = {"linear": outcome.linear, "feedback": outcome.nonlinear, "optimal": outcome.optimal}
    for name, path in paths.items():
        departure = _departure_warnings(name, path, time)
        status = "leaves_domain" if departure else "ok"
        series = {key: values[shown] for key, values in path._asdict().items() if key != "cost"}
        record[name] = {"cost": path.cost, "status": status, "time": time[shown]} | series
        groups[name] = along("time", time[shown], **series)
        rows.append(_cost_row(name, path, status))
        warnings += departure or _broken_limit_warnings(name, path, outcome.limits)
        warnings += _unfinished_warnings(name, path, outcome)
    if not outcome.has_converged:
        record["status"] = record["optimal"]["status"] = "not_converged"
        warnings.append(
            "The search for the nonlinear optimum did not settle. Loosen the bounds, or start nearer the "
            "equilibrium."
        )
    findings = [
        _gain_finding(outcome),
        *_limit_findings(outcome.optimal, outcome.limits),
        *source_findings(settings, outcome.stock, biomass=settings.biomass, effort=settings.effort),
    ]
    stored = assemble(
        "regulation",
        record,
        groups,
        title="Regulation",
        findings=findings,
        tables={"Costs": from_rows(rows)},
        settings=_settings_record(settings, outcome),
        warnings=warnings,
    )
    return Result(stored)


def _settings_record(settings: RegulateSettings, outcome: Outcome) -> dict[str, Any]:
    biomass, effort = outcome.problem.start
    return stock_record(outcome.stock) | {
        "equilibrium": settings.equilibrium,
        "biomass": biomass,
        "effort": effort,
        "weights": settings.weights,
        "horizon": settings.horizon if math.isfinite(settings.horizon) else "inf",
        "effort_bounds": (outcome.limits.lowest_effort, outcome.limits.highest_effort),
        "max_change": outcome.limits.max_change,
    }


def _cost_row(name: str, path: Path, status: str) -> dict[str, Any]:
    return {
        "control": name,
        "cost": path.cost,
        "final biomass": path.biomass[-1],
        "final effort": path.effort[-1],
        "status": status,
    }


def _gain_finding(outcome: Outcome) -> str:
    on_biomass, on_effort = outcome.gain
    sign = "-" if on_effort < 0 else "+"
    return (
        f"The equilibrium has an effort of {number(outcome.problem.equilibrium[1], 5)}. At the start the "
        f"feedback is u = {on_biomass:.5g} dX {sign} {abs(on_effort):.5g} dE, "
        "with dX and dE the deviations of biomass and effort."
    )


def _limit_findings(best: Path, limits: Limits) -> list[str]:
    """The limits that shape the optimum."""
    low, high, max_change = limits
    near = 1e-4 * np.abs(best.effort).max()
    held = {
        f"the lower bound of effort, {low:g},": best.effort[1:] <= low + near,
        f"the upper bound of effort, {high:g},": best.effort[1:] >= high - near,
        f"max_change, {max_change:g},": np.abs(best.control[:-1]) >= (1 - 1e-6) * max_change,
    }
    return [
        f"The optimum is held at {limit} for {percent(steps.mean())} of the time shown."
        for limit, steps in held.items()
        if steps.any()
    ]


def _reach_warnings(outcome: Outcome) -> list[str]:
    steady_effort = outcome.problem.equilibrium[1]
    if outcome.limits.allow(steady_effort):
        return []
    return [
        f"The equilibrium needs an effort of {number(steady_effort, 5)}, outside effort_bounds, so the optimum "
        "cannot settle there. Widen them, or choose another equilibrium."
    ]


def _step_warnings(outcome: Outcome, steps: int) -> list[str]:
    step = outcome.feedback.horizon / steps
    if step * outcome.feedback.fastest_rate <= _COARSE_STEP:
        return []
    return [
        f"The horizon takes the largest number of steps, {steps:,}, which are coarse for so fast a control: "
        "the costs may be off by up to 2%. Shorten it, or raise gamma, the third weight."
    ]


def _departure_warnings(name: str, path: Path, time: np.ndarray) -> list[str]:
    rounding = 1e-6 * np.nanmax(np.abs(path.effort))
    is_outside = {"biomass": ~(path.biomass > 0), "effort": ~(path.effort >= -rounding)}
    for quantity, outside in is_outside.items():
        if not outside.any():
            continue
        when = time[outside.argmax()]
        warning = f"{_NAMES[name]} leaves the model's domain: {quantity} falls below 0 at time {when:.3g}."
        if name == "optimal" and quantity == "effort":
            warning += " Bound the effort at 0."
        return [warning]
    return []


def _broken_limit_warnings(name: str, path: Path, limits: Limits) -> list[str]:
    is_too_fast = np.abs(path.control).max() > limits.max_change
    is_outside = path.effort.min() < limits.lowest_effort or path.effort.max() > limits.highest_effort
    if name != "optimal" and (is_too_fast or is_outside):
        return [f"{_NAMES[name]} knows nothing of the bounds, and breaks them."]
    return []


def _unfinished_warnings(name: str, path: Path, outcome: Outcome) -> list[str]:
    """An endless horizon is cut short, and the rest priced as if the stock were near its equilibrium."""
    last_state = np.array([path.biomass[-1], path.effort[-1]])
    rest = cost_to_go(last_state - outcome.problem.equilibrium, outcome.feedback.final)
    if not rest > _UNFINISHED * path.cost:
        return []
    return [
        f"{_NAMES[name]} has not settled where its path ends, so {percent(rest / path.cost)} of its cost is a "
        "linear guess that knows no bounds. Give a long, finite horizon."
    ]
